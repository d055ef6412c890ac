"""The columns that give the weight of a box, or the payload of a container."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import fold, is_called, phrase, side_of, spaced, words_in
from jaxpack.formats.item_list import Column, ItemList
from jaxpack.formats.table import SAMPLE_ROWS, ReadOptions
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_setting
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import UNITS, Unit, split_heading
from jaxpack.tables import roles
from jaxpack.tables.groups import number_in
from jaxpack.tables.order import Inputs, StockRow, Weights
from jaxpack.tables.stated_units import stated_unit

_STEEL, _FOAM = 8, 0.02  # These densities are in grams for each millilitre.
_EMPTY = 0.05  # Even steel fills more of a container than this.
_FINEST = 10**6  # A share of a line's weight is rounded up to this fraction of its unit.
_REMEDY = "If it is one box's, set weight to its name. If it is a line's, head it Total weight."
_MAX = re.compile(r"max\w* ?(?:weight|gewicht)")
_NO_WEIGHT = re.compile(r"volum|dim|charge|(?<!per )unit$|uom|max|limit|above|\btop\b|stack")
_ROUNDING = 0.03  # A packing list rounds its volumes.


class Volumes(NamedTuple):
    """The volumes of a job of boxes, in the cube of `unit`."""

    boxes: list[float]  # The volume of one box of each row.
    smallest_bin: float
    unit: Unit | None


def is_payload(heading: str) -> bool:
    bare, unit = split_heading(heading)
    is_limit = fold(bare) in ("capacity", "load", "limit", "max")
    weighed = is_limit and unit and unit.dimension == "weight"
    named = weighed or vocabulary.PAYLOADS.search(fold(heading))
    return bool(named) and not vocabulary.PARTIAL_LOADS.search(phrase(heading))


def is_limit(heading: str) -> bool:
    """Return whether a stock's column limits what it takes. Its "Max width" only describes it."""
    words = phrase(heading)
    describes = vocabulary.PROPERTIES.search(words) or side_of(heading)[0]
    return is_payload(heading) or bool(vocabulary.LIMITS.search(words) and not describes)


def payload_columns(columns: list[Column]) -> list[list[Column]]:
    """Return each column that limits the weight, and the tare's if the limit includes that."""
    tares = [column for column in columns if vocabulary.TARES.search(spaced(column.heading))]
    # Beside a tare, a plain "Max weight" includes it too.
    gross = [
        c for c in columns if vocabulary.GROSS.search(c.heading) or _MAX.match(spaced(c.heading))
    ]
    return [[c, *tares[: c in gross]] for c in columns if is_payload(c.heading)]


def weight_columns(items: ItemList, totals: bool = False) -> list[Column]:
    """Return the columns of a box's weight, or of a line's `totals`. A gross one is preferred."""

    def is_weight(heading: str) -> bool:
        words = [heading, *words_in(heading)]
        short = any(vocabulary.WEIGHTS.fullmatch(word.lower()) for word in words)
        named = short or any(is_called(word, "weight") for word in words)
        named = named or re.fullmatch(r"[gn] ?w", phrase(heading)) is not None
        other = _NO_WEIGHT.search(phrase(heading))
        return named and not other and is_line_total(heading) == totals

    columns = [column for column in items.open if is_weight(column.heading)]
    return [column for column in columns if vocabulary.GROSS.search(column.heading)] or columns


def is_line_total(heading: str) -> bool:
    words = spaced(heading).split()
    return any(word in ("line", "ttl", "tot", "ext") or is_called(word, "total") for word in words)


def read_weights(column: Column, options: ReadOptions) -> Amounts:
    """Read a column of weights. A stated unit that is no weight belongs to the sides instead."""
    stated = stated_unit(column, column.unit, "none" if options.ignores_units else None)
    if isinstance(stated, list) and any(unit and unit.dimension != "weight" for unit in stated):
        stated = column.unit
    weights = column.amounts(column.cells(), options.decimal, stated)
    is_weight = all(unit.dimension == "weight" for unit in weights.distinct_units())
    require(is_weight, f"{column} holds no weights. Set weight to another column.")
    return weights


