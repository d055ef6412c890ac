"""A plan as tables: the columns that each item gains, the patterns, and a summary in text."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxpack.packing.container_loading.loading_order import order_to_load
from jaxpack.packing.result import Packing, filled_bins
from jaxpack.reports.plans import bars, purchases
from jaxpack.reports.plans.parts import fill_of
from jaxpack.reports.text import table_lines
from jaxpack.tables.order import Order

_PATTERNS_SHOWN, _PURCHASES_SHOWN = 12, 20


def item_columns(order: Order, packing: Any) -> dict[str, np.ndarray]:
    """Return the columns that follow `bin`, each with a value for every item."""
    added = purchases.columns(order, packing)
    if order.bin_type is None or order.resources:
        return added
    axes = "xyz"[: order.bin_type.dimensions]
    for names, values in (axes, packing.positions), ([f"size_{a}" for a in axes], packing.extents):
        whole = values.dtype.kind == "f" and ((values % 1 == 0) & (values < 2**53)).all()
        added |= dict(zip(names, values.T.astype(np.int64) if whole else values.T, strict=True))
    if order.problem == "boxes":
        added["load_order"] = turns = np.zeros(packing.num_items, np.int64)
        for filled in filled_bins(packing):
            places = order_to_load(filled)
            turns[filled.items[:, places]] = np.arange(1, len(places) + 1)
    return added


def patterns(order: Order, packing: Packing, most: int | None = None) -> list[list[Any]]:
    """Return the rows of patterns.csv, of which the first is the header."""
    measure = "fill" if order.bin_type else "load" if order.request.balanced else "left"
    stocked, grouped = bool(order.stock), bool(order.groups.columns)
    header = ["count", "bins", measure, "sizes", *["stock", "stock_size"] * stocked]
    rows: list[list[Any]] = [header + ["group"] * grouped]
    for filled in filled_bins(packing)[:most]:
        if order.bin_type:
            counted = Counter(map(tuple, filled.extents.tolist())).most_common()
            sizes = (f"{n} of " * (n > 1) + order.measures(size) for size, n in counted)
            amount = f"{fill_of(order, filled):.1%}"
        else:
            pieces = zip(filled.extents, filled.copies, strict=True)
            sizes = (f"{n} x " * (n > 1) + order.shown(size) for size, n in pieces)
            length = bars.load(filled) if measure == "load" else bars.left(order, filled)
            amount = order.shown(length)
        numbers = " to ".join(map(str, dict.fromkeys([*filled.numbers[:1], *filled.numbers[-1:]])))
        source = [order.row_of(filled.stock), order.measures(filled.size)] if stocked else []
        source += [filled.group] * grouped
        rows.append([filled.alike, numbers, amount, " + ".join(sizes), *source])
    return rows


def summary(order: Order, packing: Packing) -> Iterator[str]:
    """Yield the lines that sum up a plan: its headline, its commonest patterns and what to buy."""
    yield purchases.headline(order, packing)
    header, *shown = patterns(order, packing, _PATTERNS_SHOWN)
    names = [name for name in ("group", "stock_size", "load", "left", "fill") if name in header]
    rows = [[f"{row[0]:,}", *(row[header.index(name)] for name in names), row[3]] for row in shown]
    titles = ["bins", *(name.removesuffix("_size") for name in names), "sizes"]
    texts = [len(titles) - 1, *[1] * ("group" in names)]
    yield from table_lines(titles, rows, texts) if rows else ()
    if hidden := len(filled_bins(packing)) - len(shown):
        yield f"  and {hidden:,} more patterns"
    if order.stock or len(order.groups.names) > 1:
        for title, (header, rows) in purchases.tables(order, packing).items():
            texts = [i for i, name in enumerate(header) if name in ("group", "name")]
            yield from [f"{title}:", *table_lines(header, rows[:_PURCHASES_SHOWN], texts)]
            if len(rows) > _PURCHASES_SHOWN:
                yield f"  and {len(rows) - _PURCHASES_SHOWN:,} more"
