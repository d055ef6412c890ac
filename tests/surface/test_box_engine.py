"""Streams of boxes on both schedules and in `core`, held to `OnlineBoxPacker` and its reference."""

from functools import partial

import jax
import numpy as np
import pytest
from jaxprs import round_trips
from reference_stacks import check_stacks, fills

from jaxpack import GP, Data, Heuristic, InputError, OnlineBoxPacker, core, load_heuristic
from jaxpack import compare_heuristics as compare
from jaxpack import score_heuristics as score
from jaxpack.engine.surface import calls
from jaxpack.programs import instructions as ops
from jaxpack.programs.heuristic import canonical
from jaxpack.programs.surface_registers import SURFACE_REGISTERS

RNG = np.random.default_rng(0)
rule_of = partial(Heuristic.from_instructions, problem="online-boxes")


def stream(low, high, room, boxes=40, **options):
    return RNG.integers(low, high + 1, (boxes, 3)).tolist(), room, options


STREAMS = [
    stream(1, 5, (10, 10, 10), 60, rotate=True, support=0),
    stream(100, 500, (1000, 800, 900), rotate=True, support=0.4, tolerance=30, buffer=3),
    stream(2, 5, (10, 10, 10), rotate=False, support="corners"),
    (Data(kind="pallets", items=[50], instances=1).draw()[0][0], (1200, 800, 1500), {"buffer": 5}),
    stream(3000, 9000, (20_001, 12_000, 15_000), support=2 / 3, tolerance=1500),
]
SMALL = [
    stream(2, 5, (8, 7, 9), 14, support="corners", buffer=2),
    stream(1, 4, (7, 6, 6), 18, support=0),
    stream(200, 500, (800, 700, 900), 9, support=0.6, tolerance=40),
]


def moves_of(rule, boxes, room, options):
    options = dict(options)
    reach, waiting, moves = options.pop("buffer", 1), list(boxes), []
    packer = OnlineBoxPacker(room, rule, **options)
    while waiting:
        index, placed = packer.choose(waiting[:reach])
        moves.append((waiting.pop(index), *placed))
    return moves, options


def by_the_packer(rules, streams):
    """Return the bins, squared fills and first fill of checked stacks, [rules, streams, 3]."""

    def outcome(rule, boxes, room, options):
        moves, options = moves_of(rule, boxes, room, options)
        shares = fills(check_stacks(moves, room, **options), room)
        return len(shares), np.square(shares).sum(), shares[0]

    return np.array([[outcome(rule, *one) for one in streams] for rule in rules])


def by_the_engine(rules, streams, engine="loop"):
    return np.stack(core.evaluate(core.encode(rules), core.cases(streams), engine=engine), axis=-1)


def test_the_engine_stacks_as_the_packer_does_on_every_kind_of_stream():
    rules = ["surface", "surface-short", "lowest-first", rule_of([])]
    assert by_the_engine(rules, STREAMS) == pytest.approx(by_the_packer(rules, STREAMS), rel=1e-5)


def test_every_register_and_operation_is_the_same_on_both_schedules_and_in_numpy():
    rules = [
        rule_of(["A=A+0.37*contact", f"A=A{'+-'[at % 2]}1.9*{row.name}"])
        for at, row in enumerate(SURFACE_REGISTERS)
    ]
    for name in ops.OPERATION_NAMES:
        texts = "A=0.41*z", "B=A", "A=A-0.37*contact", name.replace("x)", "0.3*y)"), "A=A+0.11*B"
        rules.append(rule_of([text.replace("+x", "+y").replace("*x", "*y") for text in texts]))
    expected = by_the_packer(rules, SMALL)
    assert len(np.unique(expected.round(6), axis=0)) > len(rules) / 3  # The rows change the stacks.
    assert by_the_engine(rules, SMALL + STREAMS[:2])[:, :3] == pytest.approx(expected, rel=1e-5)
    assert by_the_engine(rules, SMALL, "vmap") == pytest.approx(expected, rel=1e-5)


def test_each_register_prints_and_is_saved_with_own_ones(tmp_path):
    texts = [f"A=A+2*{row.name}" for row in SURFACE_REGISTERS] + ["A=A-2*sunk"]
    rule = rule_of(texts, own_registers={"sunk": "hollow / (1 + base)"})
    rule.save(tmp_path / "rule.json")
    assert load_heuristic(tmp_path / "rule.json") == rule and rule.online
    assert '"version": 4' in (tmp_path / "rule.json").read_text()
    assert all(text[4:] in str(canonical(rule)) for text in texts)
    assert rule == rule_of(gap=texts, online=True, own_registers=rule.own_registers)


