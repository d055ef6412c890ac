"""A machine: its jobs, and its use of each resource."""

from collections import Counter
from typing import Any, NamedTuple

from jaxpack.reports.plans import svg
from jaxpack.reports.plans.parts import Load, MultiJob

_BAR, _ROW = 360, 18


class Use(NamedTuple):
    name: str
    share: float
    text: str


def details(job: MultiJob, load: Load) -> dict[str, Any]:
    jobs = [
        (count, part.name, job.measures(part.size)) for part, count in Counter(load.parts).items()
    ]
    return {"uses": _uses(job, load), "jobs": jobs}


def draw(job: MultiJob, load: Load) -> svg.Drawing:
    uses, parts = _uses(job, load), []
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


def _uses(job: MultiJob, load: Load) -> list[Use]:
    amounts = zip(load.filled.extents.sum(axis=0).tolist(), load.filled.size, strict=True)
    return [
        Use(
            job.bin_type.resources[axis],
            used / room if room else 0,
            f"{job.shown(used, axis)} of {job.shown(room, axis)}",
        )
        for axis, (used, room) in enumerate(amounts)
    ]
