"""The few operations on tables that the step is written in, and NumPy's way of doing them.

A table has rows of one named tuple, which it holds as columns. The step never sees how many rows
there are. So NumPy can keep just the rows that it needs, while JAX pads them to fixed shapes.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

# For a row and a row of another table, this gives the values to add up and those to take the
# largest of. None of the second kind is below 0.
PairTerms = Callable[[Any, Any], tuple[Sequence[Any], Sequence[Any]]]

_FEW_PAIRS = 4000  # With more pairs than this, it pays to pass over those that are far apart.
_CELLS = 250  # They are found on a grid of this many cells a side, whose numbers fit in a byte.
_PAIRS_AT_ONCE = 1 << 24


class RowTable(NamedTuple):
    rows: Any
    live: Any = None  # Padded tables say here which of their rows count.


class NumpyMaths:
    """NumPy's functions, and the few more that the step calls. Lengths are exact integers."""

    maximum, minimum, where = np.maximum, np.minimum, staticmethod(np.where)
    least, most, total = staticmethod(np.min), staticmethod(np.max), staticmethod(np.sum)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)

    @staticmethod
    def real(values: Any) -> Any:
        return np.asarray(values, float)

    @staticmethod
    def area(length: Any, width: Any) -> Any:
        """Return the exact product, in Python's integers if it could overflow."""
        is_small = int(np.max(length, initial=0)) * int(np.max(width, initial=0)) < 2**45
        return length * width if is_small else length.astype(object) * width

    @staticmethod
    def finite(values: Any) -> Any:
        return np.where(np.abs(values) <= np.finfo(np.float32).max, values, 0)


class NumpyTables:
    """Tables with no padding. The engine has two more classes with these methods."""

    m: Any = NumpyMaths()

    def derive(
        self,
        table: RowTable,
        make: Callable[..., Any],
        each: RowTable | None = None,
        most: Any = None,
    ) -> RowTable:
        """Return the rows that `make(rows)` gives, where the flag that it also gives is true.

        With `each`, it is `make(rows, other)` for every row of that table. Padded tables keep
        `most` rows at most.
        """
        given = [table.rows]
        if each is not None:
            other, own = np.indices((len(each.rows[0]), len(table.rows[0]))).reshape(2, -1)
            given = [taken(table.rows, own), taken(each.rows, other)]
        rows, keep = make(*given)
        return RowTable(taken(rows, keep.nonzero()[0]))

    def fourfold(self, table: RowTable, kind: Any) -> RowTable:
        """Return each row four times as a `kind`, whose last field counts from 0 to 3."""
        columns = (column.repeat(4) for column in table.rows)
        return RowTable(kind(*columns, np.arange(4 * len(table.rows[0])) & 3))

    def appended(self, table: RowTable, row: Any) -> RowTable:
        pairs = zip(table.rows, row, strict=True)
        return RowTable(row._make(np.append(old, np.array(new, old.dtype)) for old, new in pairs))

    def only_if(self, needed: Any, table: RowTable) -> RowTable:
        """Say that the table changes nothing unless it is `needed`, so that it can be skipped."""
        return table if needed else RowTable(taken(table.rows, slice(0)))

    def over(
        self, rows: Any, table: RowTable, terms: PairTerms, near: Sequence[Any] | None = None
    ) -> list[Any]:
        """Return the sums and then the maxima of `terms` over the table, for each of the rows.

        `near` is a rectangle for each row. Those of the table that do not touch it have terms of 0.
        """
        count = len(rows[0])
        if near is None or count * len(table.rows[0]) <= _FEW_PAIRS:
            sums, maxima = terms(rows, table.rows._make(column[:, None] for column in table.rows))
            return [x.sum(axis=-2) for x in sums] + [x.max(axis=-2, initial=0) for x in maxima]
        own, other = _touching(near, table.rows)
        starts = own.searchsorted(np.arange(count))
        sums, maxima = terms(taken(rows, own), taken(table.rows, other))
        totals = [np.add.reduceat(x, starts, dtype=np.result_type(x, np.int64)) for x in sums]
        return totals + [np.maximum.reduceat(x, starts) for x in maxima]

    def weighted(self, weights: Any, flags: Any) -> Any:
        """Return for each row the sum of the weights whose flag, in [weights, rows], is true."""
        return (weights[:, None] * flags).sum(axis=0)

    def scored(self, table: RowTable, score: Callable[[Any], Any]) -> tuple[RowTable, Any]:
        """Return the table with its field `score` filled in, and the highest score."""
        scores = score(table.rows)
        return RowTable(table.rows._replace(score=scores)), scores.max()

    def first(self, table: RowTable, keys: Callable[[Any], Sequence[Any]]) -> Any:
        """Return the row with the lowest of the first key, and among those of the next."""
        return taken(table.rows, np.lexsort(keys(table.rows)[::-1])[0])


def taken(rows: Any, at: Any) -> Any:
    return rows._make([column[at] for column in rows])


def _touching(near: Sequence[Any], tiles: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of rectangles that touch, and a few more, in the order of `near`.

    The tiles cover the floor, so each of `near` is in a pair.
    """

    def cells(rectangles: Sequence[Any]) -> list[np.ndarray]:
        ends = zip(np.broadcast_arrays(*rectangles[:4]), scales, strict=True)
        return [(end.astype(float) * scale).clip(0, _CELLS).astype(np.uint8) for end, scale in ends]

    scales = np.repeat([_CELLS / float(tiles.x1.max()), _CELLS / float(tiles.y1.max())], 2)
    (x0, x1, y0, y1), own, count = cells(tiles), cells(near), len(tiles.x0)
    pairs, step = [], max(_PAIRS_AT_ONCE // count, 1)
    for first in range(0, len(own[0]), step):
        left, right, front, back = (end[first : first + step, None] for end in own)
        touch = (left <= x1) & (right >= x0) & (front <= y1) & (back >= y0)
        pairs.append(np.flatnonzero(touch) + first * count)
    return np.divmod(np.concatenate(pairs), count)
