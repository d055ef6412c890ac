"""Where `pack` writes, which is never over an input."""

import itertools
import os
from pathlib import Path
from typing import NamedTuple

from jaxpack.commands.configs import PackConfig
from jaxpack.errors import require
from jaxpack.orders.order import Job
from jaxpack.orders.stock_tables import sources
from jaxpack.reports.plans import item_rows

_SUMMARIES = "patterns.csv", "packing.svg", "summary.json"


class Targets(NamedTuple):
    source: Path
    folder: Path
    output: Path
    page: Path
    offcuts: Path
    own_output: bool  # the user has not named it

    def claimed(self, job: Job) -> tuple[str, ...]:
        plan = (self.page.name,) * job.with_plan + (self.offcuts.name,) * job.with_offcuts
        return ("bins.csv",) * self.own_output + plan + _SUMMARIES


def find_targets(config: PackConfig, folder: Path) -> Targets:
    source = Path(os.path.expanduser(config.input or ""))
    output = Path(os.path.expanduser(config.output or folder / "bins.csv"))
    inputs = [source, *(entry for entry in sources(config.stock) if isinstance(entry, Path))]
    others = [folder / name for name in (*_SUMMARIES, "settings.json")]
    for target, given in itertools.product((output, *others), inputs):
        require(
            not _is_same(target, given),
            f"Writing {target} would overwrite the input {given}. "
            "Choose another output or run folder.",
        )
    require(
        output.resolve() not in [path.resolve() for path in others],
        f"The run folder has a {output.name} of its own. Choose another output.",
    )
    item_rows.check_name(output)
    page, offcuts = (_free(folder / n, inputs, output) for n in ("plan.html", "offcuts.csv"))
    return Targets(source, folder, output, page, offcuts, config.output is None)


def _is_same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _free(path: Path, inputs: list[Path], output: Path) -> Path:
    """Last job's offcuts.csv may well be an input in this folder. The new ones go beside it."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(
        choice
        for choice in itertools.chain([path], numbered)
        if choice.resolve() != output.resolve() and not any(_is_same(choice, p) for p in inputs)
    )


def wants_plan(config: PackConfig, pieces: int, limits: tuple[int, int], notes: list[str]) -> bool:
    """`limits` are the most items on a page: by default, and when it is asked for."""
    usual, most = limits
    if config.plan or config.min_offcut:
        require(
            pieces <= most,
            f"A plan holds {most:,} items, and there are {pieces:,}. "
            "Leave out plan and min_offcut, or pack the job in parts.",
        )
        return True
    if config.plan is None and pieces > usual:
        notes.append(f"Past {usual:,} items, the page and the offcuts need plan=true.")
    return config.plan is None and pieces <= usual
