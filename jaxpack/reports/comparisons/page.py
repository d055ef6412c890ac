"""report.html: one file, with no scripts and nothing to fetch."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import numpy as np

import jaxpack
from jaxpack.programs.heuristic import Heuristic
from jaxpack.reports.comparisons import tables

if TYPE_CHECKING:
    from jaxpack.reports.comparisons.files import Results

_MOST_REMARKS = 20


def report(results: "Results", images: dict[str, str], example: str) -> str:
    """Return the page. `images` are SVG, and `example` names the instance of Figure 1."""
    comparison, runs = results.comparison, results.runs
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["shade"] = _shade
    template = environment.from_string(
        (Path(__file__).parents[1] / "templates/report.html").read_text("utf-8")
    )
    return template.render(
        version=jaxpack.__version__,
        comparison=comparison,
        names=[rule.name for rule in comparison.heuristics],
        settings={
            key: value
            for key, value in results.settings.items()
            if value is not None and not key.startswith(("data.read", "data.holdout"))
        },
        remarks=results.remarks[:_MOST_REMARKS],
        more_remarks=len(results.remarks[_MOST_REMARKS:]),
        groups_note=tables.groups_note(comparison),
        grids=results.grids,
        images={name: _inline(svg) for name, svg in images.items()},
        overview=tables.overview(comparison, results.bound),
        win_rates=tables.win_rates(comparison)[1],
        head_to_head=np.mean([result.head_to_head for result in comparison.sets], axis=0),
        undrawn=not all(isinstance(rule, Heuristic) for rule in comparison.heuristics),
        example=example,
        problem=results.problem,
        sweep=runs and tables.sweep(runs),
    )


def _inline(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode(errors='replace')).decode()}"


def _shade(rate: float) -> str:
    """Blue above a half and orange below, which read apart with any colour vision."""
    colour = "31, 111, 178" if rate > 0.5 else "224, 123, 26"
    return f"background: rgba({colour}, {1.2 * abs(rate - 0.5):.2f})"
