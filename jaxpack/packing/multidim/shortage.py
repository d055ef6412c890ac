"""The message for a job of several dimensions that the stock does not hold."""

from collections import Counter
from dataclasses import replace

import numpy as np

from jaxpack.errors import InputError
from jaxpack.instances.multidim.problem import MultiProblem
from jaxpack.instances.problem import UNLIMITED
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.placing import Placement
from jaxpack.packing.refusals import SHOWN, in_group, shortage

_DEARER = 1000


def with_spare_stock(problem: MultiProblem) -> tuple[MultiProblem, np.ndarray]:
    """With any number more of each limited stock, at a price that makes them the last resort.
    Also returns the stock that each one copies."""
    count = len(problem.costs)
    stock_of = np.append(np.arange(count), np.flatnonzero(problem.supplies < UNLIMITED))
    wider = problem.with_stocks(stock_of)
    dear = [_DEARER * (max(problem.costs) + cost) for cost in wider.costs[count:]]
    supplies = np.append(problem.supplies, [UNLIMITED] * len(dear))
    return replace(wider, costs=[*problem.costs, *dear], supplies=supplies), stock_of


def explain(
    request: MultiRequest, plan: Placement, is_spare: np.ndarray, proven: bool
) -> InputError:
    """It says what a plan put in spare bins, and what those were."""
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
    return shortage(left_out, "items", proven)
