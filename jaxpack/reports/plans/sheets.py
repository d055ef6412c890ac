"""A sheet for the saw: its drawing, its parts, its cuts in order and what is left of it."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxpack.packing.guillotine_cutting.cuts import CuttingSequence, GuillotineCut, guillotine_cuts
from jaxpack.packing.result import FilledBins
from jaxpack.reports.plans import svg
from jaxpack.reports.plans.parts import Part
from jaxpack.tables.order import Order

_WIDTH, _HEIGHT, _MARGIN = 760, 460, 10
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_RED = "#b3261e"
_BADGE = 17  # A cut's number needs this much room.


class Pass(NamedTuple):
    """The parallel cuts of one piece."""

    numbers: str
    piece: str
    edge: str  # The edge of the piece from which the strips come off.
    strips: str


def cutting_sequence(order: Order, filled: FilledBins) -> CuttingSequence:
    kerf, trim = order.request.kerf_of(filled.stock), order.request.trims[filled.stock]
    return guillotine_cuts(filled.size, filled.positions, filled.extents, kerf, trim)


def offcuts(order: Order, filled: FilledBins) -> list[tuple[int, ...]]:
    remnants = (left.extents for left in cutting_sequence(order, filled).leftovers)
    return list(filter(order.is_worth_keeping, remnants))


def details(order: Order, filled: FilledBins) -> dict[str, Any]:
    sequence = cutting_sequence(order, filled)
    counts = Counter(filled.parts)
    placed = zip(filled.parts, filled.extents.tolist(), strict=True)
    turned = Counter(part for part, extents in placed if tuple(extents) != part.size)
    kept = Counter(r.extents for r in sequence.leftovers if order.is_worth_keeping(r.extents))
    return {
        "drawing": _draw(order, filled, sequence).svg(),
        "parts": [
            (_letter(part), counts[part], order.measures(part.size), part, turned[part])
            for part in sorted(counts, key=lambda part: part.number)
        ],
        "passes": list(_passes(order, filled, sequence.cuts)),
        "left": ", ".join(_times(count, order.measures(size)) for size, count in kept.items()),
    }


def parts_list(order: Order, named: list[FilledBins]) -> list[tuple[str, int, str, Part, str]]:
    """Return each part of the whole plan: its letter, count, size, itself and its group."""
    counts = Counter[tuple[Part, str]]()
    for filled in named:
        for part, count in Counter(filled.parts).items():
            counts[part, str(filled.group or "")] += count * filled.alike
    parts = sorted(counts, key=lambda key: key[0].number)
    return [(_letter(p), counts[p, group], order.measures(p.size), p, group) for p, group in parts]


def draw(order: Order, filled: FilledBins) -> svg.Drawing:
    return _draw(order, filled, cutting_sequence(order, filled))


def _letter(part: Part) -> str:
    """Return a part's letter, as the cuts have the numbers. After Z comes AA."""
    letters, number = "", part.number + 1
    while number:
        number, last = divmod(number - 1, len(_LETTERS))
        letters = _LETTERS[last] + letters
    return letters


def _times(count: int, text: str) -> str:
    return text if count == 1 else f"{text} ({count} times)"


def _passes(order: Order, filled: FilledBins, cuts: list[GuillotineCut]) -> Iterator[Pass]:
    kerf, trim, number = order.request.kerf_of(filled.stock), order.request.trims[filled.stock], 1
    spans: dict[int, tuple[int, int]] = {}  # It holds what each stage's latest cuts ran along.
    pieces = itertools.groupby(cuts, lambda cut: (cut.stage, cut.axis, cut.start, cut.end))
    for (stage, axis, start, end), own in pieces:
        spans[stage] = start, end
        near, far = spans.get(stage - 1, (trim, filled.size[axis] - trim))
        blades = [cut.at for cut in own]
        edges = [near, *(at + kerf for at in blades)]
        widths = (at - edge for at, edge in zip(blades, edges, strict=False))
        strips = (
            _times(len(list(same)), order.shown(width) if width > 0 else "dust")
            for width, same in itertools.groupby(widths)
        )
        size, last = (far - near, end - start), number + len(blades) - 1
        yield Pass(
            f"{number}\u2013{last}" if last > number else str(number),
            order.measures(size[::-1] if axis else size),
            "top" if axis else "left",
            ", ".join(strips),
        )
        number = last + 1


