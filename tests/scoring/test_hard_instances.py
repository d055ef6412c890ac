"""The search for hard instances: its recipes, what it finds, its command, and training on it."""

import json
import random

import numpy as np
import pytest
from conftest import read_csv

from jaxpack import GP, Data, InputError, evolve, find_hard_instances, score_heuristics
from jaxpack.adversary.archive import Archive, as_recipes, contested, kind_of
from jaxpack.adversary.recipes import Recipe, SizeSource, drawn
from jaxpack.adversary.shrinking import shrunk
from jaxpack.adversary.variation import SearchSpace, mutated, random_recipe
from jaxpack.adversary.words import in_words
from jaxpack.data.sampling import Sampler
from jaxpack.evolution.state import load_checkpoint

LARGE, SMALL = SizeSource(30, 50), SizeSource(1, 5)


def best_fit(sizes, capacity):
    rooms = []
    for size in sizes:
        room = min((room for room in rooms if room >= size), default=capacity)
        rooms.remove(room) if room < capacity else None
        rooms.append(room - size)
    return len(rooms)


def test_every_recipe_makes_an_instance_within_the_space_and_survives_json():
    rng, kinds = random.Random(0), set()
    for space in SearchSpace(True, (2, 10**6), (2, 300)), SearchSpace(False, (7, 7), (9, 9)):
        for _ in range(150):
            recipe = random_recipe(space, rng)
            for _ in range(6):
                _, sizes, _ = instance = drawn(recipe := mutated(recipe, space, rng))
                assert space.items[0] <= len(sizes) <= space.items[1]
                assert space.capacity[0] <= recipe.capacity <= space.capacity[1]
                assert 1 <= sizes.min() <= sizes.max() <= recipe.capacity
                assert in_words(instance).startswith(f"{len(sizes)} items for bins of")
                kinds.add(kind_of(recipe))
            assert as_recipes(json.loads(json.dumps([recipe]))) == (recipe,)
    assert kinds == {"steady", "mixed", "sorted", "batched", "switching", "drifting", "periodic"}


def test_recipes_do_what_their_words_say():
    def made(sources, **options):
        instance = drawn(Recipe(100, 400, sources, **options))
        return instance.sizes, in_words(instance).removeprefix("400 items for bins of 100: ")

    sizes, words = made((LARGE, SMALL._replace(weight=3)))
    assert sizes[:100].min() == 30 and sizes[100:].max() == 5
    assert words == "first 100 of sizes 30 to 50, then 300 of sizes 1 to 5."
    sizes, words = made((LARGE, SMALL), periods=4, batch=5)
    assert ((sizes > 5) == np.tile(np.repeat([True, False], 50), 4)).all()
    assert (sizes[::5] == sizes.reshape(-1, 5).T).all()
    assert "by turns" in words and "up to 4 times" in words and "batches of up to 5" in words
    sizes, words = made((LARGE._replace(distinct=3, order="decreasing"),), periods=2)
    assert (np.diff(sizes) > 0).sum() == 1
    assert words.startswith("sizes 30, 40 and 50 (largest first).")
    sizes, words = made((SizeSource(10, 10), SizeSource(90, 90)), pattern="drifting")
    assert (np.diff(sizes) >= 0).all() and set(sizes) == set(range(10, 91))
    assert words == "they drift from size 10, to size 90."


def test_a_planted_weakness_is_found_and_shrunk_to_its_cause():
    def contest(batch):  # The rule fails where a small item follows three that are over 60%.
        def fails(sizes, capacity):
            large = np.cumsum(sizes > 0.6 * capacity)
            return ((large >= 3) & (sizes < 0.1 * capacity)).any()

        bad = list(map(fails, batch.orders, batch.capacities))
        return np.array([np.where(bad, 21, 10), [10] * len(batch)])

    space, rng = SearchSpace(True, items=(2, 500)), random.Random(1)
    (archive := Archive(contest, space, rng)).search()
    assert archive.hardest()[0].ratio == 2
    big = Recipe(730, 500, (SizeSource(100, 700, shape="normal"), LARGE, SMALL), batch=2)
    (found,) = contested([drawn(big)], contest)
    small = shrunk(found, 2, contest, space, rng, lambda: True)
    assert (small.ratio, len(small.instance.sizes)) == (2, 4)
    assert shrunk(found, 2, contest, space, rng, lambda: False) is found


