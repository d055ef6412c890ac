"""Figures. They use matplotlib's object interface, so no display and no global state."""

import io
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxpack.files import writing
from jaxpack.jobs.evolution.run import Evolution
from jaxpack.jobs.snapshots import Snapshot
from jaxpack.jobs.sweeps import Run

_BLUE, _ORANGE, _GREY = "#1f6fb2", "#e07b1a", "#888888"
_PLOTTED_SIZES = 300  # more sizes than this are summed into bands


def save_png(figure: Figure, path: Path) -> None:
    with writing(path) as stream, warnings.catch_warnings(action="ignore"):  # missing glyphs
        figure.savefig(stream, format="png", dpi=110, pil_kwargs={"compress_level": 3})


def as_svg(figure: Figure) -> str:
    """Text stays text, which the browser draws in any script."""
    svg = io.StringIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "jaxpack"}),
        warnings.catch_warnings(action="ignore"),
    ):
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(svg, format="svg", metadata=no_metadata)
    return svg.getvalue()


def _style(axes: Axes, x: str, y: str) -> None:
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
    plot(means, color=_GREY, lw=1, label="population mean")
    plot(generation_best, "--", color=_ORANGE, lw=1, zorder=3, label="best in the population")
    plot(best, color=_BLUE, lw=2, label=f"{winner}, on validation" if validated else winner)
    # A few ruinous programs would put the mean far above everything that matters.
    low = min(best.min(), generation_best.min())
    high = max(best.max(), generation_best.max(), np.percentile(means, 80))
    curve.set_ylim(low - 0.05 * (high - low) - 1e-5, high + 0.35 * (high - low) + 1e-5)
    curve.legend(loc="upper right", edgecolor="none", framealpha=0.9)
    curve.set_title("Learning curve", loc="left")
    _style(curve, "generation", "fitness (lower is better)")
    if was_tuned:
        panels[1].plot(result.tuned, "o-", color=_BLUE, ms=3)
        panels[1].set_title("Tuning the winner", loc="left")
        _style(panels[1], "round", "")
    for rules, style, color, label in (
        (result.by_length, "o", _GREY, "best at its length"),
        (result.front, "o-", _BLUE, "beats every shorter rule"),
    ):
        points = zip(*((rule.length, fitness) for fitness, rule in rules), strict=True)
        lengths.plot(*points, style, color=color, ms=4, label=label)
    low, high = result.front[-1].fitness, result.front[0].fitness
    lengths.set_ylim(low - 0.05 * (high - low) - 1e-4, high + 0.3 * (high - low) + 1e-3)
    lengths.legend(loc="upper right", edgecolor="none", framealpha=0.9)
    lengths.set_title("Quality against length", loc="left")
    _style(lengths, "instructions that reach the result", "")
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def sweep(runs: list[Run]) -> Figure:
    """Fresh fitness for each combination of settings. Seeds show as several marks."""

    def label(run: Run) -> str:
        varied = [f"{name}={value}" for name, value in run.varied.items() if name != "seed"]
        seed = run.varied.get("seed", run.rule.origin.get("seed"))
        return _cut(", ".join(varied) or f"seed={seed}", 70)

    labels = list(dict.fromkeys(map(label, runs)))
    figure = Figure(figsize=(10, 1.6 + 0.42 * min(len(labels), 200)), layout="constrained")
    axes = figure.subplots()
    names = list(dict.fromkeys(name for run in runs for name in run.fresh))
    for i, name in enumerate(names):
        scored, offset = [run for run in runs if name in run.fresh], i - (len(names) - 1) / 2
        x = [run.fresh[name] for run in scored]
        y = [labels.index(label(run)) + 0.14 * offset for run in scored]
        axes.plot(x, y, "osD^v"[i % 5], alpha=0.75, label="winner" if name == "best" else name)
    _style(axes, "fitness on fresh instances (lower is better); one mark for each run", "")
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.ticklabel_format(axis="x", useOffset=False)
    if names:
        figure.legend(frameon=False, loc="outside upper right", ncols=len(names))
    return figure


def histograms(rows: Sequence[tuple[str, list[Snapshot], int]]) -> Figure:
    """The paper's Figure 1, with a row for each heuristic and its time from left to right."""
    height = 0.7 + 1.15 * len(rows)
    figure = Figure(figsize=(11, height))
    margins = {"left": 0.13, "right": 0.99, "top": 1 - 0.3 / height, "bottom": 0.5 / height}
    margins |= {"hspace": 0.2, "wspace": 0.14}
    grid = figure.subplots(len(rows), len(rows[0][1]), squeeze=False, gridspec_kw=margins)
    cells = len(rows[0][1][0].items)
    starts = np.arange(0, cells, -(-cells // _PLOTTED_SIZES))
    edges = np.append(starts, cells) - 0.5
    for line, (name, snapshots, bins) in zip(grid, rows, strict=True):
        bands = [
            [np.add.reduceat(counts, starts) for counts in (s.items, s.gaps)] for s in snapshots
        ]
        for axes, snapshot, (items, gaps) in zip(line, snapshots, bands, strict=True):
            axes.stairs(items, edges, fill=True, color=_BLUE, alpha=0.6, label="items left")
            axes.stairs(gaps, edges, fill=True, color=_ORANGE, alpha=0.7, label="gaps")
            axes.set(xlim=(0, cells), ylim=(0, 1.25 * max(np.max(bands), 1)))
            axes.tick_params(
                labelsize=8, labelleft=axes is line[0], labelbottom=line[0] is grid[-1, 0]
            )
            axes.spines[["top", "right"]].set_visible(False)
            note = f"done: {bins:,} bins" if axes is line[-1] else f"{snapshot.placed:,} placed"
            axes.text(0.98, 0.97, note, transform=axes.transAxes, ha="right", va="top", fontsize=8)
        line[0].set_ylabel(
            _cut(name, 16), rotation=0, ha="right", va="center", fontsize=9, parse_math=False
        )
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right", ncols=2, frameon=False, borderaxespad=0)
    figure.supxlabel("size", fontsize=9, y=0.05 / height)
    return figure


def _cut(text: str, width: int) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= width else "\u2026" + text[1 - width :]
