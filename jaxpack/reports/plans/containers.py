"""A container to load: its boxes as blocks in a possible order, drawn a few at a time."""

import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

from jaxpack.packing.container_loading.loading_order import order_to_load
from jaxpack.packing.result import FilledBins
from jaxpack.reports.plans import isometric, svg
from jaxpack.reports.plans.isometric import Block
from jaxpack.reports.plans.parts import Part
from jaxpack.tables.order import Order

_IN_A_STEP, _FEW = 8, 32
_ROOMY = 25  # With fewer drawings than this for each block, small steps are not tried.
_DRAWN = 80_000  # A page draws this many blocks. Each step repeats the loaded ones near it.


class Line(NamedTuple):
    number: int  # The number of its first box.
    boxes: int
    part: Part
    size: str  # A box's sides as it is placed.
    lies: str
    grid: str
    corner: str
    colour: str


def details(order: Order, filled: FilledBins) -> dict[str, Any]:
    blocks, parts = blocks_of(filled)
    by_door = not filled.in_order
    view = isometric.View(filled.size, blocks, 350, close=by_door, door=by_door)
    budget = _DRAWN * len(filled.parts) / order.pieces
    lines = list(map(_line, itertools.repeat(order), view.numbers, blocks, parts))
    steps = [(view.draw(s).svg(), lines[s.start : s.stop]) for s in _steps(view, budget)]
    facts = {"boxes": len(filled.parts), "weight": weight(order, filled)}
    return {"steps": steps, "in_order": filled.in_order} | facts


def draw(order: Order, filled: FilledBins) -> svg.Drawing:
    blocks, _ = blocks_of(filled)
    view = isometric.View(filled.size, blocks, 600, close=False, door=not filled.in_order)
    return view.draw(range(len(blocks)), numbered=False)


def weight(order: Order, filled: FilledBins) -> str:
    if not order.weights:
        return ""
    total, limit = (
        order.weights.show(sum((part.weight for part in filled.parts), Fraction(0))),
        order.weights.limits[order.row_of(filled.stock)],
    )
    return f"{total} of {order.weights.show(limit)}" if limit else total


def blocks_of(filled: FilledBins) -> tuple[list[Block], list[Part]]:
    """Return the boxes as blocks. Neighbours make a row, rows a wall, and walls a block."""
    parts = {part.number: part for part in filled.parts}
    positions, extents = filled.positions.tolist(), filled.extents.tolist()
    blocks = [
        Block(tuple(positions[at]), tuple(extents[at]), (1, 1, 1), filled.parts[at].number)
        for at in order_to_load(filled).tolist()
    ]
    if filled.in_order:  # Each box has its own line, as it has its own turn.
        return blocks, list(filled.parts)
    for axis in (1, 2, 1):
        blocks = _merged(blocks, axis, math.inf)
    # Among many blocks, a deep one would leave no room for the close drawings that they need.
    deep = _merged(blocks, 0, math.inf)
    blocks = deep if len(deep) <= _FEW else _merged(blocks, 0, max(filled.size[1:]) / 2)
    return blocks, [parts[block.shade] for block in blocks]


def _merged(blocks: list[Block], axis: int, longest: float) -> list[Block]:
    merged = blocks[:1]
    for block in blocks[1:]:
        both = merged[-1].joined(block, axis)
        if both and both.far[axis] - both.corner[axis] <= longest:
            merged[-1] = both
        else:
            merged.append(block)
    return merged


def _line(order: Order, number: int, block: Block, part: Part) -> Line:
    lies = "" if block.box == part.size else "turned" if block.box[2] == part.size[2] else "tipped"
    counted = zip(block.counts, ("deep", "wide", "high"), strict=True)
    stacking = ", ".join(f"{count} {way}" for count, way in counted if count > 1)
    boxes, size = math.prod(block.counts), order.measures(block.box)
    corner = ", ".join(map(order.shown, block.corner))
    return Line(number, boxes, part, size, lies, stacking, corner, svg.colour(block.shade))


def _steps(view: isometric.View, budget: float) -> list[range]:
    """Split the blocks into steps that hide no number, or larger ones to stay within `budget`."""
    count = len(view.blocks)
    tight = budget < _ROOMY * count
    for most in (_IN_A_STEP << doubled for doubled in itertools.count(tight)):
        starts, drawn = [0], 0
        for at in range(1, count):
            step = range(starts[-1], at + 1)
            if (
                len(step) > most
                or not view.holds(step)
                or (most == _IN_A_STEP and None in view.marks(step))
            ):
                drawn += len(view.shown(step))
                starts.append(at)
                if drawn > budget and most < count:
                    break
        else:
            break
    return list(map(range, starts, [*starts[1:], count]))
