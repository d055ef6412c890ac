"""report.html: one file, with no scripts and nothing to fetch."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

import jaxpack
from jaxpack.commands.reports import plots, tables
from jaxpack.commands.terminal import fitness_in_words
from jaxpack.instances.batch import Batch
from jaxpack.jobs.comparison import Comparison
from jaxpack.jobs.rule_counts import count_note
from jaxpack.jobs.snapshots import PAPER_CONDITION, paper_instance, snapshots
from jaxpack.jobs.sweeps import Run
from jaxpack.programs.catalog import problem_of
from jaxpack.programs.heuristic import Heuristic

_FIGURE_ITEMS = 100_000
_FIGURE_ROWS = 40


def report(comparison: Comparison, runs: list[Run], settings: dict[str, Any]) -> str:
    name, instance = comparison.example
    # Only programs have their moves recorded.
    programs = [rule for rule in comparison.heuristics if isinstance(rule, Heuristic)]
    problem, drawn = problem_of(comparison.heuristics[0]), []
    if isinstance(instance, Batch):
        if settings["data.kind"] != "files" or not 0 < instance.items[0] <= _FIGURE_ITEMS:
            name = f"{PAPER_CONDITION}, as in the paper's Figure 1"
            instance = paper_instance(settings["seed"])
        drawn = [
            (rule.name, *snapshots(rule, instance, settings["seed"]))
            for rule in programs[:_FIGURE_ROWS]
        ]

    measures = [fitness_in_words(problem, run.rule.gaps == "waste") for run in runs]
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["shade"] = _shade
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(
        version=jaxpack.__version__,
        comparison=comparison,
        names=[rule.name for rule in comparison.heuristics],
        settings={
            key: value
            for key, value in settings.items()
            if value is not None and not key.startswith(("data.read", "data.holdout"))
        },
        overview=tables.overview(comparison, settings["bound"]),
        win_rates=tables.win_rates(comparison)[1],
        head_to_head=np.mean([result.head_to_head for result in comparison.sets], axis=0),
        histograms=drawn and _image(plots.histograms(drawn)),
        undrawn=len(programs) < len(comparison.heuristics),
        example=name,
        problem=problem,
        fitness=", or the ".join(dict.fromkeys(measures)),
        count_note=count_note(comparison.heuristics),
        sweep=runs and tables.sweep(runs),
        sweep_plot=runs and _image(plots.sweep(runs)),
    )


def _image(figure: Figure) -> str:
    svg = plots.as_svg(figure).encode(errors="replace")
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _shade(rate: float) -> str:
    """Blue above a half and orange below, which read apart with any colour vision."""
    colour = "31, 111, 178" if rate > 0.5 else "224, 123, 26"
    return f"background: rgba({colour}, {1.2 * abs(rate - 0.5):.2f})"
