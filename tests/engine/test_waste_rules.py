"""Waste rules: every way to run one, against their definition and a known answer."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
import reference_waste

from jaxpack import (
    Data,
    Heuristic,
    InputError,
    OnlinePacker,
    load_heuristic,
    online_bins,
    pack_items,
    score_heuristics,
)
from jaxpack.compute import Compute
from jaxpack.engine import counting
from jaxpack.engine.onedim.loop import tallies
from jaxpack.engine.onedim.loop.quick_maths import QuickMaths
from jaxpack.engine.onedim.volumes import add_volumes
from jaxpack.instances.onedim.batch import concatenate, single
from jaxpack.programs.waste_registers import WASTE_REGISTERS

NAMES = [row.name for row in WASTE_REGISTERS]
FIVE_TERMS = {
    "log_gap_size": -1.75,
    "log_equal_gaps": 2.25,
    "too_small": float(np.log2(7)),
    "log_items_to_come": -0.9,
    "log_room_over_need": 1,
}
TOLD = "forecast", "forecast-2"
ONLINE = "best-fit", "sum-of-squares", "online-general", *TOLD, "forecast-endless"


def waste_rule(program):
    return Heuristic.from_instructions(waste=program, online=True)


def weighted_sum(number, weights):
    return waste_rule([f"A=A+{number}", *(f"A=A+{w}*{name}" for name, w in weights.items())])


def as_batch(instances):
    return concatenate(
        [single(c, *np.unique(s, return_counts=True), np.array(s)) for s, c in instances]
    )


def moves(sizes, capacity, rule):
    return pack_items(sizes, capacity, heuristic=rule).assignment.tolist()


def one_by_one(sizes, capacity, rule):
    packer = OnlinePacker(capacity, rule, count=len(sizes))
    return [packer.add(size) for size in sizes]


def test_every_register_means_what_its_definition_says():
    rng, capacity = np.random.default_rng(0), 120
    instances = [rng.integers(low, high, 32).tolist() for low, high in ((1, 90), (25, 60), (9, 70))]
    instances.append(sorted(instances[2][:24], reverse=True) + instances[1][:8])
    instances.append(sorted(instances[0][:20]) + instances[1][:12])
    base = {"log_gap_size": -1.3, "log_similar_gaps": 0.7}
    plain = [reference_waste.pack(sizes, capacity, -3.5, base)[0] for sizes in instances]
    rules, expected = [], []
    for row in WASTE_REGISTERS:
        weights = base | {row.name: round(base.get(row.name, 0) + 1.1 / row.usual.deviation, 2)}
        number = round(
            -3.5 - weights[row.name] * (row.usual.mean if row.name not in base else 0), 2
        )
        rules.append((number, weights))
        packings = [reference_waste.pack(s, capacity, number, weights) for s in instances]
        assert not any(close for _, close in packings), row.name
        assert [bins for bins, _ in packings] != plain, row.name
        for sizes, (bins, _) in zip(instances, packings, strict=True):
            rule = weighted_sum(number, weights)
            assert moves(sizes, capacity, rule) == one_by_one(sizes, capacity, rule) == bins
        expected.append([max(bins) + 1 for bins, _ in packings])

    batch, programs = (
        as_batch([(s, capacity) for s in instances]),
        [weighted_sum(*r) for r in rules],
    )
    for engine in "loop", "vmap":
        assert counting.count(programs, batch, Compute(engine)).tolist() == expected

    def by_function(names, number, w, sizes):
        def waste(v):
            return number + sum(w[NAMES.index(name)] * getattr(v, name) for name in names)

        return online_bins(sizes, capacity, waste=waste)

    numbers = np.array([number for number, _ in rules])
    table = np.array([[weights.get(name, 0) for name in NAMES] for _, weights in rules])
    for names, rows in (NAMES[:-2], np.s_[:-2]), (NAMES, np.s_[-2:]):
        one = jax.vmap(lambda *rest, names=names: by_function(names, *rest), (None, None, 0))
        found = jax.jit(jax.vmap(one, (0, 0, None)))(
            numbers[rows], table[rows], np.array(instances)
        )
        assert found.tolist() == expected[rows]


@pytest.mark.parametrize("engine", ["loop", "vmap"])
def test_the_five_term_rule_gives_its_known_excess(public_data, engine):
    rule = weighted_sum(1, FIVE_TERMS)
    for number, known in enumerate([4.08, 3.30, 1.81, 0.90], 1):
        data = Data(path=public_data / f"orlib/binpack{number}.txt")
        (scores,) = score_heuristics(rule, data, bound="l1", engine=engine)
        assert round(100 * (scores.bins.sum() / scores.lower_bounds.sum() - 1), 2) == known


@pytest.mark.parametrize(
    "path, most_if_told, most_if_not",
    [
        ("orlib/binpack1.txt", 3.5, 6.9),  # best fit has 5.81, and may be 1% better
        ("orlib/binpack2.txt", 2.5, 6.06),
        ("orlib/binpack3.txt", 1.3, 5.37),
        ("orlib/binpack4.txt", 0.7, 2.8),
        ("funsearch/weibull5k.txt", 0.1, 1.2),
    ],
)
def test_the_forecasts_on_the_public_sets(public_data, path, most_if_told, most_if_not):
    data = Data(path=public_data / path)
    (scores,) = score_heuristics(["forecast", "forecast-endless"], data, bound="l1")
    told, endless = 100 * (scores.bins.sum(axis=1) / scores.lower_bounds.sum() - 1)
    assert told <= most_if_told and endless <= most_if_not


@pytest.mark.parametrize(
    "order, items, most_if_told, most_if_not",
    [("shuffled", 20, 1, 1.01), ("decreasing", 200, 1.03, 1.03), ("increasing", 200, 1.03, 1.03)],
)
def test_the_forecasts_beside_best_fit(order, items, most_if_told, most_if_not):
    for shape in "uniform", "bimodal", "triplet":
        data = Data(shapes=shape, items=[items], instances=10_000 // items, order=order)
        chunks = score_heuristics(["forecast", "forecast-endless", "best-fit"], data, bound="l1")
        told, endless, best_fit = sum(scores.bins.sum(axis=1) for scores in chunks)
        assert told <= most_if_told * best_fit and endless <= most_if_not * best_fit


@pytest.mark.parametrize("span, shape", [([20, 100], "uniform"), ([1, 120], "normal")])
def test_the_endless_rule_keeps_its_lead_on_a_very_long_stream(span, shape):
    data = Data(ranges=[span], shapes=shape, items=[500_000], instances=1)
    (scores,) = score_heuristics(["forecast-endless", "best-fit"], data, bound="l1")
    endless, best_fit = scores.bins[:, 0] / scores.lower_bounds[0]
    assert endless < 1.01 and best_fit > 1.04


@pytest.mark.parametrize("capacity", [7, 255, 1000, 1024, 5000, 2**20 - 1])
def test_the_engine_and_plain_python_make_the_same_moves(capacity):
    rng = np.random.default_rng(capacity)
    for name in *TOLD, "forecast-endless":
        sizes = rng.integers(1, capacity * 0.7 + 1, 400).tolist()
        assert moves(sizes, capacity, name) == one_by_one(sizes, capacity, name)


def test_long_runs_of_both_schedules_agree():
    rng = np.random.default_rng(1)
    instances = [(rng.integers(c // 8, c * 2 // 3, 700), c) for c in (60, 100, 150, 250) * 3]
    rules = [load_heuristic("forecast"), load_heuristic("forecast-endless")]
    loop, vmap = (counting.count(rules, as_batch(instances), Compute(e)) for e in ("loop", "vmap"))
    plain = [[max(one_by_one(s.tolist(), c, rule)) + 1 for s, c in instances[:4]] for rule in rules]
    assert loop[:, :4].tolist() == plain
    assert (loop == vmap).mean() > 0.9 and abs(loop - vmap).max() <= 2  # a near-tie may flip


def test_random_programs_run_alike_everywhere():
    rng = np.random.default_rng(2)
    rules = [waste_rule(reference.random_extended_program(rng, NAMES, 8)) for _ in range(40)]
    instances = [(reference.random_sizes(rng, 100, 40), 100) for _ in range(5)]
    plain = [[max(one_by_one(s, c, rule)) + 1 for s, c in instances] for rule in rules]
    for engine in "loop", "vmap":
        assert (counting.count(rules, as_batch(instances), Compute(engine)) == plain).mean() > 0.98


@pytest.mark.parametrize(
    "program",
    [[], ["A=A+1"], ["A=A-7.3"], ["A=A+1e30"], ["A=A+1e30*early", "A=A^2", "B=A", "A=A-B"]],
    ids=["none", "even", "low", "every gap is lost", "NaN"],
)
def test_equal_odds_for_every_gap_are_best_fit(program):
    sizes = np.random.default_rng(3).integers(1, 80, 200).tolist()
    expected = moves(sizes, 101, "best-fit")
    assert moves(sizes, 101, waste_rule(program)) == expected
    assert max(expected) == max(reference.fit(sizes, 101, best=True))
    assert online_bins(sizes, 101, waste=lambda v: 1.0) == max(expected) + 1


@pytest.mark.parametrize("name", ONLINE)
def test_no_rule_reads_a_future_item(name):
    """A rule that is told the count may depend on that. Any other may depend on nothing."""
    rng, rule = np.random.default_rng(4), load_heuristic(name)
    start = rng.integers(20, 100, 150).tolist()
    futures = [[1] * 200, [149] * 200, rng.integers(1, 150, 200).tolist()]
    first_moves = [moves(start + future, 150, rule)[:150] for future in futures]
    # This packer has not been given the future at all.
    packer = OnlinePacker(150, rule, count=350)
    assert first_moves == [[packer.add(size) for size in start]] * 3
    other_lengths = [moves(start + [50] * n, 150, rule)[:150] for n in (0, 3000)]
    assert (other_lengths == first_moves[:2]) == (name not in TOLD) != rule.needs_count


def test_a_function_is_told_the_count_only_if_it_reads_it():
    def opens_bins(v):
        return -4 * v.log_gap_size - 8

    def network(v):
        return opens_bins(v) + 0 * jnp.stack(v, -1).sum(-1)

    def told(v):
        return opens_bins(v) + 0 * v.log_items_to_come

    padded = [30, 0, 30, 0, 30, 0, 0]
    assert [online_bins(padded, 100, waste=f) for f in (opens_bins, network, told)] == [3, 3, 2]
    assert online_bins([], 100, waste=told) == 0
    with jax.enable_x64(), jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        assert online_bins(padded, 100, waste=told) == 2


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: online_bins([1], 9, lambda v: v.rest, waste=lambda v: 0), "cannot go together"),
        (lambda: online_bins([1], 9, waste=lambda v: None), "waste gave None"),
        (lambda: Heuristic.from_instructions(gap=[], waste=[], online=True), "cannot go together"),
        (lambda: Heuristic.from_instructions(waste=["A=A+1"]), "online=True"),
        (lambda: Heuristic.from_instructions(["A=A+R1"], waste=[], online=True), "no item program"),
        (lambda: Heuristic.from_instructions(waste=[], online=True, problem="boxes"), "online"),
        (lambda: waste_rule(["A=A+log_gap_sise"]), "Did you mean log_gap_size"),
    ],
)
def test_what_cannot_be_a_waste_rule_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("width", [256, 1024, 4096, 2**20])
def test_tallies_count_the_entries_above_a_size(width):
    rng, tally, entries = np.random.default_rng(5), tallies.empty(width), [0] * 30
    replace, above = jax.jit(tallies.replace), jax.jit(jax.vmap(tallies.above, (None, 0)))
    for new in [width - 1, 1, 0, *rng.integers(0, width, 80).tolist()]:
        at = rng.integers(len(entries))
        tally, entries[at] = replace(tally, entries[at], new), new
    sizes = np.array([-width // 16, 0, *entries, *(e - 1 for e in entries), width + width // 16])
    expected = [sum(entry > max(size, 0) for entry in entries) for size in sizes]
    assert above(tally, sizes).tolist() == expected


def test_the_room_of_many_large_gaps_does_not_overflow():
    size, count = 2**20 - 2, 49_999_999
    high, low = add_volumes(jnp.array([3, 2**20 - 1]), jnp.int32(size), jnp.int32(count)).tolist()
    assert high * 2**20 + low == size * count + 4 * 2**20 - 1


def test_the_quick_logarithm():
    values = np.exp2(np.random.default_rng(6).uniform(-21, 46, 100_000)).astype(np.float32)
    exact = np.log2(values.astype(float))
    np.testing.assert_allclose(QuickMaths.log2(values), exact, rtol=1e-7, atol=5e-7)
    assert QuickMaths.log2(np.float32([0.25, 1, 1024])).tolist() == [-2, 0, 10]
