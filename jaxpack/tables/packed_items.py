"""A finished plan item by item, to be held against the cells of a table."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import shorten
from jaxpack.packing.guillotine_cutting.cuts import guillotine_cuts
from jaxpack.packing.result import Packing, filled_bins, owners_of
from jaxpack.tables.groups import limit_in
from jaxpack.tables.order import Order
from jaxpack.tables.roles import as_setting, names_in


class Cells(NamedTuple):
    """A column of the items or the stock, as it applies to each item."""

    heading: str
    values: list[str]  # The distinct texts. The first is blank.
    name: str  # A setting calls it so. If its heading repeats, that is its number.
    of_row: np.ndarray
    of_item: np.ndarray  # It is -1 for an item whose row is not looked at.

    @classmethod
    def of(cls, heading: str, texts: Sequence[str], rows: np.ndarray, name: str = "") -> "Cells":
        codes = {"": 0}
        of_row = np.array([codes.setdefault(text, len(codes)) for text in texts])
        of_item = np.append(of_row, -1)[rows.clip(0, len(texts))]
        return cls(heading, list(codes), name or heading, of_row, of_item)

    def each(self, values: Sequence[object], otherwise: object = 0) -> np.ndarray:
        """Spread a value for each distinct text over the items."""
        return np.array([*values, otherwise])[self.of_item]

    def __str__(self) -> str:
        return shorten(self.heading)

    def numbers(self) -> list[float]:
        return [limit_in(text) or 0.0 for text in self.values]

    def text(self, item: Any) -> str:
        return shorten(self.values[self.of_item[item]], 120)


class PackedItems:
    """Measures of a finished plan. Each has a value for every item."""

    def __init__(self, order: Order, packing: Packing) -> None:
        self.order, self.packing, self._request = order, packing, order.request

    def group_by(self, *headings: str) -> str:
        return as_setting("group", *self.order.groups.headings, *headings)

    def ignore(self, *headings: str) -> str:
        return as_setting("ignore", *names_in("ignore", self.order.settings.ignore), *headings)

    def warn(self, cells: Cells, text: str, gravity: int = 0) -> None:
        """Warn of a column. The `text` ends with the way to heed it."""
        remedy = f"If it does not matter, set {self.ignore(cells.name)}."
        self.order.items.warn(f"{text} {remedy}", gravity)

    @cached_property
    def rows(self) -> np.ndarray:
        return owners_of(self.packing)

    def sums(self, cells: Cells) -> np.ndarray:
        """Return the sum of a column over the items of each item's bin."""
        bins = self.packing.assignment
        return np.bincount(bins, cells.each(cells.numbers()))[bins]

    @cached_property
    def copies(self) -> np.ndarray:
        """The items of its own row in its bin."""
        pairs = self.packing.assignment * len(self.order.items.rows) + self.rows
        _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
        return counts[pair]

    @cached_property
    def turned(self) -> np.ndarray:
        """Whether each of its sides differs from the one that was given, [items, sides]."""
        request: Any = self._request
        given = request.roster.by_item(np.arange(len(request.entries.sizes)))
        turned = np.zeros((len(given), request.entries.sizes.shape[1]), bool)
        for filled in filled_bins(self.packing):
            turned[filled.items] = request.entries.sizes[given[filled.items]] != filled.extents
        return turned

    @cached_property
    def stages(self) -> np.ndarray:
        """The stages of cutting that its sheet needs."""
        stages = np.zeros(len(self.rows))
        for one in filled_bins(self.packing):
            losses = self._request.kerf_of(one.stock), self._request.trims[one.stock]
            cuts = guillotine_cuts(one.size, one.positions, one.extents, *losses).cuts
            stages[one.items] = max((cut.stage for cut in cuts), default=0)
        return stages

    @cached_property
    def weights(self) -> np.ndarray:
        """Its weight, in grams if that has a unit. One that is not known counts as infinite."""
        if not (weights := self.order.weights):
            return np.full(len(self.rows), math.inf)
        factor = float(weights.unit.factor) if weights.unit else 1
        return np.array(weights.by_row, float)[self.rows] * factor

    @cached_property
    def stacks(self) -> tuple[np.ndarray, np.ndarray]:
        """The boxes in its stack from itself up, and the weight that rests on it."""
        levels, loads = np.ones(len(self.rows)), np.zeros(len(self.rows))
        for filled in filled_bins(self.packing):
            near, items = filled.positions.astype(float), filled.items
            far = near + filled.extents.astype(float)
            for at in np.argsort(-near[:, 2]):  # Each box rests on the highest tops below it.
                shared = np.minimum(far[at], far) - np.maximum(near[at], near)
                areas = shared[:, :2].clip(0).prod(axis=1) * (far[:, 2] <= near[at, 2])
                top = far[areas > 0, 2].max(initial=0) - getattr(self._request, "tolerance", 0)
                below = np.flatnonzero(areas * (far[:, 2] >= top))
                own, carriers = items[:, [at]], items[:, below]
                levels[carriers] = np.maximum(levels[carriers], levels[own] + 1)
                shares = areas[below] / areas[below].sum()
                loads[carriers] += (loads[own] + self.weights[own]) * shares
        return levels, loads
