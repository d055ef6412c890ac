"""`resume=RUN_FOLDER`: an earlier run's settings and state."""

from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any

from jaxpack.commands.configs import TrainConfig, named_settings
from jaxpack.errors import require
from jaxpack.evolution.state import RunState, check_resumable, load_checkpoint
from jaxpack.evolution.stored_settings import defaults_of, settings_of, stored_settings

CHECKPOINT = "checkpoint.json"


def resumed(config: TrainConfig, source: Path) -> tuple[TrainConfig, RunState | None]:
    """Return the earlier run's settings, once those on the command line are known to agree."""
    require(
        source.is_dir(),
        f"There is no run folder {source}. Set resume to the folder that holds {CHECKPOINT}.",
    )
    state = load_checkpoint(source / CHECKPOINT) if (source / CHECKPOINT).exists() else None
    stored = state.settings if state else stored_settings(source)
    if stored is None:  # The run was killed before it wrote anything.
        require(
            all(path.name.startswith(".") for path in source.iterdir()),
            f"{source} holds no {CHECKPOINT}. Set resume to the folder of one train run.",
        )
        return config, None
    asked = settings_of(config)
    require("gp.population" in stored, f"{source} is not the folder of a train run.")
    named = named_settings()
    named |= {"gp", "data"} if "experiment" in named else set()
    was = defaults_of(TrainConfig) | stored
    settings = {
        name: value if {name, name.split(".")[0]} & named else was[name]
        for name, value in asked.items()
    }
    check_resumable(stored, settings, len(state.history) - 1 if state else 0)
    return _with_settings(config, settings), state


def _with_settings(group: Any, settings: dict[str, Any], prefix: str = "") -> Any:
    """Undo `flatten`. What it leaves out, such as `workers`, stays as it is in `group`."""
    values = {
        name: _with_settings(value, settings, f"{prefix}{name}.")
        if is_dataclass(value)
        else settings.get(prefix + name, value)
        for name, value in vars(group).items()
    }
    return replace(group, **values)
