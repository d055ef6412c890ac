"""The settings of `pack_table` and of the `pack` command."""

import os
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import InputError, check_choice, check_flag, require, shorten
from jaxpack.formats.readers.files import Source
from jaxpack.formats.readers.in_memory import InMemory, is_table
from jaxpack.formats.table import ReadOptions
from jaxpack.instances.multidim.support import as_typed

_CLASHES = {
    "capacity": "stock num_bins",
    "num_bins": "stock group kerf trim round_to max_items bins_multiple shuffle heuristic plan "
    "min_offcut",
}
_TEXTS = "quantity id decimal encoding sheet format unit enabled weight output instance".split()


class Resources(dict[str, Any]):
    """One machine of `stock` on the command line. In Python, a plain dict is a row of a table."""


@dataclass
class PackSettings(ReadOptions):
    size: Any = None  # A column, or one for each side or resource.
    input: str | None = None
    capacity: Any = None  # A size, sides such as 2440x1220, or resources by name.
    stock: Any = None  # Sizes and table files, in place of the capacity.
    num_bins: int | None = None  # The number of bins to balance, in place of the capacity.
    group: Any = None  # A column, a list of them, or "none".
    kerf: Any = 0
    trim: Any = 0
    rotate: Any = None  # true, false, upright, any, or the column that says.
    support: Any = None  # true for boxes, unless it is false, a share or "corners".
    weight: str | None = None  # The column of the boxes' weights, or "none".
    max_weight: Any = None
    round_to: Any = None
    max_items: int | None = None
    bins_multiple: int | None = None
    shuffle: bool = False
    plan: bool | None = None  # Whether to write the page and the offcuts; None goes by the job.
    min_offcut: Any = 0
    output: str | None = None
    heuristic: str | None = None
    time_limit: float | None = None
    instance: str | None = None  # The instance to pack, in a file that holds several.
    seed: int = 0
    ignore: Any = None  # Columns of the items or the stock that are neither heeded nor warned of.
    strict: bool = False  # Whether a warning is a refusal.
    tolerance: Any = 0  # How far below a box a top may be, and still support it.
    buffer: int = 1  # The boxes within reach of a rule for online boxes.
    columns: Any = None  # A role for each heading of the items, or a JSON file of that.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.support, self.columns = as_typed(self.support), as_dict("columns", self.columns)
        if isinstance(self.size, list) and len(self.size) == 1:
            (self.size,) = self.size
        if self.size is not None and not isinstance(self.size, list):
            self.size = str(self.size)
        for name, others in _CLASHES.items():
            for other in others.split() if self.is_set(name) else ():
                clash = f"{name} and {other} cannot go together. Leave out one of them."
                require(not self.is_set(other), clash)
        if self.plan is False and self.is_set("min_offcut"):
            raise InputError("min_offcut and plan=false cannot go together. Leave out one of them.")

    def is_set(self, name: str) -> bool:
        value = getattr(self, name)
        off = (name, str(value).lower()) in (("group", "none"), ("plan", "false"))
        return value != getattr(PackSettings, name) and not off


def pack_settings(items: Any, given: dict[str, Any]) -> tuple[Source, PackSettings]:
    """Return the source of the items, and Python's arguments in the types that the command has."""
    names = [field.name for field in fields(PackSettings) if field.name != "input"]
    comma = given.get("decimal") == "comma"
    for name, raw in given.items():
        check_choice("setting", name, names)
        given[name] = value = _plain(raw)
        if name in ("shuffle", "plan", "strict") and value is not None:
            check_flag(name, value)
        if name in _TEXTS and value is not None:
            given[name] = str(value)
        elif name == "stock":
            many = isinstance(value, list | tuple) and not _is_table(value)
            given[name] = [_stock(one, comma) for one in value] if many else _stock(value, comma)
        elif name == "capacity":
            require(not hasattr(value, "shape"), "capacity is a table. Give it as stock.")
            given[name] = _sides(value, comma)
        elif name == "time_limit" and type(value) is int:
            given[name] = float(value)
        elif isinstance(value, tuple):
            given[name] = list(value)
    if not isinstance(items, str | os.PathLike):
        return InMemory("items", items), PackSettings(**given)
    return Path(os.path.expanduser(items)), PackSettings(input=os.fspath(items), **given)


def _is_table(value: Any) -> bool:
    rows = value if isinstance(value, list | tuple) else [None]
    return is_table(value) and bool(rows) and not isinstance(rows[0], Resources)


def _plain(value: Any) -> Any:
    """Return a setting without NumPy's types. A float32 stands for the digits that it shows."""
    if isinstance(value, np.generic):
        return float(str(value)) if isinstance(value, np.floating) else value.item()
    if type(value) in (list, tuple) and not _is_table(value):
        return type(value)(map(_plain, value))
    if type(value) is dict:
        return {name: _plain(amount) for name, amount in value.items()}
    if len(getattr(value, "shape", ())) == 1:
        return list(map(_plain, np.asarray(value)))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _stock(value: Any, comma: bool) -> Any:
    return InMemory("stock", value) if _is_table(value) else _sides(value, comma)


def _sides(value: Any, comma: bool) -> Any:
    """Spell a tuple of sides as the command takes them, with the decimal mark that is set."""
    if not isinstance(value, tuple):
        return value
    mark = "," if comma else "."
    return "x".join(s if isinstance(s, str) else str(s).replace(".", mark) for s in value)


def as_dict(name: str, value: Any) -> Any:
    """Turn text such as {"größe": "2GB"} into a dict. Hydra cannot parse such names itself."""
    if not isinstance(value, str) or not re.fullmatch(r"\{.*}", value):
        return value
    pairs = [[text.strip(" '\"") for text in entry.split(":")] for entry in value[1:-1].split(",")]
    require(
        all(len(pair) == 2 and all(pair) for pair in pairs) and len(dict(pairs)) == len(pairs),
        f"{name} is {shorten(value)}, which is unclear. Write it like '{name}={{a:b,c:d}}'.",
    )
    return dict(pairs)
