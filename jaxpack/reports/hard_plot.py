"""The picture of hard instances: for each, its items and what the two rules made of them."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from jaxpack.packing.pack_items import pack_items
from jaxpack.reports.plots import BLUE, GREY, ORANGE, cut, style
from jaxpack.scoring.hard_instances import HardInstances

_MOST_ROWS = 10


def hard_plot(found: HardInstances, seed: int) -> Figure:
    """Draw a row for each instance. Where the order matters, it shows the bins as they open."""
    rules, rows = (found.rule, found.against), min(len(found.instances), _MOST_ROWS)
    online = any(rule.online for rule in rules)
    figure = Figure(figsize=(11, 2.7 * rows), layout="constrained")
    for at, row in enumerate(figure.subfigures(rows, 1, squeeze=False)[:, 0]):
        sizes, capacity = found.instances[at]
        title = f"{found.names[at]}, ratio {found.ratios[at]:.2f}. {found.descriptions[at]}"
        row.suptitle(textwrap.fill(title, 150), x=0.01, ha="left", fontsize=9)
        items, *opened, loads = row.subplots(1, 2 + online)
        if online:
            items.plot(np.arange(1, len(sizes) + 1), sizes, ".", color=GREY, ms=3)
            items.set_ylim(0, 1.03 * capacity)
            style(items, "item, in order of arrival", "size")
            style(opened[0], "items packed", "bins opened")
        else:
            cells = min(capacity, 100)
            items.hist(sizes, cells, (0.5, capacity + 0.5), color=GREY)
            style(items, "size", "items")
        for rule, colour in zip(rules, (ORANGE, BLUE), strict=True):
            bins = np.array(pack_items(sizes, capacity, heuristic=rule, seed=seed).assignment)
            fills = np.sort(np.bincount(bins, sizes))[::-1] * (100 / capacity)
            label = f"{cut(rule.name, 30)}: {len(fills):,} bins"
            loads.stairs(fills, color=colour, lw=1.6, label=label)
            if rule.online:
                opened[0].stairs(
                    np.maximum.accumulate(bins) + 1, baseline=None, color=colour, lw=1.6
                )
        loads.set_ylim(0, 105)
        style(loads, "bins, the fullest first", "fill, %")
        for text in loads.legend(loc="lower left", edgecolor="none", fontsize=8).get_texts():
            text.set_parse_math(False)
        for axes in (items, *opened, loads):
            axes.locator_params(nbins=5, integer=True)
    return figure
