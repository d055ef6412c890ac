"""Judging each unused column by what it would do to the finished plan.

A heading can only excuse a column, as that of a date does. So a word that no list has leads to a
warning, and not to a wrong plan.
"""

import re

import numpy as np

from jaxpack.errors import InputError, Unheeded, require
from jaxpack.formats import headings, vocabulary
from jaxpack.formats.headings import answer_in, phrase, resource_of, side_of
from jaxpack.formats.item_list import Column
from jaxpack.formats.table import SAMPLE_ROWS
from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.units import split_heading, take_apart
from jaxpack.packing.result import Packing
from jaxpack.tables import limits, mixing
from jaxpack.tables.counts import may_count
from jaxpack.tables.groups import key_of
from jaxpack.tables.order import Order
from jaxpack.tables.packed_items import Cells, PackedItems
from jaxpack.tables.prices import is_price
from jaxpack.tables.roles import as_setting
from jaxpack.tables.token_lists import holds_tokens
from jaxpack.tables.weights import is_limit

_LONG = 10 * SAMPLE_ROWS  # This many rows are looked at in a job that gets no page.
_ANSWERS = 99  # A column with more values than this is not one of yes and no.
_OF_MACHINES = "data", "power", "bandwidth"
_DATE_OR_MONEY = re.compile(r"\d{1,4}([-./])\d\d?\1\d{2,4}\b|.{0,12}[$\u20ac\u00a3\u00a5]")


def rank_warnings(order: Order) -> None:
    """Put the warnings first, the gravest at their head, or refuse them if `strict`."""
    notes = order.items.notes
    notes[:] = sorted(dict.fromkeys(notes), key=lambda note: -getattr(note, "gravity", -1))
    if order.settings.strict and (warnings := [n for n in notes if isinstance(n, Unheeded)]):
        raise InputError(" ".join(["strict=true allows no warning.", *warnings]))


def review(order: Order, packing: Packing) -> None:
    """Warn of each column that could change the plan, and refuse a plan that breaks a limit."""
    if not packing.num_items:
        return
    items, plan, stock, mixtures = order.items, PackedItems(order, packing), {}, []
    for heading in dict.fromkeys(key for row in order.stock for key in row.others):
        texts = [row.others.get(heading, "") for row in order.stock]
        cells = Cells.of(heading, texts, packing.stock[packing.assignment])
        if not limits.check_limit(plan, cells, of_items=False):
            stock[resource_of(heading)] = cells
    columns = [] if order.is_data else [*items.having("limit"), *items.unused]
    rows = items.rows[: None if order.with_plan else _LONG] if columns else []
    for column in (column for column in columns if not holds_tokens(column)):
        number = str(column.at + 1) * (items.header.count(column.heading) > 1)
        cells = Cells.of(column.heading, [text_of(r[column.at]) for r in rows], plan.rows, number)
        if limits.check_limit(plan, cells, of_items=True):
            column.give("limit", "the plan is tested against it")
        elif column.roles:
            unknown = f"{column} is no limit that jaxpack knows. Give it another role in columns."
            require("limit" in column.heading.lower(), unknown)
        elif not limits.check_remarks(plan, cells):
            theirs = stock.pop(resource_of(column.heading), None)
            if not (theirs and _check_stock(plan, cells, theirs)):
                mixtures.append(_judge(plan, column, cells))
    mixes_all = order.settings.group is not None and not order.groups.columns
    if any(mixtures) and not (mixes_all or order.settings.num_bins):
        mixing.warn_of(plan, list(filter(None, mixtures)))
    for cells in (cells for cells in stock.values() if is_limit(cells.heading)):
        if not cells.each(list(map(headings.is_neutral, cells.values))).all():
            plan.warn(cells, f"The plan is not tested against the stock's {cells}. Check it.")
    if order.problem == "boxes":
        limits.check_tipping(plan)
    for axis, column in enumerate(items.size_columns if order.resources else ()):
        if resource_of(column.heading) == "gpu" and not column.is_confirmed:
            limits.check_shares(plan, axis, column)
    rank_warnings(order)


