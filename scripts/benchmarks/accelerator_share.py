"""How much of each experiment's work `engine=auto` would give to an accelerator.

The searches are the real ones. Packing all that they ask for would take a CPU many hours, so each
call packs only its shortest cases, and the others get the same ratio to their bounds.
"""

from collections import Counter
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any
from unittest import mock

import hydra
import numpy as np
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

import jaxpack
from benchmarks.pages import DOCS
from benchmarks.tools import table
from jaxpack.commands.configs import TrainConfig
from jaxpack.compute import Compute
from jaxpack.data.batches import volume_bounds
from jaxpack.engine import counting, devices

CONF = DOCS.parent / "conf"
EXPERIMENTS = sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))
PACKED = 3
GPU = SimpleNamespace(platform="gpu", device_kind="A100")


def share(overrides: Sequence[str]) -> tuple[float, int]:
    """Return the accelerator's share of a run's work, and that work, as items to place."""
    ConfigStore.instance().store(name="train_schema", node=TrainConfig)
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        config: Any = OmegaConf.to_object(hydra.compose("train", list(overrides)))
    work, run, resolve = Counter(), counting._run, devices.resolve

    def counted(plan: Any, rules: Any, batch: Any, seed: int, engine: str, *_: Any) -> np.ndarray:
        work[engine] += len(rules) * int(batch.items.sum())
        some, bounds = np.argsort(batch.items, kind="stable")[:PACKED], volume_bounds(batch)
        few = run(plan, rules, batch[some], seed, *resolve(Compute("loop"), 0, 0), 1)
        results = np.round(few.sum(axis=2, keepdims=True) / bounds[some].sum() * bounds)
        results[2:] = few[2:].mean(axis=2, keepdims=True)  # Boxes have the first bin's fill too.
        results[..., some] = few
        return results

    with (
        mock.patch.object(devices, "default_devices", lambda: [GPU]),
        mock.patch.object(counting, "within_memory", lambda _, __, calls: calls(1)),
        mock.patch.object(counting, "_run", counted),
    ):
        jaxpack.evolve(config.data, config.gp)
    return work["vmap"] / work.total(), work.total()


def section() -> dict[str, object]:
    rows = []
    for name in EXPERIMENTS:
        both = [share([f"experiment={name}", f"search_size={size}"]) for size in ("cpu", "gpu")]
        cells = [cell for part, work in both for cell in (f"{part:.1%}", f"{work / 1e9:,.2f}")]
        rows.append([f"`{name}`", *cells])
        print(*rows[-1], flush=True)
    header = (
        "Experiment",
        "`size=cpu`: share",
        "Billion items",
        "`size=gpu`: share",
        "Billion items",
    )
    return {"packed": PACKED, "shares": table(header, rows)}
