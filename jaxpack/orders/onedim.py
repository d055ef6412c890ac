"""`pack` in one dimension: its request, its solver and its reports."""

import functools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from jaxpack.commands.configs import PackConfig
from jaxpack.errors import naming, require
from jaxpack.files import write_text
from jaxpack.formats.tables.prices import same_currency
from jaxpack.formats.values.amounts import Amount, Amounts, read_setting
from jaxpack.formats.values.scale import Scale, common_scale
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.instances.exact import exact_setting
from jaxpack.orders import supply
from jaxpack.orders.inputs import Inputs
from jaxpack.orders.order import Job
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.pack_items import pack_lengths
from jaxpack.packing.request import GivenItems, SearchOptions
from jaxpack.packing.result import Packing
from jaxpack.reports.plans import purchases, tables
from jaxpack.reports.plans.picture import draw_packing
from jaxpack.reports.plans.targets import Targets, wants_plan

MAX_PIECES = 50_000_000  # each is a row of the output
PLAN_PIECES, MAX_PLAN_PIECES = 100_000, 1_000_000  # by default, and when the page is asked for
_SHOP_PIECES = 5000
_LOSSES = "kerf", "trim", "round_to"

columns = purchases.columns


def prepare(inputs: Inputs, config: PackConfig) -> Job:
    items = inputs.items
    with naming(inputs.source):
        sizes, settings, scale = _measured(inputs, config)
    unit = scale.unit or items.unit
    given = GivenItems(sizes, items.counts, inputs.groups.of_row, items.label)
    stock = [scale.value(row.size) for row in inputs.stock]
    costs = [supply.cost(row, unit) for row in inputs.stock]
    entries, rows = supply.stock_list(inputs, stock, costs)
    with naming(inputs.source):
        if config.num_bins is not None:
            from jaxpack.packing.makespan.balance_items import balance_request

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
    gather_offcuts = (
        cuts and not config.max_items and (request.gather_offcuts or pieces <= _SHOP_PIECES)
    )
    shown = [scale.show(Fraction(exact_setting("stock", size))) for size in stock]
    # Few who cut without stock or a kerf would miss the page.
    notes = items.notes if config.stock or config.kerf else []
    asked = cuts or bool(config.plan or config.min_offcut)
    with_plan = asked and wants_plan(config, pieces, (PLAN_PIECES, MAX_PLAN_PIECES), notes)
    return Job(
        items=items,
        groups=inputs.groups,
        request=replace(request, show=scale.show, gather_offcuts=gather_offcuts),
        title=inputs.source.name,
        pieces=pieces,
        stock=inputs.stock,
        sizes=shown,
        sides=[[size] for size in shown],
        costs=costs,
        rows=rows,
        headings=inputs.match.headings,
        currency=same_currency([row.currency for row in inputs.stock]),
        unit="" if scale.unit or not unit else unit.name,
        named=config.id is not None,
        balances=config.num_bins is not None,
        with_plan=with_plan,
        min_offcut=Fraction(exact_setting("min_offcut", settings.get("min_offcut", 0))),
    )


def _measured(inputs: Inputs, config: PackConfig) -> tuple[Any, dict[str, Any], Scale]:
    """The sizes and the settings on one scale, which suits the stock too."""
    items = inputs.items
    column = Amounts(items.sizes, items.unit, items.units)
    if config.num_bins is not None:
        scale, column = common_scale(column, {"num_bins": Amount(0)}, [])
        return scale.values(column), {}, scale
    typed = {name: getattr(config, name) for name in (*_LOSSES, "min_offcut")}
    typed = {name: value for name, value in typed.items() if value is not None}
    if not inputs.stock:
        capacity = items.capacity_or(config.capacity)
        return items.measured({"capacity": capacity} | typed, config.decimal)
    settings = {name: read_setting(name, value, config.decimal) for name, value in typed.items()}
    bars = [row.size for row in inputs.stock]
    scale, column = supply.one_scale(column, "stock", bars, settings, items.notes)
    return scale.values(column), {name: scale.value(a) for name, a in settings.items()}, scale


def solve(job: Job, options: SearchOptions) -> Packing:
    if job.balances:
        from jaxpack.packing.makespan.balance_items import balance_lengths

        return balance_lengths(job.request, options)
    return pack_lengths(job.request, options)


def write_reports(job: Job, packing: Packing, targets: Targets) -> Callable[[], None]:
    """Gives a function that prints the commonest patterns."""
    header, patterns = tables.patterns(job, packing)
    write_csv(targets.folder / "patterns.csv", header, patterns)
    title = purchases.headline(job, packing)
    write_text(targets.folder / "packing.svg", draw_packing(job, packing, title))
    if job.with_plan:
        from jaxpack.reports.plans import bars, offcuts

        left = offcuts.left_over(job, packing, offcuts.of_bars(job, packing))
        offcuts.write(targets.offcuts, left, ["length"])
        write_text(targets.page, bars.html(job, packing, left))
    return functools.partial(tables.print_patterns, header, patterns)
