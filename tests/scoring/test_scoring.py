"""Bulk scoring, comparisons, and the shipped rules' results."""

from collections import Counter

import numpy as np
import pytest
import reference
from scipy import stats

import jaxpack
from jaxpack import Data, InputError, compare_heuristics, pack_items, pack_table, score_heuristics
from jaxpack.data.optima import read_optima
from jaxpack.programs.catalog import load_heuristic
from jaxpack.reports.comparisons.paper_tables import excess
from jaxpack.scoring.comparison import pooled_interval
from jaxpack.scoring.snapshots import paper_instance, snapshots
from jaxpack.scoring.summary import Summary


def rows(*arguments, **settings):
    return [
        (name, *bins, bound)
        for scores in score_heuristics(*arguments, **settings)
        for name, bins, bound in zip(
            scores.chunk.names, scores.bins.T.tolist(), scores.lower_bounds.tolist(), strict=True
        )
    ]


def summary(*arguments, optima=None, **settings):
    totals = Summary(optima)
    for scores in score_heuristics(*arguments, **settings):
        totals.add(scores)
    return totals.rows()


@pytest.mark.parametrize(
    "data",
    [
        Data(ranges=[[20, 80]], items=[12], instances=5000),
        Data(kind="mixture", items=[20], instances=300),
        Data(shapes="triplet", items=[9], instances=2),
    ],
)
def test_shards_together_equal_the_whole(data):
    rules = ["smin", "rand", "best-fit"]
    whole = rows(rules, data)
    for numbers in ((1, 2, 3), (0, 1, 2)):
        assert sorted(row for i in numbers for row in rows(rules, data, shard=f"{i}/3")) == sorted(
            whole
        )
    assert len({row[0] for row in whole}) == data.instances


@pytest.mark.parametrize("shard", ["4/3", "1/0", "2", "-1/2", "a/b"])
def test_a_bad_shard_is_refused(shard):
    with pytest.raises(ValueError, match="i/n"):
        score_heuristics("bfd", shard=shard)


def test_a_readers_remedy_names_the_data_setting(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match=r"Set data\.read\.size to .* data\.read\.size=2"):
        rows("bfd", Data(path=tmp_path, capacity=5))
    (tmp_path / "a.csv").write_text("size\n1\n")
    with pytest.raises(ValueError, match=r"Set data\.capacity"):
        rows("bfd", Data(path=tmp_path))


def test_the_tables_match_a_direct_calculation():
    names, data = (
        ["bfd", "smin", "rand"],
        Data(ranges=[[30, 70], [25, 60]], items=[100], instances=50),
    )
    comparison = compare_heuristics(names, data)
    differences = []
    for result, scores in zip(comparison.sets, score_heuristics(names, data), strict=True):
        bins = scores.bins
        assert result.mean_bins == pytest.approx(bins.mean(axis=1))
        wins = [
            np.mean([(a < b) + (a == b) / 2 for j, b in enumerate(bins) if j != i])
            for i, a in enumerate(bins)
        ]
        assert result.win_rate == pytest.approx(wins)
        mean, margin = (part[1] for part in result.versus_first())
        assert (mean - margin, mean + margin) == pytest.approx(
            stats.ttest_rel(bins[1], bins[0]).confidence_interval()
        )
        differences.append(100 * (bins[1] - bins[0]) / scores.lower_bounds)
    assert pooled_interval(comparison.sets).mean[1] == pytest.approx(np.mean(differences))
    assert {label: len(sets) for label, sets in comparison.groups().items()} == {
        "training": 1,
        "test": 1,
        "all": 2,
    }


@pytest.mark.parametrize("name", ["smin", "ffd", "general", "best-fit"])
def test_snapshots_keep_the_volume(name):
    instance, sizes = paper_instance(0), np.arange(151)
    moments, bins = snapshots(load_heuristic(name), instance, 0)
    assert [m.items.sum() + m.placed for m in moments] == [500] * 5
    assert moments[-1].gaps @ sizes == 150 * bins - instance.volumes[0]


def test_the_classic_instances(public_data):
    folder, optima = public_data / "bpplib/bpp", read_optima(public_data / "bpplib/optima.csv")
    found = {name: (bins, bound) for name, bins, bound in rows("bfd", Data(path=folder))}
    assert len(found) == 1615
    for path in folder.rglob("*.txt"):
        _, capacity, *sizes = map(int, path.read_text().split())
        assert found[path.stem][0] == reference.bfd(sizes, capacity)
        assert found[path.stem][1] <= optima[path.stem]
    assert summary("bfd", Data(path=folder), optima=optima)[-1].optima_found == 796


