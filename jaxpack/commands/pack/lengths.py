"""`pack` in one dimension: its request, its solver and its reports."""

import functools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from jaxpack.commands import terminal
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.pack import supply
from jaxpack.commands.pack.inputs import Inputs
from jaxpack.commands.pack.targets import Targets
from jaxpack.commands.reports import packing_rows, purchases
from jaxpack.commands.reports.job import Job
from jaxpack.commands.reports.picture import draw_packing
from jaxpack.errors import InputError, require
from jaxpack.files import write_text
from jaxpack.formats.amounts import Amount, Amounts, read_setting
from jaxpack.formats.files import naming
from jaxpack.formats.prices import same_currency
from jaxpack.formats.scale import Scale, common_scale
from jaxpack.formats.spreadsheets import write_csv
from jaxpack.formats.stock_tables import StockRow
from jaxpack.formats.units import Unit
from jaxpack.instances.exact import exact_setting
from jaxpack.packing.lengths import lengths_request
from jaxpack.packing.pack_items import pack_lengths
from jaxpack.packing.request import Effort, Given
from jaxpack.packing.result import Packing

MAX_PIECES = 50_000_000  # each is a row of the output
PLAN_PIECES, MAX_PLAN_PIECES = 100_000, 1_000_000  # by default, and when the page is asked for
_SHOP_PIECES = 5000
_PATTERNS_SHOWN = 12
_LOSSES = "kerf", "trim", "round_to"


def prepare(inputs: Inputs, config: PackConfig) -> Job:
    found = inputs.found
    with naming(inputs.source):
        sizes, settings, scale = _measured(inputs, config)
    unit = scale.unit or found.unit
    given = Given(sizes, found.counts, inputs.groups.of_row, found.label)
    stock = [scale.value(row.size) for row in inputs.stock]
    costs = [_cost(row, unit) for row in inputs.stock]
    entries, rows = supply.stock_list(inputs, stock, costs)
    with naming(inputs.source):
        if config.num_bins is not None:
            from jaxpack.packing.balance.balance_items import balance_request

            request = balance_request(given, config.num_bins)
        else:
            request = lengths_request(
                given,
                entries if inputs.stock else settings["capacity"],
                **{name: settings[name] for name in _LOSSES if name in settings},
                max_items=config.max_items,
                bins_multiple=config.bins_multiple,
                shuffle=config.shuffle,
            )
        pieces = int(request.problem.counts.sum())
        require(
            pieces <= MAX_PIECES,
            f"it asks for {pieces:,} items, and the limit is {MAX_PIECES:,}, as each "
            "gets a row. In Python, pack_items(..., counts=...).patterns takes more.",
        )
    if inputs.stock:
        request = supply.pooled(request, rows, entries)
    trains = config.shuffle or config.bins_multiple is not None or config.num_bins is not None
    cuts = not trains and not inputs.of_tokens
    # Recutting for a shop knows of no cap on the items in a bin.
    for_a_shop = cuts and not config.max_items and (request.for_a_shop or pieces <= _SHOP_PIECES)
    return Job(
        found=found,
        groups=inputs.groups,
        request=replace(request, show=scale.show, for_a_shop=for_a_shop),
        title=inputs.source.name,
        pieces=pieces,
        stock=inputs.stock,
        sizes=[scale.show(Fraction(exact_setting("stock", size))) for size in stock],
        costs=costs,
        rows=rows,
        headings=inputs.match.headings,
        currency=same_currency([row.currency for row in inputs.stock]),
        unit="" if scale.unit or not unit else unit.name,
        named=config.id is not None,
        balances=config.num_bins is not None,
        with_plan=_with_plan(config, pieces, cuts, found.notes),
        min_offcut=Fraction(exact_setting("min_offcut", settings.get("min_offcut", 0))),
    )


