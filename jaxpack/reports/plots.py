"""Figures. They use matplotlib's object interface, so no display and no global state."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxpack.evolution.run import Evolution
from jaxpack.files import writing
from jaxpack.scoring.snapshots import Snapshot
from jaxpack.scoring.sweeps import Run, by_setting

if TYPE_CHECKING:
    from jaxpack.reports.comparisons.paper_tables import Excess

BLUE, ORANGE, GREY = "#1f6fb2", "#e07b1a", "#888888"
# Okabe and Ito's colours, which read apart with any colour vision, and marks for a print in grey.
_COLOURS = "#000000", "#e69f00", "#0072b2", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
_MARKERS = "osD^vPX<>*"
_MOST_ROWS = 100  # With more sets than this, only their mean is drawn.
_PLOTTED_SIZES = 300  # More sizes than this are summed into bands.


def save_png(figure: Figure, path: Path) -> None:
    with (
        writing(path) as stream,
        warnings.catch_warnings(action="ignore"),
    ):  # Glyphs may be missing.
        figure.savefig(stream, format="png", dpi=110, pil_kwargs={"compress_level": 3})


def save_pdf(figure: Figure, path: Path) -> None:
    """Save a PDF without Type 3 fonts, which publishers refuse, and without a date."""
    with (
        writing(path) as stream,
        matplotlib.rc_context({"pdf.fonttype": 42}),
        warnings.catch_warnings(action="ignore"),
    ):
        figure.savefig(stream, format="pdf", metadata={"CreationDate": None})


def as_svg(figure: Figure) -> str:
    """Return an SVG in which text stays text, so that a browser can draw it in any script."""
    svg = io.StringIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "jaxpack"}),
        warnings.catch_warnings(action="ignore"),
    ):
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(svg, format="svg", metadata=no_metadata)
    return svg.getvalue()


def style(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.ticklabel_format(axis="y", useOffset=False)


def learning_curve(result: Evolution, validated: bool) -> Figure:
    history, was_tuned = result.history, len(result.tuned) > 1
    widths = (3, 2, 3) if was_tuned else (3, 2)
    figure = Figure(figsize=(13 if was_tuned else 10, 4))
    # Fixed margins, as a layout engine would draw everything twice.
    margins = {"left": 0.09, "right": 0.98, "top": 0.92, "bottom": 0.13, "wspace": 0.25}
    panels = figure.subplots(1, len(widths), width_ratios=widths, gridspec_kw=margins)
    curve, lengths = panels[0], panels[-1]
    generations, best, generation_best, means, _, _ = map(np.array, zip(*history, strict=True))
    marker = "o" if len(history) < 3 else None
    plot, winner = partial(curve.plot, generations, marker=marker), "winner so far"
    plot(means, color=GREY, lw=1, label="population mean")
    plot(generation_best, "--", color=ORANGE, lw=1, zorder=3, label="best in the population")
    plot(best, color=BLUE, lw=2, label=f"{winner}, on validation" if validated else winner)
    # A few ruinous programs would put the mean far above everything that matters.
    low = min(best.min(), generation_best.min())
    high = max(best.max(), generation_best.max(), np.percentile(means, 80))
    curve.set_ylim(low - 0.05 * (high - low) - 1e-5, high + 0.35 * (high - low) + 1e-5)
    curve.legend(loc="upper right", edgecolor="none", framealpha=0.9)
    curve.set_title("Learning curve", loc="left")
    style(curve, "generation", "fitness (lower is better)")
    if was_tuned:
        panels[1].plot(result.tuned, "o-", color=BLUE, ms=3)
        panels[1].set_title("Tuning the winner", loc="left")
        style(panels[1], "round", "")
    for rules, marks, color, label in (
        (result.by_length, "o", GREY, "best at its length"),
        (result.front, "o-", BLUE, "beats every shorter rule"),
    ):
        points = zip(*((rule.length, fitness) for fitness, rule in rules), strict=True)
        lengths.plot(*points, marks, color=color, ms=4, label=label)
    low, high = result.front[-1].fitness, result.front[0].fitness
    lengths.set_ylim(low - 0.05 * (high - low) - 1e-4, high + 0.3 * (high - low) + 1e-3)
    lengths.legend(loc="upper right", edgecolor="none", framealpha=0.9)
    lengths.set_title("Quality against length", loc="left")
    style(lengths, "instructions that reach the result", "")
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def excess(table: "Excess", bound: str) -> Figure:
    """Draw a mark for each heuristic in each set's row. A bar spans the deviation over seeds."""
    sets = len(table.sets) - table.totals
    rows = [*range(sets if sets <= _MOST_ROWS else 0), *[sets] * bool(table.totals)]
    means, deviations = table.means[rows], table.deviations[rows]
    series = [
        (name, means[:, at], np.arange(len(rows)), deviations[:, at])
        for at, name in enumerate(table.columns)
    ]
    figure, axes = _dot_plot([table.sets[row] for row in rows], series)
    axes.set_xlabel(f"bins above the {bound} bound, % (lower is better)")
    if table.totals:
        axes.axhline(len(rows) - 1.5, color="black", lw=0.6)
    if means.max() > 10 * max(np.median(means), 1):  # One bad rule would squeeze all the others.
        axes.set_xscale("symlog", linthresh=1, linscale=0.5)
        ticks = [0, *(step * 10**power for power in range(7) for step in (1, 2, 5))]
        shown = [tick for tick in ticks if tick < 1.3 * means.max()]
        axes.set_xticks(shown, list(map(str, shown)))
        axes.set_xlim(-0.1, 1.3 * means.max())
        axes.set_xlabel(f"bins above the {bound} bound, % (logarithmic above 1)")
    return figure


