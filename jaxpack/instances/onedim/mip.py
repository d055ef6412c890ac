"""The master problem in whole numbers, solved by HiGHS without overstaying a deadline.

On thousands of columns, HiGHS goes for seconds without reading its clock or calling back. So a
large problem is solved in a child process, which reports each better solution and can be killed.
"""

import contextlib
import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from jaxpack.deadlines import is_past
from jaxpack.instances.onedim.lp import Master
from jaxpack.instances.problem import Problem

MAX_COUNT = 10**6  # Floats would not keep larger demands exact.
_TOLERANCE = 2e-6
_COLUMNS_IN_PROCESS = 1_000  # With up to this many, HiGHS calls back several times a second.
_GRACE, _POLL = 0.2, 0.02  # A child has this many seconds after the deadline to report its bound.
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

Outcome = tuple[np.ndarray, float]  # It holds each column's uses, and a bound on the cost.


def solve_whole(problem: Problem, columns: np.ndarray, nodes: int, deadline: float) -> Outcome:
    """Return whole uses of the columns, and a bound that holds if no plan needs other columns."""
    if problem.counts.max() > MAX_COUNT:
        return np.zeros(len(columns), np.int64), 0
    if len(columns) > _COLUMNS_IN_PROCESS and sys.executable and not hasattr(sys, "frozen"):
        with contextlib.suppress(OSError):  # Where no child can run, this process does the work.
            return _in_child(problem, columns, nodes, deadline)
    return _solve(problem, columns, nodes, deadline)


def _solve(
    problem: Problem,
    columns: np.ndarray,
    nodes: int,
    deadline: float,
    report: Callable[[Outcome], None] | None = None,
) -> Outcome:
    master, some = Master(problem), columns[:, :-1].any(axis=1)
    master.add(columns)
    highs, every = master.highs, np.arange(master.shortages + some.sum(), dtype=np.int32)
    short = every[: master.shortages]
    highs.changeColsBounds(len(short), short, np.zeros(len(short)), np.zeros(len(short)))
    highs.changeColsIntegrality(len(every), every, np.ones(len(every), np.uint8))
    options = {"mip_max_nodes": nodes, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}
    for name, value in (options | {"simplex_strategy": 1}).items():
        highs.setOptionValue(name, value)

    def outcome(values: Any, bound: float) -> Outcome:
        uses, bound = np.zeros(len(columns), np.int64), bound if math.isfinite(bound) else 0
        if values is not None:
            uses[some] = np.rint(values[master.shortages :]).clip(0)
        return uses, math.ceil((bound - _TOLERANCE * (1 + bound)) * max(*problem.costs, 1))

    if report:
        found = highs.cbMipImprovingSolution
        found.subscribe(lambda event: report(outcome(event.val(every), 0)))
    master.run(deadline, highs.cbMipInterrupt)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.zeros(len(columns), np.int64), math.inf
    solution, info = highs.getSolution(), highs.getInfo()
    values = solution.col_value if solution.value_valid else None
    return outcome(values, info.mip_dual_bound if info.valid else 0)


def _in_child(problem: Problem, columns: np.ndarray, nodes: int, deadline: float) -> Outcome:
    """Return the last outcome that a child reports in time. Raise OSError if the child fails."""
    with tempfile.TemporaryFile() as task, tempfile.TemporaryFile() as reports:
        pickle.dump((os.getpid(), problem, columns, nodes, deadline), task)
        task.seek(0)
        # In a session of its own, the child does not get the terminal's Ctrl-C.
        child = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *map(str, sys.path)],
            stdin=task,
            stdout=reports,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            while (status := child.poll()) is None and not is_past(deadline + _GRACE):
                time.sleep(_POLL)
        finally:
            child.kill()
            child.wait()
        if status:
            raise ChildProcessError(status)
        reports.seek(0)
        lines = [line for line in reports if line.startswith(b"[[") and line.endswith(b"\n")]
    uses, bound = json.loads(lines[-1]) if lines else ([0] * len(columns), 0)
    return np.array(uses, np.int64), bound


def serve() -> None:
    """Solve the task on the standard input, and write each outcome as a line of JSON."""
    parent, problem, columns, nodes, deadline = pickle.load(sys.stdin.buffer)

    def report(outcome: Outcome) -> None:
        sys.stdout.write(json.dumps([outcome[0].tolist(), outcome[1]]) + "\n")
        sys.stdout.flush()

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()
    report(_solve(problem, columns, nodes, deadline, report))
