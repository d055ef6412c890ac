"""`pack_stream`: valid packs, bounded waiting and memory, failures, and forks."""

import itertools
import random
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from conftest import NO_JAX

from jaxpack import InputError, Stock, pack_items, pack_stream


def positions(sizes, capacity, **options):
    return list(pack_stream(range(len(sizes)), capacity, size=sizes.__getitem__, **options))


@pytest.mark.parametrize("seed", range(30))
def test_every_example_comes_once_in_a_pack_that_fits(seed):
    rng = random.Random(seed)
    low, high = rng.choice([(0, 60), (0, 1), (15, 30), (0, 0)])
    sizes = [rng.randint(low, high) for _ in range(rng.choice([1, 100, 400]))]
    max_items, step = rng.choice([None, 1, 3, 5]), rng.choice([None, 4])
    buffer = rng.choice([1, 2, 7, 100, 1000])
    packs = positions(
        sizes, 64, buffer=buffer, max_items=max_items, round_to=step, shuffle=seed % 2 > 0
    )
    assert sorted(itertools.chain(*packs)) == list(range(len(sizes)))
    for pack in packs:
        assert 1 <= len(pack) <= (max_items or buffer)
        assert sum(sizes[at] + -sizes[at] % (step or 1) for at in pack) <= 64


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("buffer", [1, 10, 64])
def test_an_endless_stream_holds_one_buffer_and_no_example_waits_for_eight(buffer, shuffle):
    """Nothing fits beside the rare long examples, so their packs are always the loosest."""
    read, held, longest = 0, set(), 0

    def endless():
        nonlocal read
        for at in itertools.count():
            read = at + 1
            held.add(at)
            assert len(held) <= buffer and at - min(held) < 8 * buffer
            yield at

    def size(at):
        return 50 if at % 101 else 51

    packs = pack_stream(endless(), 100, size=size, buffer=buffer, shuffle=shuffle)
    for pack in itertools.islice(packs, 1000):
        held.difference_update(pack)
        longest = max(longest, read - 1 - min(pack))
    assert 7 * (buffer - 1) <= longest < 8 * buffer


def test_loose_packs_wait_for_later_examples():
    sizes = ([7] * 4 + [10] * 8 + [3] * 4) * 20
    assert len(positions(sizes, 10, buffer=12)) == 12 * 20


@pytest.mark.parametrize("capacity", [512, 131_072])
def test_log_normal_lengths_are_packed_as_well_as_all_at_once(capacity):
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(np.log(capacity / 8), 1, 50_000).astype(int).clip(1, capacity)
    at_once = pack_items(sizes, capacity, heuristic="bfd").lower_bound
    assert len(list(pack_stream(sizes, capacity))) <= 1.0005 * at_once


def test_the_lp_helps_where_best_fit_is_far_off():
    sizes = np.random.default_rng(0).integers(13, 24, 30_000)
    packs, at_once = list(pack_stream(sizes, 60)), pack_items(sizes, 60)
    assert max(map(sum, packs)) <= 60 and sum(map(len, packs)) == len(sizes)
    assert len(packs) <= 1.0005 * at_once.num_bins
    assert pack_items(sizes, 60, heuristic="bfd").num_bins > 1.01 * at_once.num_bins


def test_numbers_are_their_own_sizes_and_are_exact():
    assert list(pack_stream([0.1, Decimal("0.2"), 0.3], 0.3)) == [[0.1, Decimal("0.2")], [0.3]]
    assert list(pack_stream(np.array([3, 4, 1]), 4)) == [[3, 1], [4]]
    assert list(pack_stream(["abc", [1, 2, 3, 4], np.ones(1)], 4))[1] == [[1, 2, 3, 4]]
    assert list(pack_stream([], 4)) == []


def test_the_seed_decides_the_order_and_which_equal_examples_meet():
    sizes = [7, 3, 6, 4] * 100
    one, again, other = (positions(sizes, 10, buffer=100, shuffle=True, seed=n) for n in (1, 1, 2))
    assert one == again and len(one) == len(other) == 200
    assert len(set(map(frozenset, one)) & set(map(frozenset, other))) < 50
    assert [max(sizes[at] for at in p) for p in one] != [max(sizes[at] for at in p) for p in other]


@pytest.mark.parametrize("at", [0, 9, 10, 37, 60])
@pytest.mark.parametrize("bad", [11, -1, float("nan"), None, {"input_ids": [1]}])
def test_a_bad_example_is_named_after_all_before_it_are_yielded(bad, at):
    sizes, got = [1 + n % 9 for n in range(at)], []
    with pytest.raises(InputError, match=f"^example {at}: "):
        for pack in pack_stream([*sizes, bad, 3, 12], 10, buffer=10):
            got += pack
    assert sorted(got) == sorted(sizes)


def test_a_failing_source_loses_nothing():
    def source():
        yield from [6] * 25
        raise OSError("gone")

    got = []
    with pytest.raises(OSError, match="gone"):
        got.extend(pack_stream(source(), 10, buffer=10))
    assert got == [[6]] * 25


@pytest.mark.parametrize(
    "bad",
    [
        {"examples": 5},
        *({"capacity": capacity} for capacity in (0, "8", [8, 9], Stock(8))),
        {"size": "length"},
        {"buffer": 0},
        {"max_items": 0},
        {"round_to": 0},
        {"round_to": 9},
        {"shuffle": "yes"},
        {"seed": -1},
    ],
    ids=str,
)
def test_bad_settings_raise_at_the_call(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        pack_stream(**{"examples": [1], "capacity": 8} | bad)


PACKS = """
import numpy as np, jaxpack
def packs():
    sizes = np.random.default_rng(0).integers(13, 24, 3000).tolist()
    options = {"buffer": 1000, "shuffle": True}
    return [list(jaxpack.pack_stream(sizes, 60, max_items=n, **options)) for n in (None, 3)]
"""
FORK = """
import os, jax
expected = packs()
jax.numpy.ones(3).block_until_ready()
if not (pid := os.fork()):
    os._exit(packs() != expected)
assert os.waitpid(pid, 0)[1] == 0
"""


def run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr.decode()


def test_it_needs_no_jax():
    wide = "list(jaxpack.pack_stream([n % 5000 for n in range(150_000)], 8192, buffer=200_000))"
    run(f"{NO_JAX}{PACKS}assert packs() and {wide}")


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_worker_gives_the_same_packs():
    run(PACKS + FORK)


def test_short_partners_are_kept_for_long_examples():
    sizes = np.random.default_rng(1).integers(1, 8193, 150_000)
    at_once = pack_items(sizes, 8192, heuristic="bfd").num_bins
    assert sum(1 for _ in pack_stream(sizes.tolist(), 8192)) <= 1.0005 * at_once
