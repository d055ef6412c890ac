"""The step's tables in JAX. An accelerator takes them whole, and a CPU a block of rows at a time.

`NumpyTables`, in `jaxpack/surface/tables.py`, says what each method does.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.engine import trees
from jaxpack.engine.kernels import row
from jaxpack.programs.interpreter import Float32Maths
from jaxpack.surface.tables import PairTerms, RowTable

BLOCK = 32


class SurfaceMaths(Float32Maths):
    """Lengths are whole float32s."""

    @staticmethod
    def real(values: Any) -> Array:
        return jnp.asarray(values, jnp.float32)

    @staticmethod
    def area(length: Array, width: Array) -> Array:
        return length.astype(jnp.int32) * width.astype(jnp.int32)

    @staticmethod
    def least(values: Array) -> Array:
        return values.astype(jnp.int32).min().astype(jnp.float32)

    @staticmethod
    def most(values: Array) -> Array:
        return values.astype(jnp.int32).max().astype(jnp.float32)

    @staticmethod
    def total(values: Array) -> Array:
        return values.astype(jnp.int32).sum(dtype=jnp.int32).astype(jnp.float32)


def _summable(values: Array) -> Array:
    """Return values in 32 bits, also where a host program has turned on JAX's 64-bit types."""
    return values.astype(jnp.int32 if values.dtype == jnp.int32 else jnp.float32)


class DenseTables:
    """`live` is a flag for each row. There is no loop, so a step makes no round trip."""

    m = SurfaceMaths()

    def __init__(self) -> None:
        self.spilled: Any = False  # Whether a table has lost rows for lack of room.

    def table(self, rows: Any, count: Any) -> RowTable:
        return RowTable(rows, jnp.arange(len(rows[0])) < count)

    def count(self, table: RowTable) -> Array:
        return table.live.sum(dtype=jnp.int32)

    def derive(
        self,
        table: RowTable,
        make: Callable[..., Any],
        each: RowTable | None = None,
        most: Any = None,
    ) -> RowTable:
        given, live = [table.rows], table.live
        if each is not None:
            own, others = len(live), len(each.live)
            given = [jax.tree.map(lambda column: jnp.tile(column, others), table.rows)]
            given += [jax.tree.map(lambda column: column.repeat(own), each.rows)]
            live = jnp.tile(live, others) & each.live.repeat(own)
        rows, keep = make(*given)
        if most is None:
            return RowTable(rows, live & keep)
        so_far = (live & keep).cumsum(dtype=jnp.int32)
        self.spilled |= so_far[-1] > most
        source = (so_far <= jnp.arange(most)[:, None]).sum(axis=1, dtype=jnp.int32)
        return self.table(jax.tree.map(lambda x: trees.cells(x, source), rows), so_far[-1])

    def fourfold(self, table: RowTable, kind: Any) -> RowTable:
        which = jnp.arange(4 * len(table.live), dtype=jnp.int32) & 3
        return RowTable(kind(*(x.repeat(4) for x in table.rows), which), table.live.repeat(4))

    def appended(self, table: RowTable, row: Any) -> RowTable:
        return jax.tree.map(jnp.append, table, RowTable(row, True))

    def only_if(self, needed: Any, table: RowTable) -> RowTable:
        return RowTable(table.rows, table.live & needed)

    def over(self, rows: Any, table: RowTable, terms: PairTerms, near: Any = None) -> list[Array]:
        sums, maxima = terms(rows, jax.tree.map(lambda column: column[:, None], table.rows))
        values = [jnp.where(table.live[:, None], _summable(x), 0) for x in (*sums, *maxima)]
        totals = [x.sum(axis=-2, dtype=x.dtype) for x in values[: len(sums)]]
        return totals + [x.max(axis=-2) for x in values[len(sums) :]]

    def weighted(self, weights: Array, flags: Array) -> Array:
        return jnp.where(flags, weights[:, None], 0).sum(axis=0)

    def scored(self, table: RowTable, score: Callable[[Any], Array]) -> tuple[RowTable, Array]:
        scores = jnp.where(table.live, score(table.rows), -jnp.inf)
        return RowTable(table.rows._replace(score=scores), table.live), scores.max()

    def first(self, table: RowTable, keys: Callable[[Any], Sequence[Array]]) -> Any:
        live = table.live
        for key in keys(table.rows):
            live &= key == jnp.where(live, key, key.max()).min()
        return row(table.rows, live.argmax())


