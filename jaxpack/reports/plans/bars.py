"""A bar and its pieces, for the picture and for the page that goes to the saw."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from jaxpack.packing.result import FilledBins
from jaxpack.reports.plans import svg
from jaxpack.reports.text import printable
from jaxpack.tables.order import Order

_LEFT, _BAR, _RIGHT, _TOP, _ROW = 90, 720, 130, 62, 30  # These are in pixels.
_MAX_ROWS, _GROUP_LETTERS = 40, 60
_DIGIT_PIXELS, _DIGIT_PERCENT = 7, 1.05  # A digit is this wide in the picture and on the page.


class Segment(NamedTuple):
    """One piece as it is drawn, or several equal ones that are too thin to tell apart."""

    place: int
    pieces: int
    start: int
    length: int


def load(bar: FilledBins) -> int:
    return sum(size * copies for size, copies in zip(bar.extents, bar.copies, strict=True))


def left(order: Order, bar: FilledBins) -> int:
    """Return the length between the last piece and the trim, before the cut that frees it."""
    kerf, trim = order.request.kerf_of(bar.stock), order.request.trims[bar.stock]
    return bar.size[0] - 2 * trim - load(bar) - kerf * (sum(bar.copies) - 1)


def offcuts(order: Order, bar: FilledBins) -> list[tuple[int, ...]]:
    sides = (left(order, bar) - order.request.kerf_of(bar.stock),)
    return [sides] * order.is_worth_keeping(sides)


def _segments(order: Order, bar: FilledBins, is_thin: Callable[[int], bool]) -> Iterator[Segment]:
    start, kerf = order.request.trims[bar.stock], order.request.kerf_of(bar.stock)
    for place, (size, copies) in enumerate(zip(bar.extents, bar.copies, strict=True)):
        pieces = copies if is_thin(size) else 1
        for _ in range(copies // pieces):
            yield Segment(place, pieces, start, (size + kerf) * pieces - kerf)
            start += (size + kerf) * pieces


def details(order: Order, bar: FilledBins, longest: int) -> dict[str, Any]:
    """Return what the page shows of one pattern. The `longest` bar takes its whole width."""
    blocks, whole = [], bar.size[0]
    for place, pieces, start, length in _segments(order, bar, lambda n: 100 * n < 0.8 * longest):
        shown, name = order.shown(bar.extents[place]), bar.parts[place].name
        labels = [f"{pieces} \u00d7 {shown}"] if pieces > 1 else [f"{shown} {name}", shown]
        room = 100 * length / longest / _DIGIT_PERCENT
        label = next((text for text in labels if len(text) <= room), "")
        span = f"{100 * start / whole:.2f}", f"{100 * length / whole:.2f}"
        blocks.append((*span, label, place % 2))
    rest = left(order, bar) - order.request.kerf_of(bar.stock)
    what = "offcut" if offcuts(order, bar) else "scrap"
    parts = zip(bar.copies, map(order.shown, bar.extents), bar.parts, strict=True)
    remark = f"{what} {order.shown(rest)}" if rest > 0 else "nothing left"
    width = f"{100 * whole / longest:.2f}"
    return {"width": width, "blocks": blocks, "parts": parts, "left": remark}


def picture(order: Order, patterns: list[FilledBins], title: str) -> svg.Drawing:
    """Draw a bar for each of the commonest patterns."""
    bars, request = patterns[:_MAX_ROWS], order.request
    sizes = sorted({size for bar in bars for size in bar.extents}, reverse=True)
    colours = dict(zip(sizes, itertools.cycle(svg.COLOURS)))
    lengths = [load(bar) if request.balanced else bar.size[0] for bar in bars]
    longest, remarks = max(lengths, default=0) or 1, [_remark(order, bar) for bar in bars]
    capacity = 0 if order.stock or request.balanced else request.volumes[0]
    losses = {(request.kerf_of(bar.stock), request.trims[bar.stock]) for bar in patterns}
    kerf, trim = losses.pop() if len(losses) == 1 else (0, 0)
    amounts = {"capacity": capacity, "kerf": kerf, "trim": trim}
    facts = ", ".join(f"{name} {order.shown(n)}" for name, n in amounts.items() if n)
    facts = f"{facts[:1].upper()}{facts[1:]}{'. ' * bool(facts)}Each bar stands for identical bins."
    parts = [svg.PAPER, svg.text(16, 24, title, 'font-size="15" font-weight="bold"')]
    parts.append(svg.text(16, 44, facts, svg.GREY))
    for row, (bar, length, remark) in enumerate(zip(bars, lengths, remarks, strict=True)):
        y, width = _TOP + row * _ROW, f"{_BAR * length / longest:g}"
        parts += [
            svg.text(_LEFT - 8, y + 16, f"{bar.alike:,} \u00d7", 'text-anchor="end"'),
            f'<rect x="{_LEFT}" y="{y}" width="{width}" height="24" fill="#eee" stroke="#bbb"/>',
            *_pieces(order, bar, y, colours, longest),
            svg.text(_LEFT + _BAR + 8, y + 16, remark, svg.GREY),
        ]
    right = max([_RIGHT, *(_DIGIT_PIXELS * len(remark) + 16 for remark in remarks)])
    height = _TOP + len(bars) * _ROW + 10
    if hidden := len(patterns) - len(bars):
        more = f"and {hidden:,} more patterns, in patterns.csv"
        parts.append(svg.text(_LEFT, height + 4, more, svg.GREY))
    return svg.Drawing(_LEFT + _BAR + right, height + 20 * bool(hidden), parts)


def _pieces(
    order: Order, bar: FilledBins, y: int, colours: dict[int, str], longest: int
) -> Iterator[str]:
    kerf = order.request.kerf_of(bar.stock)
    for place, pieces, start, length in _segments(
        order, bar, lambda n: _BAR * (n + kerf) < 4 * longest
    ):
        x, width, size = _LEFT + _BAR * start / longest, _BAR * length / longest, bar.extents[place]
        yield (
            f'<rect x="{x:.2f}" y="{y}" width="{width:.2f}" height="24" '
            f'fill="{colours[size]}" stroke="#444" stroke-width="0.6"/>'
        )
        label = f"{pieces} \u00d7 " * (pieces > 1) + _short(order, size)
        if width > _DIGIT_PIXELS * len(label) + 2:
            yield svg.text(x + width / 2, y + 16, label, 'text-anchor="middle"')


def _remark(order: Order, bar: FilledBins) -> str:
    if order.request.balanced:
        return _short(order, load(bar))
    text = f"{_short(order, rest)} left" if (rest := left(order, bar)) else "full"
    text += f"{' of' if rest else ','} {order.measures(bar.size)}" * bool(order.stock)
    return text if bar.group is None else f"{text}, {printable(str(bar.group)[:_GROUP_LETTERS])}"


def _short(order: Order, amount: int) -> str:
    text = order.shown(amount)
    is_long = text[-1].isdigit() and len(text) > 11
    return f"{amount / order.request.unit:.4g}" if is_long else text
