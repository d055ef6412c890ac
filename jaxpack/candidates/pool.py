"""Worker processes that stay up, and the sharing of a rule's instances among them.

The workers are started afresh. A fork can hang once JAX has threads, and `multiprocessing` would
run a script with no `__main__` guard again, and is refused inside some sweeps' workers.
"""

import contextlib
import heapq
import os
import pickle
import queue
import subprocess
import sys
import threading
import weakref
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from jaxpack.candidates.job import Job, Limits, RuleOutcome
from jaxpack.compute import cores_for
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.plain_loop import Instance
from jaxpack.programs.rule_file import PythonRule
from jaxpack.programs.rule_source import Source

_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from jaxpack.candidates.worker import serve; serve(int(sys.argv[1]))"
)
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # glibc would give a rule's temporary arrays back to the system after every call.
    "MALLOC_TRIM_THRESHOLD_": str(1 << 26),
    "MALLOC_MMAP_THRESHOLD_": str(1 << 24),
}
_MOST_MEMORY, _LEAST_MEMORY = 4 << 30, 256 << 20
_STEP_IN_BINS = 2000  # A step of the plain loop costs this many bins, besides its own.


def cases_of(batch: Batch, capacities: Sequence[Any], seed: int) -> list[Instance]:
    """Return the batch's instances for workers. `capacities` are in the unit that a rule sees."""
    arrivals, salts = batch.arrivals(seed), batch.salts(seed)
    rows = zip(arrivals, batch.capacities.tolist(), capacities, salts, strict=True)
    return [
        Instance(arrivals, capacity, Fraction(str(own)) / capacity, int(salt))
        for arrivals, capacity, own, salt in rows
    ]


