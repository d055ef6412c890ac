"""The `train` command."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig

from jaxpack.commands import terminal
from jaxpack.commands.configs import TrainConfig
from jaxpack.commands.reports.spreadsheets import write_csv
from jaxpack.commands.run_folder import claim, settings_of, stored_settings
from jaxpack.errors import require
from jaxpack.instances.data import Data
from jaxpack.instances.readers.files import find_files
from jaxpack.instances.readers.item_list import ReadOptions
from jaxpack.jobs.evolution.state import (
    Generation,
    RunState,
    check_resumable,
    load_checkpoint,
    save_checkpoint,
)
from jaxpack.jobs.settings import GP

CHECKPOINT = "checkpoint.json"
_OUTPUTS = CHECKPOINT, "best.json", "history.csv", "by_length.csv", "learning_curve.png"


def main(config: TrainConfig, folder: Path) -> None:
    earlier, in_place = None, False
    if config.resume is not None:
        source = Path(config.resume).expanduser()
        source = source.parent if source.name == CHECKPOINT else source
        config, earlier = _resumed(config, source)
        in_place = source.resolve() == folder.resolve()
    if config.data.path:
        find_files(config.data.path)
    with claim(folder, config, _OUTPUTS, continues=True, extends=in_place):
        if earlier is not None and not (folder / CHECKPOINT).exists():
            save_checkpoint(folder / CHECKPOINT, earlier)
        _train(config, folder)


def _resumed(config: TrainConfig, source: Path) -> tuple[TrainConfig, RunState | None]:
    """The earlier run's settings, once those on the command line are known to agree."""
    require(
        source.is_dir(),
        f"There is no run folder {source}. Set resume to the folder that holds {CHECKPOINT}.",
    )
    state = load_checkpoint(source / CHECKPOINT) if (source / CHECKPOINT).exists() else None
    stored = state.settings if state else stored_settings(source)
    if stored is None:  # killed before it wrote anything
        require(
            all(path.name.startswith(".") for path in source.iterdir()),
            f"{source} holds no {CHECKPOINT}. Set resume to the folder of one train run.",
        )
        return config, None
    asked = settings_of(config)
    require("gp.population" in stored, f"{source} is not the folder of a train run.")
    named = {override.lstrip("+~").split("=")[0] for override in HydraConfig.get().overrides.task}
    named |= {"gp", "data"} if "experiment" in named else set()
    settings = {
        name: asked[name] if {name, name.split(".")[0]} & named else value
        for name, value in stored.items()
    }
    check_resumable(stored, settings, len(state.history) - 1 if state else 0)

    def group(prefix: str) -> dict[str, Any]:
        return {
            name.rpartition(".")[2]: value
            for name, value in settings.items()
            if name.rpartition(".")[0] == prefix
        }

    data = Data(**group("data"), read=ReadOptions(**group("data.read")))
    return replace(config, **group(""), gp=GP(**group("gp")), data=data), state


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

    save_png(
        learning_curve(result.history, result.by_length, bool(config.gp.validation)),
        folder / "learning_curve.png",
    )
    print("Best program at each length:")
    rows = [
        (length, f"{fitness:.5f}", terminal.clipped(formula))
        for length, fitness, formula in lengths
    ]
    terminal.print_table(("length", "fitness", "formula"), rows, text_columns=[2])
    print(f"\nWinner: {result.best}")
    if result.fresh:
        terminal.print_fitness("Fitness on fresh instances", result.fresh, {"best": "winner"})
    print(f"\nSaved {terminal.shown(folder / 'best.json')}")
    if result.interrupted:
        print(f"That is the best so far. To go on: jaxpack train resume={terminal.shown(folder)}")
        raise KeyboardInterrupt
