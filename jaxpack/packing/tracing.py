"""A packing move by move, so that one can see why a rule did what it did."""

from typing import Any

import numpy as np

from jaxpack.errors import check_seed, needs_values, require, shorten
from jaxpack.instances.onedim.batch import MAX_CAPACITY, of_sequences
from jaxpack.packing import stock
from jaxpack.packing.bin_packing.written import offline_moves, online_moves
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.online.arrivals import WholeSizes, bins_of_arrivals
from jaxpack.packing.replays import Decision, Weighed, offline_replay, online_replay
from jaxpack.packing.request import given_items
from jaxpack.programs.catalog import Rule, RuleLike, load_rule, require_problem
from jaxpack.programs.heuristic import Heuristic

MAX_MOVES = 1_000_000


@needs_values
def trace(rule: RuleLike, sizes: Any, capacity: Any, *, seed: int = 0) -> list[dict[str, Any]]:
    """Pack items of one dimension by one rule, and say what each move weighed.

    Args:
        rule: A built-in name, a saved file, a `Heuristic`, or a Python file that holds one rule.
        sizes: The sizes, in order of arrival. Decimals and fractions are exact.
        capacity: The size of a bin.
        seed: It drives a rule that draws on chance.

    Returns:
        A dict for each item, in the order of the moves. It has the `index` and size of the `item`,
            its `bin`, the `gap` that it went into, whether the bin is `new`, the gap's `score`
            and `registers`, and the `runner_up`, which is None if there was no other choice.

    Examples:
        >>> move = jaxpack.trace("best-fit", [6, 7, 3], 10)[-1]
        >>> move["bin"], move["gap"], move["score"], move["runner_up"]["gap"]
        (1, 3, 0.0, 4)
    """
    seed = check_seed(seed)
    rule = load_rule(rule, seed)
    require_problem(rule, "lengths")
    require(not stock.listed(capacity), f"capacity is {shorten(capacity)}. Give one number.")
    request = lengths_request(given_items(sizes), capacity)
    whole, room, unit = (
        request.problem.sizes[request.roster.kinds],
        request.volumes[0],
        request.unit,
    )
    require(len(whole) <= MAX_MOVES, f"trace takes {MAX_MOVES:,} items at most. Give fewer.")
    places = np.flatnonzero(whole > 0)
    explain = _online if rule.online else _offline
    decisions = explain(rule, WholeSizes(whole[places], room, unit), seed) if len(places) else []
    decisions = [one._replace(index=int(places[one.index])) for one in decisions]
    # An item of size 0 needs no choice, and goes in the first bin.
    nothing = [Weighed(0, 0.0, {})]
    decisions += [Decision(index, 0, nothing) for index in np.flatnonzero(whole == 0).tolist()]
    if rule.online:
        decisions.sort(key=lambda one: one.index)

    def shown(amount: int) -> float:
        return int(amount) if unit == 1 else int(amount) / unit

    def as_dict(kind: str, choice: Weighed) -> dict[str, Any]:
        score = None if choice.score is None else float(choice.score)
        new = {"new": choice.size == room} if kind == "gap" else {}
        return {kind: shown(choice.size), **new, "score": score, "registers": choice.registers}

    def move(index: int, number: int, gaps: list[Weighed], items: Any) -> dict[str, Any]:
        best, second, *_ = *(as_dict("gap", gap) for gap in gaps), None
        fields = {"index": index, "item": shown(whole[index]), "bin": int(number), **(best or {})}
        if rule.online:
            return fields | {"runner_up": second}
        first, other, *_ = *(as_dict("item", item) for item in items or ()), None, None
        of_item = {f"item_{key}": first and first[key] for key in ("score", "registers")}
        return fields | {
            "runner_up": second,
            "matched": not items,
            **of_item,
            "item_runner_up": other,
        }

    return [move(*decision) for decision in decisions]


def _online(rule: Rule, arrivals: WholeSizes, seed: int) -> list[Decision]:
    if isinstance(rule, Heuristic):
        return list(online_replay(rule, arrivals, bins_of_arrivals(rule, arrivals).tolist()))
    bins, leaders = online_moves(rule, arrivals, seed)
    if rule.in_jax:
        kind = Heuristic("arrival", "waste" if rule.functions.waste else "program")
        return list(online_replay(kind, arrivals, bins, leaders))
    weighed = ([Weighed(gap, score, {}) for gap, score in both] for both in leaders)
    return list(map(Decision, range(len(bins)), bins, weighed))


def _offline(rule: Rule, items: WholeSizes, seed: int) -> list[Decision]:
    sizes, capacity, unit = items.sizes.tolist(), items.capacity, items.unit
    if not isinstance(rule, Heuristic):
        moves = offline_moves(rule, *np.unique(items.sizes, return_counts=True), capacity, seed)
        return offline_replay(Heuristic("program", "program"), sizes, capacity, unit, moves, True)
    if rule.gaps == "first" or capacity > MAX_CAPACITY:  # The export then makes the moves itself.
        require(rule.items != "random", f"RAND takes a bin of {MAX_CAPACITY:,} steps at most.")
        return offline_replay(rule, sizes, capacity, unit, None)
    from jaxpack.engine.onedim.loop.moves import record  # This loads JAX.

    recorded = record(rule, of_sequences([items.sizes], [capacity]), seed=seed)
    assert recorded is not None  # There is no deadline.
    given = [([(item, None)], [(gap, None)]) for item, gap, _ in recorded.rows.tolist()]
    return offline_replay(rule, sizes, capacity, unit, given)
