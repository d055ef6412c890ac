"""Classes of gap, and the fields that only own registers read, against their definitions."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import reference_waste

import jaxpack
from jaxpack import Heuristic, InputError, OnlinePacker, core, load_heuristic, pack_items
from jaxpack.compute import Compute
from jaxpack.engine import counting
from jaxpack.engine.onedim import pairs
from jaxpack.instances.onedim.batch import of_sequences

RNG = np.random.default_rng(4)
STREAMS = [RNG.integers(low, high, 60).tolist() for low, high in ((1, 90), (25, 60), (9, 70))]
WEIGHTS = {"log_gap_size": -1.3, "log_similar_gaps": 0.7, "share_that_fit": -2.1}
TERMS = ["A=A-3.5", *(f"A=A{weight:+}*{name}" for name, weight in WEIGHTS.items())]


def assert_every_way_packs(rule, expected):
    for sizes, bins in zip(STREAMS, expected, strict=True):
        packer = OnlinePacker(120, rule, count=len(sizes))
        first = [packer.add(size) for size in sizes[:30]]
        packer = pickle.loads(pickle.dumps(packer))
        assert first + [packer.add(size) for size in sizes[30:]] == bins
        assert pack_items(sizes, 120, heuristic=rule).assignment.tolist() == bins
    batch, counts = of_sequences(np.array(STREAMS), [120] * 3), [max(b) + 1 for b in expected]
    for engine in "loop", "vmap":
        assert counting.count([rule], batch, Compute(engine)).tolist() == [counts]


def test_a_rule_with_classes_and_a_limit_on_its_lead_packs_as_defined():
    own = {"barred": "new * (bins > 1.1 * best_fit_bins)"}
    rule = Heuristic.from_instructions(
        waste=[*TERMS, "A=A+99*barred"], online=True, own_registers=own, gap_classes=7
    )

    def expected(**options):
        packings = [reference_waste.pack(s, 120, -3.5, WEIGHTS, **options) for s in STREAMS]
        assert not any(close for _, close in packings)
        return [bins for bins, _ in packings]

    both = expected(classes=7, lead=1.1)
    assert expected(classes=7) != both != expected(lead=1.1)
    assert_every_way_packs(rule, both)
    assert core.decode(core.encode([rule])) == [rule]


def test_a_rule_that_reads_the_item_packs_as_defined():
    rule = Heuristic.from_instructions(
        waste=[*TERMS, "A=A+99*small"], online=True, own_registers={"small": "4 * item < S"}
    )
    plain, expected = (
        [reference_waste.pack(sizes, 120, -3.5, WEIGHTS, small=small)[0] for sizes in STREAMS]
        for small in (0, 30)
    )
    assert plain != expected
    assert_every_way_packs(rule, expected)


def test_classes_are_saved_and_are_only_for_waste_rules(tmp_path):
    rule = replace(load_heuristic("forecast"), gap_classes=50)
    rule.save(tmp_path / "rule.json")
    assert load_heuristic(tmp_path / "rule.json").gap_classes == 50
    with pytest.raises(InputError, match="is for waste rules"):
        Heuristic.from_instructions(gap=["A=A+rest"], online=True, gap_classes=5)
    with pytest.raises(InputError, match="gap_classes"):
        jaxpack.GP(evolve="waste", gap_classes=0)


@pytest.mark.parametrize("online", [False, True])
def test_pairs_are_those_of_the_other_wanted_items(online):
    own = {"here": "pairs_here", "there": "pairs_rest"}
    gap = ["A=A+there", "A=A-0.75*here", "A=A-9.1*new", "A=A-rest"]
    item = [] if online else ["A=A+s"]
    rule = Heuristic.from_instructions(item, gap=gap, online=online, own_registers=own)
    counts, compared = [], 0
    for sizes in STREAMS:
        moves, rooms = jaxpack.trace(rule, sizes, 120), {}
        for at, move in enumerate(moves):
            others = sizes[:at] if online else [later["item"] for later in moves[at + 1 :]]
            for room in () if online else rooms.values():  # These items have a gap already.
                others.remove(room) if room in others else None
            sums = [a + b for a, b in itertools.combinations(others, 2)]
            if move["registers"] and (online or move["item"] not in rooms.values()):
                expected = sums.count(move["gap"]), sums.count(move["gap"] - move["item"])
                assert (move["registers"]["here"], move["registers"]["there"]) == expected
                assert move["score"] >= (move["runner_up"] or move)["score"] - 1e-4
                compared += 1
            rooms[move["bin"]] = move["gap"] - move["item"]
        counts.append(len(rooms))
    assert compared > 50
    batch = of_sequences(np.array(STREAMS), [120] * 3)
    fills = [counting.count_with_fills([rule], batch, Compute(e)) for e in ("loop", "vmap")]
    assert fills[0][0].tolist() == [counts]
    np.testing.assert_allclose(*fills, rtol=1e-5)


@pytest.mark.parametrize("capacity", [100, 1500])
def test_pairs_that_are_kept_up_equal_those_counted_afresh_even_in_full_cells(capacity):
    histogram, kept = np.zeros(2048, np.int32), pairs.empty(2048)
    for size, change in (3, 5000), (30, 7), (31, 2500), (3, -4000), (40, 90_000), (30, -7):
        histogram[size] += change
        kept = pairs.changed(kept, np.int32(size), change, np.int32(capacity))
        afresh = pairs.counted(histogram, np.int32(capacity))
        assert all(map(np.array_equal, kept, afresh))
        assert kept.sums.min() >= 0
