"""jaxpack inside a program that has its own use for JAX."""

import subprocess
import sys

import numpy as np
import pytest

import jaxpack
from jaxpack.packing.bin_packing.search import BinPackingSearch

CALLS = """
import numpy as np, jaxpack
rng = np.random.default_rng(0)
lengths, parts = rng.integers(100, 281, 3000), rng.integers(10, 60, (30, 2))
results = [
    jaxpack.pack_items(lengths, 512).num_bins,
    jaxpack.pack_items(lengths, 512, heuristic="ffd").num_bins,
    jaxpack.pack_items(rng.integers(1, 8192, 110_000), 8192, heuristic="bfd").num_bins,
    jaxpack.pack_rectangles(parts, (100, 100)).num_bins,
    jaxpack.count_bins("smin", [[0, 3, 2, 1, 0]], 4, engine="loop").item(),
]
"""
BEFORE_DISTRIBUTED = f"""
import os; os.environ["JAX_PLATFORMS"] = "no-such-platform"  # Starting a back end would raise.
import jax
settings = dict(jax.config.values)
{CALLS}
from jax._src.xla_bridge import backends_are_initialized  # jax.distributed.initialize asks this.
assert not backends_are_initialized() and jax.config.values == settings
"""
ON_A_MESH = f"""
import jax
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_transfer_guard", "disallow")
jax.set_mesh(mesh := jax.make_mesh((2,), ("data",)))
{CALLS}
assert jax.device_get(jaxpack.offline_bins([0, 0, 2, 1, 2, 0, 0])) == 3
assert jax.device_get(jaxpack.online_bins([6, 7, 3, 4], 10)) == 2
assert jaxpack.count_bins("bfd", [[0, 3, 2, 1, 0]], 4, engine="vmap").item() == 3
data, tuning = jaxpack.Data(items=[10], instances=1), jaxpack.Tuning(steps=1, pairs=1, validation=4)
assert jaxpack.tune_heuristic("smin", data, tuning).fresh
assert jaxpack.evolve(data, jaxpack.GP(population=12, generations=1)).fresh
with jax.transfer_guard("allow"):
    def traced(x):
        return x + jaxpack.pack_rectangles(parts, (100, 100)).num_bins
    spec, zeros = jax.P("data"), jax.device_put(np.zeros(2), jax.P("data"))
    assert jax.shard_map(traced, in_specs=spec, out_specs=spec)(zeros).tolist() == [results[3]] * 2
    assert jax.vmap(traced, axis_name="i")(np.zeros(2)).tolist() == [results[3]] * 2
assert jax.sharding.get_mesh() == mesh and jax.config.jax_transfer_guard == "disallow"
"""


def printed(code, environment):
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


@pytest.mark.parametrize("host", [BEFORE_DISTRIBUTED, ON_A_MESH], ids=["unstarted", "mesh"])
def test_the_host_changes_no_result_and_is_left_as_it_was(host, environment):
    names = {}
    exec(CALLS, names)
    assert printed(f"{host}\nprint(results)", environment) == str(names["results"])


def test_a_short_list_that_is_proven_best_does_not_load_jax(environment):
    code = """
import sys, numpy as np, jaxpack
lists = (np.random.default_rng(seed).integers(100, 281, 1000) for seed in range(4))
print([jaxpack.pack_items(lengths, 512).optimal for lengths in lists], "jax" in sys.modules)
"""
    assert printed(code, environment) == f"{[True] * 4} False"


def test_with_little_time_the_rules_come_before_the_lp(monkeypatch):
    stages = []
    for stage in "_without_lp", "_round_lp":
        monkeypatch.setattr(BinPackingSearch, stage, lambda _, stage=stage: stages.append(stage))
    jaxpack.pack_items(np.random.default_rng(0).integers(100, 281, 1000), 512, time_limit=0.5)
    assert stages[0] == "_without_lp"


def test_a_short_list_still_gets_the_rules_if_it_needs_them(monkeypatch):
    for stage in "_round_lp", "_backtrack", "_repack":
        monkeypatch.setattr(BinPackingSearch, stage, lambda *_, **__: None)
    lengths = np.random.default_rng(0).integers(100, 281, 1000)
    by_rule = jaxpack.pack_items(lengths, 512, heuristic="general").num_bins
    assert jaxpack.pack_items(lengths, 512).num_bins <= by_rule