def _measured(inputs: Inputs, config: PackConfig) -> tuple[Any, dict[str, Any], Scale]:
    """The sizes and the settings on one scale, which suits the stock too."""
    found = inputs.found
    column = Amounts(found.sizes, found.unit, found.units)
    if config.num_bins is not None:
        scale, column = common_scale(column, {"num_bins": Amount(0)}, [])
        return scale.values(column), {}, scale
    typed = {name: getattr(config, name) for name in (*_LOSSES, "min_offcut")}
    typed = {name: value for name, value in typed.items() if value is not None}
    if not inputs.stock:
        capacity = found.capacity_or(config.capacity)
        return found.measured({"capacity": capacity} | typed, config.decimal)
    # The longest of each unit stands for the rest, and the longest of all for a bin.
    longest = {size.unit: size for size in sorted((row.size for row in inputs.stock), key=_extent)}
    bare = longest.pop(None, None)
    ranked = sorted(longest.values(), key=_extent, reverse=True)
    names = ["stock", *(f"stock's size {n}" for n in range(2, len(ranked) + 1))]
    amounts = dict(zip(["longest stock", *names[1:]] if bare else names, ranked, strict=False))
    amounts |= {"stock": bare} if bare else {}
    settings = {name: read_setting(name, value, config.decimal) for name, value in typed.items()}
    scale, column = common_scale(column, amounts | settings, found.notes)
    return scale.values(column), {name: scale.value(a) for name, a in settings.items()}, scale


def _extent(size: Amount) -> Fraction:
    return Fraction(str(size.number)) * (size.unit.factor if size.unit else 1)


def _cost(row: StockRow, unit: Unit | None) -> Fraction | None:
    if row.price is None or row.per is None:
        return None if row.price is None else Fraction(str(row.price))
    unit = row.size.unit or unit
    if unit is None or unit.kind != row.per.kind:
        raise InputError(
            f"{row.where}: the price is by the {row.per.name}, and the size is in no such unit. "
            "Give the size a unit, or the price of one piece under cost."
        )
    return Fraction(str(row.price)) * _extent(Amount(row.size.number, unit)) / row.per.factor


def _with_plan(config: PackConfig, pieces: int, cuts: bool, notes: list[str]) -> bool:
    if config.plan or config.min_offcut:
        require(
            pieces <= MAX_PLAN_PIECES,
            f"A plan holds {MAX_PLAN_PIECES:,} items, and there are {pieces:,}. "
            "Leave out plan and min_offcut, or pack the job in parts.",
        )
        return True
    if config.plan is None and cuts and pieces > PLAN_PIECES and (config.stock or config.kerf):
        notes.append(f"Past {PLAN_PIECES:,} items, the page and the offcuts need plan=true.")
    return config.plan is None and cuts and pieces <= PLAN_PIECES


def solve(job: Job, how: Effort) -> Packing:
    if job.balances:
        from jaxpack.packing.balance.balance_items import balance_lengths

        return balance_lengths(job.request, how)
    return pack_lengths(job.request, how)


def write_reports(job: Job, packing: Packing, targets: Targets) -> Callable[[], None]:
    """Gives a function that prints the commonest patterns."""
    header, patterns = packing_rows.patterns(job, packing)
    write_csv(targets.folder / "patterns.csv", header, patterns)
    title = purchases.headline(job, packing)
    write_text(targets.folder / "packing.svg", draw_packing(job, packing, title))
    if job.with_plan:
        from jaxpack.commands.reports import cutting_plan, offcuts

        left = offcuts.left_over(job, packing)
        offcuts.write(targets.offcuts, left)
        write_text(targets.page, cutting_plan.page(job, packing, left))
    return functools.partial(_print_patterns, header, patterns)


def _print_patterns(header: list[str], patterns: list[list[Any]]) -> None:
    shown, hidden = patterns[:_PATTERNS_SHOWN], len(patterns) - _PATTERNS_SHOWN
    names = [name for name in ("group", "stock_size", "load", "left") if name in header]
    rows = [
        [f"{row[0]:,}", *(row[header.index(name)] for name in names), terminal.clipped(row[3])]
        for row in shown
    ]
    if rows:
        titles = ["bins", *(name.removesuffix("_size") for name in names), "sizes"]
        terminal.print_table(titles, rows, [len(titles) - 1, *[1] * ("group" in names)])
    if hidden > 0:
        print(f"  and {hidden:,} more patterns")
