"""Saving and resuming `pack_stream`, and its manners as a generator."""

import itertools
import json
import weakref
from collections.abc import Generator

import numpy as np
import pytest
from conftest import ROOT

from jaxpack import InputError, pack_stream


def rows(count, low=1, high=60, seed=0):
    return [
        [at, size]
        for at, size in enumerate(np.random.default_rng(seed).integers(low, high, count).tolist())
    ]


def stream_of(source, capacity=64, **options):
    return pack_stream(source, capacity, size=lambda row: row[1], **{"buffer": 40} | options)


class Queue:
    """An iterator with a state, which counts what it gives."""

    def __init__(self, items):
        self.items, self.at, self.given = items, 0, 0

    def __iter__(self):
        return self

    def __next__(self):
        if self.at == len(self.items):
            raise StopIteration
        self.at, self.given = self.at + 1, self.given + 1
        return self.items[self.at - 1]

    def state_dict(self):
        return {"at": self.at}

    def load_state_dict(self, state):
        self.at = state["at"]


class Dataset:
    """As with Hugging Face's, a loaded state shows only once the next iteration has begun."""

    def __init__(self, items):
        self.items, self.start, self.state = items, 0, {"at": 0}

    def __iter__(self):
        self.state["at"] = self.start
        for item in self.items[self.start :]:
            self.state["at"] += 1
            yield item

    def state_dict(self):
        return self.state

    def load_state_dict(self, state):
        self.start = state["at"]


SOURCES = list, iter, Queue, Dataset


def through_json(state):
    return json.loads(json.dumps(state))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "options", [{}, {"shuffle": True, "seed": 3}, {"max_items": 3, "round_to": 4}, {"buffer": 1}]
)
def test_a_stream_that_is_resumed_before_every_pack_is_the_unbroken_one(source, options):
    examples = rows(130)
    stream, packs = stream_of(source(examples), **options), []
    for _ in range(140):
        for _ in range(2):  # The second state is that of a stream which has only been loaded.
            state, stream = (
                through_json(stream.state_dict()),
                stream_of(source(examples), **options),
            )
            stream.load_state_dict(state)
        packs += itertools.islice(stream, 1)
    assert packs == list(stream_of(examples, **options))


def test_the_patterns_of_the_lp_are_resumed_too():
    examples = rows(3000, 30, 70)
    stream = stream_of(examples, 150, buffer=600)
    list(itertools.islice(stream, 250))
    state, again = through_json(stream.state_dict()), stream_of(examples, 150, buffer=600)
    again.load_state_dict(state)
    assert state["planner"]["patterns"] and list(again) == list(stream)


@pytest.mark.parametrize("source", [list, Queue])
def test_a_saved_state_of_version_1_loses_nothing(source):
    saved = json.loads((ROOT / "tests/fixtures/stream-v1.json").read_text())
    stream = stream_of(source(saved["examples"]), 150, buffer=120, shuffle=True)
    stream.load_state_dict(saved[source.__name__])
    assert (
        sorted(row for pack in saved["yielded"] + list(stream) for row in pack) == saved["examples"]
    )


def test_a_source_with_a_state_is_not_read_twice():
    first, second = Queue(rows(500)), Queue(rows(500))
    stream, again = stream_of(first), stream_of(second)
    list(itertools.islice(stream, 100))
    again.load_state_dict(stream.state_dict())
    list(again)
    assert first.given + second.given == 500


def test_a_source_that_still_shows_its_last_epoch_starts_a_new_one():
    dataset = Dataset(rows(100))
    whole, again = list(stream_of(dataset)), stream_of(Dataset(rows(100)))
    again.load_state_dict(stream_of(dataset).state_dict())
    assert list(again) == whole


def test_a_source_in_another_epoch_is_refused():
    source = Dataset(rows(100))
    source.epoch, source.set_epoch, source.state["epoch"] = 0, None, 2
    with pytest.raises(InputError, match=r"set_epoch\(2\)"):
        stream_of(source).load_state_dict(stream_of(source).state_dict())


@pytest.mark.parametrize("source", [list, Queue, Dataset])
def test_a_stream_can_go_back(source):
    stream = stream_of(source(rows(200)))
    next(stream)
    state, rest = stream.state_dict(), list(stream)
    stream.load_state_dict(state)
    assert list(stream) == rest


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("bad", "error"), [([70, 65], InputError), ([70], IndexError)])
def test_resuming_does_not_skip_a_bad_example(source, bad, error):
    examples, seen = rows(100), []
    examples[70] = bad
    state = stream_of(source(examples)).state_dict()
    with pytest.raises(error):
        for _ in range(100):
            stream = stream_of(source(examples))
            stream.load_state_dict(state)
            seen += next(stream)
            state = stream.state_dict()
    assert sorted(seen) == examples[:70]


def test_ctrl_c_while_reading_leaves_a_state_to_save():
    class Interrupted(Queue):
        def __next__(self):
            if self.at == 90:
                raise KeyboardInterrupt
            return super().__next__()

    stream, packs, again = stream_of(Interrupted(rows(200))), [], stream_of(Queue(rows(200)))
    with pytest.raises(KeyboardInterrupt):
        packs.extend(stream)
    again.load_state_dict(stream.state_dict())
    assert packs + list(again) == list(stream_of(rows(200)))


@pytest.mark.parametrize(
    ("other", "change", "said"),
    [
        (lambda: stream_of(rows(200), 100), {}, "capacity=64, and this stream has capacity=100"),
        (lambda: stream_of(rows(200), buffer=50), {}, "buffer=40"),
        (lambda: stream_of(rows(200, seed=1)), {}, "differ in size"),
        (lambda: stream_of(rows(30)), {}, "the source has fewer"),
        (lambda: stream_of(Queue(rows(200))), {}, "same type of source"),
        (lambda: stream_of(rows(200)), {"version": 2}, "Upgrade"),
        (lambda: stream_of(rows(200)), {"format": None}, "not a stream's state"),
        (lambda: stream_of(rows(200)), {"planner": {}}, "damaged"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(other, change, said):
    stream = stream_of(rows(200))
    list(itertools.islice(stream, 30))
    with pytest.raises(InputError, match=said):
        other().load_state_dict(stream.state_dict() | change)


def test_a_used_iterator_is_refused_and_a_failed_load_yields_nothing():
    stream, other = stream_of(iter(rows(200))), stream_of(iter(rows(200, seed=1)))
    next(stream)
    for refusing, said in (stream, "cannot start again"), (other, "differ in size"):
        with pytest.raises(InputError, match=said):
            refusing.load_state_dict(stream.state_dict())
    with pytest.raises(InputError, match="failed to load"):
        next(other)


def test_it_acts_as_a_generator():
    stream, packs = stream_of(rows(200)), list(stream_of(rows(200)))
    assert isinstance(stream, Generator) and iter(stream) is stream
    assert [stream.send(None), next(stream)] == packs[:2]
    with pytest.raises(ZeroDivisionError):
        stream.throw(ZeroDivisionError())
    assert list(stream) == []

    source = (row for row in rows(200))
    stream, source = stream_of(source), weakref.ref(source)
    next(stream)
    stream.close()
    assert list(stream) == [] and source() is None
