"""The one model that every drawing starts from: filled bins, with their items' names."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.formats.values.cells import text_of
from jaxpack.formats.values.numerals import is_number
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.result import (
    FilledBins,
    Packing,
    filled_bins,
    owners_of,
    stable_order,
    stocks_of,
)
from jaxpack.tables.order import Order
from jaxpack.tables.resources import in_thousandths


class Part(NamedTuple):
    """Items that the reader of a plan need not tell apart."""

    name: str
    size: tuple[int, ...]  # The sides as they were given.
    labels: str = ""
    weight: Fraction = Fraction(0)
    typed: str = ""  # A job's demands as its row has them.
    number: int = 0  # It gives a part one letter and one colour in the whole plan.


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
    request, names = order.request, list(zip(order.part_names(), order.part_labels(), strict=True))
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
        parts = [Part(name, (-size,), labels) for (size, (name, labels)), _ in counted]
        source = stock, request.groups[group], request.stock_size(stock)
        held = [part.size[0] for part in parts], [copies for _, copies in counted]
        yield FilledBins(len(numbers), numbers, *source, *held, parts=parts)


def _placed_parts(order: Order, packing: Packing) -> Iterator[FilledBins]:
    assert isinstance(order.request, MultiRequest)
    owners, names, entries = owners_of(packing), order.part_names(), order.request.entries
    if order.resources:  # A job has no sides to be recognised by.
        names = [name or f"row {line}" for name, line in zip(names, order.items.lines, strict=True)]
    codes: dict[Part, int] = {}
    labels, typed, rows = order.part_labels(), _typed(order), np.unique(owners).tolist()
    code_of = np.zeros(len(names), np.int64)
    for row, size, group in zip(rows, entries.sizes.tolist(), entries.groups.tolist(), strict=True):
        weight = order.weights.by_row[row] if order.weights else Fraction(0)
        sides = tuple(size[::-1] if order.across[row] else size)
        part = Part(names[row], sides, labels[row], weight, typed[row], group)
        code_of[row] = codes.setdefault(part, len(codes))
    # Until here, `number` has kept the groups apart. Within each, the largest part comes first.
    ranked = sorted(codes, key=lambda part: (part.number, -math.prod(part.size), part))
    ranks = {part: at for at, part in enumerate(ranked)}
    parts = [part._replace(number=ranks[part]) for part in codes]
    for filled in filled_bins(packing):
        alike: dict[tuple[int, ...], list[int]] = {}
        for number, held in zip(
            filled.numbers, code_of[owners[filled.items]].tolist(), strict=True
        ):
            alike.setdefault(tuple(held), []).append(number)
        for held, numbers in alike.items():
            named = [parts[code] for code in held]
            yield filled._replace(alike=len(numbers), numbers=numbers, parts=named)


def _typed(order: Order) -> list[str]:
    """Return each job's demands as they were typed. A bare number gets its heading's unit."""
    items, columns = order.items, []
    if not order.resources:
        return [""] * len(items.rows)
    for column in items.measures:
        unit, cells = items.headed[column], (text_of(row[column]) for row in items.rows)
        suffix = "m" if in_thousandths(items.header[column]) else f" {unit.name}" if unit else ""
        columns.append([cell + suffix * is_number(cell) if cell else "none" for cell in cells])
    return list(map(order.joined, zip(*columns, strict=True)))
