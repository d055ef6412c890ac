"""The `pack` command. It calls `pack_table`, writes the plan, and prints a summary."""

import contextlib
import sys
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.runs.folder import claim
from jaxpack.errors import Unheeded
from jaxpack.files import check_writable
from jaxpack.formats.item_list import ItemList
from jaxpack.packing.interrupts import CtrlC
from jaxpack.packing.result import is_improvable
from jaxpack.plans import pack_table
from jaxpack.reports.plans.targets import find_targets, input_files
from jaxpack.reports.text import table_lines
from jaxpack.tables.order import Order
from jaxpack.tables.roles import reading_of
from jaxpack.tables.settings import Resources

_ROLES_SHOWN = 40


def main(config: PackConfig, folder: Path) -> None:
    targets = find_targets(config, input_files(config), folder)
    settings, outputs = dict(vars(config)), list[str]()
    if isinstance(config.stock, list):
        settings["stock"] = [Resources(e) if isinstance(e, dict) else e for e in config.stock]
    ctrl_c, searching = CtrlC(), contextlib.ExitStack()
    with contextlib.ExitStack() as stack:

        def on_read(order: Order) -> None:  # A folder that is taken is refused before the search.
            outputs.extend(targets.claimed(order))
            stack.enter_context(claim(folder, config, outputs))
            for name in outputs:
                check_writable(folder / name)
            printer = _ReadingPrinter(order.items)
            if config.time_limit:  # A wrong reading should not cost the whole search.
                printer.print_new()
            searching.callback(printer.print_new)
            searching.enter_context(ctrl_c.ends_search())

        with searching:
            plan = pack_table(settings.pop("input"), on_read=on_read, **settings)
        if ctrl_c.pressed:  # A long plan takes a while to write, and another Ctrl-C would lose it.
            terminal.note("Writing the best plan so far.")
        plan.write(folder)
    headline, *tables = str(plan).split("\n")
    print(headline, *(terminal.clipped(line, reserve=1) for line in tables), sep="\n")
    if is_improvable(plan.packing) and config.time_limit is None and config.heuristic is None:
        aim = "a lower cost" if config.stock else "fewer bins"
        aim = "a better balance" if config.num_bins else aim
        there = "are none" if aim == "fewer bins" else "is none"
        print(f"Add time_limit=5 to search for {aim}, or for proof that there {there}.")
    print(f"Saved {terminal.shown(targets.output)}")
    if targets.page.name in outputs:
        left = f" What is left is in {targets.offcuts.name}." * (targets.offcuts.name in outputs)
        print(f"Print {terminal.shown(targets.page)}.{left}")
    print(f"The patterns, a picture and a summary are in {terminal.shown(folder)}")
    if len(plan.columns) > 1 and config.columns is None:
        print(f"To keep or correct this reading, use columns={terminal.shown(targets.columns)}")
    if ctrl_c.pressed:
        print("The search was interrupted, so that is the best plan so far.")
        raise KeyboardInterrupt


class _ReadingPrinter:
    """It prints the warnings, the columns' roles and the notes, in that order and each once."""

    def __init__(self, items: ItemList) -> None:
        self._items, self._shown, self._is_first = items, set[str](), True

    def print_new(self) -> None:
        notes = [note for note in self._items.notes if note not in self._shown]
        warnings = sum(isinstance(note, Unheeded) for note in notes)  # They are ranked first.
        for note in notes[:warnings]:
            terminal.note(note)
        if self._is_first:
            _print_roles(reading_of(self._items))
        for note in notes[warnings:]:
            terminal.note(note)
        self._shown.update(notes)
        self._is_first = False


def _print_roles(reading: dict[str, tuple[str, str]]) -> None:
    rows = [(heading[:40], *own) for heading, own in reading.items()]
    lines = table_lines(("column", "role", "why"), rows[:_ROLES_SHOWN], (0, 1, 2))
    if len(rows) > 1:
        print(*lines, sep="\n", file=sys.stderr)
    if len(rows) > _ROLES_SHOWN:
        print(f"  and {len(rows) - _ROLES_SHOWN:,} more, in columns.json", file=sys.stderr)
