"""Long tables as CSV or JSON. Work is done a column at a time, and once for a repeated row."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxpack.formats.gzipped import writing_by_name
from jaxpack.formats.values.cells import dumps
from jaxpack.formats.writers.spreadsheets import csv_cells, writing_csv
from jaxpack.instances.coded import Coded

_ITEMS_AT_ONCE = 4096

Spell = Callable[[Any], list[str]]  # It gives the text of each cell of a column.


class LongOutput(NamedTuple):
    """A table to be read once, of which some columns are written as other values."""

    parts: Iterable[list[Any]]  # Each has the columns of the next few rows.
    values: Mapping[int, Coded]  # These stand in place of the cells, by column.


def write_long_csv(
    path: Path,
    header: list[str],
    table: LongOutput,
    owners: np.ndarray,
    added: list[np.ndarray],
    delimiter: str,
    encoding: str,
) -> None:
    """Write row `owners[i]` for each item i, with the `added` columns. `owners` never falls."""
    line, spell = delimiter.join(["%s"] * len(header)), partial(csv_cells, delimiter=delimiter)
    with writing_csv(path, header, delimiter, encoding) as text:
        text.writelines(_filled_in(line + "\r\n", table, owners, added, spell))


def write_long_json(
    path: Path,
    keys: list[str],
    table: LongOutput,
    owners: np.ndarray,
    added: list[np.ndarray],
    as_lines: bool,
) -> None:
    """Write the items as `write_long_csv` does, but as a list of records or as JSON Lines."""
    fields = ", ".join(f"{dumps(key).replace('%', '%%')}: %s" for key in keys)
    line = f"{{{fields}}}\n" if as_lines else f",\n{{{fields}}}"
    with writing_by_name(path) as stream:
        stream.write(b"" if as_lines else b"[")
        for at, text in enumerate(_filled_in(line, table, owners, added, _json_cells)):
            stream.write((text if at else text.lstrip(",")).encode(errors="backslashreplace"))
        stream.write(b"" if as_lines else b"\n]\n")


def _json_cells(cells: list[Any]) -> list[str]:
    types = set(map(type, cells))
    spell: Any = json.encoder.encode_basestring if types == {str} else dumps
    return list(map(str if types == {int} else spell, cells))


def _filled_in(
    line: str, table: LongOutput, owners: np.ndarray, added: list[np.ndarray], spell: Spell
) -> Iterator[str]:
    """Yield the text of a few items at a time. `line` has a %s for each column."""

    def texts_of(cells: Any) -> np.ndarray:
        return np.array(spell(cells), object)

    first, spelled = 0, {i: texts_of(column.values) for i, column in table.values.items()}
    for columns in table.parts:
        rows = slice(first, first := first + len(columns[0]))
        texts = [
            spelled[i][table.values[i].codes[rows]] if i in spelled else texts_of(cells)
            for i, cells in enumerate(columns)
        ]
        start, end = owners.searchsorted(np.array([rows.start, rows.stop], owners.dtype))
        for at in range(start, end, _ITEMS_AT_ONCE):
            part = slice(at, min(at + _ITEMS_AT_ONCE, end))
            own = [column[owners[part] - rows.start] for column in texts]
            own += [c[part] if c.dtype.kind in "iu" else texts_of(c[part].tolist()) for c in added]
            yield line * len(own[0]) % tuple(np.column_stack(own).ravel().tolist())