def read_box_weights(inputs: Inputs, volumes: Volumes) -> Weights | None:
    """Read the boxes' weights. Without a limit they are only shown, so a fault is just a note."""
    items, settings = inputs.items, inputs.settings
    if not len(items.rows):
        return None
    named = roles.given(items, "weight", settings.weight)
    named = items.having("total_weight") or None if named is None else named
    columns = weight_columns(items) or weight_columns(items, True) if named is None else named
    shared = [settings.max_weight] * (settings.max_weight is not None)
    shared = [read_setting("max_weight", limit, settings.decimal) for limit in shared]
    loaded = [row for row in inputs.stock if row.limits.payloads and row.count != 0]
    if not columns and not shared:
        if loaded and named is None:
            items.warn("The boxes have no weights, so the stock's payload is not heeded.")
        return None
    try:
        unclear = "it is not clear which column holds the weight of one box."
        require(len(columns) == 1, f"{unclear} Set weight to its name.")
        return _weights(inputs, columns[0], shared, volumes)
    except InputError as error:
        if shared or loaded or named:
            raise
        items.notes.append(f"Weights are not shown: {error}")
        return None


def _weights(inputs: Inputs, column: Column, shared: list[Amount], volumes: Volumes) -> Weights:
    items, usable = inputs.items, [row for row in inputs.stock if row.count != 0]
    own = [amount for row in usable for payload in row.limits.payloads for amount in payload]
    amounts, scale = _one_scale(items, read_weights(column, inputs.settings), shared + own)
    by_row = list(map(_exact, scale.values(amounts)))
    job_limit = [_exact(scale.value(limit)) for limit in shared]
    payloads = [_payload(row, scale) if row.count != 0 else [] for row in inputs.stock] or [[]]
    limits = [min(job_limit + payload, default=None) for payload in payloads]
    weights = Weights(by_row, limits, Scale(scale.unit).show, scale.unit)  # All in one unit.
    is_chosen = bool({"weight", "total_weight"} & {*column.roles})
    is_line = not is_chosen and is_line_total(column.heading)
    is_line = is_line or (not is_chosen and _is_for_line(column, weights, volumes))
    hint = ". max_weight limits a container's" * (not any(limits))
    if is_line or "total_weight" in column.roles:
        weights = weights._replace(by_row=_shares(by_row, _counts(items)))
        column.give("total_weight", f"it is shared among the boxes of its row{hint}")
    else:
        column.give("weight", f"it is that of one box{hint}")
    limits = [n for n, row in zip(limits, inputs.stock, strict=False) if row.count != 0] or limits
    if all(limits):
        _check_load(column, weights, max(filter(None, limits)), None if is_chosen else volumes)
    return weights


def _payload(row: StockRow, scale: Scale) -> list[Fraction]:
    """Return a container's own limits. A tare comes off a gross weight."""
    amounts = ([_exact(scale.value(n)) for n in own] for own in row.limits.payloads)
    limits = [gross - sum(tare) for gross, *tare in amounts]
    remedy = "Correct it, or leave it blank."
    require(min(limits, default=1) > 0, f"{row.where}: the payload is not above 0. {remedy}")
    return limits


def _one_scale(items: ItemList, column: Amounts, limits: list[Amount]) -> tuple[Amounts, Scale]:
    """Check the weights and the limits. Return the weights, with any unit assumed, and a scale."""
    for at, (number, unit) in enumerate(limits):
        require(
            is_usable(number)
            and number >= 0
            and (unit is None or unit.dimension == "weight")
            and (number or at),
            f"the limit of {shorten(str(number))}{f' {unit.name}' if unit else ''} is no weight. "
            "Give max_weight, or a container's payload, as in 28000kg or 28t.",
        )
    for at, number in enumerate(column.numbers):
        require(
            is_usable(number) and number >= 0,
            f"{items.label(at)}: {shorten(str(number))} is no weight. Give a number, 0 or more.",
        )
    units, limited = column.distinct_units(), {limit.unit for limit in limits}
    if not units and (named := limited - {None}):
        # Bare weights beside 28t are more likely kilograms than tonnes.
        require(
            len(named) == 1 and UNITS["t"] not in named,
            "the weights have no unit, and the limit has one. Put theirs in the heading, as in "
            "Weight (kg), or give the limit in it as a bare number.",
        )
        units = list(filter(None, named))
        column = replace(column, unit=units[0])
        items.notes.append(f"The weights have no unit, and are taken to be in {units[0].name}.")
    require(
        None not in limited or len(units) < 2,
        "the weights differ in their units, so the limit needs one, as in max_weight=28000kg.",
    )
    return column, Scale(min(units, key=lambda unit: unit.factor, default=None))


