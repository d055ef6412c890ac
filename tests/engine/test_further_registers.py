"""The gap registers that only some rules read: every way to run them, and what they leave alone."""

import jax
import numpy as np
import pytest
from reference import FURTHER_NAMES, GAP_NAMES, Packer, histograms, random_sizes

from jaxpack import GP, Heuristic, InputError, load_heuristic, offline_bins, online_bins
from jaxpack.compute import Compute
from jaxpack.core import pools
from jaxpack.engine import counting, tables
from jaxpack.instances.onedim.batch import concatenate, single
from jaxpack.programs.instructions import FIRST_REGISTER
from jaxpack.programs.language import Language

RNG = np.random.default_rng(3)
INSTANCES = [random_sizes(RNG, 100, 30) for _ in range(2)]
INSTANCES += [RNG.integers(low, 60, 24).tolist() for low in (1, 4, 20, 25)]
# Beside a little worst fit, each register in turn draws items to it and keeps them from it.
COUNT = len(FURTHER_NAMES)
WEIGHTS = np.concatenate([np.eye(COUNT), -np.eye(COUNT)]).astype(np.float32)
PROGRAMS = [[f"A=A{sign}{name}", "A=A+0.37*rest"] for sign in "+-" for name in FURTHER_NAMES]
for program in PROGRAMS:
    if "sand" in program[0]:  # the same for every gap, so it must weigh another register
        program[1:] = "A=A*-1", "A=A*rest", "A=A+0.37*rest"


def as_function(w):
    def gap(v):
        weighed = [-v.sand * v.rest, *(getattr(v, name) for name in FURTHER_NAMES[1:])]
        return sum(w[i] * value for i, value in enumerate(weighed)) + 0.37 * v.rest

    return gap


@pytest.mark.parametrize("online", [False, True])
def test_both_schedules_functions_and_exports_agree_with_the_reference(online):
    item = [] if online else ["A=A+s", "A=A+0.318"]
    rules = [Heuristic.from_instructions(item, gap=gap, online=online) for gap in PROGRAMS]
    expected, clear, exported = np.zeros((3, len(rules), len(INSTANCES)), int)
    for row, gap in enumerate(PROGRAMS):
        packer, module = Packer(item, gap), {}
        exec(rules[row].to_python(), module)
        for column, sizes in enumerate(INSTANCES):
            expected[row, column] = (packer.online if online else packer.offline)(sizes, 100)
            clear[row, column] = not packer.close
            exported[row, column] = len(set(module["pack"](sizes, 100)))
    assert clear.mean() > 0.9
    assert (
        (expected[:COUNT] != expected[COUNT:]).any(axis=1).all()
    )  # each register made a difference

    def by_function(w, case):
        if online:
            return online_bins(case, 100, as_function(w))
        return offline_bins(case, lambda v: v.s + 0.318, as_function(w))

    arrivals = np.array([np.pad(sizes, (0, 30 - len(sizes))) for sizes in INSTANCES])
    cases = arrivals if online else histograms(INSTANCES, 100)
    batch = concatenate(
        [single(100, *np.unique(s, return_counts=True), np.array(s)) for s in INSTANCES]
    )
    for found in (
        exported,
        jax.jit(jax.vmap(jax.vmap(by_function, (None, 0)), (0, None)))(WEIGHTS, cases),
        *(counting.count(rules, batch, Compute(engine)) for engine in ("loop", "vmap")),
    ):
        np.testing.assert_array_equal(np.where(clear, found, expected), expected)


def test_other_rules_and_other_runs_do_without_them():
    assert len(tables.rule_table([load_heuristic("general")], 1).registers.gap) == len(GAP_NAMES)
    for instructions, names in ("extended", GAP_NAMES), ("all", GAP_NAMES + FURTHER_NAMES):
        room = len(GAP_NAMES + FURTHER_NAMES) + 1
        gp = GP(evolve="joint", instructions=instructions, linear_start=True, gap_length=room)
        last = FIRST_REGISTER + len(names) - 1
        assert pools.pools(gp, Language())[1].instructions[:, 1].max() == last
        assert pools.linear_programs(gp, Language())[1][:, 1].max() == last
    with pytest.raises(InputError, match="no gap program"):
        GP(instructions="all")
