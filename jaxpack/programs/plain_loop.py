"""FunSearch's way to pack with `priority(item, bins)`. Every faster way must give its counts."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, shorten

Priority = Callable[[Any, Any], Any]
# It is told the chosen bin, that bin's place among the rooms that were scored, and their scores.
OnMove = Callable[[int, int, np.ndarray, np.ndarray], None]

# A rule gets Python's integers, whose powers cannot overflow. If it fails with those, it gets
# NumPy's, as most evaluators give it.
ITEM_TYPES = int, np.int64


class Instance(NamedTuple):
    """One instance, as a worker holds it."""

    arrivals: np.ndarray
    capacity: int
    unit: Fraction  # What a size of 1 is in the data's own unit.
    seed: int


class PackResult(NamedTuple):
    bins: int
    met_nan: bool  # Whether a score of NaN chose some bin.


def in_own_unit(sizes: Any, unit: Fraction) -> Any:
    """Return sizes as a rule sees them. Fits are decided in integers, as floats would lose some."""
    return sizes if unit == 1 else sizes * float(unit.numerator) / unit.denominator


def pack_by_loop(
    priority: Priority, case: Instance, items: Iterable[Any], on_move: OnMove | None = None
) -> PackResult:
    """Pack the case's `items`. There is a bin for each, and `priority` sees all that have room."""
    room = np.full(len(case.arrivals), case.capacity, np.int64)
    unit, whole, met_nan = case.unit, case.unit == 1, False
    unopened = 0  # Every bin from this one on is unopened, and so needs no test.
    for item in items:
        (fitting,) = (room[:unopened] >= item).nonzero()
        bins = np.concatenate((room[fitting], room[unopened:]))
        shown = (item, bins) if whole else (in_own_unit(item, unit), in_own_unit(bins, unit))
        scores = checked(priority(*shown), len(bins))
        best = int(scores.argmax())
        score = scores.item(best)
        met_nan |= score != score
        chosen = int(fitting[best]) if best < len(fitting) else unopened + best - len(fitting)
        if on_move:
            on_move(chosen, best, bins, scores)
        room[chosen] -= item
        unopened = max(unopened, chosen + 1)
    return PackResult(int((room < case.capacity).sum()), met_nan)


def checked(result: Any, bins: int) -> np.ndarray:
    """Return the scores, or refuse them. Unchecked, a missing `return` would pass for first fit."""
    scores = np.asanyarray(result)  # A masked array keeps its mask, which argmax heeds.
    # One number for all bins is a tie. FunSearch's first, trivial rule returns that.
    if scores.shape not in ((bins,), ()) or scores.dtype.kind not in "biuf":
        what = f"{scores.dtype} in the shape {list(scores.shape)}" if scores.ndim else None
        raise InputError(
            f"priority gave {what or shorten(result)} for {bins:,} bins. "
            "It must return a number for each."
        )
    return scores
