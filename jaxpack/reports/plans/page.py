"""The frame of a printable plan: one file, with no scripts and nothing to fetch."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from jaxpack.commands import terminal
from jaxpack.orders.order import Job
from jaxpack.packing.result import Packing
from jaxpack.reports.plans import purchases

_BOXES = 30  # to tick, one for each bin


class Heading(NamedTuple):
    """Of bins that are alike."""

    number: int
    alike: int
    boxes: int
    bins: str
    stock: str
    source: str


def heading(job: Job, number: int, stock: int, bins: list[int]) -> Heading:
    row = job.stock[job.rows[stock]] if job.stock else None
    source = ", ".join(filter(None, [row.name, "from the rack" * (row.price == 0)] if row else []))
    boxes = len(bins) * (len(bins) <= _BOXES)
    return Heading(number, len(bins), boxes, _ranges(bins), job.size_of(stock), source)


def render(template: str, job: Job, packing: Packing, **values: Any) -> str:
    """`template` extends plan.html, which has the title, what to buy and the notes."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
    )
    return environment.get_template(template).render(
        title=job.title,
        headline=purchases.headline(job, packing).rsplit(", by ", 1)[0],
        purchases=purchases.tables(job, packing),
        notes=job.items.notes,
        **values,
    )


def _visible(value: Any) -> Any:
    """A control character in a name could hide or reverse the measures beside it."""
    if type(value) is not str or value.isprintable():
        return value
    return terminal.printable(" ".join(value.split()))


def _ranges(numbers: list[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}\u2013{b}" for a, b in runs)