def test_the_lp_bound_proves_optima_that_l2_cannot(public_data):
    data, optima = (
        Data(path=public_data / "bpplib/bpp/scholl1/N1C[12]*"),
        read_optima(public_data / "bpplib/optima.csv"),
    )
    gaps = [
        Counter(optima[name] - bound for name, _, bound in rows("bfd", data, bound=kind))
        for kind in ("l2", "lp")
    ]
    assert gaps[1] == {0: 120} != gaps[0]


def test_csp_files_are_their_bpp_twins(public_data):
    bpp, csp = (
        rows("smin", Data(path=public_data / "bpplib" / kind / "hard28")) for kind in ("bpp", "csp")
    )
    assert bpp == csp and len(bpp) == 28


@pytest.mark.parametrize(
    "path, rule, published",
    [
        ("orlib/binpack1.txt", "online-or", (6.42, 5.81, 5.30)),
        ("orlib/binpack2.txt", "online-or", (6.45, 6.06, 4.19)),
        ("orlib/binpack3.txt", "online-or", (5.74, 5.37, 3.11)),
        ("orlib/binpack4.txt", "online-or", (5.23, 4.94, 2.47)),
        ("funsearch/weibull5k.txt", "online-weibull", (4.23, 3.98, 0.68)),
    ],
)
def test_online_rules_against_the_published_rows(public_data, path, rule, published):
    first, best, ours = (
        row.excess_percent
        for row in summary(
            ["first-fit", "best-fit", rule], Data(path=public_data / path), bound="l1"
        )
    )
    assert (first, best) == pytest.approx(published[:2], abs=0.005)
    assert ours < published[2]


@pytest.mark.parametrize(("items", "instances", "most"), [(20, 100, 1.01), (500, 20, 1.0)])
def test_online_general_stays_near_best_fit_and_then_passes_it(items, instances, most):
    data = Data(shapes=["normal", "skewed", "bimodal"], items=[items], instances=instances)
    found = score_heuristics(["online-general", "best-fit"], data, bound="l1")
    ours, best_fit = np.hstack([scores.bins for scores in found])
    assert np.mean(ours / best_fit) < most


def test_the_six_sets_straight_from_their_pickles(public_data):
    data, names = Data(path=public_data / "mcts_ahd/*.pickle"), ["best-fit", "sum-of-squares"]
    totals = Summary()
    comparison = compare_heuristics(names, data, bound="l1", on_scores=totals.add)
    assert [round(mean, 2) for mean in totals.means_of_sets().values()] == [2.40, 0.64]
    # Both commands mean the same by an excess, for each set and for the sets together.
    by_set = [row.excess_percent for row in totals.rows()]
    *sets, mean, together = excess(comparison).means
    assert np.ravel([*sets, together]) == pytest.approx(by_set)
    assert mean == pytest.approx(list(totals.means_of_sets().values()))


def test_the_weibull_grid_has_its_15_cells():
    cells = Data(kind="weibull_grid").conditions()
    assert [tuple(cell) for cell in cells] == [
        (capacity, 1, 100, items, "weibull")
        for capacity in (100, 200, 300, 400, 500)
        for items in (1000, 5000, 10_000)
    ]
    assert len(Data(kind="weibull_grid", items=[50]).conditions()) == 5


def test_online_rules_win_and_lose_against_best_fit():
    data = Data(ranges=[[20, 100]], items=[120], instances=30)
    (scores,) = score_heuristics(["first-fit", "best-fit", "smin", "bfd"], data)
    _, _, (first_fit, best_fit, smin, bfd), usual, _ = scores
    online, _, offline, _ = summary(scores.heuristics, data)
    assert usual.tolist() == bfd.tolist() != best_fit.tolist()
    assert (online.wins, online.losses) == (sum(first_fit < best_fit), sum(first_fit > best_fit))
    assert (offline.wins, offline.losses) == (sum(smin < bfd), sum(smin > bfd))


@pytest.mark.parametrize(
    ("sizes", "rule", "order", "noted"),
    [
        (range(60, 20, -1), "best-fit", None, True),
        (range(20, 60), "best-fit", "given", True),
        (range(60, 20, -1), "best-fit", "shuffled", False),
        (range(60, 20, -1), "best-fit", "decreasing", False),
        (range(60, 20, -1), "bfd", None, False),
        ([30] * 40, "best-fit", None, False),
        ([30, 50] * 20, "best-fit", None, False),
    ],
)
def test_a_note_says_when_an_online_rule_meets_sorted_items(tmp_path, sizes, rule, order, noted):
    (tmp_path / "a.txt").write_text("\n".join(map(str, [40, 100, *sizes])))
    notes = []
    rows(rule, Data(path=tmp_path, order=order), on_problem=notes.append)
    assert ["data.order=shuffled" in note for note in notes] == [True] * noted


