"""Searches that the clock or Ctrl-C ends. No test here measures time."""

import itertools
import math
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from jaxpack import InputError, Stock, balance_items, deadlines, pack_items
from jaxpack.instances.exact import exact_items
from jaxpack.instances.onedim import mip
from jaxpack.instances.problem import plain
from jaxpack.packing import interrupts, layout
from jaxpack.packing.bin_packing.rules import without_engine
from jaxpack.packing.bin_packing.search import BinPackingSearch
from jaxpack.packing.cutting_stock.greedy import Aim, rough_fill
from jaxpack.packing.cutting_stock.proofs import all_columns
from jaxpack.packing.cutting_stock.search import CuttingStockSearch
from jaxpack.packing.onedim import window
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems
from jaxpack.packing.result import is_improvable
from jaxpack.packing.search import PlanSearch, run

BAR = 10**9
SIZES = np.random.default_rng(0).integers(BAR // 5, BAR // 2, 60)
STOCK = [Stock(BAR, cost=101), Stock(BAR * 4 // 3, cost=131)]
JOBS = {
    "one capacity": (pack_items, BAR, {}),
    "stock": (pack_items, STOCK, {}),
    "max_items": (pack_items, BAR, {"max_items": 3}),
    "groups": (pack_items, STOCK, {"groups": np.arange(60) % 2}),
    "balance": (balance_items, 17, {}),
}


@pytest.fixture
def ctrl_c():
    """A shell's background job ignores SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield interrupts.CtrlC()
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert not deadlines.all_expired()


def press_at(look, monkeypatch):
    """Send SIGINT when a search has read the clock so many times."""
    looks = itertools.count()

    def monotonic():
        if next(looks) == look:
            signal.raise_signal(signal.SIGINT)
        return time.monotonic()

    monkeypatch.setattr(deadlines, "time", SimpleNamespace(monotonic=monotonic))


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("look", [0, 1, 3, 12])
def test_ctrl_c_leaves_a_plan(job, look, ctrl_c, monkeypatch):
    function, bins, options = JOBS[job]
    press_at(look, monkeypatch)
    with ctrl_c.ends_search():
        packing = function(SIZES, bins, time_limit=1000, **options)
    assert ctrl_c.pressed and is_improvable(packing)
    assert np.bincount(packing.assignment, SIZES).tolist() == packing.loads.tolist()


def test_a_python_call_raises_keyboard_interrupt(ctrl_c, monkeypatch):
    press_at(3, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        pack_items(SIZES, STOCK, time_limit=1000)


def test_a_second_ctrl_c_stops_everything_but_an_echo_does_not(ctrl_c, monkeypatch):
    monkeypatch.setattr(interrupts, "time", SimpleNamespace(monotonic=iter([0, 0.01, 1]).__next__))
    with ctrl_c.ends_search():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("heeds", [True, False])
def test_ctrl_c_stops_a_search_that_has_no_plan(heeds, ctrl_c, monkeypatch):
    class Endless(PlanSearch):
        def by_default(self):
            signal.raise_signal(signal.SIGINT)
            while self.open or not heeds:
                time.sleep(0.01)

    monkeypatch.setattr(interrupts, "_PATIENCE", 1000 * heeds)
    monkeypatch.setattr(interrupts, "_ECHO", 0)
    with pytest.raises(KeyboardInterrupt), ctrl_c.ends_search():
        run([Endless(0, 0)], math.inf)


def small_mip():
    problem = lengths_request(GivenItems([3, 4, 5], [4, 3, 2]), [Stock(10, cost=7), 13]).problem
    return problem, all_columns(problem, 100), 1000, math.inf


def test_a_child_solves_in_integers_as_this_process_does():
    (uses, bound), (own_uses, own_bound) = mip._in_child(*small_mip()), mip._solve(*small_mip())
    assert uses.tolist() == own_uses.tolist() and bound == own_bound > 0


def test_ctrl_c_ends_the_child(ctrl_c, monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(mip, "_CHILD", "import time; time.sleep(1000)")
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0]
    )
    press_at(0, monkeypatch)
    with ctrl_c.ends_search():
        uses, bound = mip._in_child(*small_mip())
    assert not uses.any() and bound == 0 and children[0].returncode is not None


def test_this_process_solves_if_no_child_can(monkeypatch, tmp_path):
    monkeypatch.setattr(mip, "_COLUMNS_IN_PROCESS", 0)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert mip.solve_whole(*small_mip())[1] == mip._solve(*small_mip())[1] > 0


def test_floats_mean_the_same_together_as_one_by_one():
    rng = np.random.default_rng(0)
    sizes = np.append(rng.random(300) * 10.0 ** rng.integers(-9, 15, 300), [0, 1e-4, 0.1, 2, 1e15])
    items = exact_items(sizes, settings=[Fraction(1, 3)])
    expected = [Fraction(repr(size)) for size in sizes.tolist()]
    assert [Fraction(n, items.unit) for n in items.sizes[items.entries]] == expected
    assert items.unit == math.lcm(3, *(size.denominator for size in expected))


@pytest.mark.parametrize("aim", Aim)
def test_a_rough_plan_places_items_that_only_just_fit(aim):
    sizes = np.append(np.random.default_rng(0).integers(1, BAR // 2, 500), [BAR + 7, BAR + 6])
    stock = [Stock(BAR + 7, group=0), Stock(3 * BAR + 1, group=1, max_items=4)]
    given = GivenItems(sizes, groups=[0, 1] * 250 + [0, 0])
    problem = lengths_request(given, stock).problem
    plan = rough_fill(problem, aim)
    layout.check(plan, problem)
    assert plan.bins < 200


@pytest.mark.parametrize("kind", [BinPackingSearch, CuttingStockSearch])
def test_a_long_plan_improves_window_by_window(kind, monkeypatch):
    monkeypatch.setattr(window, "_LONG_PLAN", 20)
    monkeypatch.setattr(window, "_WINDOW", 12)
    problem = plain(np.arange(20, 60), np.ones(40, np.int64), 150)
    alone = layout.of_patterns(Counter((0, ((at, 1),)) for at in range(40)))
    search = kind(problem, 0, (alone, "alone"))
    if kind is BinPackingSearch:
        search._repack(alone, "alone", random.Random(0), sweeps=1)
    else:
        search._trade_in_window(alone, "alone", sweeps=1, tries=2)
    layout.check(search.plan, problem)
    assert 40 - 12 < search.cost == search.plan.bins < 40


@pytest.mark.parametrize("stock", [10**12, [Stock(10**12, cost=101), Stock(10**12 + 9, cost=103)]])
def test_no_time_limit_is_advised_where_no_method_applies(stock, monkeypatch):
    """The bins are too crowded for a local search, and the sizes too fine for the LP."""
    sizes = np.random.default_rng(0).integers(10**9, 2 * 10**9, 70)
    for kind in BinPackingSearch, CuttingStockSearch:
        monkeypatch.setattr(kind, "by_default", lambda self: None)
        monkeypatch.setattr(kind, "until_deadline", lambda self: pytest.fail("It searched."))
    packing = pack_items(sizes, stock, counts=[10**6] * 70, time_limit=1000)
    assert not packing.optimal and not is_improvable(packing)


def test_an_online_rule_is_not_improvable():
    with without_engine():
        packing = pack_items([4, 4, 6, 6], 10, heuristic="best-fit")
    assert not packing.optimal and not is_improvable(packing)


@pytest.mark.parametrize("sizes, advised", [(SIZES, True), (np.arange(70) + 10**3, False)])
def test_a_shortage_advises_a_time_limit_only_if_that_starts_a_search(sizes, advised, monkeypatch):
    counts = np.full(len(sizes), 1 if advised else 10**7)
    bar = BAR if advised else -(-int(sizes @ counts) // 70)
    monkeypatch.setattr(CuttingStockSearch, "_greedily", lambda self: None)
    monkeypatch.setattr(CuttingStockSearch, "_find_any", lambda self: None)
    with pytest.raises(InputError, match="none is ruled out") as refusal:
        pack_items(sizes, [Stock(bar, -(-int(sizes @ counts) // bar))], counts=counts)
    assert ("time_limit" in str(refusal.value)) == advised
