"""Users' numbers as exact integers: int64 where no total can overflow, and else Python's."""

import array
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances import floats
from jaxpack.instances.coded import Coded

MAX_DIGITS = 60  # A number may have this many digits on each side of its point.
MAX_DISTINCT = 5_000_000
MAX_LISTED = 200_000_000  # This limits sizes given one by one, and items in an assignment.
MAX_TOTAL = 10**12  # This limits the items when they are given with counts.

_LIMIT = 10**MAX_DIGITS
_TOO_LONG = f"is past the limit of {MAX_DIGITS} digits on each side of the point"
_NAMED_IN_ERRORS = 100
_MANY_FLOATS = 100  # From here on, converting floats together is quicker.
_ROOMY = 2**61  # A total below this is safe in int64.

Label = Callable[[int], str]  # It names the entry at a position, for a message.


@dataclass(frozen=True)
class ExactItems:
    """Items grouped into classes of one size, in units that make every size whole."""

    sizes: np.ndarray  # The size of each class, rising.
    counts: np.ndarray  # The number of items in each class.
    unit: int  # How many of these units make one of the user's.
    values: Any  # Each class's size as the user gave it, in a list or an array.
    entries: np.ndarray  # The class of each input entry.
    repeats: np.ndarray | None  # How many items each entry stands for, if not one.
    kept: np.ndarray | None  # The input position of each entry, if some had a count of 0.
    label: Label

    def whole(self, setting: Fraction | int) -> int:
        return setting.numerator * (self.unit // setting.denominator)

    def refuse(self, entries: np.ndarray, fault: str, remedy: str) -> None:
        """Name the entries that this mask marks."""
        faults = dict.fromkeys(np.unique(self.entries[entries]).tolist(), fault)
        marked = np.where(entries, self.entries, np.intp(-1))
        _refuse(faults, self.values, marked, self.label, remedy)


def exact_items(
    sizes: Any,
    counts: Any = None,
    settings: Sequence[Fraction | int] = (),
    label: Label = "item {}".format,
    what: str = "sizes",
) -> ExactItems:
    """Return the items in a unit that makes the `settings` whole too, with room to add those."""
    sizes = _flat(what, sizes)
    values, entries = _classify(sizes)
    repeats = None if counts is None else exact_counts(counts, len(entries), label)
    kept = None
    if repeats is not None and not repeats.all():
        kept = np.flatnonzero(repeats)
        values, entries, repeats, label = _only(kept, values, entries, repeats, label)

    unit = math.lcm(*(setting.denominator for setting in settings))
    if isinstance(values, np.ndarray) and (not len(values) or values[0] >= 0):
        whole = values if unit == 1 else values.astype(object) * unit
    elif (together := _floats_together(sizes, values, unit)) is not None:
        whole, unit = together
    else:
        whole, unit, values, entries = _in_one_unit(list(values), entries, unit, label, what)
    # The weights are floats, which are exact far beyond MAX_TOTAL.
    totals = np.bincount(entries, repeats, len(whole)).astype(np.int64, copy=False)
    largest = int(whole[-1] if len(whole) else 0) + 2 * unit * math.ceil(sum(settings))
    roomy = largest * (2 + (len(entries) if repeats is None else int(repeats.sum()))) < _ROOMY
    whole = whole.astype(np.int64 if roomy else object, copy=False)
    return ExactItems(whole, totals, unit, values, entries, repeats, kept, label)


def exact_instance(sizes: Any, capacity: Any, counts: Any, label: Label) -> tuple[ExactItems, int]:
    """Return items that all fit the capacity, and that in their unit."""
    room = exact_setting("capacity", capacity, positive=True)
    items = exact_items(sizes, counts, [room], label)
    if len(items.sizes) and items.sizes[-1] > items.whole(room):
        remedy = f"The capacity is {capacity}: raise it, or split or remove those items."
        items.refuse((items.sizes > items.whole(room))[items.entries], "is too large", remedy)
    return items, items.whole(room)


def _floats_together(sizes: Any, values: Any, unit: int) -> tuple[np.ndarray, int] | None:
    """Return many floats in one unit, or None if they must be converted one by one."""
    if len(values) < _MANY_FLOATS or not isinstance(sizes, np.ndarray) or sizes.dtype != float:
        return None
    if not floats.are_ordinary(distinct := np.array(values)):
        return None
    whole, unit = floats.in_one_unit(distinct, unit)
    return (whole, unit) if unit <= _LIMIT else None


def _in_one_unit(
    values: list[Any], entries: np.ndarray, unit: int, label: Label, what: str
) -> tuple[np.ndarray, int, list[Any], np.ndarray]:
    ratios = [_ratio(value) for value in values]
    faults = {i: ratio for i, ratio in enumerate(ratios) if isinstance(ratio, str)}
    _refuse(faults, values, entries, label, f"{what.title()} must be finite numbers, 0 or more.")
    fractions = [ratio for ratio in ratios if not isinstance(ratio, str)]
    for denominator in {denominator for _, denominator in fractions}:
        unit = math.lcm(unit, denominator)
        if unit > _LIMIT:
            raise InputError(f"The {what} share no denominator within 1e{MAX_DIGITS}. Round them.")
    whole = [top * (unit // bottom) for top, bottom in fractions]
    # Equal sizes of different types, such as 2 and 2.0, fall into one class here.
    distinct = sorted(set(whole))
    if distinct != whole:
        rank = {size: i for i, size in enumerate(distinct)}
        value_of = dict(zip(whole, values, strict=True))
        entries = np.array([rank[size] for size in whole], entries.dtype)[entries]
        values = [value_of[size] for size in distinct]
    return np.array(distinct, object), unit, values, entries


def _flat(what: str, given: Any) -> Any:
    """Return `given` as a flat array, or as a list if no dtype would keep it exact."""
    if isinstance(given, Coded):
        return Coded(_flat(what, given.values), given.codes)
    shape = f"The {what} must be a flat list or array of numbers"
    if hasattr(given, "__array__"):
        require(not np.ma.is_masked(given), f"The {what} have masked entries. Fill or drop them.")
        given = np.asarray(given)
        require(given.ndim == 1, f"{shape}, but have the shape {list(given.shape)}.")
    else:
        if not hasattr(given, "__iter__") or isinstance(given, str | bytes):
            raise InputError(f"{shape}, not {shorten(given)}.")
        given = given if isinstance(given, Sequence) else list(given)
    require(len(given) <= MAX_LISTED, f"The limit is {MAX_LISTED:,} {what}. Pass counts instead.")
    if isinstance(given, np.ndarray):
        return given if given.dtype.kind in "iuf" else given.tolist()
    if (integers := whole_numbers(given)) is not None:
        return integers
    return np.array(given) if set(map(type, given)) == {float} else given


def whole_numbers(given: Sequence[Any]) -> np.ndarray | None:
    """Return an array if all are integers of 0 or more. This is twice as fast as `np.array`."""
    try:
        integers = np.frombuffer(array.array("Q", given), np.uint64)
    except (TypeError, OverflowError):
        return None
    small = (integers <= 1).nonzero()[0].tolist()
    return None if bool in {type(given[i]) for i in small} else integers


def _classify(sizes: Any) -> tuple[Any, np.ndarray]:
    """Return the distinct values, in an array if they are integers, and each entry's index."""
    values: Any
    entries: np.ndarray
    if isinstance(sizes, Coded):
        values, entries = _classify(sizes.values)
        entries = entries.astype(np.uint16 if len(values) <= 2**16 else np.int32)[sizes.codes]
    elif not isinstance(sizes, np.ndarray):
        index: dict[Any, int] = {}
        # The type is in the key because 0.1 == Decimal(0.1), though they mean different sizes.
        keys = [(type(size), size if _is_plain(size) else id(size)) for size in sizes]
        entries = np.array([index.setdefault(key, len(index)) for key in keys], np.intp)
        values = [sizes[i] for i in np.unique(entries, return_index=True)[1].tolist()]
    elif sizes.dtype.kind == "f":
        distinct, entries = np.unique(sizes, return_inverse=True)
        # A float32 means its own shortest decimal, which widening it would lose.
        values = distinct.tolist() if sizes.dtype == np.float64 else list(distinct)
    elif len(sizes) and _counting_pays(sizes):
        small = sizes.astype(np.intp, copy=False)
        ranks = np.bincount(small)
        values = (ranks > 0).nonzero()[0]
        ranks = np.empty(len(ranks), np.uint16 if len(values) <= 2**16 else np.int32)
        ranks[values] = np.arange(len(values))
        entries = ranks[small]
    else:
        values, entries = np.unique(sizes, return_inverse=True)
    require(
        len(values) <= MAX_DISTINCT,
        f"There are {len(values):,} distinct sizes, and the limit is {MAX_DISTINCT:,}. "
        "Round them up to fewer digits.",
    )
    return values, entries


def _counting_pays(sizes: np.ndarray) -> bool:
    not_negative = sizes.dtype.kind == "u" or sizes.min() >= 0
    return not_negative and int(sizes.max()) < 8 * len(sizes) + 4096


def _is_plain(value: Any) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite()
    return isinstance(value, int | float | np.number)


def _ratio(value: Any) -> tuple[int, int] | str:
    """Return the value as a numerator and a denominator, or what is wrong with it."""
    if hasattr(value, "__array__") and np.ndim(value) == 0:
        value = np.asarray(value)[()]
    if isinstance(value, float | np.floating):
        value = Decimal(str(value))
    if isinstance(value, Decimal):
        if not value.is_finite():
            return "is not finite"
        if value and abs(value.adjusted()) > MAX_DIGITS:  # Never write out 1e999999.
            return _TOO_LONG
        numerator, denominator = value.as_integer_ratio()
    elif isinstance(value, int | np.integer | Fraction) and not isinstance(value, bool):
        numerator, denominator = int(value.numerator), int(value.denominator)
    else:
        return "is not a number"
    if denominator > _LIMIT or abs(numerator) >= _LIMIT * denominator:
        return _TOO_LONG
    return (numerator, denominator) if numerator >= 0 else "is negative"


def exact_setting(
    name: str, value: Any, positive: bool = False, remedy: str = "Give one in the sizes' unit."
) -> Fraction | int:
    ratio = (value, 1) if type(value) is int and 0 <= value < _LIMIT else _ratio(value)
    if isinstance(ratio, str):
        raise InputError(f"The {name} {_shown(value)} {ratio}. {remedy}")
    if positive and not ratio[0]:
        raise InputError(f"The {name} is {value}. It must be above 0.")
    return ratio[0] if ratio[1] == 1 else Fraction(*ratio)


def exact_counts(counts: Any, entries: int, label: Label) -> np.ndarray:
    counts = _flat("counts", counts)
    require(len(counts) == entries, f"There are {entries} sizes but {len(counts)} counts.")
    values, which = _classify(counts)
    ratios = [_ratio(value) for value in values]
    faults = {
        i: "is not a count" if isinstance(ratio, str) or ratio[1] != 1 else "is too many"
        for i, ratio in enumerate(ratios)
        if isinstance(ratio, str) or ratio[1] != 1 or ratio[0] > MAX_TOTAL
    }
    remedy = f"Counts must be whole numbers, 0 or more, and {MAX_TOTAL:,} at most in all."
    _refuse(faults, values, which, label, remedy)
    repeats = np.array([ratio[0] for ratio in ratios], np.int64)[which]
    require(repeats.sum(dtype=float) <= MAX_TOTAL, f"There are too many items. {remedy}")
    return repeats


def _only(
    kept: np.ndarray, values: Any, entries: np.ndarray, repeats: np.ndarray, label: Label
) -> tuple[Any, np.ndarray, np.ndarray, Label]:
    """Keep only these entries. A size with a count of 0 is no item, so it may be too large."""
    classes, entries = np.unique(entries[kept], return_inverse=True)
    values = values[classes] if isinstance(values, np.ndarray) else [values[i] for i in classes]
    return values, entries, repeats[kept], lambda at: label(int(kept[at]))


def _refuse(
    faults: dict[int, str], values: Any, entries: np.ndarray, label: Label, remedy: str
) -> None:
    """Name the entries whose class has a fault."""
    if not faults:
        return
    places = np.flatnonzero(np.isin(entries, list(faults))).tolist()
    named = [
        f"{label(at)}: {_shown(values[entries[at]])} {faults[int(entries[at])]}"
        for at in places[:_NAMED_IN_ERRORS]
    ]
    more = [f"and {len(places) - len(named):,} more"] * (len(places) > len(named))
    raise InputError("; ".join(named + more) + f". {remedy}")


def _shown(value: Any) -> str:
    if isinstance(value, Decimal | np.number):
        return shorten(str(value)).strip("'")
    return shorten(value)
