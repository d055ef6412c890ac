"""Packing in a forked child, as in a data loader."""

import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, numpy as np
sizes = np.random.default_rng(0).integers(100, 260, 2000)

def child():
    import jaxpack
    bfd = jaxpack.pack_items(sizes, 512, heuristic="bfd").num_bins
    for settings in ({}, {"time_limit": 0.2}):
        packing = jaxpack.pack_items(sizes, 512, **settings)
        assert np.bincount(packing.assignment, sizes).max() <= 512 and packing.num_bins < bfd
    named = [jaxpack.pack_items(sizes[:150], 512, heuristic=name).num_bins for name in NAMES]
    assert named == expected or not expected
    for call in (
        lambda: jaxpack.count_bins("smin", [[0, 1]], 1),
        lambda: jaxpack.pack_items(sizes, 512, heuristic="rand"),
        lambda: jaxpack.offline_bins([0, 1]),
        lambda: jaxpack.pack_rectangles([(1, 2)], (3, 3)),
        jaxpack.evolve,
    ):
        try:
            call()
        except jaxpack.InputError as error:
            assert "spawn" in str(error)
        else:
            raise AssertionError(call)

NAMES, expected = ("ffd", "general", "online-or"), None
PARENT
worker = multiprocessing.get_context("fork").Process(target=child, daemon=True)
worker.start()
worker.join(100)
assert worker.exitcode == 0
"""
PARENTS = {
    "has packed": "import jaxpack; jaxpack.pack_items(sizes, 512)\nexpected = "
    "[jaxpack.pack_items(sizes[:150], 512, heuristic=name).num_bins for name in NAMES]",
    "has used JAX alone": "import jax; jax.numpy.ones(3).block_until_ready()",
}


def run(code, environment):
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize("parent", PARENTS)
def test_a_forked_child_packs_or_names_spawn(environment, parent):
    run(SCRIPT.replace("PARENT", PARENTS[parent]), environment)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_child_that_starts_jax_itself_may_use_it(environment):
    run(
        """
import os, jax
if not (pid := os.fork()):
    jax.numpy.ones(3).block_until_ready()
    import jaxpack.forks
    os._exit(jaxpack.forks.jax_is_stranded())
assert os.waitpid(pid, 0)[1] == 0
""",
        environment,
    )
