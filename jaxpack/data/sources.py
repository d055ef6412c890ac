"""Where instances come from: a `Data`, or a list in memory, which stands in for one."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from jaxpack.data.settings import DataSettings, Shard
from jaxpack.data.streams import Chunk, as_batch, raise_or_warn, stream
from jaxpack.errors import check_seed, naming, require, shorten
from jaxpack.instances.exact import exact_instance
from jaxpack.instances.multidim.arrivals import BoxStreams
from jaxpack.instances.multidim.batch import sides_text
from jaxpack.instances.onedim.batch import Batch

Instances = Iterable[tuple[Any, ...]]  # Each is (sizes, capacity), in order of arrival.


@dataclass
class Data(DataSettings):
    """Generated or stored instances: the `data.*` settings. One left at None follows `kind`."""

    def draw(self, seed: int = 0) -> list[tuple[list[Any], Any]]:
        """Return the instances that `score` would pack.

        Args:
            seed: It draws generated instances, and the order of items that have none.

        Returns:
            A list of `(sizes, capacity)`, with the sizes in order of arrival. They are whole
                numbers, so a file's decimals are scaled away. In several dimensions, a size and
                the capacity are tuples, and the turns that an item may take are left out.

        Examples:
            >>> jaxpack.Data(capacity=10, ranges=[[4, 4]], items=[3], instances=2).draw()
            [([4, 4, 4], 10), ([4, 4, 4], 10)]
        """
        seed = check_seed(seed)
        instances: list[tuple[list[Any], Any]] = []
        for chunk in stream(self, seed, Shard(), raise_or_warn):
            batch = chunk.batch
            if isinstance(batch, Batch):
                rows = zip(
                    batch.orders or batch.arrivals(seed), batch.items, batch.capacities, strict=True
                )
                instances += [(o.tolist() + [0] * (n - len(o)), int(room)) for o, n, room in rows]
                continue
            if isinstance(batch, BoxStreams):
                streams = zip(
                    batch.sizes.tolist(), batch.items, batch.capacities.tolist(), strict=True
                )
                instances += [([*map(tuple, boxes[:n])], tuple(room)) for boxes, n, room in streams]
                continue
            for sizes, counts, sides in zip(
                batch.sizes, batch.counts, batch.capacities, strict=True
            ):
                axes = 1 + np.flatnonzero(sides).max()
                items = np.repeat(sizes[:, :axes], counts, axis=0).tolist()
                instances.append((list(map(tuple, items)), tuple(sides[:axes].tolist())))
        return instances


class ListedData(Data):
    """A user's list of `(sizes, capacity)`, checked. Its instances are no part of its settings."""

    __slots__ = ("chunks",)

    def __init__(self, instances: Any) -> None:
        form = "Pass a jaxpack.Data, or a list of (sizes, capacity)."
        is_list = isinstance(instances, Iterable) and not isinstance(instances, str | bytes | dict)
        require(is_list, f"data is {shorten(instances)}. {form}")

        def chunk(number: int, pair: Any) -> Chunk:
            is_pair = isinstance(pair, list | tuple) and len(pair) in (2, 3)
            if is_pair and _has_three_numbers(pair[1]) and not _has_three_numbers(pair[0]):
                from jaxpack.data.cartons import listed_stream  # Only boxes need this.

                with naming(f"data[{number}]"):
                    stream = listed_stream(*(*pair, {})[:3])
                return Chunk("data", [f"data[{number}]"], [sides_text(pair[1])], stream)
            is_pair = is_pair and len(pair) == 2
            require(is_pair, f"data[{number}] is {shorten(pair)}. {form}")
            require(
                not isinstance(pair[1], list | tuple) and np.ndim(pair[1]) == 0,
                f"data[{number}] has the capacity {shorten(pair[1])}. Give the sizes first, and "
                "then one number. For several dimensions, use a jaxpack.Data.",
            )
            with naming(f"data[{number}]"):
                batch = as_batch(*exact_instance(pair[0], pair[1], None, "item {}".format))
            return Chunk("data", [f"data[{number}]"], [pair[1]], batch)

        super().__init__()
        self.chunks = list(itertools.starmap(chunk, enumerate(instances)))
        require(self.chunks, "data holds no instances. Give at least one (sizes, capacity).")
        are_boxes = {isinstance(chunk.batch, BoxStreams) for chunk in self.chunks}
        require(len(are_boxes) == 1, "data holds both lengths and boxes. Give each on its own.")
        self.kind = "streams" if are_boxes.pop() else "list"

    def listed(self) -> list[Chunk]:
        return self.chunks


def _has_three_numbers(value: Any) -> bool:
    is_row = isinstance(value, list | tuple) or np.ndim(value) == 1
    return is_row and len(value) == 3 and all(isinstance(side, Number) for side in value)


def as_data(given: Data | Instances | None) -> Data:
    """Return the argument `data` of a public function, which may be a list or be left out."""
    return given if isinstance(given, Data) else Data() if given is None else ListedData(given)
