"""The `data` settings that only several dimensions have."""

from typing import Any

from jaxpack.data.box_settings import check_reach
from jaxpack.errors import InputError, check_choice, check_integer, require, shorten
from jaxpack.instances.multidim.generators import CLASSES, MultiCondition
from jaxpack.instances.multidim.problem import MAX_RESOURCES, Geometry
from jaxpack.instances.multidim.support import exact_support
from jaxpack.packing.refusals import PROBLEMS_OF
from jaxpack.programs.language import ONLINE_BOXES

MULTI_SETTINGS = "classes", "resources", "rotate", "support", "tolerance", "buffer"
MAX_GENERATED = 100_000

_PROBLEMS_OF = {name: (*PROBLEMS_OF[name], ONLINE_BOXES) for name in ("rotate", "support")} | {
    "classes": (*CLASSES, ONLINE_BOXES),
    "resources": PROBLEMS_OF["resources"],
    "order": ("lengths", ONLINE_BOXES),
    **dict.fromkeys(["tolerance", "buffer"], (ONLINE_BOXES,)),
}

# The choices of item count, dimensions and turns, where the settings give none.
_DEFAULTS: dict[Geometry, tuple[list[int], list[int], list[Any]]] = {
    "vectors": ([20, 40, 60, 120, 250], [2, 3, 5, 10], [False]),
    "rectangles": ([20, 40, 60, 80, 100], [2], [False, True]),
    "boxes": ([50, 100, 150, 200], [3], [False, "upright", True]),
}


def check_applicable(problem: str, given: dict[str, list[Any]]) -> None:
    """Refuse settings that do not suit the problem. `given` has a list of values for each."""
    for name, values in given.items():
        require(
            not values or problem in _PROBLEMS_OF[name],
            f"data.{name} is for {' or '.join(_PROBLEMS_OF[name])}, and the data are {problem}. "
            "Remove it.",
        )
    for rotate in given["rotate"]:
        upright = problem in ("boxes", ONLINE_BOXES)
        require(
            isinstance(rotate, bool) or (upright and rotate == "upright"),
            f"data.rotate is {shorten(rotate)}. Set it to true or false{', or upright' * upright}.",
        )
    if problem == ONLINE_BOXES:
        check_reach(given)
    elif [exact_support("data.support", value) for value in given["support"]] not in ([], [0], [1]):
        raise InputError(
            "data.support takes one value. Set it to true or false. A share is for boxes as "
            "they arrive, as in data=pallets."
        )


def needs_support(given: list[Any]) -> bool:
    return any(exact_support("data.support", value) for value in given)


def multi_conditions(
    geometry: Geometry, items: list[Any], given: dict[str, list[Any]]
) -> list[MultiCondition]:
    check_applicable(geometry, given)
    for name in given["classes"]:
        check_choice(f"class of {geometry}", name, CLASSES[geometry])
    for count in items:
        check_integer("data.items", count, 1, MAX_GENERATED)
    for count in given["resources"]:
        check_integer("data.resources", count, 2, MAX_RESOURCES)
    pairs = zip((items, given["resources"], given["rotate"]), _DEFAULTS[geometry], strict=True)
    counts, axes, turns = (tuple(values or default) for values, default in pairs)
    return [
        MultiCondition(geometry, name, counts, axes, turns, needs_support(given["support"]))
        for name in dict.fromkeys(given["classes"] or CLASSES[geometry])
    ]
