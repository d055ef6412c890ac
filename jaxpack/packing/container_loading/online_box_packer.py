"""Stacking boxes that arrive one at a time. It runs the engine's step in NumPy, and never JAX."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, check_flag, check_integer, naming, require, shorten
from jaxpack.instances.exact import MAX_DIGITS, exact_setting
from jaxpack.instances.multidim.problem import turns_of
from jaxpack.instances.multidim.support import exact_needs
from jaxpack.packing.multidim.entries import allowed_turns, as_list, is_row, read_bins
from jaxpack.packing.request import MAX_BUFFER
from jaxpack.programs.catalog import HeuristicLike, load_heuristic, place_rule, require_problem
from jaxpack.programs.heuristic import from_fields, to_fields
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.surface.geometry import Space
from jaxpack.surface.stacker import Box, Stack, Stacker, position_and_extent, space_of

USUAL_ROTATE, USUAL_SUPPORT = "upright", 0.7

_PICKLE_VERSION = 1

Exact = Fraction | int


class PlacedBox(NamedTuple):
    """Where a box stands.

    Attributes:
        bin: The bin's number. Bins are numbered from 0 as they open.
        position: The box's corner that is nearest the origin.
        extent: Its sides as it is turned.
    """

    bin: int
    position: tuple[Any, ...]
    extent: tuple[Any, ...]


class OnlineBoxPacker:
    """A packer that lowers each box into place on arrival. It can be pickled at any point.

    Args:
        capacity: The three sides of a pallet or a cage. The last is its height.
        heuristic: A rule for online boxes. The default is `surface`.
        rotate: True, False, or "upright" to turn a box only about the vertical.
        support: The share of a box's base that must lie on tops at its own level, or "corners".
        tolerance: How far below the box a top may be, and still support it.
        max_weight: The most weight in one bin.
        open_bins: How many bins take boxes at once. To open one more, the fullest is closed.

    Examples:
        >>> packer = jaxpack.OnlineBoxPacker((1200, 800, 1500), "lowest-first", rotate=False)
        >>> [packer.add((600, 800, 250)).position for _ in range(3)]
        [(0, 0, 0), (600, 0, 0), (0, 0, 250)]
    """

    __module__ = "jaxpack"  # A pickle stores this name, and the modules below it may move.

    def __init__(
        self,
        capacity: Any,
        heuristic: HeuristicLike | None = None,
        rotate: Any = USUAL_ROTATE,
        support: Any = USUAL_SUPPORT,
        tolerance: Any = 0,
        max_weight: Any = None,
        open_bins: int = 1,
    ) -> None:
        is_list, _, (sides, *_) = read_bins("boxes", capacity)
        require(not is_list, "capacity is a list of stock. Give one bin, as in (1200, 800, 1500).")
        self._rule = load_heuristic("surface" if heuristic is None else heuristic)
        require_problem(self._rule, ONLINE_BOXES)
        require(
            isinstance(rotate, bool | np.bool_ | str) or (is_row(rotate) and len(rotate) == 3),
            f"rotate is {shorten(rotate)}. Set it to True, False or 'upright'.",
        )
        self._turns = turns_of("boxes", 3)[
            allowed_turns("boxes", [rotate], 1, _all_boxes)[0]
        ].tolist()
        share, slack = exact_needs(support, tolerance)
        check_integer("open_bins", open_bins, 1, 10**9)
        payload = math.inf if max_weight is None else exact_setting("max_weight", max_weight, True)
        # So many of the packer's units make one of the user's.
        self._unit = unit = math.lcm(*(length.denominator for length in (*sides, slack)))
        space = space_of([int(side * unit) for side in sides], share, int(slack * unit))
        self._stacker, self._placed = Stacker(space, payload, int(open_bins)), 0

    @property
    def num_bins(self) -> int:
        """The number of bins opened so far."""
        return self._stacker.num_bins

    @property
    def open_bins(self) -> list[int]:
        """The numbers of the bins that still take boxes. Any other can be taken away."""
        return list(self._stacker.stacks)

    def add(self, size: Any, weight: Any = 0, stackable: bool = True) -> PlacedBox:
        """Place a box. One that is refused changes nothing.

        Args:
            size: Its three sides. The last is vertical.
            weight: Its weight, in the unit of `max_weight`.
            stackable: Whether other boxes may go above it.

        Returns:
            Its `bin`, `position` and `extent`.
        """
        return self._place([self._checked("The box", size, weight, stackable)])[1]

    def choose(
        self, boxes: Iterable[Any], weights: Any = None, stackable: Any = True
    ) -> tuple[int, PlacedBox]:
        """Place the one that fits best of several boxes within reach. A refusal changes nothing.

        Args:
            boxes: The three sides of each box. Among equals, the first is taken.
            weights: A weight for each box.
            stackable: Whether other boxes may go above a box, for all or for each.

        Returns:
            The index of the box that was placed, and its `bin`, `position` and `extent`.
        """
        is_list = isinstance(boxes, Iterable) and not isinstance(boxes, str | bytes | dict | set)
        require(is_list, f"boxes is {shorten(boxes)}. Give a list of boxes, each with three sides.")
        sizes = list(boxes)
        require(
            1 <= len(sizes) <= MAX_BUFFER,
            f"There are {len(sizes):,} boxes to choose from. Give from 1 to {MAX_BUFFER:,}.",
        )
        weights = [0] * len(sizes) if weights is None else weights
        stackable = stackable if is_row(stackable) else [stackable] * len(sizes)
        for name, values in ("weights", weights), ("stackable", stackable):
            require(
                is_row(values) and len(values) == len(sizes),
                f"{name} is {shorten(values)}. Give one value for each of the {len(sizes)} boxes.",
            )
        given = enumerate(zip(sizes, weights, stackable, strict=True))
        return self._place([self._checked(f"Box {at}", *box) for at, box in given])

    def _checked(self, name: str, size: Any, weight: Any, stackable: Any) -> tuple[Any, ...]:
        """Return a box's exact sides, its weight and its flag, or refuse it."""
        if not is_row(size) or len(size) != 3:
            raise InputError(f"{name} is {shorten(size)}. Give three sides, as in (400, 300, 250).")
        given = as_list(size)
        name += f" ({', '.join(f'{side!s:.30}' for side in given)})"
        with naming(name):
            sides = [exact_setting("side", side, True, "Give a number above 0.") for side in given]
            load = exact_setting("weight", weight, remedy="Give a finite number, 0 or more.")
            check_flag("stackable", stackable)
        room = [Fraction(side, self._unit) for side in self._stacker.space[:3]]

        def fits(turns: Sequence[Sequence[int]]) -> bool:
            return any(
                all(sides[a] <= b for a, b in zip(turn, room, strict=True)) for turn in turns
            )

        if not fits(self._turns):
            hint = " It would fit if free to turn: see rotate." * fits(
                turns_of("boxes", 3).tolist()
            )
            shown = " x ".join(f"{float(side):.15g}" for side in room)
            raise InputError(f"{name} is too large for a bin of {shown}. Leave it out.{hint}")
        if load > self._stacker.payload:
            limit = f"{float(self._stacker.payload):.15g}"
            raise InputError(f"{name} weighs {weight}, and max_weight is {limit}. Leave it out.")
        return sides, load, bool(stackable)

    def _place(self, given: list[tuple[Any, ...]]) -> tuple[int, PlacedBox]:
        unit = math.lcm(self._unit, *(side.denominator for sides, *_ in given for side in sides))
        require(
            unit <= 10**MAX_DIGITS,
            f"The sides share no denominator within 1e{MAX_DIGITS} with those before. Round them.",
        )
        if unit != self._unit:
            self._stacker.refine(unit // self._unit)
            self._unit = unit

        def box(sides: list[Exact], *rest: Any) -> Box:
            x, y, z = ([int(sides[turn[axis]] * unit) for turn in self._turns] for axis in range(3))
            return Box(tuple(dict.fromkeys(zip(x, y, z, strict=True))), *rest)

        number, place = self._stacker.place([box(*one) for one in given], place_rule(self._rule))
        self._placed += 1
        corner, extent = (tuple(map(self._shown, row)) for row in position_and_extent(place))
        return place.box, PlacedBox(number, corner, extent)

    def _shown(self, length: int) -> int | float:
        return length // self._unit if length % self._unit == 0 else length / self._unit

    def __getstate__(self) -> dict[str, Any]:
        """Return the state as plain data, so that a pickle names none of the inner classes."""
        stacker = self._stacker
        return {
            "version": _PICKLE_VERSION,
            "rule": to_fields(self._rule),
            "turns": self._turns,
            "unit": self._unit,
            "placed": self._placed,
            "space": tuple(stacker.space),
            "limits": (stacker.payload, stacker.open_bins),
            "num_bins": stacker.num_bins,
            "recent": [tuple(box) for box in stacker.placed],
            "stacks": {
                number: (stack.payload, stack.volume, np.transpose(stack.tiles).tolist())
                for number, stack in stacker.stacks.items()
            },
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InputError(
                "This OnlineBoxPacker was pickled by a newer jaxpack. Upgrade jaxpack."
            )
        self._rule, self._turns = from_fields(state["rule"]), state["turns"]
        self._unit, self._placed = state["unit"], state["placed"]
        self._stacker = stacker = Stacker(Space(*state["space"]), *state["limits"])
        stacker.num_bins, stacker.placed = state["num_bins"], [Box(*box) for box in state["recent"]]
        stacker.stacks = {n: Stack(stacker.space, *rest) for n, rest in state["stacks"].items()}

    def __repr__(self) -> str:
        name = self._rule.name
        return f"<OnlineBoxPacker {name}: {self._placed:,} boxes in {self.num_bins:,} bins>"


def _all_boxes(_: int) -> str:
    return "Every box"
