"""What the commands do for someone with a GPU, as far as a CPU can show it."""

import os
import re
from types import SimpleNamespace

import numpy as np
import pytest

from jaxpack import Data, Tuning
from jaxpack.commands import tune
from jaxpack.commands.configs import TuneConfig
from jaxpack.commands.launchers import gpus, machine
from jaxpack.compute import available_cores
from jaxpack.engine import devices
from jaxpack.scoring.device_check import agreement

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
from jaxpack.scoring import device_check
device_check._random_rules = lambda kind, *_: [kind] * 6
device_check.count = lambda rules, cases, compute: np.full(
    (len(rules), len(cases)), 100 + (compute.engine == "vmap" and rules[0] == "joint")
)
"""


SHOW_GPUS = """
import os, pathlib, time
def main(config, folder):
    (folder / "gpus").write_text(os.environ.get("CUDA_VISIBLE_DEVICES", "unset"))
    while len(list(folder.parent.glob("*/gpus"))) < 2:  # Both jobs hold their places at once.
        time.sleep(0.05)
"""


@pytest.mark.skipif(available_cores() < 2 or os.name == "nt", reason="runs two jobs at once")
@pytest.mark.parametrize("launcher", ["parallel", "slurm_local"])
def test_the_jobs_on_one_machine_share_out_its_gpus(command, tmp_path, launcher):
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho GPU-a; echo GPU-b; echo GPU-c\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    (tmp_path / "spy.py").write_text(SHOW_GPUS)
    (tmp_path / "sitecustomize.py").write_text(
        "import spy, sys; sys.modules['jaxpack.commands.score'] = spy"
    )
    before = f"""
import os
os.environ.pop("CUDA_VISIBLE_DEVICES", None)
for name in "PATH", "PYTHONPATH":
    os.environ[name] = {str(tmp_path)!r} + os.pathsep + os.environ.get(name, "")
"""
    sweep = "seed=1,2", f"hydra/launcher={launcher}", "hydra.sweep.dir=sweep"
    command("score", "-m", *sweep, before=before)
    seen = sorted(path.read_text() for path in tmp_path.glob("sweep/*/gpus"))
    assert seen == ["GPU-a,GPU-c", "GPU-b"]


@pytest.mark.parametrize(
    ("visible", "jobs", "each", "shares"),
    [
        ("2,5", 9, None, ["2", "5", "2"]),
        ("0,1,2,3", 1, None, ["0,1,2,3"] * 3),
        ("1,2,3,4,5", 9, 2, ["1,3", "2,4", "1,3"]),
        ("", 9, 1, [""] * 3),
        (None, 9, None, [None] * 3),
    ],
)
def test_jobs_see_only_the_gpus_that_the_sweep_sees(monkeypatch, visible, jobs, each, shares):
    monkeypatch.setattr(os, "environ", {} if visible is None else {"CUDA_VISIBLE_DEVICES": visible})
    monkeypatch.setattr(gpus, "_installed", list)
    with gpus.offered(jobs):
        for place, share in enumerate(shares):
            os.environ["CUDA_VISIBLE_DEVICES"] = "0" if each else ""  # This is from submitit.
            gpus.take_share(place, len(shares), each)
            assert os.environ.get("CUDA_VISIBLE_DEVICES") == share


@pytest.mark.parametrize(
    ("listing", "jobs", "held"),
    [("16000, 16384", 4, 4), ("3000, 24000", 2, 2), ("8000, 8192", 16, 6), ("[N/A], [N/A]", 4, 4)],
)
def test_jobs_that_share_a_gpu_do_not_overfill_it(monkeypatch, capsys, listing, jobs, held):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(gpus, "_query", lambda _: [["GPU-a", *listing.split(", ")]])
    fractions = []
    with gpus.offered(jobs):
        inherited = os.environ
        for place in range(jobs):
            os.environ = job = dict(inherited)
            gpus.take_share(place, 64)
            assert (job["CUDA_VISIBLE_DEVICES"] == "GPU-a") == ("JAX_PLATFORMS" not in job)
            if job["CUDA_VISIBLE_DEVICES"]:
                fractions.append(float(job["XLA_PYTHON_CLIENT_MEM_FRACTION"]))
    free, total = (int(x) if x.isdecimal() else 16_000 for x in listing.split(", "))
    assert len(fractions) == held and free / 3 < sum(fractions) * total < free - 600 * held
    assert capsys.readouterr().err.count("hydra.launcher.n_jobs") == jobs - held


@pytest.mark.parametrize(("given", "jobs"), [({}, 1), ({"XLA_CLIENT_MEM_FRACTION": ".9"}, 2)])
def test_a_job_alone_and_a_users_own_fraction_get_no_limit(monkeypatch, given, jobs):
    monkeypatch.setattr(os, "environ", dict(given))
    monkeypatch.setattr(gpus, "_query", lambda _: [["GPU-a", "8000", "8192"]])
    with gpus.offered(jobs):
        gpus.take_share(0, 2)
    assert os.environ == given | {"CUDA_VISIBLE_DEVICES": "GPU-a"}


@pytest.mark.parametrize(
    ("platform", "size", "engine", "told"),
    [
        ("gpu", "cpu", "auto", 1),
        ("gpu", "gpu", "auto", 0),
        ("gpu", "cpu", "loop", 0),
        ("cpu", "cpu", "auto", 0),
    ],
)
def test_a_host_with_a_gpu_is_told_of_size(
    monkeypatch, capsys, tmp_path, platform, size, engine, told
):
    device = SimpleNamespace(platform=platform, device_kind="A100")
    monkeypatch.setattr(devices, "default_devices", lambda: [device])
    data, tuning = Data(items=[10], instances=1), Tuning(steps=1, pairs=1, validation=4)
    monkeypatch.setattr(devices, "ACCELERATOR_LANES", 10**9)
    tune.main(
        TuneConfig(engine=engine, data=data, size=size, heuristic="smin", tune=tuning), tmp_path
    )
    assert capsys.readouterr().err.count("size=gpu") == told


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
    assert re.search(r"^srun .* --cpus-per-task=4 job", sbatch, re.M)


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