def memory_allowance(workers: int) -> int:
    """Return the bytes that one rule may use in one worker. All together get half of the memory."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError, ValueError):  # A container or a cluster's job may have less.
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller)
            for folder in (Path(group), *Path(group).parents) if name else ():
                with contextlib.suppress(OSError, ValueError):
                    path = Path(f"/sys/fs/cgroup/{controller}{folder}/{name}")
                    limits.append(int(path.read_text()))
    return max(min(min(limits) // (2 * workers), _MOST_MEMORY), _LEAST_MEMORY)


class _WorkerProcess:
    """One process, which is started again if a rule or an interruption has ended it."""

    def __init__(self, memory: int) -> None:
        self._memory, self._lock = memory, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._cases: Sequence[Instance] | None = None

    def start(self) -> "subprocess.Popen[bytes]":
        if self._process is not None and self._process.poll() is not None:
            self.stop()
        with self._lock:
            if self._process is None:
                self._cases = None
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, str(self._memory), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    # JAX rules that a worker packs must not each claim a GPU.
                    env=_ENVIRONMENT | dict(os.environ) | {"JAX_PLATFORMS": "cpu"},
                    start_new_session=True,  # This process handles Ctrl-C for it.
                )
            return self._process

    def run(self, job: Job, cases: Sequence[Instance]) -> RuleOutcome:
        process = self.start()
        assert process.stdin and process.stdout
        try:
            pickle.dump((None if cases is self._cases else cases, job), process.stdin)
            process.stdin.flush()
            self._cases = cases
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
        message = f"its worker ended with status {process.returncode}."
        message += " Look for a signal or a crash."
        return RuleOutcome(error=str(job.rule.source.error(job.rule.line, message)))

    def stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            process.terminate()  # The worker then kills the rule's processes and exits.
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()
            with contextlib.suppress(OSError), process:  # This closes its pipes and waits for it.
                pass


def _stop_all(workers: list[_WorkerProcess], owner: int) -> None:
    for worker in workers if os.getpid() == owner else ():
        worker.stop()


class WorkerPool:
    """Workers that several threads may share. After a fork or a pickle, a pool starts its own."""

    def __init__(self, workers: int | None) -> None:
        self._asked = workers
        self._set_up()

    def _set_up(self) -> None:
        self._owner, size = os.getpid(), cores_for(self._asked)
        memory = memory_allowance(size)
        self._workers = [_WorkerProcess(memory) for _ in range(size)]
        # The last in is the first out, so little work starts few processes.
        self._idle: queue.LifoQueue[_WorkerProcess] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(size, "jaxpack")
        weakref.finalize(self, _stop_all, self._workers, self._owner)

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerPool, (self._asked,)

    def start(self, cases: Sequence[Instance]) -> None:
        """Have workers ready for these cases, so that the first rule need not wait."""
        idle = PythonRule("start", Source("start", b"priority = max"))
        jobs = [idle] * min(len(cases), len(self._workers))
        for outcome in self.run(jobs, cases, 0, Limits(), load_only=True):
            if outcome.error:
                raise RuntimeError(f"A worker could not start: {outcome.error}")

    def close(self) -> None:
        if os.getpid() == self._owner:
            self._threads.shutdown(wait=False, cancel_futures=True)
            _stop_all(self._workers, self._owner)
            self._threads.shutdown()
            _stop_all(self._workers, self._owner)  # A thread may just have started one.

    def run(
        self,
        rules: Sequence[PythonRule],
        cases: Sequence[Instance],
        seed: int,
        limits: Limits,
        load_only: bool = False,
    ) -> list[RuleOutcome]:
        """Return each rule's outcome on all the cases, or that of only loading it."""
        if os.getpid() != self._owner:
            self._set_up()
        shares = [[]] if load_only else _shares(cases, len(self._workers))
        failed: set[int] = set()
        busy: set[_WorkerProcess] = set()
        cancelled = threading.Event()

        def run_share(number: int, rows: list[int]) -> RuleOutcome:
            if number in failed or cancelled.is_set():
                return RuleOutcome()
            busy.add(worker := self._idle.get())
            try:
                # The copy leaves out the functions that this process may have loaded.
                outcome = worker.run(Job(replace(rules[number]), rows, seed, limits), cases)
            finally:
                busy.discard(worker)
                self._idle.put(worker)
            if outcome.error:
                failed.add(number)
            return outcome

        try:
            futures = [
                [self._threads.submit(run_share, number, rows) for rows in shares]
                for number in range(len(rules))
            ]
            return [_joined([future.result() for future in own], shares) for own in futures]
        except BaseException:  # Ctrl-C is among these.
            cancelled.set()
            _stop_all(list(busy), self._owner)
            raise


def _shares(cases: Sequence[Instance], workers: int) -> list[list[int]]:
    """Return the rows for each worker, with about equal work, and equal capacities together."""
    loads: list[tuple[int, int, list[int]]] = [(0, at, []) for at in range(workers)]
    for row in sorted(range(len(cases)), key=lambda row: -len(cases[row].arrivals)):
        (load, at, rows), items = loads[0], len(cases[row].arrivals)
        rows.append(row)
        heapq.heapreplace(loads, (load + 1 + items * (items + _STEP_IN_BINS), at, rows))
    shares = (sorted(rows, key=lambda row: (cases[row].capacity, row)) for *_, rows in loads)
    return sorted(filter(None, shares))


def _joined(outcomes: list[RuleOutcome], shares: list[list[int]]) -> RuleOutcome:
    seconds = max(outcome.seconds for outcome in outcomes)
    if error := next((outcome.error for outcome in outcomes if outcome.error), None):
        return RuleOutcome(error=error, seconds=seconds)
    bins = np.zeros(sum(map(len, shares)), np.int64)
    for outcome, rows in zip(outcomes, shares, strict=True):
        bins[rows] = outcome.bins
    method = min(str(outcome.method) for outcome in outcomes)  # It is "loop" if any share looped.
    met_nan = any(outcome.met_nan for outcome in outcomes)
    return RuleOutcome(bins.tolist(), None, method, met_nan, outcomes[0].online, seconds)
