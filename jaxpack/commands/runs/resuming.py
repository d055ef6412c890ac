"""Going on with a search. It keeps its settings, and only those that the user gave can conflict."""

from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from jaxpack.commands import terminal
from jaxpack.commands.configs import SearchConfig, TrainConfig, named_settings
from jaxpack.errors import InputError, require, shorten
from jaxpack.evolution.state import RunState, check_resumable, load_checkpoint
from jaxpack.evolution.stored_settings import defaults_of, differences, settings_of, stored_settings
from jaxpack.instances.multidim.generators import CLASSES

CHECKPOINT = "checkpoint.json"

Config = TypeVar("Config", bound=SearchConfig)


def resumed(config: TrainConfig, source: Path) -> tuple[TrainConfig, RunState | None]:
    """Return the earlier run's settings, once those on the command line are known to agree."""
    require(
        source.is_dir(),
        f"There is no run folder {source}. Set resume to the folder that holds {CHECKPOINT}.",
    )
    state = load_checkpoint(source / CHECKPOINT) if (source / CHECKPOINT).exists() else None
    stored = stored_settings(source)
    if state is not None:
        stored = (stored or {}) | state.settings
    if stored is None:  # The run was killed before it wrote anything.
        require(
            all(path.name.startswith(".") for path in source.iterdir()),
            f"{source} holds no {CHECKPOINT}. Set resume to the folder of one train run.",
        )
        return config, None
    require("gp.population" in stored, f"{source} is not the folder of a train run.")
    settings = _merged(config, stored)
    check_resumable(stored, settings, len(state.history) - 1 if state else 0)
    return _with_settings(config, settings), state


def as_begun(config: Config, folder: Path, groups: tuple[str, ...] = ("",)) -> Config:
    """Return the settings for a command whose folder may hold its own run, stopped or finished.

    A preset may have changed since that run began. So in these groups, what the user did not give
    is as the run stored it. Any other difference is refused.
    """
    asked = settings_of(config)
    stored = stored_settings(folder) if (folder / CHECKPOINT).exists() else None
    if stored is None or not stored.keys() <= asked.keys():
        return config
    merged, was = _merged(config, stored), defaults_of(type(config)) | stored
    settings = {name: (merged if name.startswith(groups) else asked)[name] for name in asked}
    if conflicts := differences(stored, settings, was):
        raise InputError(
            f"{folder} already holds a run with other settings: {'; '.join(conflicts.values())}. "
            "Choose another hydra.run.dir, or leave it out."
        )
    if kept := [f"{name}={shorten(was[name], 30)}" for name in asked if was[name] != asked[name]]:
        terminal.note(
            f"The run in {terminal.shown(folder)} goes on with its own settings: {', '.join(kept)}."
        )
    return _with_settings(config, settings)


def _merged(config: SearchConfig, stored: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that the user gave, and the stored ones for all the rest."""
    asked, was, named = settings_of(config), defaults_of(type(config)) | stored, named_settings()
    if "experiment" in named:  # Whatever else changes in an experiment, its kind of rule does not.
        named.add("gp.evolve")
        named |= {"data.kind"} if {asked["data.kind"], was["data.kind"]} & CLASSES.keys() else set()
    if "data" in named:  # A preset of data never changes, but `size` may set the number of cases.
        sized = {"data.instances"} if config.size == "gpu" else set()
        named |= {name for name in asked if name.startswith("data.")} - sized
    named |= {name.rpartition(".")[0] for name in named}  # An own register has a key of its own.
    return {name: value if name in named else was[name] for name, value in asked.items()}


def _with_settings(group: Any, settings: dict[str, Any], prefix: str = "") -> Any:
    """Undo `flatten`. What it leaves out, such as `workers`, stays as it is in `group`."""
    values = {
        name: _with_settings(value, settings, f"{prefix}{name}.")
        if is_dataclass(value)
        else settings.get(prefix + name, value)
        for name, value in vars(group).items()
    }
    return replace(group, **values)
