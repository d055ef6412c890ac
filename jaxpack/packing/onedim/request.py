"""From sizes of one dimension and their options to a request."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, check_flag, check_integer, require
from jaxpack.instances.exact import ExactItems, exact_items, exact_setting
from jaxpack.instances.problem import Problem
from jaxpack.packing import stock as stocks
from jaxpack.packing.layout import sums
from jaxpack.packing.refusals import in_group, no_stock_advice, too_large_advice
from jaxpack.packing.request import GivenItems, Request, Roster
from jaxpack.packing.stock import Stock


def lengths_request(
    given: GivenItems,
    capacity: Any,
    *,
    kerf: Any = 0,
    trim: Any = 0,
    round_to: Any = None,
    max_items: int | None = None,
    bins_multiple: int | None = None,
    shuffle: bool = False,
    gather_offcuts: bool | None = None,
    small_job: int = 0,
    stock_rows: Sequence[int] | None = None,
) -> Request:
    """Check the items and options. A kerf goes on each size and bar, so it is charged between.

    By default, waste is gathered in a job that looks like a shop's, or in a `small_job`.
    """
    listed = stocks.listed(capacity)
    stock = listed or [Stock(capacity)]
    limits = stocks.item_limits(stock, max_items)
    stocks.refuse_weight_limits(stock)
    _check_options(stock, max_items, bins_multiple, shuffle, gather_offcuts)
    lengths = [
        exact_setting(f"size of stock {at}" if listed else "capacity", entry.size, positive=True)
        for at, entry in enumerate(stock)
    ]
    kerfs, trims = stocks.losses(stock, "kerf", kerf), stocks.losses(stock, "trim", trim)
    rounding = 0 if round_to is None else exact_setting("round_to", round_to, positive=True)
    settings = [*lengths, *set(kerfs), *set(trims), rounding]
    items = exact_items(given.sizes, given.counts, settings, given.label)
    bars, cuts, ends = ([*map(items.whole, column)] for column in (lengths, kerfs, trims))
    cut, step = min(cuts), items.whole(rounding)
    trimmed = [max(bar - 2 * end, 0) for bar, end in zip(bars, ends, strict=True)]
    if not any(trimmed):
        lost = _trim_of(stock[bars.index(max(bars))], trim)
        raise InputError(f"A trim of {lost} at each end leaves nothing of a bar. Lower it.")

    names, group_of = _groups(given, items)
    sizes = -(-items.sizes // step) * step if step else items.sizes
    kind_of, classes, counts, groups = _kinds(items, sizes if step else None, group_of)
    sizes, values = sizes[classes], _take(items.values, classes)
    if step:
        values = sizes if items.unit == 1 else [Fraction(n, items.unit) for n in sizes.tolist()]
    supplies, (costs, cost_unit) = stocks.supplies(stock), stocks.prices(stock, lengths)
    if not all(trimmed):
        supplies[[at for at, room in enumerate(trimmed) if not room]] = 0  # Those are all trim.
    rooms = np.array([room + cut for room in trimmed], sizes.dtype)
    extras = np.array(cuts, sizes.dtype) - cut if max(cuts) > cut else None
    serves = stocks.serves(stock, names)
    problem = Problem(sizes + cut, counts, groups, rooms, costs, supplies, serves, limits, extras)
    _refuse_misfits(problem, items, kind_of, listed, stock, names, trim, round_to)

    if gather_offcuts is None:
        trains = step or max_items or bins_multiple or shuffle
        gather_offcuts = (
            bool((listed or ends[0] or names) and not trains) or counts.sum() <= small_job
        )
    roster = Roster(kind_of, items.repeats, items.kept, given.ids)
    volume = items.sizes @ items.counts
    amounts = items.unit, values, int(volume), bars, cost_unit
    options = int(bins_multiple or 1), bool(shuffle), bool(gather_offcuts)
    return Request(
        problem, roster, *amounts, names or [None], given.show, cut, ends, stock_rows, *options
    )


def _trim_of(entry: Stock, usual: Any) -> Any:
    """Return a stock's trim as the user gave it."""
    own = getattr(entry, "trim", None)
    return usual if own is None else own


def _check_options(
    stock: list[Stock], max_items: Any, bins_multiple: Any, shuffle: Any, gather: Any
) -> None:
    check_flag("shuffle", shuffle)
    check_flag("gather_offcuts", False if gather is None else gather)
    if gather and max_items is not None:
        raise InputError("gather_offcuts and max_items cannot go together. Leave out one of them.")
    if bins_multiple is not None:
        check_integer("bins_multiple", bins_multiple, 1, 1_000_000)
        require(
            len(stock) == 1 and stock[0].count is None,
            "bins_multiple needs one capacity, in any number. Leave it out, or the stock list.",
        )


def _groups(
    given: GivenItems, items: ExactItems
) -> tuple[list[Hashable] | None, np.ndarray | None]:
    if given.groups is None:
        return None, None
    entries = len(items.entries if given.counts is None else given.counts)
    names, codes = stocks.number_groups(given.groups, entries, given.label)
    return names, codes if items.kept is None else codes[items.kept]


def _kinds(
    items: ExactItems, padded: np.ndarray | None, group_of: np.ndarray | None
) -> tuple[np.ndarray, Any, np.ndarray, np.ndarray]:
    """Return each entry's kind, and for each kind a class of its size, its count and its group."""
    kind_of, counts = items.entries, items.counts
    classes: Any = slice(None)
    if padded is not None:
        _, classes, merged = np.unique(padded, return_index=True, return_inverse=True)
        kind_of, counts = merged.astype(kind_of.dtype)[kind_of], sums(merged, counts, len(classes))
    if group_of is None:
        return kind_of, classes, counts, np.zeros(len(counts), np.int64)
    keys, kind_of = np.unique(group_of * len(counts) + kind_of, return_inverse=True)
    groups, by_size = np.divmod(keys, max(len(counts), 1))
    counts = np.bincount(kind_of, items.repeats, len(keys)).astype(np.int64)
    return kind_of, np.arange(len(items.counts))[classes][by_size], counts, groups


def _take(values: Any, classes: Any) -> Any:
    if isinstance(values, list) and not isinstance(classes, slice):
        return [values[at] for at in classes.tolist()]
    return values[classes]


def _refuse_misfits(
    problem: Problem,
    items: ExactItems,
    kind_of: np.ndarray,
    listed: list[Stock] | None,
    stock: list[Stock],
    names: Sequence[Hashable] | None,
    trim: Any,
    round_to: Any,
) -> None:
    for kinds, usable in problem.spans():
        longest = problem.longest(usable) if len(usable) else None
        if longest is not None and problem.sizes[kinds.stop - 1] <= problem.capacities[longest]:
            continue
        group = problem.groups[kinds.start]
        for_group = in_group(names[group] if names and listed else None, "for")
        misfits = problem.groups == group if listed else np.ones(len(problem.groups), bool)
        if longest is None:
            items.refuse(misfits[kind_of], "has no stock", no_stock_advice(stock, for_group))
        misfits &= problem.sizes > problem.capacities[longest]
        lost = _trim_of(stock[longest or 0], trim)
        losses = [f"a trim of {lost} at each end"] * bool(lost)
        losses += [f"sizes rounded up to multiples of {round_to}"] * (round_to is not None)
        room = f"The longest stock{for_group}" if listed else "The capacity"
        room += f" is {stock[longest or 0].size}" + "".join(f", with {loss}" for loss in losses)
        advice = too_large_advice(room, bool(listed), "longer")
        items.refuse(misfits[kind_of], "is too large", advice)
