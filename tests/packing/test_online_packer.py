"""`OnlinePacker`, for items that arrive one at a time."""

import copy
import pickle
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import reference
from conftest import NO_JAX, ROOT

from jaxpack import Heuristic, InputError, OnlinePacker, load_heuristic, pack_items
from jaxpack.programs.catalog import exported

SIZES = np.random.default_rng(0).integers(10, 101, 300).tolist()
RULES = "first-fit best-fit sum-of-squares online-general online-or online-weibull".split()


def fill(packer, sizes):
    return [packer.add(size) for size in sizes]


@pytest.mark.parametrize("name", [*RULES, "forecast", "forecast-2", "forecast-endless"])
def test_it_agrees_with_the_engine(name):
    packer, packing = OnlinePacker(150, name, len(SIZES)), pack_items(SIZES, 150, heuristic=name)
    assert fill(packer, SIZES) == packing.assignment.tolist()
    assert packer.num_bins == packing.num_bins


@pytest.mark.parametrize("name", ["forecast", "forecast-2", "forecast-endless"])
@pytest.mark.parametrize("capacity", [7, 49, 150, 8192, 8193, 10**6, 10**25])
def test_a_waste_rule_makes_the_moves_of_its_exported_python(name, capacity):
    """Up to 8,192 the counts come from a table, and above it from bisection."""
    rng, rule = random.Random(capacity), exported(load_heuristic(name))
    for low, high, order in (0, 100, list), (13, 67, list), (1, 30, list), (20, 60, sorted):
        ends = low * capacity // 100, high * capacity // 100
        sizes, count = order(rng.randint(*ends) for _ in range(150)), rng.choice([100, 150])
        expected = fill(rule.Packer(capacity, count), sizes)
        assert fill(OnlinePacker(capacity, name, count), sizes) == expected


def test_a_gap_just_below_the_smallest_item_is_too_small_in_any_unit():
    rule, unit = Heuristic.from_instructions(waste=["A=A+9*too_small"], online=True), 10**20
    # The last item would leave 10 units less 1 in bin 1, and exactly 10 in bin 2.
    sizes = [10 * unit, 90 * unit, 70 * unit + 1, 70 * unit, *(n * unit for n in range(65, 60, -1))]
    assert fill(OnlinePacker(100 * unit, rule), [*sizes, 20 * unit])[-2:] == [7, 2]


def test_first_fit_is_the_textbooks():
    assert fill(OnlinePacker(150, "first-fit"), SIZES) == reference.fit(SIZES, 150, best=False)


def test_the_default_follows_the_count():
    told, endless = fill(OnlinePacker(150, count=300), SIZES), fill(OnlinePacker(150), SIZES)
    assert told == fill(OnlinePacker(150, "forecast-2", 300), SIZES)
    assert endless == fill(OnlinePacker(150, "forecast-endless"), SIZES)
    assert told != endless


@pytest.mark.parametrize("count", [0, 100])
def test_items_beyond_the_count_are_packed_about_as_well_as_by_best_fit(count):
    bins = fill(OnlinePacker(150, count=count), SIZES)
    assert np.bincount(bins, SIZES).max() <= 150
    assert max(bins) <= 1.03 * max(reference.fit(SIZES, 150, best=True))


def test_a_pickle_goes_on_in_a_process_without_jax():
    packer = OnlinePacker(150, count=300)
    fill(packer, SIZES[:120])
    stored, twin = pickle.dumps(packer), copy.copy(packer)
    rest = fill(packer, SIZES[120:])
    assert fill(twin, SIZES[120:]) == rest
    script = f"""{NO_JAX}
import pickle, jaxpack
jaxpack.OnlinePacker(9).add(4)
packer = pickle.load(sys.stdin.buffer)
print([packer.add(size) for size in {SIZES[120:]}])"""
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    assert done.stdout.decode().strip() == str(rest), done.stderr


def test_a_packer_of_version_1_goes_on():
    packer = pickle.loads((ROOT / "tests/fixtures/online-packer-v1.pickle").read_bytes())
    assert (packer.num_bins, fill(packer, [3, 3.5, 4])) == (2, [1, 0, 2])


def test_sizes_are_exact_in_any_unit():
    assert fill(OnlinePacker(0.3, "best-fit"), [0.1, 0.2, 1e-30]) == [0, 0, 1]
    assert fill(OnlinePacker(1, "first-fit"), [Fraction(1, 3)] * 3 + [Decimal("0.5")]) == [
        0,
        0,
        0,
        1,
    ]
    # The unit grows finer as these arrive, and the forecast is the same in any.
    sizes = [50, 100, 30, 20, 70, 40, 40, 60] * 10 + SIZES
    whole = fill(OnlinePacker(200, count=len(sizes)), np.array(sizes, np.int8))
    assert fill(OnlinePacker(2, count=len(sizes)), [size / 100 for size in sizes]) == whole
    floats = np.random.default_rng(1).random(300).tolist()
    loads = {}
    for size, number in zip(floats, fill(OnlinePacker(1), floats), strict=True):
        loads[number] = loads.get(number, 0) + Fraction(str(size))
    assert max(loads.values()) <= 1 and list(loads) == list(range(len(loads)))


def test_items_of_size_0_share_the_first_bin():
    packer = OnlinePacker(10)
    assert packer.num_bins == 0
    assert (packer.add(0), packer.num_bins) == (0, 1)
    assert (fill(packer, [10, 0, 10]), packer.num_bins) == ([0, 0, 1], 2)


@pytest.mark.parametrize(
    "size, message",
    [
        (151, "above the capacity 150"),
        (150.001, "above the capacity 150"),
        (-1, "is negative"),
        (float("nan"), "not finite"),
        ("7", "not a number"),
        (True, "not a number"),
        ([7], "not a number"),
    ],
)
def test_a_refused_item_changes_nothing(size, message):
    packer = OnlinePacker(150, count=60)
    first = fill(packer, SIZES[:30])
    with pytest.raises(InputError, match=message):
        packer.add(size)
    assert first + fill(packer, SIZES[30:60]) == fill(OnlinePacker(150, count=60), SIZES[:60])


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((0,), "must be above 0"),
        ((10, "bfd"), "Choose an online rule"),
        ((10, "general-boxes"), "a rule for boxes"),
        ((10, "forecast"), "Give that as count"),
        ((10, None, -1), "count is -1"),
        ((10, "rule.py"), "Python file"),
    ],
)
def test_bad_settings_get_a_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        OnlinePacker(*arguments)
