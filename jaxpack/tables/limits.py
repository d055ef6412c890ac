"""Limits and remarks that the search does not know, tested on the finished plan."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxpack.errors import InputError, some_of
from jaxpack.formats import vocabulary
from jaxpack.formats.headings import WORDS, answer_in, fold, is_name, is_neutral, phrase, spaced
from jaxpack.formats.item_list import Column
from jaxpack.formats.values.units import split_heading, take_apart
from jaxpack.packing.pack_items import pack_items
from jaxpack.packing.result import filled_bins
from jaxpack.tables.groups import limit_in
from jaxpack.tables.packed_items import Cells, PackedItems

_WISHES = "preferred", "soft", "scheduleanyway"  # Going against one is no ground for a refusal.
_WORD = re.compile(r"[^\W\d]{4}|[^\W\d]\W[^\W\d]")  # Every remark has one.
_HEAVY = 100_000  # Nobody tips a box of this many grams by hand.
_COLUMNS = {"rectangles": "Rotate or Grain", "boxes": "Upright or Stackable"}


class Limit(NamedTuple):
    heading: re.Pattern[str]
    jobs: str  # The problems that it is for, and "items" or "stock" if it is for only one table.
    task: str
    measure: Callable[[PackedItems], np.ndarray | float]


_LIMITS = (  # docs/tables.md has the same list.
    Limit(vocabulary.CUTTING_STAGES, "rectangles", "limit the stages of cuts", lambda p: p.stages),
    Limit(vocabulary.DEFECTS, "lengths rectangles items", "cut around defects", lambda _: math.inf),
    Limit(vocabulary.FLAWS, "lengths rectangles stock", "cut around defects", lambda _: math.inf),
    Limit(vocabulary.STACK_HEIGHTS, "boxes", "limit the height of a stack", lambda p: p.stacks[0]),
    Limit(vocabulary.LOAD_BEARING, "boxes items", "limit the load on a box", lambda p: p.stacks[1]),
    Limit(vocabulary.AFFINITY, "vectors items", "keep jobs apart or together", lambda p: p.copies),
    Limit(vocabulary.ANTI_AFFINITY, "lengths items", "keep jobs apart", lambda p: p.copies),
)


def check_limit(plan: PackedItems, cells: Cells, of_items: bool) -> bool:
    """Return whether a column is a known limit. Refuse a plan that exceeds one of its numbers."""
    other, words = "stock" if of_items else "items", phrase(cells.heading)
    suited = (one for one in _LIMITS if plan.order.problem in one.jobs and other not in one.jobs)
    if not (limit := next((one for one in suited if one.heading.search(words)), None)):
        return False
    allowed = cells.each([_allowed(t, cells.heading, limit, plan) for t in cells.values], math.inf)
    if np.isinf(allowed).all() or not (broken := limit.measure(plan) > allowed).any():
        return True
    # In the items' table, only a number or a plain demand is sure to be a limit.
    is_sure = [
        re.search(r"\d", t) or ("jobs" in limit.task and _is_demand(t)) for t in cells.values
    ]
    hard = broken & (cells.each(list(map(bool, is_sure))) > 0) if of_items else broken
    item = int((hard if hard.any() else broken).argmax())
    text = f"{cells} asks jaxpack to {limit.task}, which it cannot do, and the plan goes against "
    text += f"{cells.text(item)} for {plan.order.items.label(plan.rows[item])}."
    if hard.any():
        raise InputError(f"{text} To pack without that, set {plan.ignore(cells.heading)}.")
    plan.warn(cells, text)
    return True


def _is_demand(text: str) -> bool:
    return bool(answer_in(text)) or fold(text) in ("required", "hard", "hostname")


def _allowed(text: str, heading: str, limit: Limit, plan: PackedItems) -> float:
    """Return the most of its measure that a cell allows. Words that are not known allow none."""
    if is_neutral(text) or answer_in(text) is False or limit_in(text) == 0:
        return math.inf
    if (written := take_apart(text)) is None:  # These words allow one of a kind on a machine.
        return "jobs" in limit.task and (_is_demand(text) or fold(text) in _WISHES)
    number, own = limit_in(text) or 0, plan.order.weights and plan.order.weights.unit
    if "load" not in limit.task or not (unit := written.unit or split_heading(heading)[1] or own):
        return number
    return number * float(unit.factor) if own and unit.dimension == "weight" else 0


def check_remarks(plan: PackedItems, cells: Cells) -> bool:
    """Quote the remarks that the plan goes against. Return whether the heading is one itself."""
    if fold(cells.heading) in WORDS["prose"]:
        return False
    problem, items, broken = plan.order.problem, plan.order.items, np.zeros(len(plan.rows), bool)
    # A yes says what its heading does. An upright is also a part of a frame, and a kind of piano.
    heading = cells.heading if plan.order.bin_type else ""
    said = [heading if heading and answer_in(text) else text for text in cells.values]
    said = [spaced(text, 2000) if _WORD.search(text) else "" for text in said]
    if is_name(cells.heading):
        said = [re.sub(r"(?<!keep )upright(?! only)", "", words) for words in said]
    patterns = vocabulary.TURNING_REMARKS, vocabulary.STACKING_REMARKS, vocabulary.REMARKS
    turning, stacking, other = (
        cells.each([bool(w and p.search(w)) for w in said]) > 0 for p in patterns
    )
    if turning.any() and problem in _COLUMNS:
        is_fixed = cells.each([bool(re.search("rotat|turn|orient|direct|dreh", w)) for w in said])
        broken |= turning & np.where(is_fixed, plan.turned.any(axis=1), plan.turned[:, -1])
    if stacking.any() and problem == "boxes":
        broken |= stacking & (plan.stacks[0] > 1)
    found = np.flatnonzero(broken | (other & ~turning & ~stacking))
    if len(first := found[np.unique(cells.of_item[found], return_index=True)[1]]):
        quotes = [f"{cells.text(i)} in {items.place} {items.lines[plan.rows[i]]}" for i in first]
        instead = f"Say it under {_COLUMNS[problem]}." if broken.any() else "Use group for that."
        plan.warn(cells, f"The plan does not heed {cells}: {some_of(quotes, 3)}. {instead}", 1)
    return any(pattern.search(spaced(cells.heading)) for pattern in patterns)


def check_tipping(plan: PackedItems) -> None:
    """Warn of pallets and heavy boxes on their sides, where nothing says that they may lie so."""
    items, weights = plan.order.items, plan.order.weights
    if plan.order.settings.rotate is not None or items.having("rotate"):
        return
    told = [column.heading for column in items.columns if {"quantity", "weight"} & {*column.roles}]
    texts = (" ".join([*told, *map(str, row)]).casefold() for row in items.rows)
    is_load = np.array([bool(vocabulary.PALLETS.search(text)) for text in texts])[plan.rows]
    is_load |= bool(weights and weights.unit) and plan.weights >= _HEAVY
    if is_load.any() and (tipped := np.count_nonzero(is_load & plan.turned[:, 2])):
        items.warn(
            f"The plan lays {tipped:,} of the {is_load.sum():,} pallets or heavy boxes on a side. "
            "To keep them standing, set rotate=upright. If they may lie so, set rotate=true.",
            gravity=2,
        )


def check_shares(plan: PackedItems, axis: int, column: Column) -> None:
    """Warn if the shares of a GPU on one machine cannot be dealt out to its whole cards."""
    card = plan.order.request.unit
    for filled in filled_bins(plan.packing):
        demands, cards = filled.extents[:, axis].tolist(), Fraction(filled.size[axis], card)
        shares = [demand % card for demand in demands if demand % card]
        needed = sum(demand // card for demand in demands)
        needed += pack_items(shares, card, heuristic="bfd").num_bins if shares else 0
        if needed > math.ceil(cards):
            column.table.warn(
                f"The shares under {column} are summed over a machine's cards. If no share may "
                f"span two cards, machine {filled.numbers[0]} needs {needed:,}, and has "
                f"{float(cards):g}: round each up to a share that divides a card, such as 0.5 or "
                f"1. If they may, set 'columns={{{column.heading}:size}}'.",
                gravity=2,
            )
            return
