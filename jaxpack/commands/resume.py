"""`resume=RUN_FOLDER`: an earlier run's settings and state."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig

from jaxpack.commands.configs import TrainConfig
from jaxpack.commands.run_folder import settings_of, stored_settings
from jaxpack.errors import require
from jaxpack.formats.item_list import ReadOptions
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.evolution.state import (
    RunState,
    check_resumable,
    load_checkpoint,
)
from jaxpack.jobs.settings import GP

CHECKPOINT = "checkpoint.json"


def resumed(config: TrainConfig, source: Path) -> tuple[TrainConfig, RunState | None]:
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
