"""`jaxpack NAME [PATH] [overrides]`."""

import glob
import os
import re
import sys

import jaxpack
from jaxpack.commands import app
from jaxpack.commands.quoting import quote_path, quote_setting
from jaxpack.errors import unknown

_USAGE = """\
usage: jaxpack COMMAND [PATH] [name=value ...]

  train    evolve a heuristic; PATH holds instances to train on
  tune     refine the constants of the heuristic at PATH
  score    count bins for the instances at PATH, or for generated ones
  compare  tables and a report; PATH is a sweep folder, or holds instances
  stress   find instances on which the heuristic at PATH loses to another
  pack     pack the items in the file PATH, or in its Parquet shards
  check    check a GPU against the CPU, and print both speeds

jaxpack COMMAND --help lists a command's settings."""


def main() -> None:
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("-h", "--help", "--version"):
        print(f"jaxpack {jaxpack.__version__}" if name == "--version" else _USAGE)
        return
    if name not in app.COMMANDS:
        app.fail(unknown("command", name, app.COMMANDS))
    at = 1 if arguments and arguments[0] in app.SWEEP_FLAGS else 0  # PATH may follow -m.
    if arguments[at:] and _is_path(arguments[at]):
        if name == "pack" and arguments[at + 1 :] and os.path.exists(arguments[at + 1]):
            app.fail("pack takes one path. Put a glob of Parquet shards in quotation marks.")
        arguments[at : at + 1] = _as_overrides(name, arguments[at])
    sweep = any(argument in (*app.SWEEP_FLAGS, "hydra.mode=MULTIRUN") for argument in arguments)
    sys.argv = [f"jaxpack {name}", *(quote_setting(argument, sweep) for argument in arguments)]
    app.run(name)


def _is_path(argument: str) -> bool:
    is_setting = re.match(r"-|[+~]*[A-Za-z_][\w./@]*=|~\w", argument)
    return not is_setting or os.path.exists(argument) or any(glob.iglob(argument, recursive=True))


def _as_overrides(name: str, path: str) -> list[str]:
    quoted = quote_path(path)
    if name == "check":
        app.fail("check takes no path. Write settings as name=value, as in population=1000.")
    if name in ("pack", "tune", "stress"):
        return [f"{'input' if name == 'pack' else 'heuristic'}={quoted}"]
    if name == "compare" and any("best.json" in files for _, _, files in os.walk(path)):
        return [f"sweep={quoted}"]
    return ["data=files", f"data.path={quoted}"]


if __name__ == "__main__":
    main()
