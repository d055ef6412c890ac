"""Boxes in a container, seen from above its door."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from jaxpack.commands.reports.multi import svg
from jaxpack.commands.reports.picture import COLOURS
from jaxpack.packing.multi.placing import small
from jaxpack.packing.multi.sawing import strips_of

# Where a step along each axis goes on the page. The door is at the lower left.
_ON_PAGE = np.array([[-0.88, 0.34], [0.62, 0.40], [0.0, -0.92]])
_TO_EYE = np.cross(_ON_PAGE[:, 1], _ON_PAGE[:, 0])
_LIGHT = 0.88, 0.76, 1.0  # of the face that each axis points out of
_LOADED = "#e4e4e4"
_MARGIN = 10
_MOST_MARKS = 60
_FINEST = 2.5  # lines between boxes that are closer on the page would be a smear


class Block(NamedTuple):
    """Equal boxes that make a larger one."""

    corner: tuple[int, ...]
    box: tuple[int, ...]
    counts: tuple[int, ...]
    shade: int

    @property
    def far(self) -> tuple[int, ...]:
        return tuple(self.corner[a] + self.box[a] * self.counts[a] for a in range(3))

    def joined(self, other: "Block", axis: int) -> "Block | None":
        """With `other`, if that carries it on along the axis."""
        if (self.shade, self.box) != (other.shade, other.box):
            return None
        corner, counts = list(self.corner), list(self.counts)
        corner[axis], counts[axis] = self.far[axis], other.counts[axis]
        if (tuple(corner), tuple(counts)) != (other.corner, other.counts):
            return None
        counts[axis] += self.counts[axis]
        return self._replace(counts=tuple(counts))


def colour_of(block: Block) -> str:
    return COLOURS[block.shade % len(COLOURS)]


class View:
    def __init__(self, size: Sequence[int], blocks: list[Block], width: int) -> None:
        self.blocks, room = blocks, np.array(size, float)
        spans = room @ np.abs(_ON_PAGE)
        scale = min((width - 2 * _MARGIN) / spans[0], 0.7 * width / spans[1])
        self._room, self._page = room * scale, spans * scale + 2 * _MARGIN
        self._origin = _MARGIN - self._room @ np.minimum(_ON_PAGE, 0)
        corners = np.array([[block.corner for block in blocks], [block.far for block in blocks]])
        self._low, self._high = corners.astype(float) * scale
        self._order = _back_to_front(*small(corners))
        self._outlines: dict[int, str] = {}

    def draw(self, step: range, numbered: bool = True) -> svg.Drawing:
        """The step's blocks in colour, and those before it in grey."""
        parts = ['<g stroke="#333" stroke-width="0.5" stroke-linejoin="round">']
        for axis, colour in enumerate(("#f1f1f1", "#f7f7f7", "#fff")):
            wall = self._face(np.zeros(3), self._room, axis, 0)
            parts.append(f'<path d="{wall}" fill="{colour}" stroke="#999"/>')
        for at in self._order:
            if at < step.stop:
                parts.append(self._coloured(at) if at >= step.start else self._grey(at))
        door = self._face(np.zeros(3), self._room, 0, self._room[0])
        parts += [f'<path d="{door}" fill="none" stroke-width="1" stroke-dasharray="4 3"/>', "</g>"]
        x, y = self._point(self._room * (1, 0.5, 0))
        parts.append(
            svg.text(x - 6, y + 12, "door", 'text-anchor="end" font-size="10" fill="#555"')
        )
        for at, mark in zip(step, self.marks(step), strict=True) if numbered else ():
            if mark is not None:
                parts.append(svg.badge(*mark, at + 1, "#111"))
        return svg.Drawing(self._page[0], self._page[1], parts)

    def marks(self, step: range) -> list[tuple[float, float] | None]:
        """For each block, a place for its number: the middle of a face that nothing hides."""
        if len(step) > _MOST_MARKS:
            return [None] * len(step)
        low, high = self._low[: step.stop], self._high[: step.stop]
        marks: list[tuple[float, float] | None] = []
        for at in step:
            sides = high[at] - low[at]
            faces = np.argsort(-_TO_EYE / sides)  # the largest on the page first
            middles = (low[at] + sides / 2 + np.diag(sides / 2))[faces]
            enters = ((low - middles[:, None]) / _TO_EYE).max(axis=2).clip(0)
            leaves = ((high - middles[:, None]) / _TO_EYE).min(axis=2)
            seen = map(self._point, middles[(leaves <= enters + 1e-6).all(axis=1)])
            others = [mark for mark in marks if mark]
            free = (
                p for p in seen if all(abs(p[0] - x) > 18 or abs(p[1] - y) > 15 for x, y in others)
            )
            marks.append(next(free, None))
        return marks

    def _coloured(self, at: int) -> str:
        low, high, colour = self._low[at], self._high[at], colour_of(self.blocks[at])
        faces = [
            f'<path d="{self._face(low, high, axis, high[axis])}" fill="{_lit(colour, light)}"/>'
            for axis, light in enumerate(_LIGHT)
        ]
        lines = []
        for axis, count in enumerate(self.blocks[at].counts):
            first, second = (np.where(np.arange(3) == a, low, high) for a in range(3) if a != axis)
            pitch = np.eye(3)[axis] * (high - low) / count
            for n in range(1, count) if pitch[axis] >= _FINEST else ():
                lines.append(self._path(np.array([first, high, second]) - n * pitch))
        return "".join(faces) + f'<path d="{"".join(lines)}" fill="none"/>' * bool(lines)

    def _grey(self, at: int) -> str:
        if at not in self._outlines:
            low, high = self._low[at], self._high[at]
            faces = "".join(self._face(low, high, axis, high[axis]) for axis in range(3))
            self._outlines[at] = f'<path d="{faces}" fill="{_LOADED}" stroke="#999"/>'
        return self._outlines[at]

    def _face(self, low: np.ndarray, high: np.ndarray, axis: int, level: float) -> str:
        corners, first, second = np.tile(low, (4, 1)), (axis + 1) % 3, (axis + 2) % 3
        corners[:, axis], corners[1:3, first], corners[2:, second] = (
            level,
            high[first],
            high[second],
        )
        return self._path(corners) + "Z"

    def _path(self, points: np.ndarray) -> str:
        on_page = (points @ _ON_PAGE + self._origin).tolist()
        return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in on_page)

    def _point(self, point: np.ndarray) -> tuple[float, float]:
        x, y = (point @ _ON_PAGE + self._origin).tolist()
        return x, y


@cache
def _lit(colour: str, light: float) -> str:
    return "#" + bytes(round(channel * light) for channel in bytes.fromhex(colour[1:])).hex()


def _back_to_front(low: np.ndarray, high: np.ndarray) -> list[int]:
    """Nothing on the low side of a plane hides what is on its high side."""
    order, heaps = [], [np.arange(len(low))]
    while heaps:
        heap = heaps.pop()
        for axis in range(3) if len(heap) > 1 else ():
            if len(slices := strips_of(heap, low[:, axis], high[:, axis])) > 1:
                heaps += slices[::-1]
                break
        else:
            order += _untangled(np.sort(heap), low, high)
    return order


def _untangled(heap: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[int]:
    """Blocks that no plane parts, as merging boxes can leave them. The least hiding goes first."""
    if len(heap) == 1:
        return heap.tolist()
    hides = (high[heap][:, None] > low[heap]).all(axis=2)
    np.fill_diagonal(hides, False)
    hides &= ~hides.T
    waiting, order = hides.sum(axis=1), []
    for _ in heap:
        order.append(int(heap[block := waiting.argmin()]))
        waiting -= hides[:, block]
        waiting[block] = 2**62
    return order
