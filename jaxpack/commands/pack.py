"""The `pack` command."""

import json
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.reports import item_rows, packing_rows
from jaxpack.commands.reports.picture import draw_packing
from jaxpack.commands.run_folder import claim
from jaxpack.errors import require, unknown
from jaxpack.files import write_text
from jaxpack.formats.amounts import read_setting
from jaxpack.formats.files import naming, read_file
from jaxpack.formats.item_list import ItemList
from jaxpack.formats.spreadsheets import write_csv
from jaxpack.packing.lengths import lengths_request
from jaxpack.packing.pack_items import pack_lengths
from jaxpack.packing.request import Given, Request, effort
from jaxpack.packing.result import Packing

MAX_PIECES = 50_000_000  # each is a row of the output
_SUMMARIES = "patterns.csv", "packing.svg", "summary.json"
_PATTERNS_SHOWN = 12


def main(config: PackConfig, folder: Path) -> None:
    source = Path(os.path.expanduser(config.input or ""))
    output = Path(os.path.expanduser(config.output or folder / "bins.csv"))
    how = effort(config.heuristic, config.time_limit, config.seed)
    _check_output(source, output, folder)
    found, request = _read(source, config)
    item_rows.check_fits(output, int(request.problem.counts.sum()))
    with claim(folder, config, ("bins.csv",) * (config.output is None) + _SUMMARIES):
        for note in [*found.notes, *_columns_used(found)]:
            print(f"Note: {terminal.printable(note)}", file=sys.stderr)
        packing = pack_lengths(request, replace(how, started=time.monotonic()))
        item_rows.write_rows(output, found, packing)
        patterns = packing_rows.patterns(request, packing)
        write_csv(folder / "patterns.csv", packing_rows.PATTERN_COLUMNS, patterns)
        write_text(folder / "packing.svg", draw_packing(request, packing, _headline(packing)))
        fields = "num_items", "num_bins", "lower_bound", "optimal", "fill", "method"
        summary = {name: getattr(packing, name) for name in fields}
        write_text(folder / "summary.json", json.dumps(summary, indent=1) + "\n")

    print(_headline(packing))
    _print_patterns(patterns)
    if not packing.optimal and config.time_limit is None and config.heuristic is None:
        print("Add time_limit=5 to search for fewer bins, or for proof that there are none.")
    print(f"Saved {terminal.shown(output)}")
    print(f"The patterns, a picture and a summary are in {terminal.shown(folder)}")


def _print_patterns(patterns: list[packing_rows.PatternRow]) -> None:
    shown, hidden = patterns[:_PATTERNS_SHOWN], patterns[_PATTERNS_SHOWN:]
    if rows := [(f"{row.alike:,}", row.left, terminal.clipped(row.sizes)) for row in shown]:
        terminal.print_table(("bins", "left", "sizes"), rows, text_columns=[2])
    if hidden:
        print(f"  and {len(hidden):,} more patterns")


def _columns_used(found: ItemList) -> list[str]:
    if len(found.header) < 2:
        return []
    counts = "each row is one item"
    if found.quantity_column is not None:
        counts = f"quantities are from {found.header[found.quantity_column]!r}"
    return [f"Sizes are from {found.header[found.size_column]!r}, and {counts}."]


def _headline(packing: Packing) -> str:
    def many(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'s' * (count != 1)}"

    return (
        f"{many(packing.num_items, 'item')} in "
        f"{many(packing.num_bins, 'bin')}{', optimal' * packing.optimal} "
        f"(lower bound {packing.lower_bound:,}), {packing.fill:.2%} full, by {packing.method}"
    )


def _check_output(source: Path, output: Path, folder: Path) -> None:
    others = [folder / name for name in (*_SUMMARIES, "settings.json")]
    for target in (output, *others):
        require(
            not (source.exists() and target.exists() and os.path.samefile(source, target)),
            f"Writing {target} would overwrite the input. Choose another output or run folder.",
        )
    require(
        output.resolve() not in [path.resolve() for path in others],
        f"The run folder has a {output.name} of its own. Choose another output.",
    )
    item_rows.check_name(output)


def _read(source: Path, config: PackConfig) -> tuple[ItemList, Request]:
    capacity = read_setting("capacity", config.capacity, config.decimal)
    instances = read_file(source, config, config.capacity if capacity.unit else capacity.number)
    with naming(source):
        names = [instance.name for instance in instances]
        require(
            len(names) == 1 or config.instance is not None,
            f"it holds {len(names)} instances. "
            "Choose one with instance=NAME or instance=1, or use score.",
        )
        numbered = {str(number): instance for number, instance in enumerate(instances, 1)}
        found = (numbered | dict(zip(names, instances, strict=True))).get(config.instance or "1")
        if found is None:
            raise unknown("instance", config.instance, names[:30])
        typed = {"capacity": found.capacity_or(config.capacity), "kerf": config.kerf}
        sizes, settings, scale = found.measured(typed, config.decimal)
        request = lengths_request(Given(sizes, found.counts, label=found.label), **settings)
        pieces = int(request.problem.counts.sum())
        require(
            pieces <= MAX_PIECES,
            f"it asks for {pieces:,} items, and the limit is {MAX_PIECES:,}, as each "
            "gets a row. In Python, pack_items(..., counts=...).patterns takes more.",
        )
    return found, replace(request, show=scale.show)
