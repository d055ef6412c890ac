"""The message for a job that the stock does not hold."""

import math

from jaxpack.errors import InputError
from jaxpack.packing.bin_packing.best_fit import best_fit_decreasing
from jaxpack.packing.cutting_stock.greedy import MANY_SIZES, Aim, fill
from jaxpack.packing.layout import Layout
from jaxpack.packing.refusals import SHOWN, in_group, shortage
from jaxpack.packing.request import Request
from jaxpack.packing.search import PlanSearch
from jaxpack.packing.subproblems import Subproblem


def explain(request: Request, part: Subproblem, search: PlanSearch[Layout]) -> InputError:
    """Return an error that says what the fullest first plan leaves out, and what would hold it."""
    problem = part.problem
    aims = list(Aim) if len(problem.sizes) <= MANY_SIZES else [Aim.TIGHT]
    plans = (fill(problem, aim) for aim in aims)
    lefts = (problem.counts - plan.held(len(problem.counts)) for plan in plans)
    short, _ = problem.part(min(lefts, key=lambda left: int(left @ (problem.sizes + 1))))
    lines = []
    for kinds, stocks in short.spans()[:SHOWN]:
        sizes, counts = short.sizes[kinds], short.counts[kinds]
        pieces = [
            f"{count:,} of {request.shown(size - request.kerf - part.extra_kerf)}"
            for size, count in zip(sizes[::-1].tolist(), counts[::-1].tolist(), strict=True)
        ]
        pieces[SHOWN:] = [f"{counts[:-SHOWN].sum():,} shorter ones"] * (len(pieces) > SHOWN)
        longest = short.longest(stocks)
        # The message names only a length, so its number must do for each stock that is as long.
        equals = short.alike_stocks(stocks[short.capacities[stocks] == short.capacities[longest]])
        bins = max(best_fit_decreasing(short.on_stock(own[0], kinds)).bins for own in equals)
        length = request.shown(request.volumes[part.stocks[longest]])
        where = in_group(request.groups[part.groups[short.groups[kinds.start]]])
        remedy = f"which {bins:,} more stock of {length} would hold"
        lines.append(f"{', '.join(pieces)}{where}, {remedy}")
    left_out = "; and ".join(lines) + "; and more in other groups" * (len(short.spans()) > SHOWN)
    return shortage(left_out, "pieces", search.bound == math.inf, search.improvable)
