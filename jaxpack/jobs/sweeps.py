"""What the runs of a sweep varied, and what each reached."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.errors import require
from jaxpack.programs.heuristic import Heuristic, read_heuristic


class Run(NamedTuple):
    rule: Heuristic
    varied: dict[str, Any]  # the settings that differ between the runs
    fresh: dict[str, float]  # empty if the run has not finished


def is_sweep(path: str) -> bool:
    return os.path.isdir(path) and not os.path.exists(os.path.join(path, "best.json"))


def read_sweeps(folders: list[Path]) -> list[Run]:
    """Every run below the folders. Each winner is named after its run's own folder."""

    def naturally(path: Path) -> list[Any]:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]

    rules = []
    for folder in folders:
        paths = sorted(folder.rglob("best.json"), key=naturally)
        require(
            paths,
            f"There is no best.json below {folder}. Give the folder of a train or tune sweep.",
        )
        root = folder.parent if len(folders) > 1 or folder / "best.json" in paths else folder
        rules += [
            replace(read_heuristic(path), name=f"run {path.parent.relative_to(root).as_posix()}")
            for path in paths
        ]
    settings = [_part(rule, "settings") for rule in rules]
    names = dict.fromkeys(name for flat in settings for name in flat)
    varied = [name for name in names if any(s.get(name) != settings[0].get(name) for s in settings)]
    return [
        Run(rule, {name: flat.get(name) for name in varied}, _fresh_fitness(rule))
        for rule, flat in zip(rules, settings, strict=True)
    ]


def _fresh_fitness(rule: Heuristic) -> dict[str, float]:
    fitness = _part(rule, "fresh_fitness")
    return {name: value for name, value in fitness.items() if isinstance(value, float)}


def _part(rule: Heuristic, key: str) -> dict[str, Any]:
    """A file's origin is free-form, so it may lack what `train` writes there."""
    part = rule.origin.get(key)
    return part if isinstance(part, dict) else {}
