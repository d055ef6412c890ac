"""The messages for items that fit no bin and for stock that runs out, with what would help."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxpack.errors import InputError
from jaxpack.instances.exact import Label
from jaxpack.instances.multidim.problem import MultiProblem, turns_of
from jaxpack.instances.problem import UNLIMITED
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.placing import Placement
from jaxpack.packing.refusals import SHOWN, in_group, no_stock_advice, shortage, too_large_advice
from jaxpack.packing.stock import Stock

_NAMED = 100
_STOCKS_SHOWN = 5
_DEARER = 1000


def refuse_misfits(
    request: MultiRequest, label: Label, listed: list[Stock] | None, resources: Sequence[str] | None
) -> None:
    problem, entries = request.problem, request.entries
    misfits = misfits_of(problem)
    if not misfits.any():
        return
    first = problem.groups[misfits.argmax()]
    usable = np.flatnonzero(problem.serves[first] & (problem.supplies > 0))
    for_group = ""
    if listed and entries.group_names:  # Another group may have other stock.
        misfits &= problem.groups == first
        for_group = in_group(entries.group_names[first], "for")
    places = np.flatnonzero(misfits[request.roster.kinds]).tolist()
    named = [
        f"{label(at if entries.kept is None else int(entries.kept[at]))}: "
        f"{request.sides(entries.sizes[at].tolist())} " + _fault(request, at, usable, resources)
        for at in places[:_NAMED]
    ]
    named += [f"and {len(places) - _NAMED:,} more"] * (len(places) > _NAMED)
    if not len(usable):
        raise InputError(f"{'; '.join(named)}. {no_stock_advice(listed or (), for_group)}")

    rooms = [request.sides(size) for size in request.stock_sizes[usable[:_STOCKS_SHOWN]].tolist()]
    rooms += [f"{len(usable) - _STOCKS_SHOWN:,} more"] * (len(usable) > _STOCKS_SHOWN)
    room = f"The stock{for_group}" if listed else "The capacity"
    room += f" is {' and '.join(rooms)}"
    if len(trims := {request.trims[stock] for stock in usable.tolist()}) > 1:
        room += ", less each one's trim"
    elif trim := trims.pop():
        room += f", with a trim of {request.shown(trim)} at every edge"
    if problem.doors is not None:
        doors = dict.fromkeys(map(request.sides, problem.doors[usable, 1:].tolist()))
        room += f", with a door of {' or '.join(list(doors)[:_STOCKS_SHOWN])}"
    advice = too_large_advice(room, bool(listed), "larger")
    raise InputError(f"{'; '.join(named)}. {advice}{_hint(request, misfits)}")


def misfits_of(problem: MultiProblem) -> np.ndarray:
    """Return whether each kind fits none of the stock that it may use, in any allowed turn."""
    turns = turns_of(problem.geometry, problem.sizes.shape[1])
    misfits = np.zeros(len(problem.counts), bool)
    for span, stocks in problem.spans():
        left = np.arange(span.start, span.stop)
        # The largest first, so that few kinds are left for the others.
        for stock in sorted(stocks.tolist(), key=lambda at: -problem.openings[at].sum()):
            inside = (problem.sizes[left][:, turns] <= problem.openings[stock]).all(axis=2)
            carried = problem.weights[left] <= problem.payloads[stock]
            left = left[~((inside & problem.turns[left]).any(axis=1) & carried)]
            if not len(left):
                break
        misfits[left] = True
    return misfits


def _fault(
    request: MultiRequest, entry: int, usable: np.ndarray, resources: Sequence[str] | None
) -> str:
    if not len(usable):
        return "has no stock"
    problem, size = request.problem, request.entries.sizes[entry]
    if problem.geometry != "vectors":
        kind = problem.with_kinds(request.roster.kinds[[entry]])
        if not misfits_of(weightless := replace(kind, weights=0 * kind.weights))[0]:
            return "is too heavy for any stock that it fits"
        fits_inside = not misfits_of(replace(weightless, doors=None))[0]
        return "does not pass the door" if fits_inside else "is too large"
    over = np.flatnonzero(size > request.stock_sizes[usable].max(axis=0)).tolist()
    names = [resources[axis] if resources else f"resource {axis}" for axis in over]
    return f"is too large in {' and '.join(names)}" if over else "is too large for any one stock"


def _hint(request: MultiRequest, misfits: np.ndarray) -> str:
    problem = request.problem
    turned = replace(problem, turns=np.ones_like(problem.turns))
    whole = request.stock_sizes + request.kerf
    changes = {
        "if free to turn: see rotate": turned,
        "with less trim": replace(problem, capacities=whole),
        "if free to turn, with less trim": replace(turned, capacities=whole),
    }
    hints, hopeless = "", misfits
    for change, changed in changes.items():
        still = misfits & misfits_of(changed)
        if (hopeless & ~still).any():
            hints += f" {'Some' if still.any() else 'Each'} would fit {change}."
            hopeless = hopeless & still
    return hints


def with_spare_stock(problem: MultiProblem) -> tuple[MultiProblem, np.ndarray]:
    """Add a dear, unlimited copy of each limited stock. Also return the stock that each copies."""
    count = len(problem.costs)
    stock_of = np.append(np.arange(count), np.flatnonzero(problem.supplies < UNLIMITED))
    wider = problem.with_stocks(stock_of)
    dear = [_DEARER * (max(problem.costs) + cost) for cost in wider.costs[count:]]
    supplies = np.append(problem.supplies, [UNLIMITED] * len(dear))
    return replace(wider, costs=[*problem.costs, *dear], supplies=supplies), stock_of


def explain(
    request: MultiRequest, plan: Placement, is_spare: np.ndarray, proven: bool, improvable: bool
) -> InputError:
    """Return an error that says what a plan put in spare bins, and which bins those were."""
    entries, kinds = request.entries, request.roster.kinds
    short = Counter(plan.kind[is_spare[plan.bin]].tolist())
    items = []
    for kind, count in short.most_common(SHOWN):
        entry = int((kinds == kind).argmax())
        where = in_group(request.groups[entries.groups[entry]])
        items.append(f"{count:,} of {request.sides(entries.sizes[entry].tolist())}{where}")
    others = short.total() - sum(count for _, count in short.most_common(SHOWN))
    items += [f"{others:,} others"] * bool(others)
    needed = Counter(plan.stock[is_spare].tolist())
    bins = [
        f"{count:,} more stock of {request.sides(request.stock_sizes[stock].tolist())}"
        for stock, count in needed.most_common(SHOWN)
    ]
    bins += ["more of other sizes"] * (len(needed) > SHOWN)
    left_out = f"{', '.join(items)}, which {' and '.join(bins)} would hold"
    return shortage(left_out, "items", proven, improvable)
