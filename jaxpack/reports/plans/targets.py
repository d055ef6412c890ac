"""The paths that a plan is written to, which never replace an input."""

import contextlib
import itertools
import os
from pathlib import Path
from typing import NamedTuple

from jaxpack.errors import InputError, require
from jaxpack.formats.readers.shards import find_shards, is_sharded
from jaxpack.reports.plans import item_rows
from jaxpack.tables.order import Order
from jaxpack.tables.settings import PackSettings
from jaxpack.tables.stock_tables import sources

_SUMMARIES = "patterns.csv", "packing.svg", "summary.json"


class Targets(NamedTuple):
    folder: Path
    output: Path
    page: Path
    offcuts: Path
    columns: Path
    own_output: bool  # Whether jaxpack chose the name, and not the user.

    def claimed(self, order: Order) -> tuple[str, ...]:
        plan = (self.page.name,) * order.with_plan + (self.offcuts.name,) * order.with_offcuts
        return ("bins.csv",) * self.own_output + plan + (self.columns.name, *_SUMMARIES)

    def refuse_leftovers(self, order: Order, inputs: list[Path]) -> None:
        """Refuse if an earlier plan's file would stay beside this plan's, and pass for one."""
        for path in self.folder / "bins.csv", self.page, self.offcuts:
            is_used = any(_is_same(path, other) for other in (*inputs, self.output))
            require(
                not path.exists() or is_used or path.name in self.claimed(order),
                f"{path} is from an earlier plan, and this one would not replace it. "
                "Remove it, or choose another folder.",
            )


def input_files(settings: PackSettings) -> list[Path]:
    named = (name for name in (settings.input, settings.columns) if isinstance(name, str))
    paths = [Path(os.path.expanduser(name)) for name in named if name]
    paths += [entry for entry in sources(settings.stock) if isinstance(entry, Path)]
    for path in list(filter(is_sharded, paths)):
        with contextlib.suppress(InputError):  # Its reader will say why.
            paths += find_shards(path, [])
    return paths


def find_targets(settings: PackSettings, inputs: list[Path], folder: Path) -> Targets:
    output = Path(os.path.expanduser(settings.output or folder / "bins.csv"))
    others = [folder / name for name in (*_SUMMARIES, "settings.json")]
    for target, given in itertools.product((output, *others), inputs):
        require(
            not _is_same(target, given),
            f"Writing {target} would overwrite the input {given}. "
            "Choose another output or run folder.",
        )
    if output.resolve() in [path.resolve() for path in others]:
        raise InputError(f"The run folder has a {output.name} of its own. Choose another output.")
    item_rows.check_name(output)
    names = "plan.html", "offcuts.csv", "columns.json"
    page, offcuts, columns = (_free(folder / name, inputs, output) for name in names)
    return Targets(folder, output, page, offcuts, columns, settings.output is None)


def _is_same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _free(path: Path, inputs: list[Path], output: Path) -> Path:
    """Return a free name. If the last job's offcuts.csv is an input, the new one goes beside."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(
        choice
        for choice in itertools.chain([path], numbered)
        if choice.resolve() != output.resolve() and not any(_is_same(choice, p) for p in inputs)
    )
