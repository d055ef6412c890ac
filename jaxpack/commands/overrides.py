"""What the command line has set, as opposed to what has the same value by default."""

from hydra.core.hydra_config import HydraConfig


def named_settings() -> set[str]:
    """Return the names of the settings and presets on the command line."""
    try:
        overrides = HydraConfig.get().overrides.task
    except ValueError:  # a command's `main` was called without Hydra
        return set()
    return {override.lstrip("+~").split("=")[0] for override in overrides}
