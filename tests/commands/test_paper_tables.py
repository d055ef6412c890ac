"""What `compare` makes for a paper: excess, seeds, rank tests and LaTeX."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from conftest import read_csv
from scipy import stats

from jaxpack import GP, Data, InputError, compare_heuristics, load_heuristic, score_heuristics
from jaxpack.data.settings import Shard
from jaxpack.evolution.stored_settings import flatten, to_store
from jaxpack.reports.comparisons import latex, paper_tables
from jaxpack.scoring import rank_tests
from jaxpack.scoring.comparison import pooled_interval
from jaxpack.scoring.remainder import remainder
from jaxpack.scoring.sweeps import by_setting, labelled, read_sweeps, swept_data

DATA = Data(ranges=[[30, 70], [25, 60]], items=[100], instances=30)
NAMES = ["bfd", "smin", "rand", "min", "gp13"]
ODD_NAMES = ["a_b%c&d#e$f", "{x}~^\\", "[1]", "*", '<|>--"`', "K\u00fcche \u88c5\u7bb1", "a\nb"]


def saved_sweep(folder, *settings):
    """Return the runs of a sweep in which each rule of NAMES won under some settings."""
    for number, (seed, data, gp) in enumerate(settings):
        stored = to_store(flatten(seed=seed, data=data, gp=gp))
        origin = {"settings": stored, "fresh_fitness": {"best": 1.0 + number}}
        replace(load_heuristic(NAMES[number]), origin=origin).save(folder / f"{number}/best.json")
    return read_sweeps([folder])


def test_rank_tests_are_scipys_with_holms_correction():
    comparison = compare_heuristics(NAMES, DATA)
    by_set = {scores.chunk.set_name: scores.bins for scores in score_heuristics(NAMES, DATA)}
    by_set["all sets"] = np.hstack(list(by_set.values()))
    tests = rank_tests.rank_tests(comparison)
    assert len(tests) == 3 * 4
    for test in tests:
        ours, first = by_set[test.set][[NAMES.index(test.heuristic), 0]]
        assert test.p_value == pytest.approx(stats.wilcoxon((ours - first)[ours != first]).pvalue)
        assert (test.wins, test.losses) == (sum(ours < first), sum(ours > first))
        assert test.losses or test.rank_biserial == -1
    assert min(t.p_holm for t in tests) == pytest.approx(12 * min(t.p_value for t in tests))
    adjusted = rank_tests.holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6]))
    assert adjusted == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])
    means = np.mean([result.excess for result in comparison.sets], axis=0)
    assert pooled_interval(comparison.sets, of_totals=True).mean == pytest.approx(means - means[0])


@pytest.mark.parametrize(
    "differences", [[-1] * 5, [0, 0, 3], [1, -2, 3, 4], [0, 1, 1, -1, 2, 2, 3]]
)
def test_small_samples_get_scipys_exact_p(differences):
    p_value = rank_tests._test(Counter(differences))[-1]
    assert p_value == pytest.approx(stats.wilcoxon(differences).pvalue)
    assert rank_tests._test(Counter({0: 96, -1: 4}))[-1] == 2 / 2**4
    assert rank_tests._test(Counter([0] * 20)) == (0, 20, 0, 0.0, 1.0)


def test_seeds_are_gathered_for_each_setting(tmp_path):
    joint = GP(evolve="joint", instructions="extended", tune_steps=5)
    runs = saved_sweep(tmp_path, *((seed, DATA, gp) for gp in (GP(), joint) for seed in (1, 2)))
    assert by_setting(runs) == {"gp.evolve=item": [0, 1], "gp.evolve=joint": [2, 3]}
    comparison = compare_heuristics(["gp13", *(run.rule for run in runs)], DATA)
    rows = paper_tables.seeds_csv(paper_tables.excess(comparison, runs), runs)[1]
    assert rows[0] == ["gp.evolve=item", "fresh fitness of winner", "", 2, 1.5, 0.707107]
    values = comparison.sets[1].excess[3:]
    (row,) = (r for r in rows if r[0] == "gp.evolve=joint" and r[2] == comparison.sets[1].name)
    assert row[3:] == pytest.approx([2, values.mean(), values.std(ddof=1)], abs=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "sets"),
    [
        (
            Data(ranges=[[5, 9]], items=[20, 30], instances=99),
            Data(ranges=[[5, 9]], items=[30, 40]),
            [f"S=150 [5,9] n={items}" for items in (20, 30, 40)],
        ),
        (
            Data(kind="mixture", items=[20], capacity=60),
            Data(kind="mixture", items=[20], capacity=90),
            ["mixture (data.capacity=60)", "mixture (data.capacity=90)"],
        ),
    ],
)
def test_winners_meet_every_swept_condition_once(tmp_path, first, second, sets):
    runs = saved_sweep(tmp_path, (1, first, GP()), (2, first, GP()), (1, second, GP()))
    source = swept_data(runs, {"data.instances": 2}), 0, Shard(), print
    chunks = [chunk for chunk, _ in remainder(*source, 0, "")]
    assert [(chunk.set_name, len(chunk.batch)) for chunk in chunks] == [(name, 2) for name in sets]
    assert [c.set_name for c, _ in remainder(*source, 2, chunks[0].names[-1])] == sets[1:]


@pytest.mark.parametrize("place", [0, 1])
def test_a_rule_that_fails_late_leaves_the_comparison_of_the_others(tmp_path, place):
    (tmp_path / "late.py").write_text("def f(item, bins):\n    assert item >= 30\n    return -bins")
    problems, names = [], NAMES[:3]
    with_it = [*names[:place], tmp_path / "late.py", *names[place:]]
    found = compare_heuristics(with_it, DATA, on_problem=problems.append)
    assert [rule.name for rule in found.heuristics] == names and len(problems) == 1
    without = compare_heuristics(names, DATA)
    assert [one.stored() for one in found.sets] == [one.stored() for one in without.sets]


def odd_grid():
    rows = [[name, "1.00 \u00b1 0.10"] for name in ODD_NAMES]
    return paper_tables.TextTable(ODD_NAMES[2:4], rows, frozenset([(0, 1)]), 2)


def test_the_best_of_the_rules_owes_nothing_to_one_that_fails_late(command, tmp_path):
    late = "def f(item, bins):\n    assert item >= 30\n    return -bins"
    (tmp_path / "late.py").write_text(late)
    given = "data.ranges=[[30,70],[20,60]]", "data.items=[50]", "data.instances=9", "best_of=true"
    rules = "heuristics=[first-fit,late.py,sum-of-squares]"
    command("compare", rules, *given, "hydra.run.dir=with", status=2)
    command("compare", rules.replace("late.py,", ""), *given, "hydra.run.dir=without")
    with_it, without = (read_csv(tmp_path / run / "excess.csv") for run in ("with", "without"))
    assert with_it == without and "best of 2" in without[0]


def test_score_and_compare_agree_on_the_best_rule_and_the_mean_of_ratios(command, tmp_path):
    runs = saved_sweep(tmp_path / "sweep", (1, DATA, GP()), (1, DATA, GP(population=7)))
    data = Data(ranges=[[30, 70], [25, 60]], items=[10, 100], instances=9)
    ratios = {}
    for scores in score_heuristics(["gp13", *NAMES[:2]], data):
        bins = np.vstack([scores.bins, scores.bins.min(axis=0)])
        ratios[scores.chunk.set_name] = 100 * (bins / scores.lower_bounds - 1).mean(axis=1)
    ratios["all sets"] = np.mean([*ratios.values()], axis=0)
    assert ratios["all sets"][3] < ratios["all sets"][:3].min()
    given = "data.ranges=[[30,70],[25,60]]", "data.items=[10,100]", "data.instances=9"
    given += "best_of=true", "excess=ratios", "data=paper_train"
    command("score", "heuristic=[gp13,bfd,smin]", *given, "hydra.run.dir=scored")
    shown = command("compare", "sweep", "heuristics=gp13", "labels=[large,small]", *given)
    assert re.search(r"set +gp13 +large +small +best of 3", shown.stdout)
    summary = read_csv(tmp_path / "scored/summary.csv")
    table = {row.pop("set"): row for row in read_csv(*tmp_path.glob("outputs/*/*/excess.csv"))}
    for name, expected in ratios.items():
        scored = [float(row["excess_percent"]) for row in summary if row["set"] == name]
        assert scored == pytest.approx(expected, abs=1e-4)
        assert [*map(float, table[name].values())] == pytest.approx(expected, abs=1e-4)
    with pytest.raises(InputError, match=r"2 different names.*gp.population=100; gp.population=7"):
        labelled(runs, ["same", "same"])


def test_no_name_reaches_latex_as_a_command():
    text = latex.tabular(odd_grid())
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert len(rows) == 1 + len(ODD_NAMES) and r"\textbf{1.00 $\pm$ 0.10}" in rows[1]
    for row in rows:
        bare = re.sub(r"\\[^a-z]|\$(\\pm|.)\$", "", row)
        assert re.findall(r"[&%$#_~^]", bare) == ["&"] and row[0] not in "[*"
        assert bare.count("{") == bare.count("}") and max(row) < "\u0100"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_alone_and_in_a_bare_document(tmp_path):
    wide = paper_tables.TextTable(["set", *["a long name"] * 30], [["S=150", *["1.00"] * 30]] * 120)
    bare = (
        f"\\documentclass{{article}}\\begin{{document}}{latex.tabular(odd_grid())}\\end{{document}}"
    )
    for text in latex.document([(ODD_NAMES[0], odd_grid()), ("Wide.", wide)]), bare:
        (tmp_path / "a.tex").write_text(text, "utf-8")
        command = "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
