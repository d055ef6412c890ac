"""The `score` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxpack.commands import terminal
from jaxpack.commands.configs import ScoreConfig
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.scoring import PROGRESS, Problems, open_progress
from jaxpack.compute import Compute
from jaxpack.data.optima import read_optima
from jaxpack.data.settings import parse_shard
from jaxpack.data.streams import stream_length
from jaxpack.formats.writers.growing_csv import GrowingCsv, reaches
from jaxpack.formats.writers.spreadsheets import as_text, write_csv
from jaxpack.programs.catalog import ONLINE_BASELINES, load_heuristics
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.scoring.excess import MEAN_OF_SETS, OF_RATIOS
from jaxpack.scoring.progress import ProgressFile, SavedProgress, digests
from jaxpack.scoring.remainder import DataSource
from jaxpack.scoring.settings import bound_for, check_scorable

if TYPE_CHECKING:
    from jaxpack.scoring.scorer import Scorer, Scores
    from jaxpack.scoring.summary import SetSummary, Summary

_COLUMNS = "instance", "capacity", "items", "heuristic", "bins", "lower_bound", "set"
_OUTPUTS = PROGRESS, "scores.csv", "summary.csv"


def main(config: ScoreConfig, folder: Path) -> None:
    rules, problem, optima = load_heuristics(config.heuristic), config.data.problem(), None
    check_scorable(rules, problem, config.bound)
    config.bound = bound_for(problem, config.bound)
    if config.optima is not None:
        optima = read_optima(Path(config.optima).expanduser(), config.data.rotate is True)
    total = stream_length(config.data, parse_shard(config.shard))

    def damage(saved: SavedProgress) -> str | None:
        whole = reaches(folder / "scores.csv", saved.totals["table"])
        return None if whole else "scores.csv changed"

    with claim(folder, config, _OUTPUTS, continues=(folder / PROGRESS).exists()):
        inputs = digests(rules, [config.data], optima)
        progress_file = open_progress(folder, inputs, _OUTPUTS[-1], config.timeout, damage)
        from jaxpack.scoring.rule_counts import count_note  # These load JAX.
        from jaxpack.scoring.scorer import Scorer
        from jaxpack.scoring.summary import SetSummary

        with terminal.ProgressBar(total, "files" if config.data.path else "instances") as progress:
            problems = Problems(progress, len(rules), skips_files=True)
            compute = Compute(config.engine, config.workers)
            options = config.bound, config.seed, compute, config.timeout
            sources = [DataSource(config.data)]
            scorer = Scorer(rules, sources, *options, problems, progress_file, config.shard)
            summary = _score(scorer, config, folder, optima, progress_file, progress)
        rows = summary.rows()
        if scorer.working() and not problems.unreadable:  # It may then run here again.
            width = len(SetSummary._fields) - (problem != ONLINE_BOXES)
            cells = [row[:width] for row in rows]
            write_csv(folder / "summary.csv", SetSummary._fields[:width], cells)
    if scorer.working() and (rows or not problems.unreadable):
        _print_summary(rows, summary.means_of_sets(), config.bound, optima is not None)
        _print_baselines(scorer)
        if config.excess == "ratios":
            print(f"  {OF_RATIOS}")
        terminal.print_footnote(count_note(scorer.working()))
        print(f"\nSaved {terminal.shown(folder / 'scores.csv')}")
    problems.require_none(total)


def _score(
    scorer: "Scorer",
    config: ScoreConfig,
    folder: Path,
    optima: dict[str, int] | None,
    progress_file: ProgressFile,
    progress: terminal.ProgressBar,
) -> "Summary":
    """Write scores.csv from the saved progress on, and return the totals."""
    from jaxpack.scoring.summary import Summary, with_best

    earlier = progress_file.saved.totals or {}
    summary = Summary(optima, earlier.get("sets"), config.excess == "ratios")
    if progress_file.saved.progress:
        progress.advance(progress_file.saved.progress)
    columns = *_COLUMNS, *["first_bin_fill"] * (scorer.problem == ONLINE_BOXES)
    with GrowingCsv(folder / "scores.csv", columns, earlier.get("table")) as table:
        progress_file.totals = lambda: {"table": table.mark(), "sets": summary.stored()}
        for scores in map(with_best, scorer.chunks()) if config.best_of else scorer.chunks():
            table.extend(_rows(scores))
            summary.add(scores)
            progress.advance(scores.chunk.progress)
    summary.leave_out(progress_file.saved.failed, len(scorer.rules))
    return summary


def _rows(scores: "Scores") -> Iterator[tuple[Any, ...]]:
    chunk = scores.chunk
    names = list(map(as_text, chunk.names))
    items, bounds = chunk.batch.items.tolist(), scores.lower_bounds.tolist()
    for at, (name, bins) in enumerate(zip(scores.heuristics, scores.bins.tolist(), strict=True)):
        rule, set_name = [as_text(name)] * len(bins), [as_text(chunk.set_name)] * len(bins)
        columns = [names, chunk.capacities, items, rule, bins, bounds, set_name]
        fills = [] if scores.first_bin_fill is None else [scores.first_bin_fill[at].tolist()]
        yield from zip(*columns, *fills, strict=True)


def _print_summary(
    rows: list["SetSummary"], means_of_sets: dict[str, float], bound: str, with_optima: bool
) -> None:
    def line(row: "SetSummary") -> list[str]:
        means = f"{row.mean_bins:,.2f}", f"{row.excess_percent:.2f}%"
        versus = f"{row.wins:,}", f"{row.losses:,}"
        optima = [f"{row.optima_found} of {row.optima_known}"] * with_optima
        fill = [] if row.first_bin_fill is None else [f"{row.first_bin_fill:.2%}"]
        return [row.set, row.heuristic, f"{row.instances:,}", *means, *versus, *optima, *fill]

    header = "set", "heuristic", "instances", "mean bins", f"over {bound.upper()}", "wins", "losses"
    lines = list(map(line, rows))
    with_fills = any(row.first_bin_fill is not None for row in rows)
    more = ["optima"] * with_optima + ["first bin fill"] * with_fills
    for name, mean in means_of_sets.items():
        lines.append([MEAN_OF_SETS, name, "", "", f"{mean:.2f}%", "", "", *[""] * len(more)])
    terminal.print_table([*header, *more], lines, text_columns=(0, 1))


def _print_baselines(scorer: "Scorer") -> None:
    names = {scorer.baseline_of(rule.name) for rule in scorer.working()}
    against = ["best fit"] * (ONLINE_BASELINES[0] in names)
    against += [name.upper() for name in names - {ONLINE_BASELINES[0]}]
    both = f"{against[0]} for online rules, and {against[-1]} for the others"
    print(f"  Wins and losses are against {both if len(names) > 1 else against[0]}.")
