"""Why a rule made its moves. They are made again in its exported Python, which is watched.

The moves are given, so they are those of the engine even where a near-tie would round otherwise.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from jaxpack.packing.online.arrivals import WholeSizes, gaps_taken, in_python
from jaxpack.programs.heuristic import Heuristic, registers_of
from jaxpack.programs.instructions import FIRST_REGISTER, Registers
from jaxpack.programs.simplify import live
from jaxpack.surface.tables import NumpyMaths


class Weighed(NamedTuple):
    """An item or a gap that a rule could choose."""

    size: int
    score: float | None  # RAND gives its items none.
    registers: dict[str, float]


class Decision(NamedTuple):
    """One move. Each list holds the choice, and then the runner-up if there was one."""

    index: int  # type: ignore[assignment]
    bin: int
    gaps: list[Weighed]
    items: list[Weighed] | None = None  # An online rule chooses no item, nor does a final match.


Leaders = Sequence[tuple[int, float | None]]  # A given choice, with any runner-up and their scores.


class _Watched:
    """A rule's exported Python, whose programs keep the view and the result of each call."""

    def __init__(self, rule: Heuristic, all_registers: bool) -> None:
        self.names: dict[str, Any] = {}
        self.calls: list[tuple[SimpleNamespace, float]] = []
        is_random = rule.items == "random"  # RAND has no export, and places an item as BFD does.
        exec((Heuristic("largest", "tightest") if is_random else rule).to_python(), self.names)
        for name in {"item_program", "gap_program"} & self.names.keys():
            self.names[name] = partial(self._call, self.names[name])
        if waste := self.names.get("waste_program"):
            self.names["waste_program"] = lambda v: partial(self._call, _of_view(waste(v)), v)
        programs = zip(registers_of(rule), (rule.item_program, rule.gap_program), strict=True)
        self.item_registers, self.gap_registers = (
            rows if all_registers else _read_by(program, rows) for rows, program in programs
        )

    def _call(self, program: Callable[[Any], float], view: SimpleNamespace) -> float:
        self.calls.append((SimpleNamespace(**vars(view)), result := program(view)))
        return result

    def during(self, function: Callable[..., Any], *arguments: Any) -> list[tuple[Any, float]]:
        self.calls = []
        function(*arguments)
        return self.calls


def _of_view(log_odds: Callable[[], float]) -> Callable[[Any], float]:
    return lambda _: log_odds()


def _read_by(program: Any, registers: Registers) -> Registers:
    operands = {instruction.operand for instruction in live(program)}
    return tuple(row for at, row in enumerate(registers, FIRST_REGISTER) if at in operands)


def _values(registers: Registers, view: Any, prefix: str = "") -> dict[str, float]:
    with np.errstate(all="ignore"):
        return {prefix + row.name: float(row.value(view, NumpyMaths())) for row in registers}


def _with_runner_up(given: Leaders, scores: dict[int, float]) -> Leaders:
    """Return the given leaders, or the given choice with the scores that the replay has found."""
    (chosen, score), *_ = given
    if score is not None:
        return given
    others = [size for size in sorted(scores) if size != chosen]
    second = max(others, key=lambda size: np.nan_to_num(scores[size], nan=-np.inf), default=None)
    return [(size, scores.get(size)) for size in (chosen, second) if size is not None]


