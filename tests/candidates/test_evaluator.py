"""`Evaluator`: the candidates that it takes, and the harm that a bad one cannot do."""

import functools
import json
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import reference
from conftest import until

import jaxpack
from jaxpack import Evaluator, InputError
from jaxpack.candidates import pool

ITEMS = np.random.default_rng(0).integers(20, 100, (3, 80))
INSTANCES = [(items, 150) for items in ITEMS]
BEST_FIT = "def priority(item, bins):\n    return item - bins\n"
_LOCK = threading.Lock()


EXPECTED = [max(reference.fit(items.tolist(), 150, best=True)) + 1 for items in ITEMS]


def rule(line, top="import os, signal, subprocess, sys, time"):
    return f"{top}\ndef priority(item, bins):\n    {line}\n    return item - bins\n"


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def evaluate():
    with Evaluator(INSTANCES) as evaluator:
        yield evaluator


def slack(item, bins):
    return bins - item


def with_a_helper(item, bins, weight=1):
    return -weight * slack(item, bins)


def with_a_lock(item, bins):
    with _LOCK:
        return item - bins


class Stateful:
    calls = 0

    def __call__(self, item, bins):
        self.calls += 1
        return item - bins if self.calls <= 80 else bins


def test_every_kind_of_candidate_gives_best_fits_counts(evaluate, tmp_path):
    (tmp_path / "my rule.py").write_text(BEST_FIT)
    jaxpack.load_heuristic("best-fit").save(tmp_path / "best.json")
    sign = -1
    candidates = [
        BEST_FIT,
        "\n    def f(size, room):\n        return -room\n    ",
        "lambda item, bins: -bins  # as in best.py",
        f"Here is my rule:\n```python\n{BEST_FIT}```\nIt packs tightly.",
        f"{{best-fit}}\n{BEST_FIT}",
        "```bash\npip install numpy\n```\n1. The rule:\n   ```python\n   def score(item, bins):\n"
        "       return -bins\n   ```\n```python\nscore = score(1, 2)\n```\n```\n[1 2]\n```",
        f"{{The new algorithm takes the tightest bin, as it's best.}}\n{BEST_FIT}",
        "online = True\ndef gap(v):\n    return -v.rest",
        lambda item, bins: sign * bins,
        with_a_helper,
        with_a_lock,
        functools.partial(with_a_helper, weight=2),
        Stateful(),
        "best-fit",
        jaxpack.load_heuristic("best-fit"),
        tmp_path / "my rule.py",
        f"{tmp_path}/my rule.py:priority",
        str(tmp_path),
    ]
    results = evaluate.map(iter(candidates))
    assert [result.error for result in results] == [None] * len(candidates)
    assert [result.bins.tolist() for result in results] == [EXPECTED] * len(candidates)
    bound = sum(-(-ITEMS.sum(axis=1) // 150))
    assert all(r.excess == sum(EXPECTED) / bound - 1 and r.seconds > 0 for r in results)
    assert [result.method for result in results[7:10]] == ["engine", "table", "table"]
    assert evaluate("bfd").bins.tolist() == [reference.bfd(items.tolist(), 150) for items in ITEMS]


@pytest.mark.parametrize(
    "line",
    [
        "item.astype(float)",
        "assert isinstance(item, np.integer)",
        "1 / (item - item)",
        "item**-1",
        "assert 2**item > item**4 and type(item) is int",
    ],
)
def test_an_item_serves_as_numpys_scalar_and_as_pythons(evaluate, line):
    assert evaluate(rule(line)).bins.tolist() == EXPECTED


@pytest.mark.parametrize("first", ["item.astype(float)", "item**-1"])
def test_the_error_is_the_rules_own_whichever_type_it_needs(evaluate, first):
    assert "line 4: IndexError" in evaluate(rule(f"{first}\n    bins[5000]")).error


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (rule("bins[5000]"), "<candidate>, line 3: IndexError: index 5000 is out of bounds"),
        (rule("sys.exit(0)"), "line 3: the file calls exit"),
        (rule("raise KeyboardInterrupt"), "line 3: KeyboardInterrupt"),
        (rule("input()"), "line 3: EOFError"),
        (rule("priority(item, bins)"), "line 3: RecursionError"),
        (rule("np.ones(10**15)"), "line 3: MemoryError"),
        (rule("os._exit(3)"), "line 2: the process that ran it ended with status 3"),
        (rule("os.kill(os.getpid(), signal.SIGSEGV)"), "line 3: the process that ran it ended"),
        (rule("os.kill(os.getppid(), 9); time.sleep(60)"), "its worker ended"),
        ("import os\nos._exit(0)", "ended with status 0"),
        ("def priority(item, bins:\n", "line 1: SyntaxError"),
        ("def priority(item, bins):\n    pass", "line 1: priority gave None"),
        ("I cannot help with that.", "SyntaxError"),
        ("", "defines no rule"),
        ("\0", "null bytes"),
        pytest.param("if 0: pass\n" + "elif 0: pass\n" * 1200, "<candidate>", id="deep"),
        ("def pen(a, b): return a\ndef score(item, bins, capacity): pass", "'capacity'"),
        (BEST_FIT * 2, "holds 2 rules"),
        (lambda item, bins: bins[5000], "IndexError: index 5000 is out of bounds for axis 0"),
        (functools.partial(with_a_helper, weight=_LOCK), "cannot be sent to a worker"),
        (None, "None is no candidate"),
        ("bestfit", "Did you mean best-fit"),
        ("missing.py", "no heuristic file"),
        ("general-boxes", "a rule for boxes"),
    ],
)
def test_a_bad_candidate_fails_alone(evaluate, candidate, message):
    before, bad, after = evaluate.map([BEST_FIT, candidate, BEST_FIT])
    assert message in bad.error and bad.bins is None and bad.excess is None
    assert before.bins.tolist() == after.bins.tolist() == EXPECTED


