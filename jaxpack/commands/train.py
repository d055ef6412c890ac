"""The `train` command."""

from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import TrainConfig
from jaxpack.commands.resume import CHECKPOINT, resumed
from jaxpack.commands.run_folder import claim
from jaxpack.formats.spreadsheets import write_csv
from jaxpack.jobs.evolution.state import (
    Generation,
    RunState,
    save_checkpoint,
)
from jaxpack.jobs.settings import check_gp

_OUTPUTS = CHECKPOINT, "best.json", "history.csv", "by_length.csv", "learning_curve.png"


def main(config: TrainConfig, folder: Path) -> None:
    earlier, in_place = None, False
    if config.resume is not None:
        source = Path(config.resume).expanduser()
        source = source.parent if source.name == CHECKPOINT else source
        config, earlier = resumed(config, source)
        in_place = source.resolve() == folder.resolve()
    check_gp(config.gp, config.data.problem())
    with claim(folder, config, _OUTPUTS, continues=True, extends=in_place):
        if earlier is not None and not (folder / CHECKPOINT).exists():
            save_checkpoint(folder / CHECKPOINT, earlier)
        _train(config, folder)


def _train(config: TrainConfig, folder: Path) -> None:
    from jaxpack.jobs.evolution.run import evolve, winner  # loads JAX

    with terminal.Progress(config.gp.generations, "generations") as progress:

        def on_generation(state: RunState) -> None:
            *before, now = state.history
            improved = not before or now.best_formula != before[-1].best_formula
            winner(state).save(folder / "best.json")
            write_csv(folder / "history.csv", Generation._fields, state.history)
            status = terminal.clipped(f"best {now.best_fitness:.5f}  {now.best_formula}")
            progress.update(now.generation, status, improved)

        result = evolve(
            config.data,
            config.gp,
            seed=config.seed,
            engine=config.engine,
            workers=config.workers,
            checkpoint=folder / CHECKPOINT,
            on_generation=on_generation,
        )
    result.best.save(folder / "best.json")
    write_csv(folder / "history.csv", Generation._fields, result.history)
    lengths = [(rule.length, fitness, str(rule)) for fitness, rule in result.by_length]
    write_csv(folder / "by_length.csv", ("length", "fitness", "formula"), lengths)

    from jaxpack.commands.reports.plots import learning_curve, save_png

    curve = learning_curve(result.history, result.by_length, bool(config.gp.validation))
    save_png(curve, folder / "learning_curve.png")
    print("Best program at each length:")
    rows = [(n, f"{fitness:.5f}", terminal.clipped(formula)) for n, fitness, formula in lengths]
    terminal.print_table(("length", "fitness", "formula"), rows, text_columns=[2])
    print(f"\nWinner: {result.best}")
    if result.fresh:
        terminal.print_fitness(result.fresh, {"best": "winner"}, result.best.problem)
    print(f"\nSaved {terminal.shown(folder / 'best.json')}")
    if result.interrupted:
        print(f"That is the best so far. To go on: jaxpack train resume={terminal.shown(folder)}")
        raise KeyboardInterrupt
