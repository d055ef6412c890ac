"""`pack_table` and its `Plan`: the whole way from a table to the files that say how to pack it."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from jaxpack.errors import Unheeded, require
from jaxpack.evolution.stored_settings import (
    defaults_of,
    differences,
    settings_of,
    store_settings,
    stored_settings,
)
from jaxpack.files import PathLike, check_writable, write_text
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.packing.makespan.balance_items import balance_lengths
from jaxpack.packing.multidim.solve import pack_multi
from jaxpack.packing.pack_items import pack_lengths
from jaxpack.packing.request import search_options
from jaxpack.packing.result import FilledBins, Packing
from jaxpack.reports.plans import item_rows, offcuts, page, tables
from jaxpack.reports.plans.parts import named_bins
from jaxpack.reports.plans.targets import find_targets, input_files
from jaxpack.tables.inputs import read_inputs
from jaxpack.tables.multidim import multidim_order
from jaxpack.tables.onedim import lengths_order
from jaxpack.tables.order import Order
from jaxpack.tables.review import rank_warnings, review
from jaxpack.tables.roles import reading_of
from jaxpack.tables.settings import pack_settings

_SUMMARY = "num_items num_bins lower_bound optimal fill method cost cost_bound".split()


class Plan:
    """What `pack_table` returns. Printing it gives a summary, and a notebook shows its picture.

    Attributes:
        packing: The result, as `pack_items` gives one. Its `stock` counts the rows of stock.
        columns: The role of each heading of the items, such as "size", "group" or "unused". Pass
            it back as `columns`, with any corrections, and nothing that it names is guessed.
        notes: The choices that were made in reading the tables, which you should check.
        warnings: Those of the notes which say that the plan may go against something in a table.
            They come first, and the gravest of them leads.
    """

    def __init__(self, order: Order, packing: Packing) -> None:
        self._order, self.packing = order, packing
        self._inputs = [path.absolute() for path in input_files(order.settings)]
        reading = reading_of(order.items)
        self.columns = {heading: role for heading, (role, _) in reading.items()}
        used = [(key, *own) for key, own in reading.items() if own[0] not in ("label", "unused")]
        self.notes = list(map(str, order.items.notes))
        self.notes += [
            f"{key!r} has the role {role}: {reason}."
            for key, role, reason in used
            if reading.keys() - {key}
        ]
        self.warnings = [str(note) for note in order.items.notes if isinstance(note, Unheeded)]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each item, with the columns of the input and those that bins.csv adds."""
        columns = tables.item_columns(self._order, self.packing)
        return item_rows.records(self._order.items, self.packing, columns)

    def write(self, folder: PathLike) -> None:
        """Write the files of the `pack` command. They replace an earlier plan's, but no input.

        Args:
            folder: Where they go, except for the rows if `output` is set. It is made if need be.
        """
        order, packing, folder = self._order, self.packing, Path(folder).expanduser()
        targets = find_targets(order.settings, self._inputs, folder)
        settings = settings_of(order.settings)
        stored = stored_settings(folder) or {}
        ours = stored.keys() <= settings.keys()
        require(ours, f"{folder} belongs to another command's run. Choose another folder.")
        if stored and differences(stored, settings, defaults_of(type(order.settings))):
            targets.refuse_leftovers(order, self._inputs)
        store_settings(folder, settings)
        columns = tables.item_columns(order, packing)
        item_rows.write_rows(targets.output, order.items, packing, columns)
        header, *patterns = tables.patterns(order, packing)
        write_csv(folder / "patterns.csv", header, patterns)
        write_text(folder / "packing.svg", self._picture)
        left = offcuts.left_over(order, packing) if order.with_offcuts else []
        if order.with_offcuts:
            offcuts.write(targets.offcuts, order, left)
        if order.with_plan:
            write_text(targets.page, page.printable_page(order, packing, self._named, left))
        summary = {name: getattr(packing, name) for name in _SUMMARY}
        summary = {"warnings": self.warnings} | summary | {"columns": self.columns}
        write_text(targets.columns, json.dumps(self.columns, indent=1, ensure_ascii=False) + "\n")
        write_text(folder / "summary.json", json.dumps(summary, indent=1) + "\n")

    @cached_property
    def _named(self) -> list[FilledBins]:
        return named_bins(self._order, self.packing)

    @property
    def _picture(self) -> str:
        return page.picture(self._order, self.packing, lambda: self._named)

    def __repr__(self) -> str:
        return "\n".join(tables.summary(self._order, self.packing))

    def _repr_html_(self) -> str:
        return page.framed("notebook.html", self._order, self.packing, picture=self._picture)


def pack_table(
    items: Any, *, on_read: Callable[[Any], None] | None = None, **settings: Any
) -> Plan:
    """Read a table of bars, sheets, boxes or jobs and pack it, just as the `pack` command does.

    Args:
        items: A path, a list of dicts, or a pandas, Polars or Arrow table.
        on_read: A function to call just before the search. Its one argument is internal.
        **settings: Any setting of the `pack` command, such as `capacity` or `kerf`. `stock` may
            be a table in any form that `items` may. `capacity=(2440, 1220)` gives two sides.

    Returns:
        The plan. Nothing is written until its `write` is called.

    Examples:
        >>> cuts = [{"part": "post", "length": "2.4 m", "qty": 4}]
        >>> plan = jaxpack.pack_table(cuts, capacity="6000mm", kerf="3mm")
        >>> plan.packing.num_bins, plan.rows[0]
        (2, {'part': 'post', 'length': '2.4 m', 'qty': 1, 'bin': 0})
    """
    source, chosen = pack_settings(items, settings)
    options = search_options(chosen.heuristic, chosen.time_limit, chosen.seed, chosen.buffer)
    output = Path(chosen.output or "bins.csv").expanduser()
    if chosen.output:
        item_rows.check_name(output)
        check_writable(output)
    inputs = read_inputs(source, chosen)
    order = multidim_order(inputs, inputs.bin_type) if inputs.bin_type else lengths_order(inputs)
    item_rows.check_fits(output, order.pieces)
    rank_warnings(order)
    if on_read is not None:
        on_read(order)
    solve_lengths = balance_lengths if order.request.balanced else pack_lengths
    solve: Any = pack_multi if order.bin_type else solve_lengths
    packing = solve(order.request, replace(options, started=time.monotonic()))
    review(order, packing)
    return Plan(order, packing)
