"""What boxes weigh and containers carry, with checks of that reading against itself."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from jaxpack.errors import InputError, Unheeded, require, shorten
from jaxpack.formats.tables import vocabulary
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.headings import spaced
from jaxpack.formats.tables.item_list import ItemList
from jaxpack.formats.tables.weights import is_line_total, read_weights, weight_columns
from jaxpack.formats.values.amounts import Amount, Amounts, is_usable, read_setting
from jaxpack.formats.values.scale import Scale
from jaxpack.formats.values.units import UNITS, Unit
from jaxpack.orders.cross_checks import Volumes
from jaxpack.orders.inputs import Inputs
from jaxpack.orders.order import Weights
from jaxpack.orders.stock_tables import StockRow

_STEEL, _FOAM = 8, 0.02  # These densities are in grams for each millilitre.
_EMPTY = 0.05  # Even steel fills more of a container than this.
_FINEST = 10**6  # A share of a line's weight is rounded up to this fraction of its unit.


def read_box_weights(inputs: Inputs, volumes: Volumes) -> Weights | None:
    """Read the boxes' weights. Without a limit they are only shown, so a fault is just a note."""
    items, settings = inputs.items, inputs.settings
    columns = weight_columns(items) or weight_columns(items, totals=True)
    if settings.weight is not None:
        named = find_column("weight", settings.weight, items.header)
        items.heeded.update(columns if named is None else ())
        columns = [] if named is None else [named]
    shared = [settings.max_weight] * (settings.max_weight is not None)
    shared = [read_setting("max_weight", limit, settings.decimal) for limit in shared]
    loaded = [row for row in inputs.stock if row.limits.payloads and row.count != 0]
    if not len(items.rows) or (not columns and not shared):
        if loaded and len(items.rows) and settings.weight is None:
            heading = shorten(loaded[0].limits.payload_heading)
            items.notes.append(Unheeded(f"The boxes have no weights, so {heading} is not heeded."))
        return None
    try:
        require(
            len(columns) == 1,
            "it is not clear which column holds the weight of one box. Set weight to its name.",
        )
        weights = _weights(inputs, columns[0], shared, volumes)
    except InputError as error:
        if shared or loaded or settings.weight is not None:
            raise
        items.notes.append(f"Weights are not shown: {error}")
        return None
    items.heeded.add(columns[0])
    return weights


def _weights(inputs: Inputs, column: int, shared: list[Amount], volumes: Volumes) -> Weights:
    items, heading = inputs.items, inputs.items.header[column]
    own = [amount for row in inputs.stock if row.count != 0 for amount in _limits_of(row)]
    amounts, scale = _one_scale(items, read_weights(items, column, inputs.settings), shared + own)
    by_row = list(map(_exact, scale.values(amounts)))
    job_limit = [_exact(scale.value(limit)) for limit in shared]
    payloads = [_payload(row, scale) for row in inputs.stock] or [[]]
    limits = [min(job_limit + payload, default=None) for payload in payloads]
    weights = Weights(by_row, limits, Scale(scale.unit).show)  # It shows all in one unit.
    is_chosen, note = inputs.settings.weight is not None, "The weight of one box is from {}."
    if not is_chosen and (
        is_line_total(heading) or _is_for_line(items, column, weights, volumes, scale.unit)
    ):
        weights = weights._replace(by_row=_shares(by_row, _counts(items)))
        note = "The weight under {} is shared among the boxes of its row."
    items.notes.append(
        note.format(shorten(heading))
        + " Set max_weight to limit a container's." * (not any(limits))
    )
    usable = [n for n, row in zip(limits, inputs.stock, strict=False) if row.count != 0] or limits
    if all(usable):
        _check_load(
            items, heading, weights, max(filter(None, usable)), None if is_chosen else volumes
        )
    return weights


def _limits_of(row: StockRow) -> list[Amount]:
    return [amount for payload in row.limits.payloads for amount in payload]


def _payload(row: StockRow, scale: Scale) -> list[Fraction]:
    """Return a container's own limits. A tare comes off a gross weight."""
    amounts = (
        [_exact(scale.value(n)) for n in own] for own in row.limits.payloads if row.count != 0
    )
    limits = [gross - sum(tare) for gross, *tare in amounts]
    require(
        min(limits, default=1) > 0,
        f"{row.where}: the payload is not above 0. Correct it, or leave it blank.",
    )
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


def _is_for_line(
    items: ItemList, column: int, weights: Weights, volumes: Volumes, unit: Unit | None
) -> bool:
    """Return whether a weight is that of its whole line. Where that is in doubt, warn or ask."""
    heading, counts = items.header[column], _counts(items)
    if unit is None or volumes.unit is None or not all(volumes.boxes):
        return False
    factor = float(1000 * unit.factor / volumes.unit.factor**3)
    densities = [factor * float(w) / v for w, v in zip(weights.by_row, volumes.boxes, strict=True)]
    of_lines = [density / max(count, 1) for density, count in zip(densities, counts, strict=True)]
    may_be_lines = max(counts) > 1 and max(of_lines) <= _STEEL
    may_be_lines &= not vocabulary.OF_ONE_BOX.search(spaced(heading))
    remedy = "If it is one box's, set weight to its name. If it is a line's, head it Total weight."
    if max(densities) <= _STEEL:
        if may_be_lines and volumes.unsaid and min(of_lines) >= _FOAM:
            doubt = f"The volumes are those of whole lines, and so may {shorten(heading)} be."
            items.notes.append(Unheeded(f"{doubt} It is taken for one box's. {remedy}"))
        return False
    dense = f"{items.label(densities.index(max(densities)))} would be denser than steel"
    if may_be_lines and volumes.of_lines:
        items.notes.append(
            Unheeded(
                f"{shorten(heading)} is taken for the weight of a whole line, as the volumes are, "
                f"since otherwise {dense}. If it is one box's, set weight to its name."
            )
        )
        return True
    require(not (may_be_lines and any(weights.limits)), f"by {shorten(heading)}, {dense}. {remedy}")
    items.notes.append(Unheeded(f"By {shorten(heading)}, {dense}. Check it, and the units."))
    return False


def _check_load(
    items: ItemList, heading: str, weights: Weights, limit: Fraction, volumes: Volumes | None
) -> None:
    """Refuse a box that no container carries, and warn if weight would leave them nearly empty."""
    counts = _counts(items)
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
            items.notes.append(
                Unheeded(
                    f"By {shorten(heading)}, a container reaches its limit when {share:.1%} full. "
                    "If that is a whole line's weight, head it Total weight. If it is one box's, "
                    "set weight to its name."
                )
            )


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
