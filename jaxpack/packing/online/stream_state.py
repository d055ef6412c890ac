"""The saved state of a stream: `jaxpack-stream`, version 1.

It lists the examples that have been read and not yet yielded: those of the packs that are ready,
and then those that wait. A source with a state of its own will not give them again, so they are
stored whole. Any other source is read again, and their positions are enough.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate, islice, pairwise
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances.exact import exact_setting
from jaxpack.packing.layout import runs
from jaxpack.packing.online.buffer import Held, Round, StreamOptions
from jaxpack.packing.online.planner import Planner

_FORMAT, _VERSION = "jaxpack-stream", 1
_SAME_SOURCE = "Pass the same examples in the same order, with the same size and any seed fixed."
_MISSING = object()


def saved(round_: Round, taken: int, options: StreamOptions) -> dict[str, Any]:
    """Return the state once `taken` of the round's packs have been yielded."""
    if isinstance(round_.source, Exception):
        raise round_.source
    starts, ends = np.array(round_.spans[taken:], np.int64).reshape(-1, 2).T
    ready, waiting = round_.leaving.at(runs(starts, ends - starts)), round_.waiting
    state = {
        "format": _FORMAT,
        "version": _VERSION,
        "settings": _settings(options),
        "read": round_.read,
        "ended": round_.ended,
        "packs": (ends - starts).tolist(),
        "positions": ready.positions.tolist() + waiting.positions.tolist(),
        "planner": round_.planner.state(),
        # As text, since not every serialiser takes integers of 128 bits.
        "rng": round_.rng | {"state": {name: str(n) for name, n in round_.rng["state"].items()}},
    }
    if round_.source is None:
        return state | {"checksum": _checksum(ready.sizes + waiting.sizes)}
    return state | {
        "source": round_.source[0],
        "examples": ready.examples + waiting.examples,
        "rejected": list(round_.rejected),
    }


def loaded(
    state: Mapping[str, Any], options: StreamOptions, size: Callable[[Any], Any], stateful: bool
) -> Round:
    """Undo `saved`. Unless the source is `stateful`, `read_again` must then find the examples."""
    _check(state, options, stateful)
    try:
        positions, read = np.array(state["positions"], np.int64), int(state["read"])
        bounds, planner = [0, *accumulate(state["packs"])], Planner.from_state(state["planner"])
        rng = dict(state["rng"], state={name: int(n) for name, n in state["rng"]["state"].items()})
        ready, waiting = (Held([], [], part) for part in np.split(positions, bounds[-1:]))
        spans, ended = list(pairwise(bounds)), bool(state["ended"])
        round_ = Round(ready, spans, waiting, read, planner, rng, ended)
        if bounds[-1] > len(positions) or (stateful and len(state["examples"]) != len(positions)):
            raise ValueError("its lists differ in length")
        if not stateful:
            int(state["checksum"])  # A state without one is refused before any reading.
            return round_
        round_ = round_._replace(rejected=list(state["rejected"]), source=[state["source"]])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The stream's state is damaged ({type(error).__name__}: {error}). Load an earlier one."
        ) from None
    return _holding(round_, list(state["examples"]), size)


def read_again(
    round_: Round, state: Mapping[str, Any], source: Iterator[Any], size: Callable[[Any], Any]
) -> Round:
    """Return a loaded round with its examples, from a source that is at its start."""
    round_ = _holding(round_, _examples_at(source, list(state["positions"]), round_.read), size)
    require(
        _checksum(round_.leaving.sizes + round_.waiting.sizes) == state["checksum"],
        f"The examples differ in size from those that the state was saved with. {_SAME_SOURCE}",
    )
    return round_


def _holding(round_: Round, examples: list[Any], size: Callable[[Any], Any]) -> Round:
    sizes, ready = list(map(size, examples)), len(round_.leaving.positions)
    return round_._replace(
        leaving=Held(examples[:ready], sizes[:ready], round_.leaving.positions),
        waiting=Held(examples[ready:], sizes[ready:], round_.waiting.positions),
    )


def _check(state: Mapping[str, Any], options: StreamOptions, source_has_state: bool) -> None:
    if not isinstance(state, Mapping) or state.get("format") != _FORMAT:
        raise InputError(
            f"{shorten(state)} is not a stream's state. Pass what the stream's own state_dict "
            "gave. That of its source lacks the examples that were waiting to be packed."
        )
    require(
        state.get("version") == _VERSION,
        f"The state has format version {shorten(state.get('version'))}, and this jaxpack reads "
        f"up to {_VERSION}. Upgrade jaxpack.",
    )
    stored = state.get("settings") or {}
    for name, value in _settings(options).items():
        require(
            stored.get(name) == value,
            f"The state was saved with {name}={stored.get(name)}, and this stream has "
            f"{name}={value}. Resume with the same settings.",
        )
    had = "had" if "source" in state else "had no"
    require(
        ("source" in state) == source_has_state,
        f"The state is of a stream whose source {had} state_dict and load_state_dict. "
        "Pass the same type of source.",
    )


def _examples_at(source: Iterator[Any], positions: list[int], read: int) -> list[Any]:
    """Read so many examples, and return those at these positions."""
    found, at = {}, 0
    for position in sorted({*positions, read - 1} - {-1}):
        found[position] = next(islice(source, position - at, None), _MISSING)
        if found[position] is _MISSING:
            raise InputError(
                f"The state was saved after {read:,} examples, and the source has fewer. "
                f"{_SAME_SOURCE} An iterator must be a new one."
            )
        at = position + 1
    return [found[position] for position in positions]


def _settings(options: StreamOptions) -> dict[str, str]:
    """Return the settings as text, in which equal numbers of different types are the same."""
    settings = options._asdict() | {"shuffle": bool(options.shuffle)}
    for name in ("capacity", "round_to"):
        if settings[name] is not None:
            settings[name] = exact_setting(name, settings[name])
    return {name: str(value) for name, value in settings.items()}


def _checksum(sizes: list[Any]) -> int:
    return zlib.crc32(" ".join(map(str, sizes)).encode())