def test_general_2_beats_general_near_thirds_and_keeps_up_with_bfd_among_tiny_items():
    data = Data(ranges=[[30, 70], [1, 150]], items=[1000], instances=20)
    thirds, spread = score_heuristics(["general", "general-2"], data, bound="l1")
    assert thirds.bins[1].mean() < thirds.bins[0].mean() - 1
    assert spread.bins[1].tolist() == spread.bfd.tolist()


def test_general_and_the_default_packer_are_near_the_lp_bound():
    general, default = [], []
    for scores in score_heuristics("general", Data(kind="paper_all", instances=8), bound="lp"):
        batch = scores.chunk.batch
        packed = [
            pack_items(s, int(c), counts=n).num_bins
            for c, s, n in zip(batch.capacities, batch.sizes, batch.counts, strict=True)
        ]
        general.append(scores.bins[0] / scores.lower_bounds)
        default.append(packed / scores.lower_bounds)
    assert 1 < np.mean(general) <= 1.0045
    assert 1 <= np.mean(default) <= 1.0025


@pytest.mark.parametrize("shape", ["normal", "skewed", "bimodal"])
def test_general_carries_over_to_other_shapes(shape):
    sets = compare_heuristics(["bfd", "general"], Data(shapes=shape, instances=6), bound="lp").sets
    bfd, general = np.mean([result.excess for result in sets], axis=0)
    assert general <= bfd / 2


@pytest.mark.parametrize("integer", [np.int64, np.uint8])
def test_numpys_integers_do_as_pythons(integer):
    def results(n):
        data = jaxpack.Data(capacity=n(100), items=[n(70)], instances=n(2))
        gp = jaxpack.GP(population=n(20), generations=n(1))
        scores = jaxpack.score_heuristics(["rand", "best-fit"], data, seed=n(3), workers=n(2))
        sizes = list(range(20, 60))
        return (
            [chunk.bins.tolist() for chunk in scores],
            jaxpack.count_bins("rand", [[0, 9, 9, 9, 9]], n(4), seed=n(3)).tolist(),
            jaxpack.pack_items(sizes, n(100), seed=n(3), kerf=n(1)).bins,
            jaxpack.pack_items(sizes, n(100), seed=n(3), heuristic="rand").bins,
            jaxpack.evolve(data, gp, seed=n(3)).history,
        )

    assert results(integer) == results(int)


def test_reading_options_go_in_a_dict(tmp_path):
    (tmp_path / "a.csv").write_text("width,length\n1,6\n1,6\n")
    for size in ("length", 2):
        data = jaxpack.Data(path=tmp_path / "a.csv", capacity=10, read={"size": size})
        assert next(jaxpack.score_heuristics("bfd", data)).bins.tolist() == [[2]]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: jaxpack.evolve(jaxpack.GP()), "Pass a jaxpack.Data"),
        (lambda: jaxpack.evolve(gp={"population": 10}), "Pass a jaxpack.GP"),
        (lambda: jaxpack.tune_heuristic("general", None, jaxpack.GP()), "Pass a jaxpack.Tuning"),
        (lambda: jaxpack.compare_heuristics(["bfd", "smin"], "a.txt"), "Pass a jaxpack.Data"),
        (lambda: jaxpack.Data(read={"sizes": "b"}), "Did you mean size"),
        (lambda: jaxpack.Data(read="b"), "data.read is"),
    ],
)
def test_settings_of_the_wrong_type_are_refused(call, message):
    with pytest.raises(jaxpack.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("text", "remedy"), [("length,width\n3,4\n", "size"), ('length\n"1,200"\n', "decimal=point")]
)
def test_a_remedy_spells_its_setting_as_the_caller_must(text, remedy, tmp_path):
    (path := tmp_path / "items.csv").write_text(text)
    with pytest.raises(InputError, match=rf"[Ss]et data\.read\.{remedy}"):
        list(score_heuristics("bfd", Data(path=str(path), capacity=2000)))
    with pytest.raises(InputError, match=rf"[Ss]et {remedy}"):
        pack_table(path, capacity=2000)
