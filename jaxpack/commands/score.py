"""The `score` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxpack.commands import terminal
from jaxpack.commands.configs import ScoreConfig
from jaxpack.commands.going_on import PROGRESS, open_bookmark
from jaxpack.commands.growing_csv import GrowingCsv, reaches
from jaxpack.commands.run_folder import claim
from jaxpack.errors import InputError, require
from jaxpack.formats.optima import read_optima
from jaxpack.formats.spreadsheets import as_text, write_csv
from jaxpack.jobs.bookmark import Bookmark, Place, digests
from jaxpack.jobs.data.shards import parse_shard
from jaxpack.jobs.data.streams import stream_length
from jaxpack.jobs.settings import check_scorable
from jaxpack.programs.catalog import Rule, baselines, load_heuristics

if TYPE_CHECKING:
    from jaxpack.jobs.scoring import Scores
    from jaxpack.jobs.summary import SetSummary

_COLUMNS = "instance", "capacity", "items", "heuristic", "bins", "lower_bound", "set"
_OUTPUTS = PROGRESS, "scores.csv", "summary.csv"


def main(config: ScoreConfig, folder: Path) -> None:
    rules, problem, optima = load_heuristics(config.heuristic), config.data.problem(), None
    check_scorable(rules, problem, config.bound)
    if config.optima is not None:
        optima = read_optima(Path(config.optima).expanduser(), config.data.rotate is True)
    total = stream_length(config.data, parse_shard(config.shard))

    def damage(place: Place) -> str | None:
        whole = reaches(folder / "scores.csv", place.totals["table"])
        return None if whole else "scores.csv changed"

    with claim(folder, config, _OUTPUTS, continues=(folder / PROGRESS).exists()):
        bookmark = open_bookmark(folder, digests(rules, config.data, optima), _OUTPUTS[-1], damage)
        from jaxpack.jobs.rule_counts import count_note  # these load JAX
        from jaxpack.jobs.summary import SetSummary

        with terminal.Progress(total, "files" if config.data.path else "instances") as progress:
            summary, unreadable = _score(config, folder, rules, optima, bookmark, progress)
        if not unreadable:  # so that the run can be made again in this folder
            write_csv(folder / "summary.csv", SetSummary._fields, summary)
    if summary or not unreadable:
        _print_summary(summary, config.bound, optima is not None, baselines(problem)[0])
        terminal.print_footnote(count_note(rules))
        print(f"\nSaved {terminal.shown(folder / 'scores.csv')}")
    require(
        not unreadable,
        f"{unreadable:,} of {total:,} files could not be read, and are named above. "
        "Correct them, or narrow data.path with a glob.",
    )


def _score(
    config: ScoreConfig,
    folder: Path,
    rules: list[Rule],
    optima: dict[str, int] | None,
    bookmark: Bookmark,
    progress: terminal.Progress,
) -> tuple[list["SetSummary"], int]:
    """Write scores.csv from the bookmark on. Gives the summary, and how many files were skipped."""
    from jaxpack.jobs.scoring import score_from
    from jaxpack.jobs.summary import Summary

    unreadable = 0

    def on_problem(problem: InputError | str) -> None:
        nonlocal unreadable
        unreadable += isinstance(problem, InputError)
        progress.say(f"{'Skipped' if isinstance(problem, InputError) else 'Note:'} {problem}")

    earlier = bookmark.place.totals or {}
    summary = Summary(optima, earlier.get("sets"))
    if bookmark.place.progress:
        progress.advance(bookmark.place.progress)
    with GrowingCsv(folder / "scores.csv", _COLUMNS, earlier.get("table")) as table:
        bookmark.totals = lambda: {"table": table.mark(), "sets": summary.stored()}
        for scores in score_from(
            bookmark,
            rules,
            config.data,
            config.bound,
            config.shard,
            config.seed,
            config.engine,
            config.workers,
            on_problem,
        ):
            table.extend(_rows(scores))
            summary.add(scores)
            progress.advance(scores.chunk.progress)
    return summary.rows(), unreadable


def _rows(scores: "Scores") -> Iterator[tuple[Any, ...]]:
    chunk = scores.chunk
    names = list(map(as_text, chunk.names))
    items, bounds = chunk.batch.items.tolist(), scores.lower_bounds.tolist()
    for name, bins in zip(scores.heuristics, scores.bins.tolist(), strict=True):
        rule, set_name = [as_text(name)] * len(bins), [as_text(chunk.set_name)] * len(bins)
        yield from zip(names, chunk.capacities, items, rule, bins, bounds, set_name, strict=True)


def _print_summary(rows: list["SetSummary"], bound: str, with_optima: bool, usual: str) -> None:
    def line(row: "SetSummary") -> list[str]:
        means = f"{row.mean_bins:,.2f}", f"{row.excess_percent:.2f}%"
        versus = f"{row.wins:,}", f"{row.losses:,}"
        optima = [f"{row.optima_found} of {row.optima_known}"] * with_optima
        return [row.set, row.heuristic, f"{row.instances:,}", *means, *versus, *optima]

    header = "set", "heuristic", "instances", "mean bins", f"over {bound.upper()}", "wins", "losses"
    terminal.print_table([*header, *["optima"] * with_optima], map(line, rows), text_columns=(0, 1))
    print(f"  Wins and losses are against {usual.upper()}.")