def _is_for_line(column: Column, weights: Weights, volumes: Volumes) -> bool:
    """Return whether a weight is that of its whole line. Where that is in doubt, warn or ask."""
    items, counts = column.table, _counts(column.table)
    if weights.unit is None or volumes.unit is None or not all(volumes.boxes):
        return False
    factor = float(1000 * weights.unit.factor / volumes.unit.factor**3)
    densities = [factor * float(w) / v for w, v in zip(weights.by_row, volumes.boxes, strict=True)]
    of_lines = [density / max(count, 1) for density, count in zip(densities, counts, strict=True)]
    may_be_lines = max(counts) > 1 and max(of_lines) <= _STEEL
    may_be_lines &= not vocabulary.OF_ONE_BOX.search(spaced(column.heading))
    summed = _line_volumes(items, volumes, float(volumes.unit.factor**3 / 1000)) * may_be_lines
    if max(densities) <= _STEEL:
        if not all(map(is_line_total, summed)) and min(of_lines) >= _FOAM:
            doubt = f"The volumes are those of whole lines, and so may {column} be."
            items.warn(f"{doubt} It is taken for one box's. {_REMEDY}")
        return False
    dense = f"{items.label(densities.index(max(densities)))} would be denser than steel"
    if summed:
        items.warn(
            f"{column} is taken for the weight of a whole line, as the volumes are, since "
            f"otherwise {dense}. If it is one box's, set weight to its name."
        )
    else:
        require(not (may_be_lines and any(weights.limits)), f"by {column}, {dense}. {_REMEDY}")
        items.warn(f"By {column}, {dense}. Check it, and the units.")
    return bool(summed)


def _line_volumes(items: ItemList, volumes: Volumes, in_ml: float) -> list[str]:
    """Return the headings of the columns that hold each line's volume."""
    lines = [in_ml * box * count for box, count in zip(volumes.boxes, _counts(items), strict=True)]

    def agrees(column: Column, unit: str) -> bool:
        read = (float(number_in(text) or 0) for text in column.texts(SAMPLE_ROWS))
        wanted = (line / float(UNITS[unit].factor) for line in lines)
        return all(map(partial(math.isclose, rel_tol=_ROUNDING, abs_tol=0.005), read, wanted))

    columns = [column for column in items.open if vocabulary.VOLUMES.search(spaced(column.heading))]
    return [c.heading for c in columns if any(agrees(c, unit) for unit in ("m3", "l", "ft3"))]


def _check_load(column: Column, weights: Weights, limit: Fraction, volumes: Volumes | None) -> None:
    """Refuse a box that no container carries, and warn if weight would leave them nearly empty."""
    items, counts = column.table, _counts(column.table)
    for at, weight in enumerate(weights.by_row):
        if weight > limit and counts[at]:
            highest = "highest " * (len(set(weights.limits)) > 1)
            raise InputError(
                f"{items.label(at)}: {weights.show(weight)} is too heavy, as the {highest}limit is "
                f"{weights.show(limit)}. Raise it, or remove that box."
            )
    bins = float(sum(w * n for w, n in zip(weights.by_row, counts, strict=True)) / limit)
    if volumes and bins > 1 and max(counts) > 1:
        filled = sum(v * n for v, n in zip(volumes.boxes, counts, strict=True))
        if (share := filled / bins / volumes.smallest_bin) < _EMPTY:
            items.warn(f"By {column}, a container is at its limit when {share:.1%} full. {_REMEDY}")


def _counts(items: ItemList) -> list[int]:
    """Return each row's boxes. A faulty quantity is named later, and counts as 1 here."""
    counts = [1] * len(items.rows) if items.counts is None else items.counts
    return [int(count) if is_usable(count) and count >= 0 else 1 for count in counts]


def _shares(totals: Sequence[Fraction], counts: list[int]) -> list[Fraction]:
    shares = [total / max(count, 1) for total, count in zip(totals, counts, strict=True)]
    if math.lcm(*{share.denominator for share in shares}) <= _FINEST:
        return shares
    return [Fraction(math.ceil(share * _FINEST), _FINEST) for share in shares]


def _exact(number: Any) -> Fraction:
    return Fraction(str(number) if isinstance(number, float) else number)
