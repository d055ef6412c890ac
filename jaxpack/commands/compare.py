"""The `compare` command."""

import os
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import CompareConfig
from jaxpack.commands.going_on import PROGRESS, open_bookmark
from jaxpack.commands.run_folder import claim, settings_of
from jaxpack.files import write_text
from jaxpack.formats.spreadsheets import write_csv
from jaxpack.jobs.bookmark import digests
from jaxpack.jobs.data.shards import Shard
from jaxpack.jobs.data.streams import stream_length
from jaxpack.jobs.settings import check_scorable
from jaxpack.jobs.sweeps import Run, is_sweep, read_sweeps
from jaxpack.programs.catalog import (
    Rule,
    RuleLike,
    baselines,
    general,
    is_built_in,
    listed,
    load_heuristics,
)

_DEFAULT = "bfd", "min", "smin", "rand", "gp2", "gp13", "general"
_OUTPUTS = "table4.csv", "table5.csv", "intervals.csv", "sweep.csv", "sweep.png", "report.html"


def main(config: CompareConfig, folder: Path) -> None:
    problem = config.data.problem()
    rules, runs = _contestants(config, problem)
    check_scorable(rules, problem, config.bound)
    total = stream_length(config.data, Shard())
    with claim(folder, config, (PROGRESS, *_OUTPUTS), continues=(folder / PROGRESS).exists()):
        bookmark = open_bookmark(folder, digests(rules, config.data), _OUTPUTS[-1])
        from jaxpack.commands.reports import page, plots, tables  # these load JAX and matplotlib
        from jaxpack.jobs.comparison import compare_from
        from jaxpack.jobs.rule_counts import count_note

        with terminal.Progress(total, "files" if config.data.path else "instances") as progress:
            if bookmark.place.progress:
                progress.advance(bookmark.place.progress)
            comparison = compare_from(
                bookmark,
                rules,
                config.data,
                config.bound,
                config.seed,
                config.engine,
                config.workers,
                on_scores=lambda scores: progress.advance(scores.chunk.progress),
            )
        write_csv(folder / "table4.csv", *tables.mean_bins(comparison))
        write_csv(folder / "table5.csv", *tables.win_rates(comparison))
        write_csv(folder / "intervals.csv", *tables.intervals(comparison))
        if runs:
            write_csv(folder / "sweep.csv", *tables.sweep(runs))
            plots.save_png(plots.sweep(runs), folder / "sweep.png")
        write_text(folder / "report.html", page.report(comparison, runs, settings_of(config)))
    if runs:
        print("Runs of the sweep, with their fitness on fresh instances of their own data:")
        header, rows = tables.sweep(runs)
        terminal.print_table(header[:-1], [row[:-1] for row in rows])
        print()
    terminal.print_table(*tables.overview(comparison, config.bound))
    terminal.print_footnote(count_note(rules))
    print(f"\nSaved {terminal.shown(folder / 'report.html')}, and the tables beside it as CSV")


def _contestants(config: CompareConfig, problem: str) -> tuple[list[Rule], list[Run]]:
    """The heuristics, with each sweep folder replaced by its runs' winners."""
    usual = _DEFAULT if problem == "lengths" else (*baselines(problem), general(problem))
    default = baselines(problem) if config.sweep else usual
    sources: list[RuleLike] = []
    folders = [config.sweep] if config.sweep else []
    for source in listed(default if config.heuristics is None else config.heuristics):
        is_folder = isinstance(source, str) and not is_built_in(source) and is_sweep(source)
        (folders if is_folder else sources).append(source)
    if folders and not sources:
        sources += baselines(problem)
    runs = read_sweeps([Path(os.path.expanduser(path)) for path in folders])
    return load_heuristics([*sources, *(run.rule for run in runs)]), runs
