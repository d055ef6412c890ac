"""Sweeps on a real Slurm. They skip unless `sinfo` answers, and its nodes must see pytest's
temporary folder (--basetemp)."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest
from conftest import until

SMALL = "hydra.sweep.dir=sweep", "hydra.launcher.cpus_per_task=1", "hydra.launcher.mem_gb=2"
PACK = "pack", "items.txt", "-m", *SMALL
SCORE = "score", "heuristic=gp13", "data.items=[500]", "data.instances=6000", "workers=1"

# A shell's background jobs, as in `pytest &`, start with Ctrl-C ignored.
HEEDING_CTRL_C = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from jaxpack.__main__ import main
main()
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=100)


@pytest.fixture(scope="module", autouse=True)
def cluster():
    # With no configuration, sinfo would search the network for one.
    places = os.environ.get("SLURM_CONF", "/etc/slurm/slurm.conf"), "/run/slurm/conf/slurm.conf"
    if not (shutil.which("sinfo") and any(map(os.path.exists, places))) or ask("sinfo").returncode:
        pytest.skip("no Slurm answers")


@pytest.fixture
def submit(tmp_path, environment):
    """Start a sweep, and give its process and the Slurm id that it prints."""
    (tmp_path / "items.txt").write_text("size\n4\n5\n6\n")
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-c", HEEDING_CTRL_C, *arguments]
            options = {"cwd": tmp_path, "env": environment, "stderr": subprocess.PIPE, "text": True}
            sweep = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(sweep.kill)
            assert sweep.stderr.readline() == "Sweep folder: sweep\n"
            job = re.match(r"Slurm job ids: (\d+)", sweep.stderr.readline())[1]
            stack.callback(ask, "scancel", job)
            return sweep, job

        yield start


def record(job):
    until(lambda: not ask("squeue", "--noheader", "--jobs", job).stdout)
    return ask("scontrol", "show", "job", job).stdout


@pytest.mark.parametrize(
    "launcher", [["hydra/launcher=slurm"], ["hydra/launcher=slurm_gpu", "hydra.launcher.gres=null"]]
)
def test_slurm_records_a_failed_job(submit, tmp_path, launcher):
    sweep, job = submit(*PACK, "capacity=1,10,2", *launcher)
    said = sweep.stderr.read()
    assert sweep.wait() == 2 and "2 of 3 jobs failed" in said and "Traceback" not in said
    assert "JobState=COMPLETED" in record(f"{job}_1")
    for number in (0, 2):
        assert re.search(r"JobState=FAILED.*ExitCode=2:0", record(f"{job}_{number}"), re.S)
        log = re.search(rf"  Job {number} .* Log: (.*)", said)[1]
        assert f"Error: Job {number}" in (tmp_path / log).read_text()


def test_ctrl_c_cancels_running_and_waiting_jobs(submit):
    slow = "hydra.launcher.setup=['sleep 100']", "hydra.launcher.array_parallelism=1"
    sweep, job = submit(*PACK, "capacity=10,11", "hydra/launcher=submitit_slurm", *slow)
    until(lambda: "RUNNING" in ask("squeue", "--format=%T", "--jobs", job).stdout)
    sweep.send_signal(signal.SIGINT)
    assert f"Cancelled the unfinished jobs of Slurm job {job}." in sweep.stderr.read()
    assert sweep.wait() == 130
    assert set(re.findall(r"JobState=(\w+)", record(job))) == {"CANCELLED"}


def test_a_job_that_vanishes_is_a_failure(submit):
    sweep, job = submit(*PACK, "hydra/launcher=slurm", "hydra.launcher.setup=['sleep 100']")
    ask("scancel", job)
    assert "It ended with no result" in sweep.stderr.read() and sweep.wait() == 1


def test_a_wrong_partition(command):
    wrong = "hydra/launcher=slurm", "hydra.launcher.partition=nowhere"
    assert "Set hydra.launcher.partition to one of: " in command(*PACK, *wrong, status=2).stderr


def test_a_requeued_score_ends_as_an_unbroken_one(submit, command, tmp_path):
    sweep, job = submit(*SCORE, "-m", *SMALL, "hydra/launcher=slurm")
    scores = tmp_path / "sweep/0/scores.csv"
    until(lambda: scores.exists() and scores.read_bytes().count(b"\n") > 5000)
    ask("scancel", "--signal=USR2", job)  # as Slurm sends when the time runs out
    until(lambda: "Restarts=1" in ask("scontrol", "show", "job", job).stdout)
    assert not scores.with_name("summary.csv").exists()
    command(*SCORE, "hydra.run.dir=unbroken")
    said = sweep.stderr.read()
    assert sweep.wait() == 0, said
    assert scores.read_bytes() == (tmp_path / "unbroken/scores.csv").read_bytes()
    assert "JobState=COMPLETED" in record(job)
    log = tmp_path / f"sweep/.submitit/{job}/{job}_0_log.err"
    assert "Going on after" in log.read_text()
