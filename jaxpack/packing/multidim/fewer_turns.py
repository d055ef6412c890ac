"""The same job with fewer turns allowed, whose plan is a plan of the job itself.

More turns give a search more ways to go astray. So that they never cost a bin, the job is also
solved as `rotate="upright"` and `rotate=False` would solve it, wherever that could win.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxpack.packing.multidim.entries import MultiRequest, allowed_turns
from jaxpack.packing.multidim.kinds import kinds_of
from jaxpack.packing.multidim.refusals import misfits_of
from jaxpack.packing.multidim.request import fields_of

_STRICTER: dict[str, tuple[Any, ...]] = {"boxes": ("upright", False), "rectangles": (False,)}
_MOST_KINDS = 5000  # Past this, the first plan is most of the work, and doing it again is too dear.


def with_fewer_turns(request: MultiRequest) -> Iterator[MultiRequest]:
    """Yield each stricter request that differs from the last, and whose items all fit."""
    geometry, entries = request.problem.geometry, request.entries
    for rotate in _STRICTER.get(geometry, ()) if len(request.problem.counts) <= _MOST_KINDS else ():
        turns = entries.turns & allowed_turns(geometry, rotate, 1, str)
        if turns.any(axis=1).all() and (turns != entries.turns).any():
            entries = entries._replace(turns=turns)
            kinds = kinds_of(geometry, entries)
            problem = replace(request.problem, **fields_of(kinds, entries, request.kerf))
            if not misfits_of(problem).any():
                roster = request.roster._replace(kinds=kinds.of_entry)
                changes: dict[str, Any] = {"values": kinds.sizes, "entries": entries}
                yield replace(request, problem=problem, roster=roster, **changes)