@pytest.mark.parametrize("buffer", [1, 3])
def test_no_rule_reads_a_box_beyond_those_within_reach(buffer):
    """A rule that reads every register fills its first bin alike, whatever is to come."""
    rule = rule_of([f"A=A+{RNG.normal():.2f}*{row.name}" for row in SURFACE_REGISTERS])
    boxes, room, options = stream(2, 5, (10, 10, 10), 60, rotate=True, support=0, buffer=buffer)
    moves, _ = moves_of(rule, boxes, room, options)
    seen = sum(move[1] == 0 for move in moves) + buffer  # These had come when that bin closed.
    futures = [], [(1, 1, 1)] * 40, [(10, 10, 9)] * 40, boxes[seen:]
    streams = [(boxes[:seen] + future, room, options) for future in futures]
    found = by_the_engine([rule], streams + STREAMS[:2])[0, :4]
    assert len({*found[:, 2].tolist()}) == 1 < len({*found[:, 0].tolist()})
    assert found[0, 2] == pytest.approx(by_the_packer([rule], streams[:1])[0, 0, 2])
    for known in (buffer + 2, seen // 2):
        other, _ = moves_of(rule, boxes[:known] + futures[1], room, options)
        assert other[: known - buffer + 1] == moves[: known - buffer + 1]


def test_a_surface_that_outgrows_its_arrays_is_stacked_again_or_its_bin_is_closed(monkeypatch):
    streams = [stream(3, 14, (70, 60, 30), 70, rotate=True, support=0), *STREAMS[:2]]
    expected = by_the_packer(["lowest-first"], streams)
    monkeypatch.setitem(calls._FIRST_TILES, "loop", 32)
    assert by_the_engine(["lowest-first"], streams) == pytest.approx(expected, rel=1e-5)
    # Under `jit`, `vmap` cannot start again. The first bin is then an early part of the true one.
    monkeypatch.setattr("jaxpack.core.instances.ample_tiles", lambda _: 32)
    bins, _, first = by_the_engine(["lowest-first"], streams[:1], "vmap")[0, 0]
    so_far = np.cumsum(np.prod(streams[0][0], axis=1)) / np.prod(streams[0][1])
    assert bins > expected[0, 0, 0] == 1 and np.isclose(so_far[5:-1], first).any()


def test_scores_and_comparisons_have_the_first_fill_and_vmap_gives_the_same():
    rules = ["lowest-first", "surface"]
    expected = by_the_packer(rules, SMALL)
    for engine, streams in ("vmap", SMALL), ("loop", SMALL + STREAMS[:2]):
        (scores,) = score(rules, streams, engine=engine)
        assert scores.bins[:, :3].tolist() == expected[..., 0].tolist()
        assert scores.first_bin_fill[:, :3] == pytest.approx(expected[..., 2], abs=2e-6)
    (result,) = compare(rules, streams).sets
    assert result.first_bin_fill == pytest.approx(scores.first_bin_fill.mean(axis=1))
    gains = np.diff(scores.first_bin_fill, axis=0)[0]
    margin = 2.776445 * gains.std(ddof=1) / 5**0.5  # This is Student's t for five instances.
    assert np.array(result.fill_versus_first())[:, 1] == pytest.approx([gains.mean(), margin])


def test_a_search_in_core_runs_under_jit_and_vmap_makes_no_round_trip_in_a_step():
    gp = GP(
        evolve="online", instructions="extended", population=6, gap_length=32, linear_start=True
    )
    search, cases = core.Search(gp, "online-boxes"), core.cases(STREAMS)
    programs = search.init(jax.random.key(0)).population
    outcome = jax.jit(core.evaluate)(programs, cases)
    (scores,) = score(core.decode(programs), STREAMS)
    assert np.asarray(outcome.first_bin_fill) == pytest.approx(scores.first_bin_fill, abs=2e-6)
    assert (outcome.bins >= cases.lower_bound).all() and cases.capacity.shape == (5, 3)
    traced = jax.make_jaxpr(partial(core.evaluate, engine="vmap"))(programs, cases)
    # The platform's branch has one loop for the blocks of steps on each side, and nothing in those.
    assert sorted(round_trips(traced.jaxpr)) == [0, 1, 1]
    with pytest.raises(InputError, match="the cases are online-boxes"):
        core.evaluate(core.encode("smin"), cases)


@pytest.mark.parametrize("kind, lowest, least", [("pct", 78.9, 86), ("pallets", 31, 48)])
def test_the_baseline_fills_what_is_known_and_the_shipped_rule_far_more(kind, lowest, least):
    (scores,) = score(["lowest-first", "surface"], Data(kind=kind, items=[70], instances=300))
    found = 100 * scores.first_bin_fill.mean(axis=1)
    assert abs(found[0] - lowest) < 1.5 and found[1] > least
