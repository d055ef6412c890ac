"""`pack_stream`: packs from an iterable that may be endless, which can be saved and resumed."""

import copy
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, TypeVar

from jaxpack.errors import InputError, check_integer, check_seed, require, shorten
from jaxpack.instances.exact import exact_setting
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.online import stream_state
from jaxpack.packing.online.buffer import Buffer, StreamOptions, first_round, length
from jaxpack.packing.request import GivenItems
from jaxpack.packing.stock import listed

Example = TypeVar("Example")

MAX_BUFFER = 5_000_000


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
) -> "PackStream[Example]":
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
        A generator of packs, each of which is a list of examples. It can be saved and resumed.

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
    options = StreamOptions(capacity, max_items, round_to, int(buffer), shuffle, check_seed(seed))
    nothing = GivenItems([])  # A request for no items checks the options.
    lengths_request(nothing, capacity, max_items=max_items, round_to=round_to, shuffle=shuffle)
    require(
        round_to is None
        or exact_setting("round_to", round_to) <= exact_setting("capacity", capacity),
        f"round_to is {round_to}, so no example would fit the capacity of {capacity}. Lower it.",
    )
    return PackStream(examples, length if size is len else size, options)


class PackStream(Generator[list[Example], Any, None]):
    """The generator that `pack_stream` returns, with the methods that checkpoints call."""

    def __init__(
        self, examples: Iterable[Example], size: Callable[[Example], Any], options: StreamOptions
    ) -> None:
        try:
            source = iter(examples)
        except TypeError:
            raise InputError(f"The examples are {shorten(examples)}. Pass an iterable.") from None
        self._size, self._options = size, options
        self._stateful: Any = next(filter(_has_state, (examples, source)), None)
        self._iterable = None if source is examples else examples
        self._unread: Iterator[Example] | None = source  # It is None once the stream has ended.
        self._round, self._taken, self._has_read = first_round(options.seed), 0, False

    def state_dict(self) -> dict[str, Any]:
        """Return where the stream stands, after the last pack that it has yielded.

        Returns:
            Plain numbers, strings, lists and dicts. If the source has a state, this holds that too,
                and the examples that have been read from it and not yet yielded.

        Examples:
            >>> stream = jaxpack.pack_stream([4, 3, 2, 1], 5)
            >>> next(stream), stream.state_dict()["read"]
            ([4, 1], 4)
        """
        if self._stateful is not None and self._round.source is None:
            require(
                not self._has_read and self._unread is not None,
                "The stream was stopped before its first pack, so it has no state. Start afresh.",
            )
            self._read_buffer()  # Until it is read, a source may report its previous epoch.
        return stream_state.saved(self._round, self._taken, self._options)

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Go on from a saved state, with exactly the packs of an unbroken run.

        Args:
            state: What `state_dict` gave, for a stream of the same examples and settings.

        Examples:
            >>> stream, again = (jaxpack.pack_stream([4, 3, 2, 1], 5) for _ in range(2))
            >>> next(stream)
            [4, 1]
            >>> again.load_state_dict(stream.state_dict())
            >>> list(again)
            [[3, 2]]
        """
        loaded = stream_state.loaded(state, self._options, self._size, self._stateful is not None)
        if (source := self._stateful) is not None:
            _check_epoch(source, state["source"])
            source.load_state_dict(copy.deepcopy(state["source"]))
        else:
            source = self._from_the_start()
            # If the examples turn out not to fit, the packs must not go on from half way.
            failure = InputError("The stream failed to load a state. Call pack_stream again.")
            self._round = first_round(0)._replace(failure=failure, source=failure)
            self._taken, self._has_read = 0, True
            loaded = stream_state.read_again(loaded, state, source, self._size)
        self._round, self._taken, self._has_read = loaded, 0, True
        self._unread = chain(loaded.rejected, source)

    def send(self, value: Any) -> list[Example]:
        if self._unread is None:
            raise StopIteration
        try:
            while self._taken == len(self._round.spans):
                if self._round.failure is not None:
                    raise self._round.failure
                if self._round.ended:
                    raise StopIteration
                self._read_buffer()
        except BaseException:
            self._unread = None
            raise
        start, end = self._round.spans[self._taken]
        self._taken += 1
        return self._round.leaving.examples[start:end]

    def throw(self, typ: Any, val: Any = None, tb: Any = None) -> list[Example]:
        self._unread = None
        return super().throw(typ, val, tb)

    def _from_the_start(self) -> Iterator[Example]:
        if self._unread is not None and not self._has_read:
            return self._unread
        if self._iterable is None:
            raise InputError(
                "This stream has read from an iterator, which cannot start again. Call "
                "pack_stream with a new one, and load the state before taking any pack."
            )
        return iter(self._iterable)

    def _read_buffer(self) -> None:
        """Make the next round. The last stays until then, so Ctrl-C leaves a state to save."""
        assert self._unread is not None
        self._round, self._taken, self._has_read = self._round.without_packs(), 0, True
        round_ = Buffer(self._round, self._size, self._options).packed(self._unread)
        if self._stateful is not None:
            try:
                round_ = round_._replace(source=[copy.deepcopy(self._stateful.state_dict())])
            except Exception as error:  # This matters only to a caller who saves the stream.
                round_ = round_._replace(source=error)
        self._round = round_


def _check_epoch(source: Any, state: Any) -> None:
    """Refuse a state of another epoch. Hugging Face's datasets would ignore it, and start again."""
    if hasattr(source, "set_epoch") and isinstance(state, Mapping) and "epoch" in state:
        saved, now = state["epoch"], getattr(source, "epoch", state["epoch"])
        require(
            saved == now,
            f"The state was saved in epoch {saved}, and the source is in epoch {now}. "
            f"Call its set_epoch({saved}) before loading the state.",
        )


def _has_state(source: object) -> bool:
    return all(callable(getattr(source, name, None)) for name in ("state_dict", "load_state_dict"))
