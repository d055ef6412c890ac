"""Generators and bounds in several dimensions, against brute force and published records."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from conftest import read_csv

from jaxpack.data.sources import Data
from jaxpack.formats.benchmarks.files import read_multi_file
from jaxpack.instances.multidim.batch import allowed_turns
from jaxpack.instances.multidim.bounds import bins_bound, lower_bounds, volume_bounds
from jaxpack.instances.multidim.conflicts import _matched
from jaxpack.instances.multidim.generators import CLASSES, generate, resample
from jaxpack.instances.multidim.scales import scales_for


def fit_together(room, items, vectors):
    """`items` lists each one's allowed extents. Every whole position is tried."""
    if vectors:
        return (np.sum([turns[0] for turns in items], axis=0) <= room).all()
    cells = np.arange(math.prod(room)).reshape(room)

    def masks(turns):
        return {
            sum(1 << c for c in cells[tuple(map(slice, at, np.add(at, sides)))].ravel().tolist())
            for sides in turns
            for at in itertools.product(*map(range, room - sides + 1))
        }

    taken = {0}
    for options in sorted(map(masks, items), key=len):
        taken = {used | mask for used in taken for mask in options if not used & mask}
    return bool(taken)


def optimum(room, items, vectors):
    fewest, fits = {0: 0}, set()
    for chosen in range(1, 1 << len(items)):
        if fit_together(room, [x for i, x in enumerate(items) if chosen >> i & 1], vectors):
            fits.add(chosen)
        fewest[chosen] = 1 + min(fewest[chosen - s] for s in fits if s & chosen == s)
    return fewest[(1 << len(items)) - 1]


@pytest.mark.parametrize(
    "geometry, axes, side", [("vectors", 3, 12), ("rectangles", 2, 5), ("boxes", 3, 3)]
)
def test_the_bound_never_passes_the_optimum_and_mostly_meets_it(geometry, axes, side):
    rng, met, vectors = np.random.default_rng(1), 0, geometry == "vectors"
    orders = [list(range(axes))] if vectors else list(itertools.permutations(range(axes)))
    for _ in range(100):
        room, kinds = rng.integers(side - 1, side + 1, axes), 4 if vectors else 3
        sizes = rng.integers(1 - vectors, room + 1 - 3 * vectors, (kinds, axes))
        counts, turns = rng.integers(1, 3, kinds), rng.random((kinds, len(orders))) < 0.4
        turns[:, 0] = True
        items = [
            [size[list(order)] for order, ok in zip(orders, allowed, strict=True) if ok]
            for size, allowed, count in zip(sizes, turns, counts, strict=True)
            for _ in range(count)
        ]
        bound, best = (
            bins_bound(room, sizes, counts, turns, geometry),
            optimum(room, items, vectors),
        )
        assert bound <= best, (room, sizes, counts, turns)
        met += bound == best
    assert met >= 90


@pytest.mark.parametrize("room", [1, 2, 7, 12, 13, 30])
def test_sides_that_fit_still_fit_under_every_function(room):
    sides = np.arange(room + 1)
    for values in scales_for(room, sides)(sides).tolist():
        most = [0]  # an unbounded knapsack
        for space in range(1, room + 1):
            most.append(max(most[space - x] + values[x] for x in range(1, space + 1)))
        assert values[0] == 0 < most[room] <= values[room]


def test_the_matching_is_as_large_as_scipys():
    from scipy.sparse import csgraph, csr_array

    rng = np.random.default_rng(2)
    for size in range(1, 150, 3):
        edges = rng.random((size, size)) < 2.5 / size
        assert _matched(edges) == (csgraph.maximum_bipartite_matching(csr_array(edges)) >= 0).sum()


@pytest.mark.parametrize(
    "geometry, room, sizes, counts, rotate, bins",
    [
        ("rectangles", [100, 100], [[34, 34]], [41], False, 11),
        ("rectangles", [100, 60], [[51, 31]], [6], False, 6),
        ("rectangles", [100, 60], [[51, 31]], [6], True, 2),
        ("boxes", [2**24] * 3, [[2**23] * 3], [8 * 10**11 + 1], True, 10**11 + 1),
        ("boxes", [2**24] * 3, [[2**23] * 3], [8 * 10**11], True, 10**11),
        ("vectors", [10, 0], [[4, 0], [0, 0], [11, 0]], [5, 1, 0], False, 3),
        ("vectors", [10, 10], [[0, 0]], [9], False, 1),
        ("vectors", [10, 10], [[1, 1]], [0], False, 0),
    ],
)
def test_known_bounds(geometry, room, sizes, counts, rotate, bins):
    turns = np.tile(allowed_turns(geometry, rotate, len(room)), (len(sizes), 1))
    assert bins_bound(*map(np.array, (room, sizes, counts)), turns, geometry) == bins


