"""Accounting for a stock's columns. One with numbers that the items have too is never dropped."""

from fractions import Fraction
from typing import Any

from jaxpack.errors import InputError, shorten
from jaxpack.formats.tables import accounting, ignored, vocabulary
from jaxpack.formats.tables.groups import key_of
from jaxpack.formats.tables.headings import is_called, phrase, resource_of, side_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.weights import is_payload
from jaxpack.formats.values.cells import text_of
from jaxpack.orders.cross_checks import as_float
from jaxpack.orders.settings import PackSettings


def audit_stock(
    stock: ItemList, items: ItemList, problem: str, settings: PackSettings
) -> list[int]:
    """Warn of, or refuse, the columns that the job does not use. Return the labels."""
    switches = [
        i for i, h in enumerate(stock.header) if is_called(h, "enabled") or is_called(h, "disabled")
    ]
    stock.heeded.update(switches[:1])
    if settings.size is None:  # Otherwise, the user has said what is to be packed.
        _refuse_shared(stock, items)
    if settings.unit is None and stock.headed:
        accounting.warn_of_units(stock, [stock.size_column, *stock.measures], items.header)
    return accounting.account_for(stock, accounting.Scope(problem, "stock"))


def is_own_property(heading: str) -> bool:
    """Return whether a column, such as a stock's weight, describes it and limits nothing."""
    describes = vocabulary.PROPERTIES.search(phrase(heading)) or side_of(heading)[0]
    return bool(describes) and not is_payload(heading)


def _refuse_shared(stock: ItemList, items: ItemList) -> None:
    """Refuse a limit that the items could reach, and that this kind of job has no place for."""
    theirs = {resource_of(items.header[i]): i for i in accounting.unused_columns(items)}
    for column in accounting.unused_columns(stock):
        heading = stock.header[column]
        other = theirs.get(resource_of(heading))
        if other is None or is_own_property(heading) or not len(items.rows):
            continue
        if not (accounting.holds_numbers(stock, column) and accounting.holds_numbers(items, other)):
            continue
        limits, demands = _keys(stock, column), _keys(items, other)
        # If the items only repeat the stock's values, it is a grade or the like.
        if not set(demands) <= set(limits) and _may_bind(items, demands, limits):
            raise InputError(
                f"{shorten(heading)} would limit the items' {shorten(items.header[other])}, and "
                "this kind of job has no such limit. To keep unlike items apart, name it in group. "
                f"To pack without it, set {ignored.remedy([heading])}."
            )


def _keys(table: ItemList, column: int) -> list[Any]:
    return [key_of(text_of(row[column])) for row in table.rows]


def _may_bind(items: ItemList, demands: list[Any], limits: list[Any]) -> bool:
    """Return whether the whole job could exceed the lowest limit. Text in units is taken to."""
    counts = [1] * len(demands) if items.counts is None else items.counts
    numbers = [n for n in (*demands, *limits) if n != ""]
    if not all(isinstance(n, Fraction) for n in numbers):
        return True
    total = sum(as_float(n) * as_float(count) for n, count in zip(demands, counts, strict=True))
    return bool(total > min((n for n in limits if n != ""), default=total))
