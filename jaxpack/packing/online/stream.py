"""Packs from an endless iterable: pack a buffer, yield its tight packs, and carry the rest."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Number
from typing import Any, Generic, TypeVar

import numpy as np

from jaxpack.errors import InputError, check_integer, check_seed, require, shorten
from jaxpack.instances.exact import exact_setting
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.layout import Layout, check, runs, sums
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.online.planner import Planner
from jaxpack.packing.request import GivenItems, Request
from jaxpack.packing.result import stable_order
from jaxpack.packing.stock import listed

Example = TypeVar("Example")

MAX_BUFFER = 5_000_000
PATIENCE = 8  # An example is yielded before this many buffers of later ones have been read.
_CARRIED = 0.5  # At most this share of a buffer is carried over, so every round makes headway.
_PARTNERS = 0.25  # At most this share of a buffer is kept for long examples to come.
_FEW_PER_PACK, _MOSTLY = 3, 0.9


def pack_stream(
    examples: Iterable[Example],
    capacity: Any,
    *,
    size: Callable[[Example], Any] = len,  # type: ignore[assignment]
    buffer: int = 10_000,
    max_items: int | None = None,
    round_to: Any = None,
    shuffle: bool = False,
    seed: int = 0,
) -> Iterator[list[Example]]:
    """Pack an iterable that may be endless, one buffer at a time.

    Args:
        examples: Any iterable. If it raises, all earlier examples are yielded before the error.
        capacity: The size of a pack.
        size: A function that gives an example's size. By default, a number is its own size.
        buffer: The most examples to hold. None waits for more than 8 buffers of later ones.
        max_items: The most examples in a pack.
        round_to: Each size is padded to a multiple of this.
        shuffle: Whether to mix the packs of each buffer.
        seed: It drives the shuffle.

    Returns:
        An iterator of packs, each of which is a list of examples.

    Examples:
        >>> list(jaxpack.pack_stream(["pack", "these", "words", "to", "fit"], 7))
        [['pack', 'fit'], ['these', 'to'], ['words']]
    """
    check_integer("buffer", buffer, 1, MAX_BUFFER)
    if not callable(size):
        raise InputError(f"size is {shorten(size)}. Pass a function from an example to its size.")
    require(
        listed(capacity) is None,
        f"The capacity is {shorten(capacity)}. A stream takes one number, and no stock.",
    )
    options = _Options(capacity, max_items, round_to, int(buffer), shuffle, check_seed(seed))
    nothing = GivenItems([])  # A request for no items checks the options.
    lengths_request(nothing, capacity, max_items=max_items, round_to=round_to, shuffle=shuffle)
    require(
        round_to is None
        or exact_setting("round_to", round_to) <= exact_setting("capacity", capacity),
        f"round_to is {round_to}, so no example would fit the capacity of {capacity}. Lower it.",
    )
    try:
        source = iter(examples)
    except TypeError:
        raise InputError(f"The examples are {shorten(examples)}. Pass an iterable.") from None
    return _Buffer(source, _length if size is len else size, options).packs()


class _NoSize(Exception):
    """The default `size` has none for an example."""


def _length(example: Any) -> Any:
    if type(example) in (int, float):
        return example
    if type(example) is list:
        return len(example)
    if hasattr(example, "keys"):
        raise _NoSize(
            "it is a record, whose length would count its fields. "
            "Pass its size, as in size=lambda row: len(row['input_ids'])."
        )
    if getattr(example, "ndim", None) == 0 or isinstance(example, Number):
        return example
    if not hasattr(example, "__len__"):
        raise _NoSize(f"{shorten(example)} has no length. Pass size=, a function that gives one.")
    return len(example)


@dataclass(frozen=True)
class _Options:
    capacity: Any
    max_items: int | None
    round_to: Any
    buffer: int
    shuffle: bool
    seed: int


class _Buffer(Generic[Example]):
    """The examples that have been read and not yet yielded, the oldest first."""

    def __init__(
        self, source: Iterator[Example], size: Callable[[Example], Any], options: _Options
    ) -> None:
        self._source, self._size, self._options = source, size, options
        self._examples: list[Example] = []
        self._sizes: list[Any] = []
        self._positions, self._read = np.zeros(0, np.int64), 0
        self._failure: Exception | None = None
        self._planner, self._rng = Planner(), np.random.default_rng(options.seed)

    def packs(self) -> Iterator[list[Example]]:
        more = True
        while more:
            self._fill()
            request = self._request()
            more = len(self._sizes) == self._options.buffer
            if self._sizes:
                yield from self._round(request, more)
        if self._failure:
            raise self._failure

    def _fill(self) -> None:
        held, size = len(self._sizes), self._size
        try:
            for example in islice(self._source, self._options.buffer - held):
                self._sizes.append(size(example))
                self._examples.append(example)
        except Exception as error:
            self._failure, at = error, self._read + len(self._sizes) - held
            if isinstance(error, _NoSize):
                self._failure = InputError(f"example {at}: {error}")
            else:
                error.add_note(f"At example {at} of the stream.")
        fresh = np.arange(len(self._sizes) - held)
        self._positions = np.append(self._positions, self._read + fresh)
        self._read += len(fresh)

    def _request(self) -> Request:
        """Return the request for the examples before the first bad one, found by bisection."""
        with contextlib.suppress(InputError):
            return self._request_for(len(self._sizes))
        good, bad = 0, len(self._sizes) + 1
        while bad - good > 1:
            try:
                self._request_for(middle := (good + bad) // 2)
                good = middle
            except InputError as error:
                bad, self._failure = middle, error
        del self._examples[good:], self._sizes[good:]
        self._positions = self._positions[:good]
        return self._request_for(good)

    def _request_for(self, count: int) -> Request:
        options = self._options
        given = GivenItems(self._sizes[:count], label=lambda at: f"example {self._positions[at]}")
        capacity, max_items, round_to = options.capacity, options.max_items, options.round_to
        return lengths_request(given, capacity, max_items=max_items, round_to=round_to)

    def _round(self, request: Request, more: bool) -> list[list[Example]]:
        problem, kinds = request.problem, request.roster.kinds
        with without_engine():
            layout = self._planner.plan(problem)
        check(layout, problem)
        bins, slack = _tightest_first(layout, problem, kinds)
        long = int(problem.counts[2 * problem.sizes > problem.capacity].sum())
        waits = self._waiting(bins, slack, long)[bins] if more else np.zeros(len(bins), bool)
        staying, leaving = np.flatnonzero(waits), np.flatnonzero(~waits)
        packs = self._gathered(leaving, bins[leaving], kinds[leaving])
        self._examples = [self._examples[at] for at in staying.tolist()]
        self._sizes = [self._sizes[at] for at in staying.tolist()]
        self._positions = self._positions[staying]
        return packs

    def _waiting(self, bins: np.ndarray, slack: np.ndarray, long: int) -> np.ndarray:
        """Return which bins wait. The loosest do, unless they hold an example that is due.

        Where nearly all hold one of the `long` examples, over half a pack, those with more than a
        pair wait first, however full. Their short examples are the partners that later long ones
        need. Spent as filling, they would leave the buffer to clog with long ones that wait alone.
        """
        buffer, items = self._options.buffer, np.bincount(bins)
        may_wait = (slack > 0) | (len(bins) < _FEW_PER_PACK * len(slack))
        may_wait[bins[self._read - self._positions > (PATIENCE - 1) * buffer]] = False
        partners = may_wait & (items > 2) & (long > _MOSTLY * len(slack))
        partners = _last(partners, items, _PARTNERS * buffer)
        room = _CARRIED * buffer - int(items @ partners)
        return partners | _last(may_wait & ~partners, items, room)

    def _gathered(
        self, leaving: np.ndarray, bins: np.ndarray, kinds: np.ndarray
    ) -> list[list[Example]]:
        """Return the packs, in the order of their first examples or in a shuffled one."""
        count, limit = len(leaving), self._options.buffer
        if self._options.shuffle:
            drawn, places = self._rng.permutation(count), stable_order(kinds, limit)
            leaving = leaving.copy()
            leaving[places] = leaving[drawn[stable_order(kinds[drawn], limit)]]
        order = stable_order(bins, limit)
        starts = np.flatnonzero(np.diff(bins[order], prepend=-1))
        shuffle = self._options.shuffle
        turns = self._rng.permutation(len(starts)) if shuffle else order[starts].argsort()
        members = [self._examples[at] for at in leaving[order].tolist()]
        spans = starts[turns].tolist(), np.append(starts[1:], count)[turns].tolist()
        return [members[start:end] for start, end in zip(*spans, strict=True)]


def _last(marked: np.ndarray, items: np.ndarray, most: float) -> np.ndarray:
    """Return the last of the marked bins, as far as they hold `most` items."""
    return marked & ((items * marked)[::-1].cumsum()[::-1] <= most)


def _tightest_first(
    layout: Layout, problem: Problem, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each item's bin, and the bins' rising slack. Of equal items, the oldest fit best."""
    slack = problem.capacity - layout.loads(problem.sizes)
    volume = int(problem.sizes @ problem.counts)
    items = sums(layout.row, layout.copies, len(slack))
    if problem.max_items and len(kinds) * problem.capacity > volume * int(problem.max_items):
        slack = problem.max_items - items  # Places are scarcer than room.
    order, firsts = np.lexsort((items, slack)), np.empty_like(layout.alike)
    firsts[order] = layout.alike[order].cumsum() - layout.alike[order]
    entries = np.lexsort((firsts[layout.row], layout.kind))
    rows, bins = layout.row[entries], np.empty(len(kinds), np.int64)
    each = layout.alike[rows]
    places = runs(firsts[rows], each).repeat(layout.copies[entries].repeat(each))
    bins[stable_order(kinds, len(problem.counts))] = places
    return bins, slack[order].repeat(layout.alike[order])