def sweep(runs: list[Run]) -> Figure:
    """Draw the fresh fitness for each combination of settings. Seeds show as several marks."""
    groups, series = by_setting(runs), []
    placed = [(row, runs[at]) for row, positions in enumerate(groups.values()) for at in positions]
    for name in dict.fromkeys(name for run in runs for name in run.fresh):
        x, y = np.transpose([(run.fresh[name], row) for row, run in placed if name in run.fresh])
        series.append(("winner" if name == "best" else name, x, y, x * np.nan))
    figure, axes = _dot_plot(list(groups), series)
    axes.set_xlabel("fitness on fresh instances (lower is better), by run")
    return figure


def _dot_plot(
    labels: list[str], series: Sequence[tuple[str, np.ndarray, np.ndarray, np.ndarray]]
) -> tuple[Figure, Axes]:
    """Draw series that each have a name, values, rows and errors, in a paper's text width."""
    names = [cut(name, 70) for name, *_ in series]
    across = max(1, min(len(names), 80 // (max(map(len, names), default=0) + 7)))
    step = 0.25 if len(labels) > 15 else min(0.18 + 0.05 * len(names), 0.6)
    height = 0.8 + step * min(len(labels), _MOST_ROWS + 1) + 0.2 * -(-len(names) // across)
    figure = Figure(figsize=(6.5, height), layout="constrained")
    axes, marks = figure.subplots(), []
    for at, (_, values, rows, errors) in enumerate(series):
        colour = _COLOURS[at % len(_COLOURS)]
        rows = rows + 0.7 * ((at + 0.5) / len(series) - 0.5)
        axes.errorbar(values, rows, xerr=np.nan_to_num(errors), fmt="none", color=colour, lw=1)
        marks += axes.plot(values, rows, _MARKERS[at % len(_MARKERS)], color=colour, ms=4.5)
    for row in range(1, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f6", lw=0, zorder=0)
    axes.set_yticks(range(len(labels)), [_wrapped(label) for label in labels], parse_math=False)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(labelsize=9, left=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="x", alpha=0.25)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if names:
        options: dict[str, Any] = {"frameon": False, "handletextpad": 0.2, "columnspacing": 1}
        options["fontsize"] = 9
        legend = figure.legend(marks, names, loc="outside upper center", ncols=across, **options)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure, axes


def _wrapped(label: str) -> str:
    return textwrap.fill(cut(label, 76), 44)


def histograms(rows: Sequence[tuple[str, list[Snapshot], int]]) -> Figure:
    """Draw the paper's Figure 1, with a row for each heuristic and time from left to right."""
    height = 0.7 + 0.85 * len(rows)
    figure = Figure(figsize=(7.5, height))
    margins = {"left": 0.22, "right": 0.98, "top": 1 - 0.3 / height, "bottom": 0.5 / height}
    margins |= {"hspace": 0.2, "wspace": 0.2}
    grid = figure.subplots(len(rows), len(rows[0][1]), squeeze=False, gridspec_kw=margins)
    cells = len(rows[0][1][0].items)
    starts = np.arange(0, cells, -(-cells // _PLOTTED_SIZES))
    edges = np.append(starts, cells) - 0.5
    for line, (name, snapshots, bins) in zip(grid, rows, strict=True):
        bands = [[np.add.reduceat(n, starts) for n in (s.items, s.gaps)] for s in snapshots]
        for axes, snapshot, (items, gaps) in zip(line, snapshots, bands, strict=True):
            axes.stairs(items, edges, fill=True, color=BLUE, alpha=0.6, label="items left")
            axes.stairs(gaps, edges, fill=True, color=ORANGE, alpha=0.7, label="gaps")
            axes.set(xlim=(0, cells), ylim=(0, 1.35 * max(np.max(bands), 1)))
            left, bottom = axes is line[0], line[0] is grid[-1, 0]
            axes.tick_params(labelsize=8, labelleft=left, labelbottom=bottom)
            axes.locator_params(nbins=3, integer=True)
            axes.spines[["top", "right"]].set_visible(False)
            note = f"{bins:,} bins" if axes is line[-1] else f"{snapshot.placed:,} placed"
            axes.text(0.98, 0.97, note, transform=axes.transAxes, ha="right", va="top", fontsize=8)
        label = textwrap.fill(cut(name, 60), 20)
        line[0].set_ylabel(label, rotation=0, ha="right", va="center", fontsize=8, parse_math=False)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    options: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "fontsize": 9}
    figure.legend(handles, labels, loc="upper right", ncols=2, **options)
    figure.supxlabel("size", fontsize=9, x=0.6, y=0.05 / height)
    return figure


def cut(text: str, width: int) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= width else "\u2026" + text[1 - width :]
