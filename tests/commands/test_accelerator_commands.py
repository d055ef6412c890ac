"""What the commands do for someone with a GPU, as far as a CPU can show it."""

import os

import numpy as np
import pytest

from jaxpack.commands.launchers import machine
from jaxpack.jobs.device_check import agreement

# Stands in for the `score` command, and shows what a job's process looks like before JAX loads.
SPY = """
import logging, os, sys, types
def main(config, folder):
    for text in ("Engine: one.", "Engine: two.", "Engine: one."):
        logging.getLogger("jaxpack").info(text)
    print(os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE"), "jax" in sys.modules)
sys.modules["jaxpack.commands.score"] = types.SimpleNamespace(main=main)
for name in [name for name in os.environ if name.startswith("XLA_PYTHON_CLIENT_")]:
    del os.environ[name]
"""

ONE_BIN_OUT = """
import numpy as np
from jaxpack.jobs import device_check
device_check._random_rules = lambda kind, *_: [kind] * 6
device_check.count = lambda rules, cases, compute: np.full(
    (len(rules), len(cases)), 100 + (compute.engine == "vmap" and rules[0] == "joint")
)
"""


@pytest.mark.parametrize(
    ("given", "used"),
    [("cuda", "cuda,cpu"), ("tpu,cuda", "tpu,cuda,cpu"), ("cpu,cuda", "cpu,cuda"), ("", "")],
)
def test_the_cpu_follows_the_users_platforms(monkeypatch, given, used):
    monkeypatch.setenv("JAX_PLATFORMS", given)
    machine.keep_cpu()
    assert os.environ["JAX_PLATFORMS"] == used


def test_sweep_jobs_share_the_gpu_and_each_says_its_engine_once(command):
    done = command("score", "-m", "seed=1,2", before=SPY)
    assert done.stdout.splitlines() == ["false False"] * 2
    assert done.stderr.splitlines()[1:] == ["Engine: one.", "Engine: two."] * 2


@pytest.mark.parametrize(("name", "value"), [("PREALLOCATE", "true"), ("MEM_FRACTION", ".2")])
def test_the_users_memory_setting_wins(monkeypatch, name, value):
    monkeypatch.setattr(os, "environ", {f"XLA_PYTHON_CLIENT_{name}": value})
    machine.share_gpu_memory()
    assert os.environ == {f"XLA_PYTHON_CLIENT_{name}": value}


def test_slurm_gpu_asks_for_one_gpu(command, tmp_path):
    no_cluster = """
import pathlib, sys
from submitit.slurm.slurm import SlurmExecutor
SlurmExecutor.affinity = classmethod(lambda cls: 2)
def show(self, *_):
    print(self._make_submission_file_text("job", "uid"))
    sys.exit(0)
SlurmExecutor._internal_process_submissions = show
"""
    sbatch = command("train", "-m", "hydra/launcher=slurm_gpu", before=no_cluster).stdout
    assert "#SBATCH --gres=gpu:1\n" in sbatch
    assert "#SBATCH --cpus-per-task=4\n" in sbatch


def test_near_ties_pass_and_faults_do_not():
    expected = np.full((20, 48), 100)
    near_ties = expected.copy()
    near_ties[3] += 30
    near_ties[:, 0] += 1
    assert agreement(near_ties, expected).acceptable
    often, far = expected.copy(), expected.copy()
    often[:, :4] += 1
    far[:, 0] *= 2
    assert not agreement(often, expected).acceptable
    assert not agreement(far, expected).acceptable


def test_check_fails_when_the_device_is_wrong(command):
    done = command("check", before=ONE_BIN_OUT, status=1)
    assert "near-ties can explain, for joint rules" in done.stderr


def test_check_without_an_accelerator(command, tmp_path):
    on_cpu = "import os; os.environ['JAX_PLATFORMS'] = 'cpu'"
    shown = command("check", "population=2", before=on_cpu).stdout
    assert "no accelerator" in shown and ".[cuda]" in shown and "vmap and loop agree" in shown
    assert not list(tmp_path.iterdir())


def test_checks_help_and_limits(command):
    assert "population: null" in command("check", "--help").stdout
    assert "population" in command("check", "population=0", status=2).stderr