class BlockTables:
    """`live` is the number of rows, and loops go over those alone, so spare rows cost nothing.

    A new table takes its columns from `scratch`, which a caller carries from step to step. Fresh
    ones would be filled with zeros each time, however few rows they get.
    """

    m = SurfaceMaths()

    def __init__(self, scratch: Sequence[Any] | None = None) -> None:
        self.spilled: Any = False
        self.scratch: list[Any] = []  # These are the columns as this step has left them.
        self._spare = None if scratch is None else iter(scratch)

    def _blank(self, like: Any, rows: int) -> Any:
        if self._spare is not None:
            return next(self._spare)
        return jax.tree.map(lambda x: jnp.zeros(-(-rows // BLOCK) * BLOCK, x.dtype), like)

    def _filled(self, rows: Any, count: Array) -> RowTable:
        self.scratch.append(rows)
        return RowTable(rows, count)

    def table(self, rows: Any, count: Any) -> RowTable:
        return RowTable(rows, jnp.int32(count))

    def count(self, table: RowTable) -> Array:
        return table.live

    def derive(
        self,
        table: RowTable,
        make: Callable[..., Any],
        each: RowTable | None = None,
        most: Any = None,
    ) -> RowTable:
        def made(start: Any, other: Any) -> tuple[Any, Array]:
            rows, keep = make(_block(table, start), *([row(each.rows, other)] if each else []))
            return rows, keep & (start + jnp.arange(BLOCK, dtype=jnp.int32) < table.live)

        def add_block(other: Any, start: Array, now: tuple[Any, Array]) -> tuple[Any, Array]:
            new, keep = made(start, other)

            def add_row(now: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
                bits, rows, count = now
                lane = lax.population_count(~bits & (bits - 1))
                one = jax.tree.map(lambda x: trees.get(x, lane) if x.ndim else x, new)
                rows = jax.tree.map(lambda x, cell: trees.put(x, count, cell), rows, one)
                return bits & (bits - 1), rows, count + 1

            bits = (keep.astype(jnp.int32) << jnp.arange(BLOCK, dtype=jnp.int32)).sum()
            return lax.while_loop(lambda now: now[0] != 0, add_row, (bits, *now))[1:]

        def add_blocks(other: Any, now: tuple[Any, Array]) -> tuple[Any, Array]:
            return _for_blocks(table, lambda start, now: add_block(other, start, now), now)

        room = most or len(table.rows[0]) * (len(each.rows[0]) if each else 1)
        like = None if self._spare else jax.eval_shape(made, 0, 0)[0]
        start = self._blank(like, room), jnp.int32(0)
        rows, count = (
            lax.fori_loop(0, each.live, add_blocks, start) if each else add_blocks(0, start)
        )
        self.spilled |= count > room
        return self._filled(rows, jnp.minimum(count, room))

    def fourfold(self, table: RowTable, kind: Any) -> RowTable:
        def add(at: Array, rows: Any) -> Any:
            new = *(jnp.full(4, x) for x in row(table.rows, at)), jnp.arange(4, dtype=jnp.int32)
            return jax.tree.map(lambda x, four: trees.put(x, 4 * at, four), rows, kind(*new))

        blank = self._blank(kind(*table.rows, table.live), 4 * len(table.rows[0]))
        return self._filled(lax.fori_loop(0, table.live, add, blank), 4 * table.live)

    def appended(self, table: RowTable, row: Any) -> RowTable:
        """The table must be the last that was made, and have a spare row."""
        self.scratch.pop()
        rows = jax.tree.map(lambda x, cell: trees.put(x, table.live, cell), table.rows, row)
        return self._filled(rows, table.live + 1)

    def only_if(self, needed: Any, table: RowTable) -> RowTable:
        return RowTable(table.rows, jnp.where(needed, table.live, 0))

    def over(self, rows: Any, table: RowTable, terms: PairTerms, near: Any = None) -> list[Array]:
        def values(at: Any) -> Any:
            given = terms(rows, row(table.rows, at))
            # Only rooms are counted by flags, and a byte holds their number.
            return jax.tree.map(
                lambda x: x.astype("int8") if x.dtype == bool else _summable(x), given
            )

        def add(at: Array, totals: Any) -> Any:
            sums, maxima = values(at)
            return [*map(jnp.add, totals[0], sums)], [*map(self.m.maximum, totals[1], maxima)]

        zeros = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), jax.eval_shape(values, 0))
        sums, maxima = lax.fori_loop(0, table.live, add, zeros)
        return sums + maxima

    def weighted(self, weights: Array, flags: Array) -> Array:
        def add(at: Array, total: Array) -> Array:
            return total + jnp.where(trees.get(flags, at), trees.get(weights, at), 0)

        return lax.fori_loop(0, len(weights), add, jnp.zeros(flags.shape[1:], jnp.float32))

    def scored(self, table: RowTable, score: Callable[[Any], Array]) -> tuple[RowTable, Array]:
        def add(start: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
            live = start + jnp.arange(BLOCK, dtype=jnp.int32) < table.live
            scores = jnp.where(live, score(_block(table, start)), -jnp.inf)
            return trees.put(now[0], start, scores), self.m.maximum(now[1], scores)

        blank = self._blank(table.rows.score, len(table.rows.score))
        scores, highest = _for_blocks(table, add, (blank, jnp.full(BLOCK, -jnp.inf, jnp.float32)))
        self.scratch.append(scores)
        while len(highest) > 1:
            highest = self.m.maximum(*jnp.split(highest, 2))
        return RowTable(table.rows._replace(score=scores), table.live), highest[0]

    def first(self, table: RowTable, keys: Callable[[Any], Sequence[Array]]) -> Any:
        def earlier(at: Array, best: Array) -> Array:
            pairs = zip(keys(row(table.rows, at)), keys(row(table.rows, best)), strict=True)
            wins: Any = False
            for own, other in reversed([*pairs]):
                wins = (own < other) | ((own == other) & wins)
            return jnp.where(wins, at, best)

        return row(table.rows, lax.fori_loop(1, table.live, earlier, jnp.int32(0)))


def _block(table: RowTable, start: Array) -> Any:
    return jax.tree.map(lambda column: trees.window(column, start, BLOCK), table.rows)


def _for_blocks(table: RowTable, body: Callable[[Array, Any], Any], start: Any) -> Any:
    blocks = (table.live + BLOCK - 1) >> BLOCK.bit_length() - 1
    return lax.fori_loop(0, blocks, lambda block, now: body(block * BLOCK, now), start)