def _draw(order: Order, filled: FilledBins, sequence: CuttingSequence) -> svg.Drawing:
    """Draw a sheet with its origin at the top left, and with x running to the right."""
    scale = min(_WIDTH / filled.size[0], _HEIGHT / filled.size[1])

    def frame(position: Any, extents: Any) -> tuple[float, float, float, float]:
        x, y = (_MARGIN + scale * at for at in position)
        return x, y, scale * extents[0], scale * extents[1]

    sheet = frame((0, 0), filled.size)
    shapes, labels = [svg.rectangle(*sheet, 'fill="#d9d9d9" stroke="#111"')], []
    places = zip(filled.parts, filled.positions.tolist(), filled.extents.tolist(), strict=True)
    shapes.append('<g stroke="#222" stroke-width="0.6">')
    for part, position, extents in places:
        box, key, size = frame(position, extents), _letter(part), order.measures(part.size)
        shapes.append(svg.rectangle(*box, f'fill="{svg.colour(part.number)}"'))
        named = f"{key}: {part.name}" if part.name else key
        labels += _label(*box, [[named, size], [f"{named}, {size}"], [key, size], [named], [key]])
    shapes.append("</g>")
    for left in sequence.leftovers:
        if order.is_worth_keeping(left.extents):
            box, size = frame(*left), order.measures(left.extents)
            shapes.append(svg.rectangle(*box, 'fill="#f7f7f7"'))
            labels += _label(*box, [["offcut", size], [size]], 'fill="#555"')
    lines, badges = _cuts(sequence.cuts, scale, order.request.kerf_of(filled.stock))
    parts = [*shapes, lines, *labels, *badges]
    return svg.Drawing(sheet[2] + 2 * _MARGIN, sheet[3] + 2 * _MARGIN, parts)


def _label(
    x: float, y: float, width: float, height: float, choices: list[list[str]], style: str = ""
) -> list[str]:
    """Return the first choice of lines that fits, upright or on its side."""
    for lines, size, on_side in itertools.product(choices, (12, 9), (False, True)):
        along, across = (height, width) if on_side else (width, height)
        if len(lines) * (size + 1) <= across and all(
            svg.width_of(t, size) + 4 <= along for t in lines
        ):
            x, y = x + width / 2, y + height / 2
            style += ' font-size="9"' * (size == 9)
            style += f' transform="rotate(-90 {x:.1f} {y:.1f})"' * on_side
            top = y - (len(lines) - 1) * (size + 1) / 2 - (size == 9)
            return [svg.centred(x, top + i * (size + 1), t, style) for i, t in enumerate(lines)]
    return []


def _cuts(cuts: list[GuillotineCut], scale: float, kerf: int) -> tuple[str, list[str]]:
    """Return the cuts' lines and numbers. A number goes near its cut's start, covering no other."""
    path, badges = [], []
    taken: list[tuple[float, float]] = []
    for number, cut in enumerate(cuts, 1):
        at, start, end = (_MARGIN + scale * n for n in (cut.at + kerf / 2, cut.start, cut.end))
        across, down = f"M{start:.1f} {at:.1f}H{end:.1f}", f"M{at:.1f} {start:.1f}V{end:.1f}"
        path.append(across if cut.axis else down)
        alongs = [start + 10, end - 10, start + 10 + _BADGE, (start + end) / 2]
        # On a sheet of hundreds of parts, numbers would hide them.
        for along in alongs if end - start > _BADGE and (len(cuts) < 150 or cut.stage == 1) else ():
            x, y = (along, at) if cut.axis else (at, along)
            if start < along < end and all(max(abs(x - a), abs(y - b)) >= _BADGE for a, b in taken):
                taken.append((x, y))
                badges.append(svg.badge(x, y, number, _RED))
                break
    return f'<path d="{"".join(path)}" fill="none" stroke="{_RED}" stroke-width="0.8"/>', badges
