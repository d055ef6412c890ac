"""A worker process. It holds the instances, and watches the child that runs each job.

The worker itself never runs a user's code, and never starts JAX, whose threads would not survive
a fork. Its child stays up for as long as the rules leave no trace in it.
"""

import contextlib
import importlib
import os
import pickle
import signal
import sys
import time
from collections.abc import Iterable, Sequence

from jaxpack.candidates.child import FORKS, Child
from jaxpack.candidates.job import INSTANCES, STEPS, Job, RuleOutcome
from jaxpack.programs.plain_loop import Instance

_SECONDS_BETWEEN_LOOKS = 0.02
_LEAKED_BYTES = 64 << 20  # A child that has grown by more is not used again.
# These are slow to import and harmless before a fork, so the worker keeps them for later rules.
_KEPT_IMPORTS = frozenset("numpy scipy jax numba torch pandas sklearn".split())
_ENGINE = "jaxpack.engine.onedim.functions"


def serve(memory: int) -> None:
    """Answer each request on standard input. A job's child may use `memory` bytes."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A rule may print or read, which must not touch the two pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    worker = _Worker(memory, (requests.fileno(), answers.fileno()))
    try:
        with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
            while True:
                pickle.dump(worker.run(*pickle.load(requests)), answers)
                answers.flush()
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        worker.end_child()


class _Worker:
    def __init__(self, memory: int, pipes: Sequence[int]) -> None:
        self._memory, self._pipes, self._parent = memory, pipes, os.getppid()
        self._cases: Sequence[Instance] = ()
        self._child: Child | None = None
        self._imported: set[str] = set()
        self._import(["numpy.ma"])  # NumPy loads this on first use.

    def run(self, new_cases: Sequence[Instance] | None, job: Job) -> RuleOutcome:
        self._cases = self._cases if new_cases is None else new_cases
        has_more = self._import([*job.rule.imports, *[_ENGINE] * job.rule.may_be_jax])
        if (
            has_more
            or new_cases is not None
            or (self._child and not self._child.process.is_alive())
        ):
            self.end_child()
        started = time.perf_counter()
        child = self._child = self._child or Child(self._cases, self._pipes)
        outcome = self._watch(job, child)
        if isinstance(outcome, str):
            source = job.rule.source
            line = child.last_line(source.path) or job.rule.line
            outcome = RuleOutcome(error=str(source.error(line, outcome)))
        if not outcome.tidy or child.memory() > _LEAKED_BYTES:
            self.end_child()
        return outcome._replace(seconds=time.perf_counter() - started)

    def end_child(self) -> None:
        if self._child is not None:
            self._child.end()
            self._child = None

    def _import(self, names: Iterable[str]) -> bool:
        """Import what a rule will, off its clock, and return whether anything was new."""
        loaded = len(sys.modules)
        for name in set(names) - self._imported if FORKS else ():
            self._imported.add(name)
            if name.partition(".")[0] in _KEPT_IMPORTS or name == _ENGINE:
                with contextlib.suppress(Exception):  # The rule's own import will report it.
                    importlib.import_module(name)
        return len(sys.modules) > loaded

    def _watch(self, job: Job, child: Child) -> RuleOutcome | str:
        """Give the child the job. Return its answer, or else why it has none."""
        limits, started = job.limits, time.monotonic()
        seen, since = list(child.counters), [started, started]
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            child.connection.send(job)
            while not child.connection.poll(_SECONDS_BETWEEN_LOOKS) and child.process.is_alive():
                if os.getppid() != self._parent:  # The parent was killed, and could not stop us.
                    sys.exit()
                now = time.monotonic()
                for counter, value in enumerate(child.counters):
                    if value != seen[counter]:
                        seen[counter], since[counter] = value, now
                if now - started > limits.job or now - since[INSTANCES] > limits.instance:
                    return (
                        f"it timed out after {min(limits.job, limits.instance):g} s. Look for a "
                        "loop that never ends, or raise timeout."
                    )
                if now - max(since[INSTANCES], since[STEPS]) > limits.call:
                    return (
                        f"it timed out, as one call took over {limits.call:g} s. Look for a loop "
                        "that never ends, or set timeout to the seconds that an instance may take."
                    )
                if child.memory() > self._memory:
                    return (
                        f"it took over {self._memory / 2**30:.1f} GiB of memory. Look for a huge "
                        "array, or a list that only grows."
                    )
            if child.connection.poll():
                return child.connection.recv()
        child.process.join(0.5)
        return (
            f"the process that ran it ended with status {child.process.exitcode}. Look for an "
            "exit, a crash or a huge array."
        )
