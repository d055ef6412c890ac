"""`--help`. Hydra's own lists every config group, its own too, which takes most of a second."""

from collections.abc import Sequence
from pathlib import Path
from string import Template

import hydra
from omegaconf import OmegaConf


def help_page(command: str, overrides: Sequence[str], conf: Path) -> str:
    """The template in conf/common.yaml, with only the presets that this command takes."""
    with hydra.initialize_config_dir(str(conf), version_base="1.3"):
        config = hydra.compose(command, list(overrides), return_hydra_config=True)
    presets = [
        f"  {group}: {', '.join(sorted(path.stem for path in (conf / group).glob('*.yaml')))}\n"
        for group in sorted(config.hydra.runtime.choices)
        if "/" not in group  # Hydra's own, and the parts of an experiment
    ]
    settings = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return Template(config.hydra.help.template).substitute(
        APP_CONFIG_GROUPS="".join(["\nPresets, as group=NAME:\n\n", *presets]) if presets else "",
        CONFIG=OmegaConf.to_yaml(settings),
    )