def test_a_sample_of_many_kinds_still_beats_volume():
    sizes = np.random.default_rng(3).integers(3334, 5001, (20_000, 3))
    every = np.ones((len(sizes), 6), bool)
    assert bins_bound(np.full(3, 10**4), sizes, np.ones(len(sizes), int), every, "boxes") == 2500


def test_the_bound_stays_below_the_records_for_rectangles(public_data):
    folder = public_data / "rectangles"
    records = {row["instance"]: row for row in read_csv(folder / "best_known.csv")}
    listed = [one for path in sorted(folder.glob("*.2bp")) for one in read_multi_file(path)]
    for rotate, column, least in (False, "free_oriented", 7140), (True, "free_rotation", 6880):
        bounds = np.array([lower_bounds(one.batch(rotate))[0] for one in listed])
        assert (bounds <= [int(records[one.name][column]) for one in listed]).all()
        assert bounds.sum() >= least


def test_the_bound_stays_below_the_records_for_vectors(public_data, tmp_path):
    import tarfile

    folder, checked = public_data / "vectors", 0
    records = {
        row["instance"]: int(row["best_known"]) for row in read_csv(folder / "best_known.csv")
    }
    for archive in folder.glob("*.tar.gz"):
        with tarfile.open(archive) as members:
            for member in (m for m in members if m.name.endswith("_0.vbp")):
                path = tmp_path / member.name.rpartition("/")[2]
                path.write_bytes(members.extractfile(member).read())
                (one,) = read_multi_file(path)
                # Where sizes below 0 were raised, the record is for an easier instance.
                assert one.notes or lower_bounds(one.batch())[0] <= records[one.name]
                checked += 1
    assert checked == 186


@pytest.mark.parametrize("geometry", CLASSES)
def test_generated_items_fit_as_given_and_follow_the_seed(geometry):
    for condition in Data(geometry, items=[30, 60]).conditions():
        batch = generate(condition, 12, np.random.default_rng(4))
        assert set(batch.items) == {30, 60} and batch.sizes.min() >= 0
        assert (batch.sizes <= batch.capacities[:, None]).all()
        assert batch.turns[batch.counts > 0][:, 0].all()
        fewer = generate(condition, 3, np.random.default_rng(4))
        assert np.array_equal(fewer.sizes, batch[:3].tight().sizes)
        again = resample(batch, 12, np.random.default_rng(5))
        assert sorted(again.items) == sorted(batch.items)
        assert not again.counts[~again.turns.any(axis=2)].any()


def drawn(geometry, name, **settings):
    (condition,) = Data(geometry, items=3000, classes=name, **settings).conditions()
    batch = generate(condition, 1, np.random.default_rng(6))
    return batch, np.repeat(batch.sizes[0], batch.counts[0], axis=0)


def test_classes_follow_their_recipes():
    _, sizes = drawn("rectangles", "class7")
    assert 0.67 < ((sizes[:, 0] >= 67) & (sizes[:, 1] <= 50)).mean() < 0.73
    _, sizes = drawn("boxes", "class4")
    assert 0.57 < (sizes >= 50).all(axis=1).mean() < 0.64
    for name, sign in ("class7", 1), ("class8", -1):
        assert sign * np.corrcoef(drawn("vectors", name, resources=3)[1].T)[0, 1] > 0.9
    for name in "triplets", "ranked-triplets":
        assert drawn("vectors", name, resources=4)[1].sum(axis=0).tolist() == [100_000] * 4
    batch, sizes = drawn("boxes", "cargo", rotate="upright")
    assert batch.turns[0, 0].tolist() == [True, False, True, False, False, False]
    assert volume_bounds(batch)[0] == math.ceil(Fraction(int(sizes.prod(1).sum()), 590 * 235 * 239))
