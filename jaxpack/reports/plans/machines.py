"""A machine: its jobs, and its use of each resource."""

from collections import Counter
from typing import Any, NamedTuple

from jaxpack.packing.result import FilledBins
from jaxpack.reports.plans import svg
from jaxpack.tables.order import Order

_BAR, _ROW = 360, 18


class Use(NamedTuple):
    name: str
    share: float
    text: str


def details(order: Order, filled: FilledBins) -> dict[str, Any]:
    jobs = Counter(filled.parts).items()
    limit = order.request.problem.item_limit(filled.stock)
    most = f"{len(filled.parts):,} of at most {limit:,} jobs" if limit else ""
    return {"uses": _uses(order, filled), "jobs": jobs, "most": most}


def draw(order: Order, filled: FilledBins) -> svg.Drawing:
    uses, parts = _uses(order, filled), []
    left = max(svg.width_of(use.name) for use in uses) + 20
    for row, use in enumerate(uses):
        y = row * _ROW
        parts += [
            svg.text(left - 8, y + 11, use.name, 'text-anchor="end"'),
            svg.rectangle(left, y, _BAR, 14, 'fill="#eee" stroke="#bbb"'),
            svg.rectangle(left, y, _BAR * use.share, 14, 'fill="#8ecae6" stroke="#444"'),
            svg.text(left + _BAR + 8, y + 11, use.text, 'fill="#555"'),
        ]
    right = max(svg.width_of(use.text) for use in uses) + 8
    return svg.Drawing(left + _BAR + right, len(uses) * _ROW, parts)


def _uses(order: Order, filled: FilledBins) -> list[Use]:
    amounts = zip(filled.extents.sum(axis=0).tolist(), filled.size, strict=True)
    uses = []
    for axis, (used, room) in enumerate(amounts):
        text = f"{order.shown(used, axis)} of {order.shown(room, axis)}"
        uses.append(Use(order.resources[axis], used / room if room else 0, text))
    return uses
