"""Accounting for a stock's columns. One with numbers that the items have too is never dropped."""

from fractions import Fraction
from typing import Any

from jaxpack.errors import InputError, Unheeded, shorten
from jaxpack.formats.tables import accounting, ignored, vocabulary
from jaxpack.formats.tables.groups import key_of
from jaxpack.formats.tables.headings import phrase, plain, resource_of, side_of
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.weights import is_payload
from jaxpack.formats.values.amounts import as_float
from jaxpack.formats.values.cells import text_of
from jaxpack.orders.settings import PackSettings

_ROWS = 100_000  # This many rows are compared.


def audit_stock(
    stock: ItemList, items: ItemList, problem: str, settings: PackSettings
) -> list[int]:
    """Warn of, or refuse, the columns that the job does not use. Return the labels."""
    if settings.size is None:  # Otherwise, the user has said what is to be packed.
        _refuse_shared(stock, items, problem)
    if settings.group is None:
        _warn_of_kinds(stock, items)
    if settings.unit is None and stock.headed:
        accounting.warn_of_units(stock, [stock.size_column, *stock.measures], items.header)
    return accounting.account_for(stock, accounting.Scope(problem, "stock"))


def is_own_property(heading: str) -> bool:
    """Return whether a column, such as a stock's weight, describes it and limits nothing."""
    describes = vocabulary.PROPERTIES.search(phrase(heading)) or side_of(heading)[0]
    return bool(describes) and not is_payload(heading)


def _warn_of_kinds(stock: ItemList, items: ItemList) -> None:
    """Warn of a column, such as a substrate, in which the items name some of the stock's values."""
    theirs = {plain(items.header[i]): i for i in accounting.unused_columns(items)}
    for column in accounting.unused_columns(stock):
        if (other := theirs.get(plain(heading := stock.header[column]))) is None:
            continue
        offered, wanted = ({*_keys(t, i)} - {""} for t, i in ((stock, column), (items, other)))
        is_text = not all(isinstance(key, Fraction) for key in offered & wanted)
        if is_text and len(offered | wanted) > 1:
            stock.notes.append(
                Unheeded(
                    f"The items have {shorten(heading)} too, and the plan does not match them by "
                    f"it. If it should, name it in group. If not, set {ignored.remedy([heading])}."
                )
            )


def _refuse_shared(stock: ItemList, items: ItemList, problem: str) -> None:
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
            as_limit = "If it is a limit, list it in size, after the length. "
            as_limit *= problem == "lengths"
            raise InputError(
                f"{shorten(heading)} may limit the items' {shorten(items.header[other])}, which "
                f"this kind of job cannot heed. {as_limit}If it tells kinds apart, name it in "
                f"group. To pack without it, set {ignored.remedy([heading])}."
            )


def _keys(table: ItemList, column: int) -> list[Any]:
    texts = [text_of(row[column]) for row in table.rows[:_ROWS]]
    keys = {text: key_of(text) for text in set(texts)}
    return [keys[text] for text in texts]


def _may_bind(items: ItemList, demands: list[Any], limits: list[Any]) -> bool:
    """Return whether the whole job could exceed the lowest limit. Text in units is taken to."""
    counts = [1] * len(demands) if items.counts is None else items.counts
    numbers = [n for n in (*demands, *limits) if n != ""]
    if not all(isinstance(n, Fraction) for n in numbers):
        return True
    total = sum(as_float(n) * as_float(count) for n, count in zip(demands, counts, strict=False))
    return bool(total > min((n for n in limits if n != ""), default=total))