def test_the_weakness_of_forecast_is_found_and_is_real():
    found = find_hard_instances("forecast", rounds=8, items=(20, 1000), capacity=(10, 250), keep=2)
    assert found.ratios == sorted(found.ratios, reverse=True) and found.ratios[0] >= 1.4
    assert [best_fit(*instance) for instance in found.instances] == found.other_bins
    (scores,) = score_heuristics("forecast", found.instances)
    assert ((scores.bins[0] - 1) / found.other_bins).tolist() == found.ratios
    assert (found.tried, found.against.name) == (8 * 128, "best-fit")


def test_offline_rules_meet_bfd_and_a_seed_repeats_the_search():
    settings = {"rounds": 2, "items": (20, 60), "capacity": 100, "keep": 1}
    found, again, other = (find_hard_instances("min", seed=s, **settings) for s in (0, 0, 1))
    assert found == again and found.instances != other.instances
    ((sizes, capacity),) = found.instances
    assert found.bins[0] > found.other_bins[0] == best_fit(sorted(sizes)[::-1], capacity)
    itself = find_hard_instances("bfd", "bfd", **settings)
    assert itself.bins == itself.other_bins


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"capacity": (200, 100)}, "the least and the most"),
        ({"items": 10**7}, "items"),
        ({"time_limit": None}, "time_limit"),
        ({"against": "shelves"}, "is a rule for rectangles"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        find_hard_instances("forecast", **settings)


def test_the_command_takes_a_rule_file_and_writes_what_score_and_train_read(command, tmp_path):
    (tmp_path / "worst.py").write_text("def priority(item, bins):\n    return bins\n")
    limits = "rounds=1", "items=[20,40]", "capacity=[10,200]", "keep=2", "workers=1"
    done = command("stress", "worst.py", *limits, "hydra.run.dir=run")
    rows, data = read_csv(tmp_path / "run/hard.csv"), Data(path=tmp_path / "run/hard.json")
    assert all(row["description"] in done.stdout for row in rows)
    assert (tmp_path / "run/hard.png").read_bytes().startswith(b"\x89PNG")
    notes = []
    (scores,) = score_heuristics("best-fit", data, on_problem=notes.append)
    assert list(scores.chunk.names) == [row["instance"] for row in rows]
    assert scores.bins[0].tolist() == [int(row["other_bins"]) for row in rows]
    assert [row["bins"] for row in rows] == [row["items"] for row in rows]
    assert not [note for note in notes if "sorted" not in note]
    cases = Sampler(Data(path=data.path, order="given", holdout=0), 0).training(3)
    assert sorted(map(list, cases.arrivals(0))) == sorted(sizes for sizes, _ in data.draw())
    assert "needs heuristic" in command("stress", status=2).stderr


def test_training_against_the_search_resumes_as_if_unbroken(tmp_path, monkeypatch):
    for name, value in ("FIRST_ROUNDS", 1), ("ROUNDS", 1), ("JUDGING_CASES", 16):
        monkeypatch.setattr(f"jaxpack.evolution.trials._{name}", value)
    monkeypatch.setattr(
        "jaxpack.evolution.trials.SearchSpace",
        lambda online: SearchSpace(online, (10, 250), (20, 99)),
    )
    monkeypatch.setattr("jaxpack.evolution.refiner._STEPS_PER_ROUND", 2)
    data = Data(kind="mixture", items=[40], instances=4)
    settings = {"evolve": "waste", "population": 6, "generations": 1, "gap_length": 3}
    settings |= {"validation": 8, "tune_steps": 4, "tune_pairs": 2, "gap_classes": 9}
    gp, path = GP(**settings, stress=4, stress_weight=1), tmp_path / "checkpoint.json"
    unbroken = evolve(data, gp)

    def stop(state):
        raise KeyboardInterrupt

    assert evolve(data, gp, checkpoint=path, on_generation=stop).interrupted
    assert evolve(data, gp, checkpoint=path, on_refinement=stop).interrupted
    stopped = load_checkpoint(path)
    assert stopped.refinement.steps == 2 and stopped.bred_hard != stopped.hard != ()
    assert evolve(data, gp, checkpoint=path) == unbroken
    assert unbroken.best.gap_classes == 9
    assert unbroken.history[0].mean_fitness > evolve(data, GP(**settings)).history[0].mean_fitness
    with pytest.raises(InputError, match=r"gp\.validation"):
        GP(stress=4)
