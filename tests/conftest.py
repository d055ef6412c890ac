import compileall
import csv
import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NO_JAX = "import sys; sys.modules['jax'] = None"
# `pytest -m quick` runs the tests whose paths start so. They should stay under 90 s on two cores.
QUICK = (
    "commands/test_cut_lists.py",
    "commands/test_locks.py",
    "commands/test_paper_tables.py",
    "engine/test_loop.py",
    "formats/",
    "instances/test_instances.py",
    "packing/test_backtracking.py",
    "packing/test_balance.py",
    "packing/test_multi_check.py",
    "packing/test_multi_grid.py",
    "packing/test_online_packer.py",
    "packing/test_stock.py",
    "packing/test_training_options.py",
    "programs/",
    "tables/",
    "test_pack_table.py",
    "test_structure.py",
)


def pytest_configure(config):
    """A run compiles each kernel and module once, for all its workers and their subprocesses."""
    # Another process may be half way through writing the entry. JAX then compiles for itself.
    config.addinivalue_line("filterwarnings", "ignore:Error reading persistent compilation cache")
    if hasattr(config, "workerinput"):  # it has inherited the environment
        return
    cache, patch = tempfile.TemporaryDirectory(prefix="jaxpack-tests-"), pytest.MonkeyPatch()
    config.add_cleanup(cache.cleanup)
    config.add_cleanup(patch.undo)
    patch.setenv("JAX_COMPILATION_CACHE_DIR", cache.name)
    patch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # Compiling is most of a run. The CPU's packing kernels set their own level, and keep it.
    patch.setenv("XLA_FLAGS", os.environ.get("XLA_FLAGS", "--xla_backend_optimization_level=1"))
    # Every core has a worker already, and BLAS's threads spin for a while in each new process.
    patch.setenv("OPENBLAS_NUM_THREADS", "1")
    compileall.compile_dir(ROOT / "jaxpack", quiet=2)  # even under PYTHONDONTWRITEBYTECODE


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.relative_to(ROOT / "tests").as_posix().startswith(QUICK):
            item.add_marker("quick")


def pytest_collection_finish():
    """JAX's tracing makes many small objects, and each full collection would visit every module."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which the project does not hold. See docs/results.md."""
    if not os.environ.get("JAXPACK_DATA"):
        pytest.skip("JAXPACK_DATA is not set")
    return Path(os.environ["JAXPACK_DATA"]).resolve()


@pytest.fixture(scope="session")
def environment():
    """Commands use the run's compile cache, and leave the user's cache folder alone."""
    return os.environ | {"XDG_CACHE_HOME": os.environ["JAX_COMPILATION_CACHE_DIR"]}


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


class Read(Exception):
    pass


@pytest.fixture
def plan_of(tmp_path, monkeypatch):
    """The plan for a table's text. A bar between spaces stands for a line break."""
    from jaxpack import pack_table

    monkeypatch.chdir(tmp_path)

    def run(items, table=None, **settings):
        Path("items.csv").write_text(items.replace(" | ", "\n") + "\n", "utf-8")
        if table:
            Path("stock.csv").write_text(table.replace(" | ", "\n") + "\n", "utf-8")
            settings["stock"] = "stock.csv"
        return pack_table("items.csv", **settings)

    return run


@pytest.fixture
def read_order(plan_of):
    """The order for a table's text, which is read and not packed."""

    def stop(order):
        raise Read(order)

    def run(*tables, **settings):
        with pytest.raises(Read) as stopped:
            plan_of(*tables, on_read=stop, **settings)
        return stopped.value.args[0]

    return run


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.1)


def read_csv(path, **options):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream, **options))
