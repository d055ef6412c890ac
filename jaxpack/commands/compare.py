"""The `compare` command."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jaxpack.commands import terminal
from jaxpack.commands.configs import CompareConfig, named_settings
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.scoring import PROGRESS, Problems, open_progress
from jaxpack.compute import Compute
from jaxpack.data.settings import Shard
from jaxpack.data.sources import Data
from jaxpack.data.streams import stream_length
from jaxpack.errors import InputError
from jaxpack.evolution.stored_settings import flatten, settings_of
from jaxpack.programs import catalog
from jaxpack.programs.catalog import Rule, RuleLike, baselines, general
from jaxpack.scoring.excess import OF_RATIOS
from jaxpack.scoring.progress import digest_of_settings, digests
from jaxpack.scoring.remainder import DataSource
from jaxpack.scoring.settings import bound_for, check_scorable
from jaxpack.scoring.sweeps import Run, is_sweep, labelled, read_sweeps, swept_data

if TYPE_CHECKING:
    from jaxpack.reports.comparisons.files import Results

_TERMINAL_COLUMNS = 8  # A wider table of excess is left to the report.
_DEFAULT = "bfd", "min", "smin", "rand", "gp2", "gp13", "general"
_OUTPUTS = "table4.csv", "table5.csv", "intervals.csv", "sweep.csv", "sweep.png", "report.html"


def main(config: CompareConfig, folder: Path) -> None:
    sources, runs = _sources_and_runs(config)
    swept = _swept_sources(config.data, runs)
    data_sources = swept or [DataSource(config.data)]
    problem, data = data_sources[0].data.problem(), [part.data for part in data_sources]
    rules = _contestants(config, sources, runs, problem)
    check_scorable(rules, problem, config.bound)
    config.bound = bound_for(problem, config.bound)
    total = sum(stream_length(one, Shard()) for one in data)
    with claim(folder, config, (PROGRESS, *_OUTPUTS), continues=(folder / PROGRESS).exists()):
        inputs = digests(rules, data)
        inputs |= {"the swept data": digest_of_settings(data)} if swept else {}
        progress_file = open_progress(folder, inputs, _OUTPUTS[-1], config.timeout)
        from jaxpack.reports.comparisons import files  # These load JAX and matplotlib.
        from jaxpack.scoring.comparison import compare_with, require_several
        from jaxpack.scoring.scorer import Scorer

        require_several(rules)
        with terminal.ProgressBar(total, "files" if data[0].path else "instances") as progress:
            if progress_file.saved.progress:
                progress.advance(progress_file.saved.progress)
            problems = Problems(progress, len(rules), skips_files=False)
            compute = Compute(config.engine, config.workers)
            options = config.bound, config.seed, compute, config.timeout
            comparison = compare_with(
                Scorer(rules, data_sources, *options, problems, progress_file),
                lambda scores: progress.update(
                    progress_file.saved.progress + scores.chunk.progress
                ),
                config.best_of,
            )
        comparison = replace(comparison, of_ratios=config.excess == "ratios")
        settings = settings_of(config)
        if swept:
            settings = {k: v for k, v in settings.items() if not k.startswith("data.")}
            settings |= {"data": "that of the sweep's runs", "data.kind": data[0].kind}
        remarks = [f"Left out, as it failed: {why}" for why in progress_file.saved.failed.values()]
        remarks += progress_file.saved.notes.values()
        results = files.Results(comparison, runs, settings, remarks)
        files.write(results, folder)
    _show(results)
    print(f"\nSaved {terminal.shown(folder / 'report.html')}, and the tables and figures beside it")
    problems.require_none(total)


def _sources_and_runs(config: CompareConfig) -> tuple[list[RuleLike], list[Run]]:
    """Return the heuristics that were named, and the runs of the sweep folders among them."""
    sources: list[RuleLike] = []
    folders = [config.sweep] if config.sweep else []
    for source in [] if config.heuristics is None else catalog.listed(config.heuristics):
        is_folder = isinstance(source, str) and not catalog.is_built_in(source) and is_sweep(source)
        (folders if is_folder else sources).append(source)
    runs = read_sweeps([Path(os.path.expanduser(path)) for path in folders])
    return sources, runs if config.labels is None else labelled(runs, config.labels)


def _contestants(
    config: CompareConfig, sources: list[RuleLike], runs: list[Run], problem: str
) -> list[Rule]:
    """Return the rules to compare. A sweep's winners come last, after others or the baselines."""
    if runs and not sources:
        online = [run.rule.online for run in runs]
        sources = [
            *catalog.online_baselines(problem) * any(online),
            *baselines(problem) * (not all(online)),
        ]
    elif config.heuristics is None:
        sources = [*_DEFAULT] if problem == "lengths" else [*baselines(problem), general(problem)]
    return catalog.load_heuristics([*sources, *(run.rule for run in runs)])


def _swept_sources(given: Data, runs: list[Run]) -> list[DataSource]:
    """Return the data that the runs were trained on, or nothing if the user has chosen other data.

    A preset or a path chooses other data. A single setting, such as data.instances, amends it.
    """
    named, defaults = named_settings(), flatten(data=Data())
    settings = flatten(data=given)
    overrides = {k: v for k, v in settings.items() if k in named or v != defaults[k]}
    if not runs or "data" in named or overrides.keys() & {"data.kind", "data.path"}:
        return []
    try:
        data_sources = swept_data(runs, overrides)
        for part in data_sources:
            part.data.problem()  # This call reports any file that is missing.
    except InputError as error:
        terminal.note(f"The sweep's own data are not used. {error}")
        return []
    return (
        []
        if data_sources == [DataSource(given)] and "conditions" not in vars(data_sources[0].data)
        else data_sources
    )


def _show(results: "Results") -> None:
    from jaxpack.reports.comparisons import tables

    grid = results.grids["excess"][1]
    if len(grid.header) <= 1 + _TERMINAL_COLUMNS:
        over_seeds = ", with the deviation over the seeds" * (max(results.excess.seeds) > 1)
        print(f"Percent over {results.bound}{over_seeds}:")
        terminal.print_table(grid.header, grid.rows)
        print()
    if fills := results.grids.get("first_bin_fill"):
        print("Percent of the first bin that is filled:")
        terminal.print_table(fills[1].header, fills[1].rows)
        print()
    if results.runs:
        print("Runs of the sweep, with their fitness on fresh instances of their own data:")
        header, rows = tables.sweep(results.runs)
        terminal.print_table(header[:-1], [row[:-1] for row in rows])
        print()
    terminal.print_table(*tables.overview(results.comparison, results.bound))
    if results.comparison.of_ratios:
        print(f"  {OF_RATIOS}")
    terminal.print_footnote(results.count_note)
