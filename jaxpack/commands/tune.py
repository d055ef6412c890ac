"""The `tune` command."""

from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import TuneConfig, named_settings
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.resuming import CHECKPOINT, as_begun
from jaxpack.evolution.measures import check_fitness
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.programs.catalog import load_heuristic, require_problem


def main(config: TuneConfig, folder: Path) -> None:
    if named_settings() & {"experiment", "size"}:
        config = as_begun(config, folder, ("data.", "tune.pairs"))
    check_fitness(config.fitness)
    given = load_heuristic(config.heuristic or "")
    require_problem(given, config.data.problem())
    outputs = CHECKPOINT, "history.csv", "best.json"
    with claim(folder, config, outputs, continues=(folder / CHECKPOINT).exists()):
        from jaxpack.evolution.tuning import Step, tune_heuristic

        terminal.advise_on_size(config.size, config.engine)
        with terminal.ProgressBar(config.tune.steps, "steps") as progress:
            result = tune_heuristic(
                given,
                config.data,
                config.tune,
                seed=config.seed,
                engine=config.engine,
                workers=config.workers,
                checkpoint=folder / CHECKPOINT,
                on_step=lambda row: progress.update(row.step, f"best {row.best_fitness:.5f}"),
                fitness=config.fitness,
            )
        write_csv(folder / "history.csv", Step._fields, result.history)
        result.best.save(folder / "best.json")
    if result.best == given:
        print("No change did better on the validation cases, so the heuristic is kept as it was.")
    print(f"Result: {result.best}")
    if result.fresh:
        terminal.print_fitness(result.fresh, {"best": "tuned", "given": "as given"}, result.best)
    print(f"\nSaved {terminal.shown(folder / 'best.json')}")
    if result.interrupted:
        again = f"hydra.run.dir={terminal.shown(folder)}"
        print(f"That is the best so far. To go on, give the same command with {again}")
        raise KeyboardInterrupt
