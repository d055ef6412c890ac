import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NO_JAX = "import sys; sys.modules['jax'] = None"


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which the project does not hold. See docs/results.md."""
    if not os.environ.get("JAXPACK_DATA"):
        pytest.skip("JAXPACK_DATA is not set")
    return Path(os.environ["JAXPACK_DATA"]).resolve()


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """Commands share a compile cache with each other, and not with the user."""
    cache = tmp_path_factory.getbasetemp().parent / "jaxpack-test-cache"
    return os.environ | {"XDG_CACHE_HOME": str(cache), "JAX_COMPILATION_CACHE_DIR": str(cache)}


@pytest.fixture
def command(tmp_path, environment):
    """Run `jaxpack ...` in the test's folder, and check its status."""

    def run(*arguments, status=0, before=""):
        start = ["-c", f"{before}\nfrom jaxpack.__main__ import main\nmain()"]
        done = subprocess.run(
            [sys.executable, *start, *map(str, arguments)],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


def read_csv(path, **options):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream, **options))
