"""The page to take to the saw: every pattern, with its parts' names."""

import functools
from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxpack.orders.order import Job
from jaxpack.packing.result import Packing, owners_of, stable_order
from jaxpack.reports.plans import offcuts, page

_CHARACTER = 1.05  # about the width of a digit, in hundredths of the longest bar
_THINNEST = 0.8  # equal pieces below this are drawn as one block

Parts = tuple[tuple[tuple[int, str], int], ...]  # ((size, name), copies), the longest first


class Segment(NamedTuple):
    start: str
    width: str
    label: str
    shade: int


class Pattern(NamedTuple):
    heading: page.Heading
    width: str
    blocks: list[Segment]
    parts: list[tuple[int, str, str]]  # copies, length and name
    left: str


def html(job: Job, packing: Packing, left: list[offcuts.Leftover]) -> str:
    request, found = job.request, _bins_by_pattern(job, packing)
    text = functools.cache(request.shown)
    longest = max((request.volumes[stock] for _, stock, _ in found), default=1)
    sections: dict[str, list[Pattern]] = {}
    ranked = sorted(found.items(), key=lambda pair: (pair[0][0], pair[1][0]))
    for number, ((group, stock, parts), bins) in enumerate(ranked, 1):
        taken = sum((size + request.kerf) * copies for (size, _), copies in parts)
        rest = int(request.problem.capacities[stock]) - taken
        remark = f"scrap {text(rest - request.kerf)}" if rest > request.kerf else "nothing left"
        if offcut := offcuts.freed(job, rest):
            remark = f"offcut {text(offcut)}"
        pattern = Pattern(
            page.heading(job, number, stock, bins),
            f"{100 * request.volumes[stock] / longest:.2f}",
            _blocks(job, parts, request.volumes[stock], longest),
            [(copies, text(size), name) for (size, name), copies in parts],
            remark,
        )
        sections.setdefault(str(request.groups[group] or ""), []).append(pattern)
    facts = [f"Lengths are in {job.unit}."] * bool(job.unit)
    facts += [f"Kerf {text(request.kerf)}."] * bool(request.kerf)
    facts += [f"Trim {text(request.trim)} at each end of a bar."] * bool(request.trim)
    return page.render("bars.html", job, packing, sections=sections, facts=facts, left=left)


def _bins_by_pattern(job: Job, packing: Packing) -> dict[tuple[int, int, Parts], list[int]]:
    """By group, stock and parts. Bars of the same lengths differ if their parts' names do."""
    problem, roster, names = job.request.problem, job.request.roster, job.part_names()
    order = stable_order(packing.assignment, packing.num_bins)
    kinds = roster.by_item(roster.kinds)[order]
    sizes, groups = (
        (problem.sizes[kinds] - job.request.kerf).tolist(),
        problem.groups[kinds].tolist(),
    )
    pieces = list(zip(sizes, (names[at] for at in owners_of(packing)[order].tolist()), strict=True))
    ends = np.bincount(packing.assignment, minlength=packing.num_bins).cumsum().tolist()
    found: dict[tuple[int, int, Parts], list[int]] = {}
    spans = zip([0, *ends], ends, packing.stock.tolist(), strict=False)
    for number, (start, end, stock) in enumerate(spans):
        counted = Counter(pieces[start:end]).items()
        parts = tuple(sorted(counted, key=lambda part: (-part[0][0], part[0][1])))
        found.setdefault((groups[start], stock, parts), []).append(number)
    return found


def _blocks(job: Job, parts: Parts, bar: int, longest: int) -> list[Segment]:
    request, blocks = job.request, []
    at = request.trim
    for shade, ((size, name), copies) in enumerate(parts):
        together = copies if 100 * size < _THINNEST * longest else 1
        length, shown = (size + request.kerf) * together - request.kerf, request.shown(size)
        labels = [f"{together} \u00d7 {shown}"] if together > 1 else [f"{shown} {name}", shown]
        room = 100 * length / longest / _CHARACTER
        label = next((text for text in labels if len(text) <= room), "")
        for _ in range(copies // together):
            place = f"{100 * at / bar:.2f}", f"{100 * length / bar:.2f}"
            blocks.append(Segment(*place, label, shade % 2))
            at += length + request.kerf
    return blocks
