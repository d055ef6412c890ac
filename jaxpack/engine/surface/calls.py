"""The kernel and the tables with which streams of boxes are stacked."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxpack.engine.surface import schedules
from jaxpack.engine.surface.schedules import StackRule, StackShape, Stream
from jaxpack.engine.tables import LOOP_PAIRS, Calls, Readable, bucket, slots_for
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.programs import unrolled
from jaxpack.programs.heuristic import Heuristic, language_of, registers_of
from jaxpack.programs.interpreter import encode
from jaxpack.programs.surface_registers import looks_ahead
from jaxpack.surface.forecast import REMEMBERED
from jaxpack.surface.geometry import Space

_TILES_FOR_A_BOX = 8
_COST = 20
_RULE_ROWS = 256
_CASE_ROWS = 64
_BOXES_AT_ONCE = 1 << 18  # Long streams go fewer to a table.
_MOST_LANES = _RULE_ROWS * _CASE_ROWS
# `vmap` measures this many pairs of a place and a tile in each step, over all its lanes.
_PAIRS = {"cpu": 1 << 21, "accelerator": 1 << 27}
# A surface first gets this many tiles. Spare ones cost `loop` little, and `vmap` their square.
_FIRST_TILES = {"loop": 128, "vmap": 32}


def tiles_for(engine: str, attempt: int) -> int:
    return _FIRST_TILES[engine] * (4 if engine == "loop" else 2) ** attempt


def ample_tiles(batch: BoxStreams) -> int:
    """Return tiles enough for the surfaces that these streams are likely to give.

    A surface has a few for each box that its floor could hold, and fewer than it has unit squares.
    """
    floors, turns = batch.spaces[:, :2].prod(axis=1), batch.sides.shape[-1]
    bases = batch.sides[:, :, :2].prod(axis=2, dtype=float).sum(axis=(1, 2)) / turns
    in_view = np.minimum(floors * batch.items / np.maximum(bases, 1), batch.items)
    tiles = np.minimum(_TILES_FOR_A_BOX * in_view + 24, 0.6 * floors + 4).max(initial=1)
    return -(-int(tiles) // 32) * 32


def lanes_for(shape: StackShape, turns: int, platform: str, room: float = 1) -> int:
    """Return the most lanes that `vmap` may run at once. It is a power of 2."""
    pairs = 4 * shape.tiles * turns * shape.buffer * max(shape.tiles, 2 * REMEMBERED)
    lanes = int(room * _PAIRS["cpu" if platform == "cpu" else "accelerator"]) // pairs
    return min(1 << max(lanes.bit_length() - 1, 0), _MOST_LANES)


def plan_calls(
    attempt: int,
    engine: str,
    platform: str,
    shares: int,
    rules: list[Heuristic],
    batch: BoxStreams,
    seed: int = 0,
    room: float = 1,
) -> Calls:
    """Return the calls. Each further `attempt` has room for more tiles."""
    buffer, tiles = int(batch.buffers.max()), tiles_for(engine, attempt)
    length, slots = bucket(batch.turns.shape[1], 256), slots_for(rules)
    case_rows = min(max(_BOXES_AT_ONCE // length, 1), _CASE_ROWS)
    if engine == "loop":
        shape = StackShape(tiles, min(bucket(buffer, 5), REMEMBERED))
        kernel, pair_rows = partial(schedules.in_turn, shape), LOOP_PAIRS
    else:
        most = lanes_for(StackShape(tiles, buffer), batch.sides.shape[-1], platform, room)
        # A call has one table of each. Lanes beyond their pairs would cost as much as the others.
        pairs = min(len(rules), _RULE_ROWS) * min(len(batch), case_rows)
        pair_rows = min(bucket(pairs // shares, 8), most)
        programs = [rule.gap_program for rule in rules]
        program = unrolled.shape_for(programs, platform != "cpu", pair_rows)
        kernel = partial(schedules.in_step, StackShape(tiles, buffer, program))

    def rule_table(some: list[Heuristic]) -> StackRule:
        flags = [looks_ahead(rule.gap_program, registers_of(rule)[1]) for rule in some]
        code = encode([rule.gap_program for rule in some], _RULE_ROWS, slots)
        return StackRule._make((code, np.resize(flags, _RULE_ROWS), Readable(language_of(some[0]))))

    def case_table(cases: np.ndarray) -> Stream:
        spaces, sides, turns, buffers = batch[np.resize(cases, case_rows)].arrays
        padding = (0, 0), (0, length - turns.shape[1])
        sides, turns = np.pad(sides, (*padding, (0, 0), (0, 0))), np.pad(turns, padding)
        return stream_table((spaces, sides, turns, buffers), batch.first_only)

    rows = _RULE_ROWS, case_rows, pair_rows
    return Calls(kernel, *rows, rule_table, case_table, len(schedules.Stacked._fields), _COST)


def stream_table(arrays: Sequence[Any], first_only: bool = False) -> Stream:
    """Return the arrays of `BoxStreams`, in NumPy or traced, as the kernels take them."""
    spaces, sides, turns, buffers = arrays
    kinds = *["float32"] * 3, "int32", "int32", "bool", "float32", "float32"
    space = Space._make(spaces[:, at].astype(kind) for at, kind in enumerate(kinds))
    boxes, stops = (turns > 0).sum(axis=1, dtype="int32"), (buffers > 0) & first_only
    return Stream(space, sides.astype("float32"), turns, boxes, buffers, stops)
