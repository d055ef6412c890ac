"""The built package."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_trains_outside_the_checkout(source, tmp_path, environment):
    def run(*arguments, **options):
        done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    copy, site = tmp_path / "copy", tmp_path / "site"
    shutil.copytree(
        ROOT,
        copy,
        ignore=shutil.ignore_patterns(".*", "outputs", "build", "*.egg-info", "__pycache__"),
    )
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=copy)  # the wheel, from the sdist
        (target,) = copy.glob("dist/*.whl")
    else:
        author = "-c user.name=test -c user.email=test@example.invalid"
        for step in ("init", "add .", f"{author} commit -m copy"):
            run("git", *step.split(), cwd=copy)
        target = f"git+{copy.as_uri()}"
    install = "-m", "pip", "install", "--no-deps", "--no-build-isolation"
    run(sys.executable, *install, "--target", site, target)

    # -S skips the .pth file of an editable install, so nothing can come from the checkout.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    options = {"cwd": tmp_path, "env": environment | {"PYTHONPATH": paths}}
    settings = "gp.population=6", "gp.generations=1", "hydra.run.dir=run"
    run(sys.executable, "-S", "-m", "jaxpack.train", *settings, **options)
    assert (tmp_path / "run/best.json").exists()

    def data_files(folder):
        return {
            path.relative_to(folder)
            for path in folder.rglob("*")
            if path.is_file() and path.suffix != ".pyc"
        }

    expected = data_files(ROOT / "jaxpack") | {
        Path("conf", path) for path in data_files(ROOT / "conf")
    }
    assert data_files(site / "jaxpack") == expected
