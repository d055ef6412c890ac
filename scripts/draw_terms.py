"""Draw docs/terms.svg: a better place and a worse one for each term of `surface-short`.

    python scripts/draw_terms.py

The values under the drawings are the step's own, with full support.
"""

import math
from pathlib import Path

import numpy as np

from jaxpack.programs.surface_registers import SURFACE_REGISTERS
from jaxpack.reports.plans import isometric, svg
from jaxpack.surface.forecast import rooms_of
from jaxpack.surface.geometry import Place
from jaxpack.surface.stacker import Box, Stack, recall, space_of
from jaxpack.surface.step import view_of
from jaxpack.surface.tables import NumpyTables, RowTable

Corners = tuple[int, int, int, int, int, int]  # They are x0, x1, y0, y1, z and top.

ROOM, SEEN = (8, 4, 5), [(2, 2, 2), (3, 3, 2), (4, 4, 2), (5, 4, 3)]
WIDTH, HEIGHT = 175, 200
LOW, HIGH = (0, 3, 0, 4, 0, 2), (0, 3, 0, 4, 0, 3)
# For each term: its advice, the boxes in the bin, the better place and the worse one.
SCENES: dict[str, tuple[str, list[Corners], Corners, Corners]] = {
    "contact": ("touch walls and boxes", [HIGH], (3, 5, 0, 2, 0, 2), (5, 7, 1, 3, 0, 2)),
    "hollow": ("shut in no air", [LOW], (3, 7, 0, 4, 0, 2), (2, 6, 0, 4, 2, 4)),
    "level": ("use a level up", [LOW], (0, 3, 0, 4, 2, 4), (4, 7, 0, 4, 0, 2)),
    "roof": ("finish a stack", [HIGH], (0, 3, 0, 4, 3, 5), (3, 6, 0, 4, 0, 2)),
    "forecast": ("leave room for the usual boxes", [], (0, 2, 0, 4, 0, 2), (3, 5, 0, 4, 0, 2)),
    "deck": ("make a wide top", [LOW], (3, 5, 0, 4, 0, 2), (6, 8, 0, 4, 0, 2)),
}


def value(term: str, boxes: list[Corners], place: Corners) -> float:
    t, stack = NumpyTables(), Stack(space_of(ROOM, 1, 0), math.inf)
    for corners in boxes:
        stack.put(Box(((1, 1, 1),)), Place(*corners, 0, 0))
    recent, surface = recall([Box((size,)) for size in SEEN], []), RowTable(stack.tiles)
    rooms, places = rooms_of(t, stack.space, surface, recent), np.array([(*place, 0, 0)]).T
    view = view_of(t, stack.space, surface, rooms, recent, Place(*places))
    return next(row for row in SURFACE_REGISTERS if row.name == term).value(view, t.m)[0] + 0


def drawing(boxes: list[Corners], shade: int) -> list[str]:
    blocks = [
        isometric.Block(box[::2], tuple(np.subtract(box[1::2], box[::2])), (1, 1, 1), shade)
        for box in boxes
    ]
    view = isometric.View(ROOM, blocks, WIDTH, close=False, door=False)
    return view.draw(range(len(boxes) - 1, len(boxes)), numbered=False).parts[:-1]


def main() -> None:
    parts = [svg.PAPER]
    for number, (term, (advice, boxes, *places)) in enumerate(SCENES.items()):
        left, top = 10 + number % 2 * (2 * WIDTH + 40), 10 + number // 2 * HEIGHT
        parts.append(svg.text(left + 10, top + 14, f"{term}: {advice}", 'font-weight="bold"'))
        for at, (place, verdict) in enumerate(zip(places, ("better", "worse"), strict=True)):
            parts.append(f'<g transform="translate({left + at * WIDTH} {top + 14})">')
            parts += drawing([*boxes, place], 2 + at)
            caption = f"{verdict}: {term} = {value(term, boxes, place):.1f}"
            parts += [svg.centred(WIDTH / 2, HEIGHT - 38, caption), "</g>"]
    picture = svg.Drawing(4 * WIDTH + 60, 3 * HEIGHT + 10, parts)
    (Path(__file__).parents[1] / "docs/terms.svg").write_text(picture.svg(), "utf-8")


if __name__ == "__main__":
    main()
