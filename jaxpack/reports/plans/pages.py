"""The picture and the printable page of sheets, containers or machines."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxpack.packing.multidim.result import MultiPacking
from jaxpack.reports.plans import containers, machines, offcuts, page, purchases, sheets, svg
from jaxpack.reports.plans.parts import Load, MultiJob


class _Kind(NamedTuple):
    noun: str
    details: Callable[[MultiJob, Load], dict[str, Any]]  # for the template named by the noun
    draw: Callable[[MultiJob, Load], svg.Drawing]
    in_picture: int


_KINDS = {
    "rectangles": _Kind("sheet", sheets.details, sheets.draw, 8),
    "boxes": _Kind("container", containers.details, containers.draw, 4),
    "vectors": _Kind("machine", machines.details, machines.draw, 20),
}


def picture(job: MultiJob, packing: MultiPacking, loads: list[Load]) -> str:
    kind, drawings = _KINDS[job.bin_type.geometry], []
    for load in loads[: kind.in_picture]:
        group = f", {str(load.filled.group)[:60]}" * (load.filled.group is not None)
        stock = job.size_of(load.filled.stock) + f" {job.unit}" * bool(job.unit)
        caption = f"{purchases.many(len(load.bins), kind.noun)} of {stock}{group}"
        drawings.append((caption, kind.draw(job, load)))
    hidden = sum(len(load.bins) for load in loads[kind.in_picture :])
    remark = f"and {hidden:,} more, in patterns.csv" * bool(hidden)
    return svg.stacked(purchases.headline(job, packing), drawings, remark).svg()


def left_over(job: MultiJob, packing: MultiPacking, loads: list[Load]) -> list[offcuts.Leftover]:
    freed = [
        offcuts.Freed(load.filled.stock, load.filled.group, left.extents, len(load.bins))
        for load in loads
        for left in sheets.cutting_sequence(job, load).leftovers
        if sheets.is_kept(job, left.extents)
    ]
    return offcuts.left_over(job, packing, freed)


def html(
    job: MultiJob, packing: MultiPacking, loads: list[Load], left: list[offcuts.Leftover]
) -> str:
    kind = _KINDS[job.bin_type.geometry]
    sections: dict[str, list[dict[str, Any]]] = {}
    for number, load in enumerate(loads, 1):
        heading = page.heading(job, number, load.filled.stock, load.bins)
        sections.setdefault(str(load.filled.group or ""), []).append(
            {"heading": heading, "fill": f"{load.fill(job):.0%}", **kind.details(job, load)}
        )
    return page.render(
        f"{kind.noun}s.html", job, packing, sections=sections, facts=job.facts, left=left
    )
