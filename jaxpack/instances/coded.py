"""A long column as its distinct values and an index for each entry."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Coded(Sequence[Any]):
    """Entry i is `values[codes[i]]`. Every value is in use, so a check of them checks them all."""

    values: Sequence[Any]
    codes: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return list(map(self.values.__getitem__, self.codes[at].tolist()))
        return self.values[self.codes[at]]

    def __iter__(self) -> Iterator[Any]:
        starts = range(0, len(self), _AT_ONCE)
        return chain.from_iterable(self[first : first + _AT_ONCE] for first in starts)

    def first(self, code: int) -> int:
        """Return the place of the first entry that has this code."""
        return int(np.argmax(self.codes == code))

    def where(self, kept: np.ndarray) -> "Coded":
        """Return the entries that this mask marks."""
        codes, used = self.codes[kept], np.zeros(len(self.values), bool)
        used[codes] = True
        values = [self.values[code] for code in np.flatnonzero(used).tolist()]
        return Coded(values, (used.cumsum() - 1).astype(codes.dtype)[codes])


def distinct(column: Sequence[Any]) -> Sequence[Any]:
    """Return the column's values, without repeats if that costs nothing."""
    return column.values if isinstance(column, Coded) else column


def converted(column: Sequence[Any], convert: Callable[[Any], Sequence[Any]]) -> Sequence[Any]:
    """Apply a function that turns a list of values into as many others."""
    if isinstance(column, Coded):
        return Coded(convert(column.values), column.codes)
    return convert(column)


def as_array(column: Sequence[Any], function: Callable[[Any], Any], dtype: type) -> np.ndarray:
    """Return the function's result for each entry."""
    values = distinct(column)
    results: np.ndarray = np.fromiter(map(function, values), dtype, len(values))
    return results[column.codes] if isinstance(column, Coded) else results


def where(column: Sequence[Any], kept: np.ndarray) -> Sequence[Any]:
    """Return the entries that the mask marks."""
    if isinstance(column, Coded):
        return column.where(kept)
    return [value for value, stays in zip(column, kept.tolist(), strict=True) if stays]