def test_a_functions_error_quotes_its_line(evaluate):
    error = evaluate(lambda item, bins: bins[5000]).error
    assert f"{__file__}, line" in error and error.endswith("bins[5000]).error")


@pytest.mark.parametrize(
    "line",
    [
        "np.maximum = np.minimum",
        "np.seterr(all='raise')",
        "vars(np).update(maximum=np.minimum)",
        "import warnings; warnings.simplefilter('error')",
        "signal.setitimer(signal.ITIMER_REAL, 0.05)",
    ],
)
def test_what_a_candidate_changes_does_not_reach_the_next(evaluate, line):
    evaluate(rule(line, top="import signal" * ("signal" in line)))
    time.sleep(0.06)
    victim = "def f(item, bins):\n    bins / 0, np.mean([])\n    return -np.maximum(bins, 0)"
    assert evaluate(victim).bins.tolist() == EXPECTED


def test_ordinary_rules_share_a_process_and_others_get_a_new_one():
    ordinary = "import time\nn: int = 1\nclass A:\n  y: int\n  def __init__(self, x): self.x = x\n"
    before = set(psutil.Process().children(recursive=True))
    with Evaluator(INSTANCES, workers=1) as evaluate:

        def processes_after(candidate):
            evaluate.map([candidate, BEST_FIT])
            return set(psutil.Process().children(recursive=True)) - before

        first = processes_after(BEST_FIT)
        for candidate in ordinary + BEST_FIT, rule("bins[5000]", top=""), with_a_helper:
            assert processes_after(candidate) == first
        assert processes_after(rule("np.pi = 3", top="")) != first


def test_endless_loops_are_stopped_and_leave_no_process(tmp_path):
    started = f"open({str(tmp_path / 'pids')!r}, 'a').write(f'{{os.getpid()}} {{child.pid}} ')"
    abandons = f"child = subprocess.Popen(['sleep', '99'], start_new_session=True); {started}"
    before = set(psutil.Process().children(recursive=True))
    with Evaluator(INSTANCES, timeout=1, workers=1) as evaluate:
        in_python, in_c, at_the_top = evaluate.map(
            [
                rule(f"{abandons}\n    while True: pass"),
                rule("signal.signal(signal.SIGTERM, signal.SIG_IGN); 9**9**9"),
                "while True: pass",
            ]
        )
        assert "line 4: it timed out after 1 s" in in_python.error and in_python.seconds >= 1
        assert "line 3: it timed out" in in_c.error and "line 1: it timed out" in at_the_top.error
        assert evaluate(f"import os, subprocess\n{abandons}\n{BEST_FIT}").bins.tolist() == EXPECTED
        pids = list(map(int, (tmp_path / "pids").read_text().split()))
        assert len(pids) >= 4 and not any(map(psutil.pid_exists, pids))
        assert evaluate(BEST_FIT).bins.tolist() == EXPECTED
        workers = set(psutil.Process().children(recursive=True)) - before
    assert workers and not any(worker.is_running() for worker in workers)
    with pytest.raises(InputError, match="closed"):
        evaluate(BEST_FIT)


