"""The quick path for short lists of whole lengths, against the general one."""

import pickle

import numpy as np
import pytest

from jaxpack import InputError, Packing, pack_items
from jaxpack.packing.bin_packing.short_list import proven_by_bfd

FIELDS = "num_bins num_items lower_bound method optimal cost cost_bound fill patterns bins".split()


def described(packing):
    arrays = packing.assignment, packing.loads, packing.stock
    return [getattr(packing, name) for name in FIELDS], [x.tolist() for x in arrays], repr(packing)


def test_it_gives_the_general_result_or_leaves_the_list_alone():
    rng, taken = np.random.default_rng(0), 0
    for turn in range(400):
        capacity = int(rng.choice([1, 7, 64, 512, 8192, 131_072, 2**26 - 1]))
        low, high = np.sort(rng.integers(1, capacity + 1, 2)) if turn % 2 else (1, capacity)
        sizes = rng.integers(low, high + 1, rng.choice([1, 2, 30, 300, 1500]))
        sizes = rng.choice(sizes[:40], len(sizes)) if turn % 5 == 0 else sizes
        quick = proven_by_bfd(sizes if turn % 3 else sizes.tolist(), capacity)
        general = pack_items(tuple(sizes.tolist()), capacity, heuristic="bfd")
        if quick is None:
            assert not general.optimal or len(sizes) > 40 * len(set(sizes))
        else:
            assert described(quick) == described(general)
            taken += 1
    assert 200 < taken < 390


def test_the_result_is_a_packing_that_keeps_its_own_sizes():
    sizes = np.array([3, 7, 5, 5], np.uint8)
    packing = pack_items(sizes, 10)
    sizes[:] = 1
    assert isinstance(packing, Packing) and type(packing) is not Packing
    assert pickle.loads(pickle.dumps(packing)).patterns == [((7, 3), 1), ((5, 5), 1)]


@pytest.mark.parametrize(
    "sizes, settings, message",
    [
        ([3, 11], {}, "item 1: 11 is too large"),
        (np.array([3, -1]), {}, "is negative"),
        (np.array([3, 2**64 - 1], np.uint64), {}, "is too large"),
        ([3, True], {}, "is not a number"),
        (np.ma.array([3, 4], mask=[0, 1]), {}, "masked"),
        ([3, 4], {"seed": -1}, "seed"),
        ([3, 4], {"shuffle": 0}, "shuffle"),
        ([3, 4], {"kerf": False}, "kerf"),
    ],
)
def test_bad_input_is_still_refused(sizes, settings, message):
    with pytest.raises(InputError, match=message):
        pack_items(sizes, 10, **settings)