def _judge(plan: PackedItems, column: Column, cells: Cells) -> mixing.Mixture | None:
    """Warn if a column may be a resource, a count or a switch. Return what is mixed of it."""
    order, heading, texts = plan.order, column.heading, cells.values[1:]
    unit = column.unit or next((own.unit for own in map(take_apart, texts[:9]) if own), None)
    kind = unit.dimension if unit and (column.unit or unit.name != "B") else None  # 2B is a code.
    if order.resources and (headings.is_resource(heading) or kind in _OF_MACHINES):
        packed = [resource_of(other.heading) for other in order.items.size_columns]
        if resource_of(heading) not in packed and (most := plan.sums(cells).max()):
            text = f"No machine limits {cells}, and one is given {most:g} of it."
            plan.warn(cells, f"{text} To limit that, add it to the capacity or the stock.", 2)
        return None
    is_total = column.named_role == "total"
    is_idle = (column.unit and kind != "length") or column.is_called("weight") or is_price(heading)
    is_idle = is_idle or column.named_role == "quantity" or headings.is_finishing(heading)
    is_idle = is_idle or (headings.is_paperwork(heading) and not is_total)
    if is_idle or all(map(_DATE_OR_MONEY.match, texts)):
        return None
    is_id = headings.is_name(heading) and (column.at == 0 or " " in phrase(heading))
    is_measure = (
        column.side not in (None, "length") or kind not in (None, "count") or "%" in heading
    )
    if (column.is_called("number") or not (is_id or is_measure)) and _may_add(plan, column):
        total = np.array(cells.numbers())[cells.of_row].sum()
        remedy = as_setting("quantity", cells.name)
        plan.warn(cells, f"If {cells} counts the items, there are {total:,.0f}: set {remedy}.", 4)
    if is_total or column.side == "length":
        return None
    answers = [answer_in(text) for text in texts] if len(texts) <= _ANSWERS else [None]
    if None not in answers and column.is_called("choice"):
        off = cells.each([0, *(not yes for yes in answers)]).sum()
        if off and not order.settings.enabled:
            text = f"{off:,} items with a no under {cells} are packed. To leave them out, set"
            plan.warn(cells, f"{text} {as_setting('enabled', heading)}.", 2)
        return None
    if order.is_cut:
        return mixing.of_stock(plan, column, cells)
    # Boxes and jobs of any kind share a bin, but for a flag such as "Chilled", or a constraint.
    if order.bin_type and None not in answers and not any(map(str.isdecimal, texts)):
        return mixing.mixture(plan, cells, [False, *answers], 2)
    is_stop = order.problem == "boxes" and vocabulary.UNLOADING.search(phrase(heading))
    is_rule = is_stop or vocabulary.SCHEDULING.search(phrase(heading))
    return mixing.mixture(plan, cells, cells.values, 2) if is_rule else None


def _may_add(plan: PackedItems, column: Column) -> bool:
    """Return whether a column may count: no other does, or the sizes are of its "Pallets"."""
    items, counted = column.table, headings.fold(column.heading).removesuffix("s")
    is_sized = vocabulary.CARTONS.fullmatch(counted) and counted in items.size.heading.casefold()
    is_open = items.counts is None or (is_sized and not items.having("quantity")[0].is_pinned)
    return bool(is_open) and plan.order.settings.quantity is None and may_count(column)


def _check_stock(plan: PackedItems, ours: Cells, theirs: Cells) -> bool:
    """Test a column that the stock has too, as a kind or a limit. Return whether it is either."""
    limited, words, order = is_limit(theirs.heading), phrase(theirs.heading), plan.order
    tests = vocabulary.PROPERTIES.search, headings.is_paperwork, headings.is_name
    if not limited and any(test(words) for test in tests):
        return False
    wanted, offered = ([str(key_of(text)) for text in cells.values] for cells in (ours, theirs))
    if not limited and {*wanted[1:]} & {*offered}:
        wrong = ours.each(wanted, "") != theirs.each(offered, "")
        if (wrong := wrong & (ours.of_item > 0) & (theirs.of_item > 0)).any():
            one = f"such as {ours.text(wrong.argmax())} from {theirs.text(wrong.argmax())}"
            text = f"{wrong.sum():,} items get stock that differs in {ours}, {one}."
            plan.warn(ours, f"{text} To match them, set {plan.group_by(ours.heading)}.", 3)
        return bool(wrong.any())
    own, other = (split_heading(cells.heading)[1] for cells in (ours, theirs))
    loads = plan.sums(ours) * (float(own.factor / other.factor) if own and other else 1)
    rooms = theirs.each(theirs.numbers())
    if side_of(words)[0] or not (over := (loads > rooms * (1 + 1e-9)) & (rooms > 0)).any():
        return limited
    text = f"If the stock's {theirs} is a limit, a bin with {theirs.text(over.argmax())} is given "
    text += f"{loads[over.argmax()]:g} of the items' {ours}."
    text += " To heed that, list it in size, after the length." * (order.problem == "lengths")
    if limited and order.settings.size is None:
        raise InputError(f"{text} To pack without it, set {plan.ignore(theirs.heading)}.")
    plan.warn(ours, text)
    return True
