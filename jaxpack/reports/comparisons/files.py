"""Everything that `compare` writes and prints."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from jaxpack.commands import terminal
from jaxpack.files import write_text
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.instances.onedim.batch import Batch
from jaxpack.jobs.comparison import Comparison
from jaxpack.jobs.rank_tests import LEVEL, RankTest, rank_tests
from jaxpack.jobs.rule_counts import count_note
from jaxpack.jobs.snapshots import PAPER_CONDITION, paper_instance, snapshots
from jaxpack.jobs.sweeps import Run
from jaxpack.programs.catalog import problem_of
from jaxpack.programs.heuristic import Heuristic
from jaxpack.reports import plots
from jaxpack.reports.comparisons import latex, page, paper_tables, tables
from jaxpack.reports.comparisons.paper_tables import TextTable

_FIGURE_ITEMS = 100_000
_FIGURE_ROWS = 40
_TERMINAL_COLUMNS = 8  # a wider table of excess is left to the report


class Results:
    """A comparison with the tables that are made from it, each under its caption."""

    def __init__(
        self,
        comparison: Comparison,
        runs: list[Run],
        settings: dict[str, Any],
        remarks: list[str],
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
        found = {
            "excess": (f"{excess} {self.count_note}".strip(), paper_tables.excess_grid(self.excess))
        }
        if (grid := paper_tables.tests_grid(self.tests, self.labels)).rows:
            found["tests"] = tests, grid
        if self.runs:
            kinds = (run.rule.gaps == "waste" for run in self.runs)
            fitness = dict.fromkeys(terminal.fitness_in_words(self.problem, one) for one in kinds)
            caption = (
                "Fitness on fresh instances of each run's own data, with its standard deviation "
                f"over the seeds. It is the {', or the '.join(fitness)}."
            )
            found["seeds"] = caption, paper_tables.seeds_grid(self.runs)
        bins, rates = tables.mean_bins(comparison), tables.win_rates(comparison)
        numbered = " The runs are numbered as in sweep.csv." * bool(self.runs)
        totals = len(rates[1]) - len(comparison.sets)
        return found | {
            "table4": (f"Mean bins.{numbered}", paper_tables.numbers_grid(bins, 2)),
            "table5": (
                f"Win rates against the others.{numbered} {tables.groups_note(comparison)}",
                paper_tables.numbers_grid(rates, 3, totals),
            ),
        }


def write(results: Results, folder: Path) -> None:
    comparison, runs = results.comparison, results.runs
    csv_files: dict[str, tuple[Any, Any]] = {
        "excess": paper_tables.excess_csv(paper_tables.excess(comparison)),
        "tests": (RankTest._fields, results.tests),
        "table4": tables.mean_bins(comparison),
        "table5": tables.win_rates(comparison),
        "intervals": tables.intervals(comparison),
    }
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
    write_text(folder / "report.html", page.report(results, images, example))  # always the last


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


def show(results: Results) -> None:
    grid = results.grids["excess"][1]
    if len(grid.header) <= 1 + _TERMINAL_COLUMNS:
        over_seeds = ", with the deviation over the seeds" * (max(results.excess.seeds) > 1)
        print(f"Percent over {results.bound}{over_seeds}:")
        terminal.print_table(grid.header, grid.rows)
        print()
    if results.runs:
        print("Runs of the sweep, with their fitness on fresh instances of their own data:")
        header, rows = tables.sweep(results.runs)
        terminal.print_table(header[:-1], [row[:-1] for row in rows])
        print()
    terminal.print_table(*tables.overview(results.comparison, results.bound))
    terminal.print_footnote(results.count_note)