def online_replay(
    rule: Heuristic, arrivals: WholeSizes, bins: list[int], given: Sequence[Leaders] | None = None
) -> Iterator[Decision]:
    """Explain each move. If the scores are `given`, the rule only stands for a kind of rule."""
    watched = _Watched(rule, all_registers=given is not None)
    leaders = given or [[(gap, None)] for gap in gaps_taken(arrivals, bins)]
    for index, (packer, item, unit) in enumerate(in_python(watched.names["Packer"], arrivals)):
        weigh = _weigher(rule, watched, packer, item, unit / arrivals.unit)
        chosen, gaps = leaders[index][0][0] // unit, packer.choices(item)
        if rule.gaps == "tightest":  # It looks no further than the tightest gap, but others fit.
            gaps += [*(gap for gap in packer.gaps if gap > gaps[0]), packer.capacity][:1]
        scores = {} if given else {gap * unit: weigh(gap, False)[0] for gap in {*gaps, chosen}}
        both = _with_runner_up(leaders[index], scores)
        weighed = [Weighed(gap, score, weigh(gap // unit, True)[1]) for gap, score in both]
        yield Decision(index, bins[index], weighed)
        packer.place(item, chosen)


def _weigher(rule: Heuristic, watched: _Watched, packer: Any, item: int, scale: float) -> Any:
    """Return a function that gives a gap's score, and its registers if they are wanted."""
    score = packer.waste_saved(item) if rule.gaps == "waste" else packer.gap_score(item)

    def weigh(gap: int, in_full: bool) -> tuple[float, dict[str, float]]:
        if rule.gaps == "tightest":
            return (item - gap) * scale, {}
        if rule.gaps == "first":
            return -packer.holders.get(gap, [packer.num_bins])[0], {}
        calls, rows = watched.during(score, gap), watched.gap_registers * in_full
        if rule.gaps == "program":
            return calls[0][1], _values(rows, calls[0][0])
        registers: dict[str, float] = {}
        for view, log_odds in calls if in_full else ():
            prefix = "" if view.gap == gap else "rest."
            registers |= _values(rows, view, prefix)
            registers |= {f"{prefix}log_odds": log_odds} if rule.gap_program else {}
        return score(gap) * scale, registers

    return weigh


def offline_replay(
    rule: Heuristic,
    sizes: list[int],
    capacity: int,
    unit: int,
    given: Iterable[tuple[Leaders, Leaders]] | None,
    all_registers: bool = False,
) -> list[Decision]:
    """Explain the given moves, or else the export's own. The items that are matched come last."""
    watched, moves = _Watched(rule, all_registers), iter(given or ())
    select_item, select_gap = watched.names["select_item"], watched.names["select_gap"]
    made: list[list[list[Weighed]]] = []
    gap_leaders: Leaders = ()

    def watched_item(clashes: Any, *others: Any) -> int:
        nonlocal gap_leaders
        if not clashes:
            return 0
        calls = {view.size: (view, a) for view, a in watched.during(select_item, clashes, *others)}
        scores = {size: size / unit for size in clashes if rule.items == "largest"}
        scores |= {size: _weight(a) * clashes[size] for size, (_, a) in calls.items()}
        own = [(select_item(clashes, *others), None)] if given is None else ()
        item_leaders, gap_leaders = next(moves, (own, ()))
        registers = {size: calls[size][0] for size in calls}
        made.append([_explained(item_leaders, scores, watched.item_registers, registers)])
        return item_leaders[0][0]

    def watched_gap(item: int, spare: Any, wanted: Any, left: Any, holders: Any, *rest: Any) -> int:
        arguments = item, spare, wanted, left, holders, *rest
        calls = {item + view.rest: (view, a) for view, a in watched.during(select_gap, *arguments)}
        fits = [*(gap for gap in spare if gap >= item), capacity]
        if rule.gaps == "first":
            opened = sum(map(len, holders.values()))
            scores = {gap: -(holders.get(gap) or [opened])[0] for gap in fits}
        elif rule.gaps == "tightest":
            scores = {gap: (item - gap) / unit for gap in fits}
        else:
            scores = {gap: a for gap, (_, a) in calls.items()}
        leaders = gap_leaders or [(select_gap(*arguments), None)]
        views = {gap: view for gap, (view, _) in calls.items()}
        made[-1].append(_explained(leaders, scores, watched.gap_registers, views))
        return leaders[0][0]

    watched.names.update(select_item=watched_item, select_gap=watched_gap)
    bins = watched.names["pack"](sizes, capacity)
    waiting: dict[int, list[int]] = {}
    for index, size in reversed(list(enumerate(sizes))):
        waiting.setdefault(size, []).append(index)
    indexes = [waiting[items[0].size].pop() for items, _ in made]
    decisions = [
        Decision(i, bins[i], g, items) for i, (items, g) in zip(indexes, made, strict=True)
    ]
    matched = sorted(index for left in waiting.values() for index in left)
    return decisions + [Decision(i, bins[i], [Weighed(sizes[i], 0.0, {})]) for i in matched]


def _weight(a: float) -> float:
    """Return the paper's f(s), as `engine/ranking.py` does."""
    return 1e-4 if np.isnan(a) else min(abs(a) + 1e-4, 1e28)


def _explained(
    given: Leaders, scores: dict[int, float], registers: Registers, views: dict[int, Any]
) -> list[Weighed]:
    return [
        Weighed(size, score, _values(registers, views[size]) if size in views else {})
        for size, score in _with_runner_up(given, scores)
    ]
