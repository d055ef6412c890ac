"""The work that tuning and pruning leave out with `gp.racing` and `gp.case_uses`."""

import itertools

import numpy as np
import pytest

from jaxpack import GP, Data, Heuristic, InputError, evolve, load_heuristic
from jaxpack.compute import Compute
from jaxpack.data.sampling import Sampler
from jaxpack.evolution import descent, fitness, sieve
from jaxpack.evolution.fitness import Fitness, Objective
from jaxpack.evolution.measures import MEASURES
from jaxpack.evolution.sieve import Sieve
from jaxpack.instances.onedim.batch import of_sequences

MIXED = Data(kind="mixture", ranges=[[0.2, 0.5], [0.0, 1.0]], items=[60, 60, 60, 500], instances=12)
START = Heuristic.from_instructions(
    waste=[
        "A=A-2*log_gap_size",
        "A=A+log_similar_gaps",
        "A=A+3*log_room_over_need",
        "A=A+misfit",
    ],
    online=True,
)


def gp_with(**settings):
    small = {"population": 2, "generations": 0, "gap_length": 4, "nop_rate": 0, "validation": 40}
    fitting = {"tune_steps": 30, "tune_pairs": 4, "tune_rate": 0.1, "refit_steps": 6}
    quick = {"racing": True, "case_uses": 3, "fresh_cases": True}
    return GP(evolve="waste", start=[START] * 2, **small | fitting | quick | settings)


@pytest.fixture
def packed(monkeypatch):
    """The numbers of rules and of items in each call of the engine."""
    calls, count = [], fitness.count_with_fills

    def counted(rules, batch, *others, **settings):
        calls.append((len(rules), int(batch.items.sum())))
        return count(rules, batch, *others, **settings)

    for module in fitness, sieve:
        monkeypatch.setattr(module, "count_with_fills", counted)
    return calls


@pytest.mark.parametrize("measure", ["paper", "total"])
def test_a_sieve_estimates_the_difference_between_rules_without_bias(measure, packed):
    rules, objective = (
        [*map(load_heuristic, ("bfd", "smin"))],
        Objective(MEASURES[measure], Compute()),
    )
    draws, rng = [*map(Sampler(MIXED, 0).training, range(300))], np.random.default_rng(0)
    exact = np.mean([np.diff(Fitness(draw, objective)(rules)) for draw in draws])
    in_full, estimates, sifted = sum(items for _, items in packed), [], Sieve(objective, 1)
    packed.clear()
    for draw in draws:
        sifted.add(draw, rng)
        estimates.append(np.diff(sifted(rules)))
    assert np.mean(estimates) == pytest.approx(exact, rel=0.15) and exact < -0.003
    share = sum(items for _, items in packed) / in_full
    assert share < 0.5 if measure == "paper" else share == 1


def test_only_a_case_that_tells_rules_apart_is_used_again(packed):
    rules = [*map(load_heuristic, ("bfd", "best-fit"))]
    # Best fit needs 4 bins for these in this order, and BFD 3. Both need 2 for the others.
    telling, tied = np.array([4, 4, 4, 6, 6, 6]), np.array([5, 5, 5, 5])
    sifted, rng = Sieve(Objective(MEASURES["total"], Compute()), 3), np.random.default_rng(0)
    found = []
    for draw in [telling, tied], [tied], [tied], [tied]:
        sifted.add(of_sequences(draw, [10] * len(draw)), rng)
        found += np.diff(sifted(rules)).tolist()
    assert [items for _, items in packed] == [10, 10, 10, 4]
    assert found == pytest.approx([1 / 5, 1 / 10, 1 / 15, 0])


@pytest.mark.parametrize("rows, columns", [(4, 9), (6, 6), (7, 3), (2, 1)])
def test_the_noise_is_orthogonal_with_a_variance_of_1(rows, columns):
    noise = descent._orthogonal_noise(np.random.default_rng(0), rows, columns)
    first = noise[:columns]
    assert noise.shape == (rows, columns) and np.square(noise).mean() == pytest.approx(1)
    assert first @ first.T == pytest.approx(columns * np.eye(len(first)))


def test_a_race_packs_less_and_still_leaves_a_good_rule_of_every_length(packed):
    work, results = [], []
    for racing in False, True:
        results.append(evolve(MIXED, gp_with(racing=racing, case_uses=1, tune_steps=0)))
        work.append(sum(rules * items for rules, items in packed[:-1]))  # The last is the report.
        packed.clear()
    assert work[1] < 0.8 * work[0]
    plain, raced = ([scored.fitness for scored in result.by_length] for result in results)
    assert len(raced) == 4 and np.mean(raced) < np.mean(plain) + 0.005


@pytest.mark.parametrize("stop_at", [1, 3])
@pytest.mark.parametrize("measure", ["paper", "falkenauer"])
def test_a_racing_run_improves_and_resumes_to_the_same_result(tmp_path, stop_at, measure):
    calls, settings = itertools.count(1), {"fitness": measure, "checkpoint": tmp_path / "c.json"}

    def stop(_):
        if next(calls) == stop_at:
            raise KeyboardInterrupt

    assert evolve(MIXED, gp_with(), on_refinement=stop, **settings).interrupted
    whole = evolve(MIXED, gp_with(), fitness=measure)
    assert evolve(MIXED, gp_with(), **settings) == whole
    assert min(whole.tuned) < whole.tuned[0]


def test_tuning_restores_the_terms_that_the_winner_lacks_and_judges_the_winner_as_it_was():
    registers = ["log_gap_size", "log_similar_gaps", "log_room_over_need", "misfit", "too_small"]
    gp, states = gp_with(linear_start=True, registers=registers, gap_length=6, refit_steps=0), []
    evolve(MIXED, gp, on_refinement=states.append)
    given, tuned = (scored.rule for scored in states[0].refinement.tuned)
    assert given == START and tuned.gap_instructions[4].endswith("*too_small") and tuned.length == 5


@pytest.mark.parametrize("settings", [{"racing": "yes"}, {"case_uses": 0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=f"gp.{next(iter(settings))}"):
        gp_with(**settings)
