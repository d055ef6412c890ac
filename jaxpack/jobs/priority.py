"""Bins for a file's `priority(item, bins)`, with a process for each core.

The processes are started afresh. A fork can hang once JAX has threads, and `multiprocessing` would
run a script with no `__main__` guard again, and is refused inside some sweeps' workers.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from fractions import Fraction
from typing import Any

import numpy as np

from jaxpack.compute import Compute, available_cores
from jaxpack.errors import InputError
from jaxpack.instances.batch import Batch
from jaxpack.jobs.priority_worker import Case
from jaxpack.programs.rule_file import Source

# Ctrl-C is the parent's to handle, or each process would print a traceback.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from jaxpack.jobs.priority_worker import serve; serve()"
)
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def count_priority(
    source: Source, batch: Batch, capacities: Sequence[Any], compute: Compute, seed: int
) -> np.ndarray:
    """Bins [instances]. `capacities` are in the unit that the rule is to see."""
    rows = zip(
        batch.arrivals(seed), batch.capacities.tolist(), capacities, batch.salts(seed), strict=True
    )
    queue = deque(
        (row, Case(arrivals, capacity, Fraction(str(own)) / capacity, int(salt)))
        for row, (arrivals, capacity, own, salt) in enumerate(rows)
    )
    bins = np.zeros(len(batch), np.int64)

    def feed(process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        try:
            pickle.dump(source, process.stdin)
            while True:
                try:
                    row, case = queue.popleft()
                except IndexError:
                    return
                pickle.dump(case, process.stdin)
                process.stdin.flush()
                answer = pickle.load(process.stdout)
                if isinstance(answer, InputError):
                    raise answer
                bins[row] = answer
        except (EOFError, OSError):
            raise InputError(
                f"{source.path}: the process that ran priority ended with status "
                f"{process.wait()}. Look in the file for an exit, a crash or a huge array."
            ) from None

    workers = min(compute.workers or available_cores(), available_cores(), len(batch))
    processes: list[subprocess.Popen[bytes]] = []
    threads = ThreadPoolExecutor(max(workers, 1))
    try:
        processes.extend(_start() for _ in range(workers))
        for finished in as_completed([threads.submit(feed, process) for process in processes]):
            finished.result()
    finally:
        for process in processes:
            process.kill()
        threads.shutdown()
        for process in processes:
            with contextlib.suppress(OSError), process:  # closes its pipes, and waits for it
                pass
    return np.maximum(bins, batch.items > 0)  # items of size 0 still need a bin


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_ONE_THREAD | dict(os.environ),
    )
