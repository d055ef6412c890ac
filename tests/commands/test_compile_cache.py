"""Mending the compile cache, with JAX's real warnings."""

import subprocess
import sys

import pytest

# One function, with an entry for each of three shapes.
START = """
import os, pathlib
from jaxpack.commands.compile_cache import use_compile_cache
use_compile_cache()
import jax, numpy as np
def compile_all(shapes=(1, 2, 3)):
    jax.clear_caches()
    for n in shapes:
        jax.jit(lambda x: x + 1)(np.zeros(n))
def stamps():
    return [entry.stat().st_mtime for entry in entries]
compile_all()
entries = sorted(pathlib.Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).glob("*-cache"))
assert len(entries) == 3
for entry in entries:
    os.utime(entry, (0, 0))
"""

DAMAGE = """
for entry in entries[:2]:
    entry.write_bytes(b"half")
compile_all()
assert all(entry.stat().st_size > 4 for entry in entries)
assert stamps()[2] == 0
"""

FAILING_DISK = """
def fail(*_):
    raise OSError(28, "No space left on device")
Path = type(jax._src.path.Path("."))  # This is etils's if that is installed, and else pathlib's.
Path.write_bytes = fail
compile_all((4, 5))
Path.read_bytes = fail
compile_all()
assert stamps() == [0, 0, 0]
"""


def run(code, folder, environment, variable="JAX_COMPILATION_CACHE_DIR"):
    env = {k: v for k, v in environment.items() if not k.startswith(("JAX_COMP", "JAX_PERS"))}
    env |= {"HOME": str(folder), variable: str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", START + code], env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "JAX_COMPILATION_CACHE_DIR"])
def test_only_damaged_entries_are_replaced(tmp_path, environment, variable):
    assert "Note" not in run(DAMAGE, tmp_path, environment, variable)


def test_a_failing_disk_deletes_nothing_and_is_noted_once(tmp_path, environment):
    said = run(FAILING_DISK, tmp_path, environment)
    assert said.count("Cannot write the compile cache") == 1
    assert said.count("Cannot read the compile cache") == 1
