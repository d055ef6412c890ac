"""Which kind of problem `pack` has been given. The bin says, or else the tables' columns."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxpack.commands.configs import PackConfig
from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.readers.files import read_file
from jaxpack.formats.tables import sides
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.groups import named_columns
from jaxpack.formats.tables.headings import plain, resource_of, side_of
from jaxpack.formats.tables.item_list import ReadOptions
from jaxpack.formats.tables.measures import (
    SAMPLE_ROWS,
    BinType,
    as_resources,
    bin_type_of,
    of_sides,
)
from jaxpack.formats.tables.weights import is_payload
from jaxpack.orders import stock_tables

_NAMES = {None: "one dimension", "rectangles": "sheets", "boxes": "boxes", "vectors": "resources"}
# The settings that only some kinds take.
_TAKEN = {
    None: "kerf trim min_offcut num_bins round_to max_items bins_multiple shuffle instance",
    "rectangles": "kerf trim min_offcut rotate",
    "boxes": "rotate support weight max_weight",
    "vectors": "",
}


def find_bin_type(source: Path, config: PackConfig) -> BinType | None:
    """None for one dimension. Settings that do not apply to it are refused."""
    bin_type = _bin_type(source, config)
    geometry = bin_type.geometry if bin_type else None
    for name in dict.fromkeys(" ".join(_TAKEN.values()).split()):
        if config.is_set(name) and name not in _TAKEN[geometry].split():
            kinds = " and ".join(_NAMES[kind] for kind in _TAKEN if name in _TAKEN[kind].split())
            raise InputError(
                f"{name} is for {kinds}, and this job is of {_NAMES[geometry]}. Leave it out."
            )
    named = size_columns(config)
    if bin_type is None:
        require(
            not isinstance(config.size, list),
            "size lists columns, and a bin has one measure. Name one column, or give a bin "
            "several, as in capacity=2440x1220 or 'capacity={cpu:64,ram:256}'.",
        )
        return None
    require(
        config.format in ("auto", "table"),
        f"format={config.format} is for one dimension. Leave it out.",
    )
    require(
        len(named) in (0, bin_type.dimensions) or (len(named) == 1 and not bin_type.resources),
        f"size names {shorten(named)}, and a bin has {bin_type}. Name a column for each.",
    )
    return bin_type


def size_columns(config: PackConfig) -> list[str]:
    given = config.size
    return [] if given is None else list(map(str, given)) if isinstance(given, list) else [given]


def _bin_type(source: Path, config: PackConfig) -> BinType | None:
    entries = stock_tables.sources(config.stock)
    typed = [entry for entry in entries if not isinstance(entry, Path)]
    if not entries:
        require(
            not isinstance(config.capacity, list),
            "capacity is a list. Write sides as capacity=2440x1220, or several sizes as stock.",
        )
        return bin_type_of("capacity", as_resources(config.capacity))
    if typed:
        return next(filter(None, (bin_type_of("stock", entry) for entry in typed)), None)
    if len(named := size_columns(config)) > 1:
        stock = _top(entries[0], config)
        headed = stock and {*map(resource_of, named)} <= {*map(resource_of, stock.header)}
        sided = stock and not headed and (stock.count_sides(()) > 1 or not stock.measures(()))
        if all(side_of(name)[0] for name in named) or sided:
            return of_sides(len(named), "size")
        return BinType("vectors", len(named), tuple(named))
    stock = next(filter(None, (_top(entry, config) for entry in entries)), None)
    if stock:
        return _shared_bin_type(stock, source, config)
    # The stock is a pipe or is faulty. Items with a length and a width would be refused as bars.
    items = None if named else _top(source, config, config.sheet)
    found = items.named_sides(named_columns(config.group) or []) if items else set()
    return of_sides(min(len(found), 3), "An item") if found >= {"length", "width"} else None


def _shared_bin_type(stock: "_Top", source: Path, config: PackConfig) -> BinType | None:
    """Stock that has a length and a width is still bars, if the items are cut by one measure."""
    apart = named_columns(config.group) or []
    count, measures = stock.count_sides(apart), stock.measures(apart)
    if max(count, len(measures)) < 2:
        return None
    items = _top(source, config, config.sheet)
    if config.size is not None:
        count = min(count, items.joined_sides() if items else 1)
    elif items:
        count = min(count, items.count_sides(apart))
    if count > 1:
        return of_sides(count, "The stock")
    theirs = {*map(resource_of, items.measures(apart) if items else measures)}
    shared = [name for name in measures if resource_of(name) in theirs]
    if config.size is not None or len(shared) < 2 or {"length", "size"} & set(shared):
        return None
    return BinType("vectors", len(shared), tuple(shared))


@dataclass
class _Top(Exception):
    """A table's header and first rows. It is raised, to stop the reader there."""

    header: list[str]
    rows: sides.Rows

    def joined_sides(self) -> int:
        columns = sides.joined_columns(self.header, self.rows, range(len(self.header)))
        if not columns or self.named_sides(()):
            return 1
        return max(len(sides.split_sides(row[columns[0]]) or "..") for row in self.rows)

    def count_sides(self, apart: Sequence[str]) -> int:
        named = self.named_sides(apart)
        return min(len(named), 3) if named else self.joined_sides()

    def measures(self, apart: Sequence[str]) -> list[str]:
        free = [i for i in self._free(apart) if stock_tables.may_measure(self.header[i])]
        numeric = [self.header[i] for i in free if holds_amounts([row[i] for row in self.rows])]
        bare = (text.split("(")[0] for text in numeric if not is_payload(text))
        return [plain(text) for text in bare if not text.startswith("column ")]

    def _free(self, apart: Sequence[str]) -> list[int]:
        return [i for i, text in enumerate(self.header) if plain(text) not in map(plain, apart)]

    def named_sides(self, apart: Sequence[str]) -> set[str]:
        return set(sides.side_columns(self.header, self.rows, self._free(apart))) - {"thickness"}


class _Look(ReadOptions):
    def is_size(self, cell: Any) -> bool:
        return sides.is_size(cell)

    def for_table(self, header: list[str], rows: Sequence[Sequence[Any]]) -> ReadOptions:
        raise _Top(header, rows[:SAMPLE_ROWS])


def _top(path: Path, config: PackConfig, sheet: str | None = None) -> _Top | None:
    """None for a pipe, which can be read only once, and for a fault, which its reader will name."""
    for encoding in dict.fromkeys([config.encoding, None]) if path.is_file() else ():
        try:
            with contextlib.suppress(InputError):
                read_file(path, _Look(size="1", format="table", encoding=encoding, sheet=sheet))
                return None
        except _Top as top:
            return top
    return None
