"""One round of a stream: fill a buffer, pack it, let its tight packs go, and carry the rest."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, shorten
from jaxpack.instances.problem import Problem
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.layout import Layout, check, runs, sums
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.online.planner import Planner
from jaxpack.packing.request import GivenItems, Request
from jaxpack.packing.result import stable_order

PATIENCE = 8  # An example is yielded before this many buffers of later ones have been read.
_CARRIED = 0.5  # At most this share of a buffer is carried over, so every round makes headway.
_PARTNERS = 0.25  # At most this share of a buffer is kept for long examples to come.
_FEW_PER_PACK, _MOSTLY = 3, 0.9


class _NoSize(Exception):
    """The default `size` has none for an example."""


def length(example: Any) -> Any:
    """Return an example's size by default: its length, or the number that it is."""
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


class StreamOptions(NamedTuple):
    capacity: Any
    max_items: int | None
    round_to: Any
    buffer: int
    shuffle: bool
    seed: int


class Held(NamedTuple):
    """Examples that have been read, with their sizes and their positions in the stream."""

    examples: list[Any]
    sizes: list[Any]
    positions: np.ndarray

    def at(self, places: np.ndarray) -> "Held":
        listed = places.tolist()
        examples, sizes = ([values[at] for at in listed] for values in (self.examples, self.sizes))
        return Held(examples, sizes, self.positions[places])


_NOTHING = Held([], [], np.zeros(0, np.int64))


class Round(NamedTuple):
    """A packed buffer, and all that the later ones depend on. Nothing changes it afterwards."""

    leaving: Held
    spans: list[tuple[int, int]]  # Each pack is one span of `leaving`.
    waiting: Held  # The oldest come first.
    read: int  # The number of good examples so far.
    planner: Planner
    rng: dict[str, Any]
    ended: bool = False  # Whether the source has run out.
    failure: Exception | None = None
    rejected: Sequence[Any] = ()  # The bad example, and any that were read after it.
    source: list[Any] | Exception | None = None  # The source's own state, or why it gave none.

    def without_packs(self) -> "Round":
        return self._replace(leaving=_NOTHING, spans=[])


def first_round(seed: int) -> Round:
    rng = dict(np.random.default_rng(seed).bit_generator.state)
    return Round(_NOTHING, [], _NOTHING, 0, Planner(), rng)


class Buffer:
    """The examples of one round, the oldest first."""

    def __init__(self, last: Round, size: Callable[[Any], Any], options: StreamOptions) -> None:
        self._size, self._options = size, options
        self._examples, self._sizes = list(last.waiting.examples), list(last.waiting.sizes)
        self._positions, self._read = last.waiting.positions, last.read
        self._failure: Exception | None = None
        self._rejected: list[Any] = []
        self._planner, self._rng = copy.copy(last.planner), np.random.default_rng(0)
        self._rng.bit_generator.state = last.rng

    def packed(self, source: Iterator[Any]) -> Round:
        """Fill the buffer from the source, and pack it."""
        self._fill(source)
        request = self._request()
        more = len(self._sizes) == self._options.buffer
        packs = self._packs(request, more) if self._sizes else (_NOTHING, [], _NOTHING)
        rng, ended = dict(self._rng.bit_generator.state), not more and self._failure is None
        return Round(*packs, self._read, self._planner, rng, ended, self._failure, self._rejected)

    def _fill(self, source: Iterator[Any]) -> None:
        held, size = len(self._sizes), self._size
        try:
            for example in islice(source, self._options.buffer - held):
                self._examples.append(example)
                self._sizes.append(size(example))
        except Exception as error:
            self._failure, at = error, self._read + len(self._sizes) - held
            if isinstance(error, _NoSize):
                self._failure = InputError(f"example {at}: {error}")
            else:
                error.add_note(f"At example {at} of the stream.")
            self._reject_from(len(self._sizes))
        fresh = np.arange(len(self._sizes) - held)
        self._positions = np.append(self._positions, self._read + fresh)
        self._read += len(fresh)

    def _reject_from(self, first: int) -> None:
        self._rejected[:0] = self._examples[first:]
        self._read -= len(self._sizes) - first
        del self._examples[first:], self._sizes[first:]
        self._positions = self._positions[:first]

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
        self._reject_from(good)
        return self._request_for(good)

    def _request_for(self, count: int) -> Request:
        options = self._options
        given = GivenItems(self._sizes[:count], label=lambda at: f"example {self._positions[at]}")
        capacity, max_items, round_to = options.capacity, options.max_items, options.round_to
        return lengths_request(given, capacity, max_items=max_items, round_to=round_to)

    def _packs(self, request: Request, more: bool) -> tuple[Held, list[tuple[int, int]], Held]:
        """Return the examples that leave, each pack's span of them, and the examples that wait."""
        problem, kinds = request.problem, request.roster.kinds
        with without_engine():
            layout = self._planner.plan(problem)
        check(layout, problem)
        bins, slack = _tightest_first(layout, problem, kinds)
        long = int(problem.counts[2 * problem.sizes > problem.capacity].sum())
        waits = self._waiting(bins, slack, long)[bins] if more else np.zeros(len(bins), bool)
        staying, leaving = np.flatnonzero(waits), np.flatnonzero(~waits)
        leaving, spans = self._gathered(leaving, bins[leaving], kinds[leaving])
        held = Held(self._examples, self._sizes, self._positions)
        return held.at(leaving), spans, held.at(staying)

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
    ) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Return the examples by pack, and the packs' spans: oldest example first, or shuffled."""
        count, limit = len(leaving), self._options.buffer
        if self._options.shuffle:
            drawn, places = self._rng.permutation(count), stable_order(kinds, limit)
            leaving = leaving.copy()
            leaving[places] = leaving[drawn[stable_order(kinds[drawn], limit)]]
        order = stable_order(bins, limit)
        starts = np.flatnonzero(np.diff(bins[order], prepend=-1))
        shuffle = self._options.shuffle
        turns = self._rng.permutation(len(starts)) if shuffle else order[starts].argsort()
        spans = starts[turns].tolist(), np.append(starts[1:], count)[turns].tolist()
        return leaving[order], list(zip(*spans, strict=True))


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
