"""The `train` command."""

from pathlib import Path
from typing import TYPE_CHECKING

from jaxpack.commands import terminal
from jaxpack.commands.configs import TrainConfig
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.resuming import CHECKPOINT, as_begun, resumed
from jaxpack.core.settings import check_gp
from jaxpack.core.starts import load_starts
from jaxpack.evolution.measures import check_fitness
from jaxpack.evolution.state import Generation, RunState, save_checkpoint
from jaxpack.formats.writers.spreadsheets import write_csv

if TYPE_CHECKING:
    from jaxpack.evolution.run import Evolution

_OUTPUTS = CHECKPOINT, "best.json", "history.csv", "by_length.csv", "learning_curve.png"
_RULES = "by_length"  # This folder holds the best rule of each length.


def main(config: TrainConfig, folder: Path) -> None:
    earlier, in_place = None, False
    if config.resume is not None:
        source = Path(config.resume).expanduser()
        source = source.parent if source.name == CHECKPOINT else source
        config, earlier = resumed(config, source)
        in_place = source.resolve() == folder.resolve()
    else:
        config = as_begun(config, folder)
    check_gp(config.gp, config.data.problem())
    check_fitness(config.fitness)
    if earlier is None and not (folder / CHECKPOINT).exists():
        load_starts(config.gp, config.data.problem())  # This refuses a wrong start at once.
    with claim(folder, config, _OUTPUTS, continues=True, extends=in_place):
        if earlier is not None and not (folder / CHECKPOINT).exists():
            save_checkpoint(folder / CHECKPOINT, earlier)
        _train(config, folder)


def _train(config: TrainConfig, folder: Path) -> None:
    from jaxpack.evolution.run import evolve, winner  # This loads JAX.

    gp = config.gp
    terminal.advise_on_size(config.size, config.engine)
    with terminal.ProgressBar(gp.generations, "generations") as progress:

        def show(state: RunState, done: int, notable: bool = False) -> None:
            winner(state).save(folder / "best.json")
            status = terminal.clipped(f"best {state.best.fitness:.5f}  {state.best.rule}")
            progress.update(done, status, notable)

        def on_generation(state: RunState) -> None:
            *before, now = state.history
            show(state, now.generation, not before or now.best_formula != before[-1].best_formula)
            # It follows best.json, so that a killed run with a history always has a winner too.
            write_csv(folder / "history.csv", Generation._fields, state.history)

        def on_refinement(state: RunState) -> None:
            assert state.refinement is not None
            if not state.refinement.pruned:
                progress.stage(gp.tune_steps, "tuning steps")
                show(state, state.refinement.steps)
            elif gp.refit_steps:  # Without refitting, pruning is too quick to announce.
                longest = state.refinement.tuned[0].rule.length
                progress.stage(longest - 1, "instructions pruned")
                show(state, longest - state.refinement.shortest.rule.length)

        result = evolve(
            config.data,
            gp,
            seed=config.seed,
            engine=config.engine,
            workers=config.workers,
            checkpoint=folder / CHECKPOINT,
            on_generation=on_generation,
            time_limit=config.time_limit,
            on_refinement=on_refinement,
            fitness=config.fitness,
        )
    _write(result, folder, validated=bool(gp.validation))
    print(f"The rules that beat every shorter one, saved in {terminal.shown(folder / _RULES)}:")
    rows = [(r.length, f"{fitness:.5f}", terminal.clipped(str(r))) for fitness, r in result.front]
    terminal.print_table(("length", "fitness", "formula"), rows, text_columns=[2])
    print(f"\nWinner: {result.best}")
    if result.best.gaps == "waste":
        print(f"It is {'' if result.best.needs_count else 'not '}told the number of items.")
    if result.fresh:
        terminal.print_fitness(result.fresh, {"best": "winner"}, result.best)
    print(f"\nSaved {terminal.shown(folder / 'best.json')}")
    if result.interrupted or result.timed_out:
        state = "That is the best so far" if result.interrupted else "time_limit cut the run short"
        print(f"{state}. To go on: jaxpack train resume={terminal.shown(folder)}")
    if result.interrupted:
        raise KeyboardInterrupt


def _write(result: "Evolution", folder: Path, validated: bool) -> None:
    result.best.save(folder / "best.json")
    write_csv(folder / "history.csv", Generation._fields, result.history)
    rows = [(r.length, fit, str(r), f"{_RULES}/{r.length}.json") for fit, r in result.by_length]
    for (_, rule), (*_, name) in zip(result.by_length, rows, strict=True):
        rule.save(folder / name)
    write_csv(folder / "by_length.csv", ("length", "fitness", "formula", "file"), rows)
    for path in (folder / _RULES).glob("*.json"):  # A resumed run may have lost a length.
        if path.stem.isdecimal() and int(path.stem) not in {length for length, *_ in rows}:
            path.unlink()

    from jaxpack.reports.plots import learning_curve, save_png

    save_png(learning_curve(result, validated), folder / "learning_curve.png")
