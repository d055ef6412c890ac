"""The frame of a printable plan: one file, with no scripts and nothing to fetch."""

from pathlib import Path
from typing import Any

import jinja2

from jaxpack.commands import terminal
from jaxpack.commands.reports import purchases
from jaxpack.commands.reports.job import Job
from jaxpack.packing.result import Packing


def render(template: str, job: Job, packing: Packing, **values: Any) -> str:
    """`template` extends plan.html, which has the title, what to buy and the notes."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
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
        notes=job.found.notes,
        **values,
    )


def _visible(value: Any) -> Any:
    """A control character in a name could hide or reverse the measures beside it."""
    if type(value) is not str or value.isprintable():
        return value
    return terminal.printable(" ".join(value.split()))
