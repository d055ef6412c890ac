"""Locks, with and without `flock`."""

import errno
import subprocess
import sys

import pytest

from jaxpack.commands.runs import locks
from jaxpack.commands.runs.locks import BusyError, locked

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.02)


def assert_exclusive(path):
    for _ in range(2):
        with locked(path), pytest.raises(BusyError), locked(path):
            pass
    assert list(path.parent.iterdir()) == [path]


def test_a_lock_has_one_holder(tmp_path):
    assert_exclusive(tmp_path / ".lock")


def test_a_lock_has_one_holder_without_flock(tmp_path, no_flock):
    assert_exclusive(tmp_path / ".lock")


def test_the_markers_of_killed_jobs_are_outlasted(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(locks, "SILENCE_SECONDS", 0.1)
    (tmp_path / ".lock").write_text("4242\nanother-node\n")  # as filelock leaves it
    (dead := tmp_path / f".lock.{'0' * 32}").write_text("beat")
    with locked(tmp_path / ".lock"):
        assert not dead.exists()


def test_a_holder_that_was_taken_for_dead_stops(tmp_path):
    script = """
import pathlib, time
from jaxpack.commands.runs import locks
locks.BEAT_SECONDS, locks._lock_natively = 0.01, lambda _: False
with locks.locked(pathlib.Path(".lock")):
    next(pathlib.Path().glob(".lock.*")).unlink()
    time.sleep(20)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 2 and b"taken over" in done.stderr
