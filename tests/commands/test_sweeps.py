"""Sweeps on this machine, and Slurm's refusals as stand-ins for its commands give them."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jaxpack.commands.launchers import slurm

SWEEP = "pack", "items.txt", "-m", "hydra.sweep.dir=sweep"

# A shell's background jobs, as in `pytest &`, start with Ctrl-C ignored.
HEEDING_CTRL_C = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from jaxpack.__main__ import main
main()
"""


@pytest.fixture(autouse=True)
def items(tmp_path):
    (tmp_path / "items.txt").write_text("size\n4\n5\n6\n")


def standing_in(body):
    """Code that replaces the `pack` command, for jobs that run in the sweep's own process."""
    return f"""
import sys, types
def main(config, folder):
    {body}
sys.modules["jaxpack.commands.pack"] = types.SimpleNamespace(main=main)
"""


def on_path(folder, **scripts):
    """Code that leaves only these programs on the PATH."""
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return f"import os; os.environ['PATH'] = {str(folder)!r}"


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_every_failure_is_shown_and_the_rest_finish(command, tmp_path, launcher):
    said = command(*SWEEP, "capacity=1,10,2", f"hydra/launcher={launcher}", status=2).stderr
    assert said.startswith("Sweep folder: sweep\n")
    first, second = said.partition("2 of 3 jobs failed in sweep:\n")[2].splitlines()
    assert "Job 0 (" in first and "capacity=1)" in first
    assert "Job 2 (" in second and "capacity=2)" in second
    assert (tmp_path / "sweep/1/bins.csv").exists()
    if launcher == "submitit_local":
        assert "Error: Job 0" in (tmp_path / first.partition("Log: ")[2]).read_text()


def test_a_job_that_exits_does_not_stop_later_batches(command):
    before = standing_in("sys.exit('Wrong.') if config.seed == 1 else print('ran')")
    done = command(*SWEEP, "seed=1,2", "hydra.sweeper.max_batch_size=1", before=before, status=1)
    assert done.stdout == "ran\n" and "seed=1): Wrong." in done.stderr


def test_a_bug_keeps_its_traceback(tmp_path):
    code = standing_in("1 / 0") + "from jaxpack.__main__ import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, *SWEEP], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "Traceback" in done.stderr and "): ZeroDivisionError" in done.stderr


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
@pytest.mark.parametrize(
    ("launcher", "send"),
    [
        ("basic", os.killpg),
        ("parallel", os.killpg),
        ("slurm_local", os.killpg),
        ("slurm_local", os.kill),
    ],
)
def test_ctrl_c_cancels_the_jobs(tmp_path, environment, launcher, send):
    # Every process of the sweep imports this, and the command that it brings never ends.
    body = "import os, time; (folder / f'{os.getpid()}.pid').touch(); time.sleep(100)"
    (tmp_path / "sitecustomize.py").write_text(standing_in(body))
    with subprocess.Popen(
        [sys.executable, "-c", HEEDING_CTRL_C, *SWEEP, f"hydra/launcher={launcher}"],
        cwd=tmp_path,
        env=environment | {"PYTHONPATH": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as sweep:
        while not (started := list(tmp_path.glob("sweep/0/*.pid"))):
            assert sweep.poll() is None, sweep.stderr.read()
            time.sleep(0.05)
        send(sweep.pid, signal.SIGINT)
        said = sweep.communicate(timeout=60)[1]
    assert sweep.returncode == 130 and "Traceback" not in said
    assert "Stopped. Cancelled the sweep's unfinished jobs." in said
    status = Path("/proc", started[0].stem, "status")
    assert not status.exists() or "zombie" in status.read_text()


def test_no_slurm(command, tmp_path):
    said = command(*SWEEP, "hydra/launcher=submitit_slurm", before=on_path(tmp_path), status=2)
    assert "Slurm is not on this machine" in said.stderr and "slurm_local" in said.stderr


def test_a_wrong_partition(command, tmp_path):
    sbatch = "echo 'sbatch: error: invalid partition specified: gpus' >&2; exit 1"
    before = on_path(tmp_path, srun="", sbatch=sbatch, sinfo="echo cpu; echo gpu")
    said = command(*SWEEP, "hydra/launcher=slurm", before=before, status=2).stderr
    assert "specified: gpus. Set hydra.launcher.partition to one of: cpu, gpu." in said


def test_a_slurm_that_does_not_answer_is_not_taken_at_its_word(tmp_path, monkeypatch):
    down = "Unable to contact slurm controller (connect failure)"
    on_path(tmp_path, squeue=f"echo '{down}' >&2; exit 1", scancel="exit 1")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert slurm.unfinished(["7_0", "7_1"]) == {"7_0", "7_1"}
    assert slurm.cancel(["7_0", "7_1"]).endswith("Try: scancel 7")
    assert "login node" in str(slurm.refusal(f"sbatch: error: {down}\n"))
