"""Running a command under Hydra. What the user can mend ends in a message, not a traceback."""

import argparse
import atexit
import contextlib
import gc
import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template
from typing import Any, NoReturn

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from jaxpack.commands import dropped_ctrl_c, terminal
from jaxpack.commands.configs import CONFIGS
from jaxpack.commands.failures import BAD_INPUT, expected_failure, setting_names
from jaxpack.commands.launchers import machine, sweep
from jaxpack.commands.launchers.patching import replaced
from jaxpack.errors import unknown

COMMANDS = tuple(CONFIGS)
SWEEP_FLAGS = "-m", "--multirun"


def run(name: str) -> None:
    # Loading JAX and reading rows make many objects and few cycles, so collecting them is wasted.
    gc.set_threshold(100_000, 50, 50)
    atexit.register(gc.freeze)  # The last collections would take most of a second.
    ConfigStore.instance().store(name=f"{name}_schema", node=CONFIGS[name])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Otherwise Hydra prints its own tracebacks and exits.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    # Hydra takes no override after a flag that follows another override.
    sys.argv[1:] = sorted(sys.argv[1:], key=lambda argument: argument not in SWEEP_FLAGS)
    sys.argv[1:] = as_hydra_overrides(name, sys.argv[1:])
    flags = {argument.split("=")[0] for argument in sys.argv[1:] if argument.startswith("-")}
    for flag in sorted(flags):
        key = flag.removeprefix("--").replace("-", "_")
        if key in setting_names(CONFIGS[name]):
            fail(f"Settings have no dashes. Write {flag} as {key}=VALUE.")

    def task(settings: DictConfig) -> None:
        alone = HydraConfig.get().mode == RunMode.RUN
        with _reported(name) if alone else sweep.job(name):
            _run_job(name, settings)

    with _reported(name), dropped_ctrl_c.repeated():
        config_path, folder = _conf()
        if flags and flags <= {"-h", "--help"}:
            overrides = [argument for argument in sys.argv[1:] if argument not in flags]
            print(help_page(name, overrides, folder), end="")
        else:
            with sweep.watched(), _help_as_text():
                hydra.main(config_path, name, version_base="1.3")(task)()


def as_hydra_overrides(command: str, arguments: Sequence[str]) -> list[str]:
    """Rename a search's `size` to its presets. Under that name, they would hide `pack`'s `size`."""
    is_search = command in ("train", "tune")
    return [f"search_{own}" if is_search and own.startswith("size=") else own for own in arguments]


def _help_as_text() -> contextlib.AbstractContextManager[None]:
    """Turn Hydra 1.3's one lazy help string into text, as argparse demands from Python 3.14."""
    add = argparse.ArgumentParser.add_argument

    def add_argument(parser: argparse.ArgumentParser, *names: str, **options: Any) -> Any:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add(parser, *names, **options)

    return replaced(argparse.ArgumentParser, "add_argument", add_argument)


def fail(problem: object, status: int = BAD_INPUT) -> NoReturn:
    print(f"Error: {problem}", file=sys.stderr)
    sys.exit(status)


@contextlib.contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # The reader of the output has gone, as with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except KeyboardInterrupt as stop:
        print(f"Stopped. {stop}".rstrip(), file=sys.stderr)
        sys.exit(130)
    except Exception as error:
        if failure := expected_failure(name, error):
            fail(failure, failure.status)
        raise


def _run_job(name: str, settings: DictConfig) -> None:
    """Make one run. A launcher may call this in another process, or on another machine."""
    known = setting_names(CONFIGS[name])
    for override in HydraConfig.get().overrides.task:
        key = override.split("=")[0].lstrip("+")
        is_known = key in (*known, "data", "experiment") or key.startswith("gp.own_registers.")
        if override.startswith("+") and not is_known:
            raise unknown("setting", key, known)  # Hydra would add it, and nothing would read it.
    config: Any = OmegaConf.to_object(settings)
    machine.prepare_process()
    with machine.share_of_machine() as cores, terminal.library_messages():
        if cores and getattr(config, "workers", 0) is None:
            config.workers = cores
        command = importlib.import_module(f"jaxpack.commands.{name}")
        command.main(config, Path(HydraConfig.get().runtime.output_dir))


def _conf() -> tuple[str, Path]:
    """Return where the configs are: as Hydra's search path, and as a folder."""
    package = importlib.util.find_spec("jaxpack.conf")
    if package and package.origin:
        return "pkg://jaxpack.conf", Path(package.origin).parent
    # In a checkout, Python may find this copy of jaxpack before the installed one that has conf.
    folder = Path(__file__).parents[2] / "conf"
    return str(folder), folder


def help_page(command: str, overrides: Sequence[str], conf: Path) -> str:
    """Return the template in conf/common.yaml, with only the presets that this command takes."""
    with hydra.initialize_config_dir(str(conf), version_base="1.3"):
        config = hydra.compose(command, list(overrides), return_hydra_config=True)
    presets = [
        f"  {group.removeprefix('search_')}: "
        f"{', '.join(sorted(path.stem for path in (conf / group).glob('*.yaml')))}\n"
        for group in sorted(config.hydra.runtime.choices)
        if "/" not in group  # Hydra's own groups and an experiment's parts have a slash.
    ]
    settings = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return Template(config.hydra.help.template).substitute(
        APP_CONFIG_GROUPS="".join(["\nPresets, as group=NAME:\n\n", *presets]) if presets else "",
        CONFIG=OmegaConf.to_yaml(settings),
    )
