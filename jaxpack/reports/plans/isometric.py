"""Boxes in a container, seen from above its door."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jaxpack.packing.multidim.geometry import strips_of
from jaxpack.packing.multidim.placing import small
from jaxpack.reports.plans import svg

# Where a step along each axis goes on the page. The door is at the lower left.
_ON_PAGE = np.array([[-0.88, 0.34], [0.62, 0.40], [0.0, -0.92]])
_TO_EYE = np.cross(_ON_PAGE[:, 1], _ON_PAGE[:, 0])
# Corner n of a box is at its far end on the axes whose bits n has.
_CORNERS = (np.arange(8)[:, None] >> np.arange(3)) % 2 == 1
_WALLS = "M{0} {2} {6} {4}Z", "M{0} {1} {5} {4}Z", "M{0} {1} {3} {2}Z"
_FACES = "M{1} {3} {7} {5}Z", "M{2} {3} {7} {6}Z", "M{4} {5} {7} {6}Z"
_OUTLINE = '<path d="M{1} {3} {2} {6} {4} {5}ZM{3} {7}M{6} {7}M{5} {7}"/>'
_LIGHT = 0.88, 0.76, 1.0  # The face that each axis points out of has this brightness.
_LOADED = "#e4e4e4"
_MARGIN = 10
_FINEST = 2.5  # Lines between boxes that are closer on the page would be a smear.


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
        """Return this block joined with `other`, if that continues it along the axis."""
        if (self.shade, self.box) != (other.shade, other.box):
            return None
        corner, counts = list(self.corner), list(self.counts)
        corner[axis], counts[axis] = self.far[axis], other.counts[axis]
        if (tuple(corner), tuple(counts)) != (other.corner, other.counts):
            return None
        counts[axis] += self.counts[axis]
        return self._replace(counts=tuple(counts))


class View:
    """A container's drawings. With `close`, each shows only the stretch where its step is."""

    def __init__(
        self, size: Sequence[int], blocks: list[Block], width: int, close: bool, door: bool = True
    ) -> None:
        corners = np.array([[block.corner for block in blocks], [block.far for block in blocks]])
        self.blocks, self._door, room = blocks, door, np.array(size, float)
        if close:
            longest = float((corners[1] - corners[0])[:, 0].max())
            room[0] = min(room[0], max(*room[1:], 1.5 * longest))
        spans = room @ np.abs(_ON_PAGE)
        scale = min((width - 2 * _MARGIN) / spans[0], 0.8 * width / spans[1])
        self._room, self._page = room * scale, spans * scale + 2 * _MARGIN
        self._length = float(size[0]) * scale
        self._origin = _MARGIN - self._room @ np.minimum(_ON_PAGE, 0)
        self._low, self._high = corners.astype(float) * scale
        self._order = np.array(_back_to_front(*small(corners)))
        self.numbers = list(accumulate((math.prod(b.counts) for b in blocks), initial=1))[:-1]

    def holds(self, step: range) -> bool:
        return bool(self._high[step, 0].max() - self._low[step, 0].min() <= self._room[0] + 1e-6)

    def shown(self, step: range) -> np.ndarray:
        """Return the blocks in the step's drawing, from the back to the front."""
        start, order = self._start(step), self._order[self._order < step.stop]
        low, high = self._low[order, 0], self._high[order, 0]
        inside = (high > start + 1e-6) & (low < start + self._room[0])
        return order[inside]

    def _start(self, step: range) -> float:
        """Return where a drawing starts. It shows a little behind the step, for orientation."""
        depth = self._room[0]
        start = max(self._low[step, 0].min() - depth / 4, self._high[step, 0].max() - depth, 0)
        return float(min(start, self._length - depth))

    def draw(self, step: range, numbered: bool = True) -> svg.Drawing:
        """Draw the step's blocks in colour, and those before it in grey."""
        shift, shown = np.array([self._start(step), 0, 0]), self.shown(step)
        lows, highs = (np.clip(c[shown] - shift, 0, self._room) for c in (self._low, self._high))
        (room,) = self._corners(np.zeros((1, 3)), self._room[None])
        parts = [f'<g fill="{_LOADED}" stroke="#999" stroke-width="0.5" stroke-linejoin="round">']
        walls = list(zip(_WALLS, ("#f1f1f1", "#f7f7f7", "#fff"), strict=True))[bool(shift[0]) :]
        parts += [f'<path d="{wall.format(*room)}" fill="{colour}"/>' for wall, colour in walls]
        for n, (at, corners) in enumerate(
            zip(shown.tolist(), self._corners(lows, highs), strict=True)
        ):
            if at < step.start:
                parts.append(_OUTLINE.format(*corners))
            else:
                parts.append(self._coloured(self.blocks[at], corners, lows[n], highs[n]))
        at_door = shift[0] + self._room[0] > self._length - 1e-6
        if at_door and self._door:
            door = _FACES[0].format(*room)
            parts.append(f'<path d="{door}" fill="none" stroke="#333" stroke-dasharray="4 3"/>')
        x, y = self._point(self._room * (1, 0.7, 0))
        style = 'text-anchor="end" font-size="10" fill="#555"'
        label = "front" if not self._door else "door" if at_door else "to the door"
        parts += ["</g>", svg.text(x - 8, y + 12, label, style)]
        right, down = (shift @ _ON_PAGE).tolist()
        for at, mark in zip(step, self.marks(step), strict=True) if numbered else ():
            if mark is not None:
                parts.append(svg.badge(mark[0] - right, mark[1] - down, self.numbers[at], "#111"))
        return svg.Drawing(self._page[0], self._page[1], parts)

    def marks(self, step: range) -> list[tuple[float, float] | None]:
        """Return a place for each block's number, in the middle of a face that nothing hides."""
        shown, marks = self.shown(step), []
        low, high, taken = self._low[shown] / _TO_EYE, self._high[shown] / _TO_EYE, np.zeros((0, 2))
        for at in step:
            sides = self._high[at] - self._low[at]
            faces = np.argsort(sides / _TO_EYE)  # The largest on the page comes first.
            middles = (self._low[at] + sides / 2 + np.diag(sides / 2))[faces]
            rays, points = middles[:, None] / _TO_EYE, middles @ _ON_PAGE + self._origin
            enters, leaves = np.maximum((low - rays).max(axis=2), 0), (high - rays).min(axis=2)
            free = (np.abs(points[:, None] - taken) > (18, 15)).any(axis=2).all(axis=1)
            good = points[free & (leaves <= enters + 1e-6).all(axis=1)][:1]
            marks.append((good[0, 0], good[0, 1]) if len(good) else None)
            taken = np.concatenate([taken, good])
        return marks

    def _coloured(self, block: Block, corners: list[str], low: np.ndarray, high: np.ndarray) -> str:
        faces = [
            f'<path d="{face.format(*corners)}" fill="{_lit(svg.colour(block.shade), light)}"/>'
            for face, light in zip(_FACES, _LIGHT, strict=True)
        ]
        lines = []
        for axis, count in enumerate(block.counts):
            if count > 1 and (pitch := (high[axis] - low[axis]) / count) >= _FINEST:
                first, second = (7 - (1 << other) for other in range(3) if other != axis)
                edge = np.where(_CORNERS[[first, 7, second]], high, low)
                lines += [self._path(edge - n * pitch * np.eye(3)[axis]) for n in range(1, count)]
        faces += [f'<path d="{"".join(lines)}" fill="none"/>'] * bool(lines)
        return f'<g stroke="#333">{"".join(faces)}</g>'

    def _corners(self, lows: np.ndarray, highs: np.ndarray) -> list[list[str]]:
        points = np.where(_CORNERS, highs[:, None], lows[:, None]) @ _ON_PAGE + self._origin
        return [[f"{x:.1f} {y:.1f}" for x, y in box] for box in points.tolist()]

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
    """Order blocks for drawing. Nothing on a plane's low side hides what is on its high side."""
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
    """Order blocks that no plane separates. The one that hides the fewest goes first."""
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
