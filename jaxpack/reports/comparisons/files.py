"""Everything that `compare` writes and prints."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import jaxpack
from jaxpack.evolution.measures import fitness_in_words
from jaxpack.files import write_text
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.catalog import problem_of
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.reports import plots
from jaxpack.reports.comparisons import latex, paper_tables, tables
from jaxpack.reports.comparisons.paper_tables import TextTable
from jaxpack.reports.html import render
from jaxpack.scoring.comparison import Comparison
from jaxpack.scoring.excess import OF_RATIOS
from jaxpack.scoring.rank_tests import LEVEL, RankTest, rank_tests
from jaxpack.scoring.rule_counts import count_note
from jaxpack.scoring.snapshots import PAPER_CONDITION, paper_instance, snapshots
from jaxpack.scoring.sweeps import Run

_FIGURE_ITEMS = 100_000
_FIGURE_ROWS = 40
_MOST_REMARKS = 20


class Results:
    """A comparison with the tables that are made from it, each under its caption."""

    def __init__(
        self, comparison: Comparison, runs: list[Run], settings: dict[str, Any], remarks: list[str]
    ) -> None:
        self.comparison, self.runs, self.settings = comparison, runs, settings
        self.remarks, self.count_note = remarks, count_note(comparison.heuristics)
        self.bound, self.problem = settings["bound"].upper(), problem_of(comparison.heuristics[0])
        self.excess, self.tests = paper_tables.excess(comparison, runs), rank_tests(comparison)
        self.labels = paper_tables.run_labels(comparison, runs)
        self.grids = self._grids()

    def _grids(self) -> dict[str, tuple[str, TextTable]]:
        comparison, first = self.comparison, self.comparison.heuristics[0].name
        excess = f"Bins above the {self.bound} lower bound, in percent of it. The lowest are bold."
        excess += f" {OF_RATIOS}" * comparison.of_ratios
        if self.excess.columns[self.excess.rivals :]:
            excess += " The last column takes the best of the rules on each instance."
        if max(self.excess.seeds) > 1:
            excess += " A setting has the mean and the standard deviation over its seeds."
        tests = (
            f"Instances won and lost against {first}, with Wilcoxon's two-sided signed-rank test "
            f"on the bins. The last columns count the sets on which p < {LEVEL}. Holm's method "
            f"corrects each p for all {len(self.tests):,} tests."
        )
        # The lowest p that n instances can give is 2 / 2^n.
        if all(
            2.0 ** (1 - result.instances) * len(self.tests) >= LEVEL for result in comparison.sets
        ):
            tests += " No single set has enough instances to reach that level."
        caption = f"{excess} {self.count_note}".strip()
        grids = {"excess": (caption, paper_tables.excess_grid(self.excess))}
        if self.problem == ONLINE_BOXES:
            fills = "Percent of the first bin that is filled when a box first fits nowhere in it."
            grids["first_bin_fill"] = fills, paper_tables.fills_grid(comparison, self.labels)
        if (grid := paper_tables.tests_grid(self.tests, self.labels)).rows:
            grids["tests"] = tests, grid
        if self.runs:
            fitness = dict.fromkeys(fitness_in_words(run.rule) for run in self.runs)
            caption = (
                "Fitness on fresh instances of each run's own data, with its standard deviation "
                f"over the seeds. It is the {', or the '.join(fitness)}."
            )
            grids["seeds"] = caption, paper_tables.seeds_grid(self.runs)
        bins, rates = tables.mean_bins(comparison), tables.win_rates(comparison)
        numbered = " The runs are numbered as in sweep.csv." * bool(self.runs)
        totals = len(rates[1]) - len(comparison.sets)
        caption = f"Win rates against the others.{numbered} {tables.groups_note(comparison)}"
        grids["table4"] = f"Mean bins.{numbered}", paper_tables.numbers_grid(bins, 2)
        return grids | {"table5": (caption, paper_tables.numbers_grid(rates, 3, totals))}


def write(results: Results, folder: Path) -> None:
    comparison, runs = results.comparison, results.runs
    csv_files: dict[str, tuple[Any, Any]] = {
        "excess": paper_tables.excess_csv(paper_tables.excess(comparison)),
        "tests": (RankTest._fields, results.tests),
        "table4": tables.mean_bins(comparison),
        "table5": tables.win_rates(comparison),
        "intervals": tables.intervals(comparison),
    }
    if results.problem == ONLINE_BOXES:
        csv_files["first_bin_fill"] = tables.first_bin_fills(comparison)
    figures = {"excess": plots.excess(results.excess, results.bound)}
    if runs:
        csv_files["sweep"] = tables.sweep(runs)
        csv_files["seeds"] = paper_tables.seeds_csv(results.excess, runs)
        figures["sweep"] = plots.sweep(runs)
        plots.save_png(figures["sweep"], folder / "sweep.png")
    example, histograms = _histograms(results)
    figures |= {"histograms": histograms} if histograms else {}
    for name, (header, rows) in csv_files.items():
        write_csv(folder / f"{name}.csv", header, rows)
    for name, (_, grid) in results.grids.items():
        write_text(folder / f"{name}.tex", latex.tabular(grid))
    write_text(folder / "tables.tex", latex.document(results.grids.values()))
    images = {name: plots.as_svg(figure) for name, figure in figures.items()}
    for name, figure in figures.items():
        write_text(folder / f"{name}.svg", images[name])
        plots.save_pdf(figure, folder / f"{name}.pdf")
    write_text(folder / "report.html", _report(results, images, example))  # This file goes last.


def _histograms(results: Results) -> tuple[str, Figure | None]:
    """Return the paper's Figure 1, and its instance's name. Only programs record their moves."""
    (name, instance), seed = results.comparison.example, results.settings["seed"]
    programs = [rule for rule in results.comparison.heuristics if isinstance(rule, Heuristic)]
    if not isinstance(instance, Batch) or not programs:
        return name, None
    if results.settings["data.kind"] != "files" or not 0 < instance.items[0] <= _FIGURE_ITEMS:
        name, instance = f"{PAPER_CONDITION}, as in the paper's Figure 1", paper_instance(seed)
    drawn = [
        (results.labels.get(rule.name, rule.name), *snapshots(rule, instance, seed))
        for rule in programs[:_FIGURE_ROWS]
    ]
    return name, plots.histograms(drawn)


def _report(results: Results, images: dict[str, str], example: str) -> str:
    """Return the page. `images` are SVG, and `example` names the instance of Figure 1."""
    comparison, runs = results.comparison, results.runs
    values = {
        "version": jaxpack.__version__,
        "comparison": comparison,
        "names": [rule.name for rule in comparison.heuristics],
        "settings": {
            key: value
            for key, value in results.settings.items()
            if value is not None and not key.startswith(("data.read", "data.holdout"))
        },
        "remarks": results.remarks[:_MOST_REMARKS],
        "more_remarks": len(results.remarks[_MOST_REMARKS:]),
        "groups_note": tables.groups_note(comparison),
        "grids": results.grids,
        "images": {name: _inline(svg) for name, svg in images.items()},
        "overview": tables.overview(comparison, results.bound),
        "win_rates": tables.win_rates(comparison)[1],
        "head_to_head": np.mean([result.head_to_head for result in comparison.sets], axis=0),
        "undrawn": not all(isinstance(rule, Heuristic) for rule in comparison.heuristics),
        "example": example,
        "problem": results.problem,
        "sweep": runs and tables.sweep(runs),
        "shade": _shade,
    }
    return render("report.html", values)


def _inline(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode(errors='replace')).decode()}"


def _shade(rate: float) -> str:
    """Return blue above a half and orange below, which read apart with any colour vision."""
    colour = "31, 111, 178" if rate > 0.5 else "224, 123, 26"
    return f"background: rgba({colour}, {1.2 * abs(rate - 0.5):.2f})"
