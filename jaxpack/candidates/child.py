"""The process in which rules run: starting it, stopping it, and clearing up after it.

It is a fork of its worker. So whatever a rule changes or leaks goes with this process, and the
next one starts from a clean copy, far sooner than a new Python would.
"""

import contextlib
import ctypes
import faulthandler
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import warnings
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from jaxpack.candidates.job import run_job
from jaxpack.programs.plain_loop import Instance

FORKS = hasattr(os, "fork")  # Without fork, a child is started afresh, which is slower.

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36  # These are options of Linux's prctl.
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def _prctl(option: int, value: int) -> None:
    if _libc:
        _libc.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


class Child:
    """It answers each job on `connection`, and advances `counters` as it works."""

    def __init__(self, cases: Sequence[Instance], private_files: Sequence[int]) -> None:
        _prctl(_SET_CHILD_SUBREAPER, 1)  # What a rule starts and abandons then becomes our child.
        context: Any = multiprocessing.get_context("fork" if FORKS else "spawn")
        self.counters = context.RawArray("q", 2)
        self.connection, theirs = context.Pipe()
        # A child that is stopped, or that crashes, writes its stack here.
        self._stack = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        files = (*private_files, self.connection.fileno()), self._stack.fileno()
        arguments = cases, self.counters, theirs, *(files if FORKS else ())
        self.process = context.Process(target=_serve, args=arguments)
        self.process.start()
        theirs.close()
        self._ours, self._theirs = psutil.Process(), psutil.Process(self.process.pid)

    def memory(self) -> int:
        """Return the bytes that it holds beyond its worker's."""
        try:
            return self._theirs.memory_info().rss - self._ours.memory_info().rss
        except psutil.Error:
            return 0

    def last_line(self, path: str) -> int | None:
        """Stop the child, and return the innermost line of that file on its stack."""
        if FORKS and self.process.is_alive():
            os.kill(self.process.pid, signal.SIGUSR1)
            self.process.join(0.5)
        self._stack.seek(0)
        name = re.escape(path.encode("ascii", "backslashreplace"))
        match = re.search(rb'File "%b", line (\d+)' % name, self._stack.read(1 << 20))
        return int(match[1]) if match else None

    def end(self) -> None:
        """Kill the child, and whatever it has started."""
        with contextlib.suppress(OSError, psutil.Error):
            if FORKS:
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                _kill_below(self._theirs)
        self.process.kill()
        self.process.join()
        for resource in self.process, self.connection, self._stack:
            resource.close()
        with contextlib.suppress(ChildProcessError):  # This error says that no process is left.
            while FORKS:
                if not os.waitpid(-1, os.WNOHANG)[0]:
                    _kill_below(self._ours)


def _kill_below(parent: psutil.Process) -> None:
    for process in parent.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()


def _serve(
    cases: Sequence[Instance],
    counters: Any,
    connection: Connection,
    private_files: Sequence[int] = (),
    stack: int | None = None,
) -> None:
    if stack is not None:
        os.setpgid(0, 0)
        _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        for file in private_files:
            os.close(file)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        faulthandler.enable(stack, all_threads=False)
        faulthandler.register(signal.SIGUSR1, stack, all_threads=False, chain=True)
        with contextlib.suppress(OSError):  # If memory runs out first, Linux ends this process.
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")
    own = os.getpid()
    plain_counters: Any = memoryview(counters).cast("B").cast("q")  # This is quicker than ctypes.
    with contextlib.suppress(EOFError, OSError):
        while True:
            with warnings.catch_warnings():  # Leaving this block undoes a rule's filters.
                outcome = run_job(connection.recv(), cases, plain_counters)
            if os.getpid() != own:  # A rule that forks returns more than once.
                break
            for stream in sys.stdout, sys.stderr:
                with contextlib.suppress(Exception):
                    stream.flush()
            connection.send(outcome)
    os._exit(0)
