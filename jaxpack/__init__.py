"""Evolve bin-packing heuristics, score them in bulk, and pack items with them."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxpack import forks as _forks  # noqa: F401  (it must see any fork from now on)

if TYPE_CHECKING:
    from jaxpack.engine.onedim.functions import offline_bins, online_bins
    from jaxpack.errors import InputError
    from jaxpack.jobs.candidates.evaluator import Evaluator
    from jaxpack.jobs.comparison import compare_heuristics
    from jaxpack.jobs.count import count_bins
    from jaxpack.jobs.data.settings import Data
    from jaxpack.jobs.evolution.run import evolve
    from jaxpack.jobs.scoring import score_heuristics
    from jaxpack.jobs.settings import GP, Tuning
    from jaxpack.jobs.tuning import tune_heuristic
    from jaxpack.packing.makespan.balance_items import balance_items
    from jaxpack.packing.multidim.pack import pack_boxes, pack_rectangles, pack_vectors
    from jaxpack.packing.online.online_packer import OnlinePacker
    from jaxpack.packing.online.stream import pack_stream
    from jaxpack.packing.pack_items import pack_items
    from jaxpack.packing.result import Packing
    from jaxpack.packing.stock import Stock
    from jaxpack.programs.catalog import load_heuristic
    from jaxpack.programs.heuristic import Heuristic

__version__ = "0.1.0"

__all__ = [
    "GP",
    "Data",
    "Evaluator",
    "Heuristic",
    "InputError",
    "OnlinePacker",
    "Packing",
    "Stock",
    "Tuning",
    "balance_items",
    "compare_heuristics",
    "count_bins",
    "evolve",
    "load_heuristic",
    "offline_bins",
    "online_bins",
    "pack_boxes",
    "pack_items",
    "pack_rectangles",
    "pack_stream",
    "pack_vectors",
    "score_heuristics",
    "tune_heuristic",
]

# Names load on first use, so that `--help` and a bad setting do not wait for JAX.
_HOMES = {
    "Data": "jobs.data.settings",
    "Evaluator": "jobs.candidates.evaluator",
    "GP": "jobs.settings",
    "Heuristic": "programs.heuristic",
    "InputError": "errors",
    "OnlinePacker": "packing.online.online_packer",
    "Packing": "packing.result",
    "Stock": "packing.stock",
    "Tuning": "jobs.settings",
    "balance_items": "packing.makespan.balance_items",
    "compare_heuristics": "jobs.comparison",
    "count_bins": "jobs.count",
    "evolve": "jobs.evolution.run",
    "load_heuristic": "programs.catalog",
    "offline_bins": "engine.onedim.functions",
    "online_bins": "engine.onedim.functions",
    "pack_boxes": "packing.multidim.pack",
    "pack_items": "packing.pack_items",
    "pack_rectangles": "packing.multidim.pack",
    "pack_stream": "packing.online.stream",
    "pack_vectors": "packing.multidim.pack",
    "score_heuristics": "jobs.scoring",
    "tune_heuristic": "jobs.tuning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxpack' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxpack.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