def test_a_candidate_that_takes_all_memory_is_stopped(monkeypatch):
    assert 0 < pool.memory_allowance(2) <= psutil.virtual_memory().total // 4
    monkeypatch.setattr(pool, "_MOST_MEMORY", 1 << 28)
    hog = rule(
        "kept = []\n    while len(kept) < 300: kept.append(np.ones(10**6)); time.sleep(1e-3)"
    )
    with Evaluator(INSTANCES, workers=1) as evaluate:
        bad, good = evaluate.map([hog, BEST_FIT])
    assert "line 4: it took over 0.2 GiB of memory" in bad.error
    assert good.bins.tolist() == EXPECTED


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_its_host(tmp_path, stop):
    endless = rule("open(f'{os.getpid()}.{os.getppid()}.pids', 'w'); time.sleep(99)")
    script = (
        "import jaxpack, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"jaxpack.Evaluator([([1], 2)])({endless!r})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as host:
        until(lambda: list(tmp_path.glob("*.pids")), 60)
        host.send_signal(stop)
    (marker,) = tmp_path.glob("*.pids")
    until(lambda: not any(alive(int(pid)) for pid in marker.stem.split(".")), 60)


def test_it_serves_threads_pickles_and_forks_without_jax(evaluate):
    texts = [f"def f(item, bins): return -abs(bins - item - {k})" for k in range(12)]
    with ThreadPoolExecutor(4) as threads:
        together = [result.bins.tolist() for result in threads.map(evaluate, texts)]
    assert together == [result.bins.tolist() for result in evaluate.map(texts)]
    with pickle.loads(pickle.dumps(evaluate)) as copy:
        assert copy(BEST_FIT).bins.tolist() == EXPECTED
    script = f"""
import os, sys; sys.modules["jax"] = None
import jaxpack
with jaxpack.Evaluator([([6, 5, 4], 10)]) as evaluate:
    evaluate({BEST_FIT!r})
    if not (child := os.fork()):
        print(evaluate({BEST_FIT!r}).bins)
    else:
        os.waitpid(child, 0)
        print(evaluate({BEST_FIT!r}).bins)
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"[2]\n[2]\n"


def test_it_works_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(pool, "_START", f"import os; del os.fork; {pool._START}")
    with Evaluator(INSTANCES, workers=1) as evaluate:
        bad, good = evaluate.map([rule("os._exit(3)"), BEST_FIT])
    assert "status 3" in bad.error and good.bins.tolist() == EXPECTED


def test_chance_follows_the_seed_and_not_the_workers(evaluate):
    text = "import random\nrng = np.random.default_rng()\n" + (
        "def f(item, bins): return -bins * random.random() + 90 * rng.random(len(bins))"
        " + 40 * np.random.rand(len(bins))"
    )
    with Evaluator(INSTANCES, workers=1) as alone, Evaluator(INSTANCES, seed=1) as other:
        first, again, single, reseeded = (e(text).bins for e in (evaluate, evaluate, alone, other))
    assert first.tolist() == again.tolist() == single.tolist() != reseeded.tolist()


@pytest.mark.parametrize(
    "generator",
    ["np.random.RandomState()", "random.Random()", "np.random.Generator(np.random.PCG64())"],
)
def test_a_generator_with_no_seed_follows_the_seed_too(evaluate, generator):
    text = f"import random\nrng = {generator}\n"
    text += "def f(item, bins): return -bins * np.array([rng.random() for _ in bins]) ** 0.3"
    first, again = evaluate.map([text, text])
    assert first.bins.tolist() == again.bins.tolist() != EXPECTED and not first.notes


def test_chance_that_no_seed_reaches_gets_a_note(evaluate):
    result = evaluate(rule("random.SystemRandom().random()", "import random"))
    assert "from SystemRandom, which does not follow seed" in result.notes[0]


def test_results_name_their_instances_and_give_their_bounds(evaluate):
    for result in evaluate.map([BEST_FIT, "def f(:"]):
        assert result.names == ("data[0]", "data[1]", "data[2]")
        assert result.lower_bounds.tolist() == np.ceil(ITEMS.sum(axis=1) / 150).tolist()


def test_a_population_maps_to_a_result_for_each_entry(evaluate, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps([{"code": BEST_FIT}, {"code": "def f(:"}]))
    good, bad = evaluate.map(tmp_path / "p.json")
    assert good.bins.tolist() == EXPECTED and "p.json:2, line 1: SyntaxError" in bad.error
    assert "no heuristic file" in evaluate.map(tmp_path / "q.json")[0].error


def test_data_gives_the_counts_of_score():
    data = jaxpack.Data(capacity=[30, 60], ranges=[[5, 25]], items=[40], instances=3)
    scored = np.hstack(
        [chunk.bins[0] for chunk in jaxpack.score_heuristics("best-fit", data, seed=4)]
    )
    with Evaluator(data, seed=4) as evaluate:
        assert evaluate(BEST_FIT).bins.tolist() == scored.tolist()


def test_notes_name_nan_and_sorted_items_and_empty_instances_count_nothing():
    with Evaluator([(range(30, 10, -1), 50), ([], 5), ([0, 0], 5)]) as evaluate:
        result = evaluate("def f(item, bins): return np.full(len(bins), np.nan)")
        assert not evaluate("bfd").notes
    nan, order = result.notes
    assert "NaN" in nan and "data.order" in order and result.bins.tolist()[1:] == [0, 1]


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ("items.txt", {}, "list of .sizes, capacity"),
        ([], {}, "no instances"),
        ([[1, 2, 3]], {}, r"data\[0\] is"),
        ([([1], 2), ([5], 4)], {}, r"data\[1\]: .*too large"),
        (jaxpack.Data(kind="boxes"), {}, "the data are boxes"),
        (INSTANCES, {"timeout": 0}, "timeout is 0"),
        (INSTANCES, {"workers": 0}, "workers is 0"),
    ],
)
def test_bad_data_and_settings_are_refused(data, settings, message):
    with pytest.raises(InputError, match=message):
        Evaluator(data, **settings)
