"""The one model that every drawing starts from: filled bins, with their items' names."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.orders.order import Order
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.result import (
    FilledBins,
    Packing,
    filled_bins,
    owners_of,
    stable_order,
    stocks_of,
)


class Part(NamedTuple):
    """Items that the reader of a plan need not tell apart."""

    name: str
    size: tuple[int, ...]  # The sides as they were given.
    weight: Fraction = Fraction(0)


def named_bins(order: Order, packing: Packing) -> list[FilledBins]:
    """Return the bins by group and number. Bins of one layout differ if their items' names do."""
    ranks = {group: at for at, group in enumerate(order.request.groups)}
    bins = (_placed_parts if order.bin_type else _bar_parts)(order, packing)
    return sorted(bins, key=lambda filled: (ranks[filled.group], filled.numbers[0]))


def fill_of(order: Order, filled: FilledBins) -> float:
    """Return the share of a sheet, a container or a machine's fullest resource that is used."""
    shares = filled.extents.astype(float) / np.maximum(np.array(filled.size, float), 1)
    return float(shares.sum(axis=0).max() if order.resources else shares.prod(axis=1).sum())


def _bar_parts(order: Order, packing: Packing) -> Iterator[FilledBins]:
    request, names = order.request, order.part_names()
    by_bin = stable_order(packing.assignment, packing.num_bins)
    kinds = request.roster.by_item(request.roster.kinds)[by_bin]
    sizes = request.problem.sizes[kinds] - request.kerf
    groups = request.problem.groups[kinds].tolist()
    owners = owners_of(packing)[by_bin].tolist()
    pieces = list(zip((-sizes).tolist(), (names[at] for at in owners), strict=True))
    ends = np.bincount(packing.assignment, minlength=packing.num_bins).cumsum().tolist()
    alike: dict[Any, list[int]] = {}
    spans = zip([0, *ends], ends, stocks_of(packing).tolist(), strict=False)
    for number, (start, end, stock) in enumerate(spans):
        counted = tuple(sorted(Counter(pieces[start:end]).items()))
        alike.setdefault((stock, groups[start], counted), []).append(number)
    for (stock, group, counted), numbers in alike.items():
        parts = [Part(name, (-size,)) for (size, name), _ in counted]
        source = stock, request.groups[group], request.stock_size(stock)
        held = [part.size[0] for part in parts], [copies for _, copies in counted]
        yield FilledBins(len(numbers), numbers, *source, *held, parts=parts)


def _placed_parts(order: Order, packing: Packing) -> Iterator[FilledBins]:
    assert isinstance(order.request, MultiRequest)
    owners, names, entries = owners_of(packing), order.part_names(), order.request.entries
    if order.resources:  # A job has no sides to be recognised by.
        names = [name or f"row {line}" for name, line in zip(names, order.items.lines, strict=True)]
    codes: dict[Part, int] = {}
    code_of = np.zeros(len(names), np.int64)
    for row, size in zip(np.unique(owners).tolist(), entries.sizes.tolist(), strict=True):
        weight = order.weights.by_row[row] if order.weights else Fraction(0)
        part = Part(names[row], tuple(size[::-1] if order.across[row] else size), weight)
        code_of[row] = codes.setdefault(part, len(codes))
    parts = list(codes)
    for filled in filled_bins(packing):
        alike: dict[tuple[int, ...], list[int]] = {}
        for number, held in zip(
            filled.numbers, code_of[owners[filled.items]].tolist(), strict=True
        ):
            alike.setdefault(tuple(held), []).append(number)
        for held, numbers in alike.items():
            named = [parts[code] for code in held]
            yield filled._replace(alike=len(numbers), numbers=numbers, parts=named)
