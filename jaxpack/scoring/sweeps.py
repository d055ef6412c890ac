"""What the runs of a sweep varied, and what each reached."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.core.settings import GP
from jaxpack.data.sources import Data
from jaxpack.errors import require
from jaxpack.evolution.stored_settings import flatten
from jaxpack.programs.catalog import listed
from jaxpack.programs.heuristic import Heuristic, read_heuristic
from jaxpack.scoring.remainder import DataSource, with_conditions

_DATA_DEFAULTS = flatten(data=Data())
_DEFAULTS = _DATA_DEFAULTS | flatten(gp=GP())
# These say how training draws its cases, and not what the cases are like.
_NOT_CONDITIONS = {name: _DATA_DEFAULTS[name] for name in ("data.instances", "data.holdout")}


class Run(NamedTuple):
    rule: Heuristic
    varied: dict[str, Any]  # The settings that differ between the runs.
    fresh: dict[str, float]  # Empty if the run has not finished.
    label: str = ""  # The user's name for its setting.


def is_sweep(path: str) -> bool:
    return os.path.isdir(path) and not os.path.exists(os.path.join(path, "best.json"))


def read_sweeps(folders: list[Path]) -> list[Run]:
    """Return every run below the folders. Each winner is named after its run's own folder."""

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


def by_setting(runs: Sequence[Run]) -> dict[str, list[int]]:
    """Return the positions of the runs that differ in their seeds alone, by a short label."""
    varied = [{k: v for k, v in run.varied.items() if k != "seed"} for run in runs]
    groups: dict[str, list[int]] = {}
    for position, label in enumerate(_labels(varied)):
        groups.setdefault(runs[position].label or label or "evolved", []).append(position)
    return groups


def labelled(runs: list[Run], labels: Any) -> list[Run]:
    """Return the runs with the user's name for each setting."""
    require(runs, "labels names the columns of a sweep. Give a sweep's folder, or leave it out.")
    groups, names = by_setting(runs), [str(label).strip() for label in listed(labels)]
    require(
        len(set(names) - {""}) == len(names) == len(groups),
        f"labels needs {len(groups)} different names, for these columns in this order: "
        f"{'; '.join(groups)}.",
    )
    label_of = {at: name for name, own in zip(names, groups.values(), strict=True) for at in own}
    return [run._replace(label=label_of[at]) for at, run in enumerate(runs)]


def swept_data(runs: Sequence[Run], overrides: dict[str, Any]) -> list[DataSource]:
    """Return the data that the runs were trained on, each once, with some settings replaced."""
    every: list[dict[str, Any]] = []
    for run in runs:
        flat = _DATA_DEFAULTS | _part(run.rule, "settings") | _NOT_CONDITIONS | overrides
        if (own := {name: flat[name] for name in _DATA_DEFAULTS}) not in every:
            every.append(own)
    choices = [_data(flat) for flat in every]
    if len(choices) == 1:
        return [DataSource(choices[0])]
    problems = {data.problem() for data in choices}
    listed = all(data.kind not in ("files", "mixture") for data in choices)
    if (
        listed
        and problems == {"lengths"}
        and all(data.order == choices[0].order for data in choices)
    ):
        conditions = dict.fromkeys(one for data in choices for one in data.conditions())
        return [DataSource(with_conditions(choices[0], list(conditions)))]
    return list(map(DataSource, choices, (f" ({label})" for label in _labels(every))))


def _data(flat: dict[str, Any]) -> Data:
    own = {name.removeprefix("data."): value for name, value in flat.items()}
    read = {name[5:]: own.pop(name) for name in list(own) if name.startswith("read.")}
    return Data(**own, read=read)  # type: ignore[arg-type]


def _labels(settings: Sequence[dict[str, Any]]) -> list[str]:
    """Name each by the fewest settings that tell them apart, as a preset changes many at once."""

    def spelled(names: list[str]) -> list[str]:
        # A setting that is at its default may be missing from a saved rule.
        values = ([_DEFAULTS.get(n) if s[n] is None else s[n] for n in names] for s in settings)
        texts = (["null" if v is None else str(v).replace(", ", ",") for v in s] for s in values)
        return [", ".join(map("{}={}".format, names, own)) for own in texts]

    every = sorted(settings[0], key=lambda name: not name.startswith("gp."))
    chosen: list[str] = []
    while len(set(spelled(chosen))) < len(set(spelled(every))):
        chosen.append(max(every, key=lambda name: len(set(spelled([*chosen, name])))))
    return spelled(sorted(chosen, key=every.index))


def _fresh_fitness(rule: Heuristic) -> dict[str, float]:
    fitness = _part(rule, "fresh_fitness")
    return {name: value for name, value in fitness.items() if isinstance(value, float)}


def _part(rule: Heuristic, key: str) -> dict[str, Any]:
    """Return a part of a rule's origin, which is free-form and may lack what `train` writes."""
    part = rule.origin.get(key)
    return part if isinstance(part, dict) else {}
