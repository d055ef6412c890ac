"""Evolve bin-packing heuristics, score them in bulk, and pack items with them."""

import lazy_loader

from jaxpack import forks as _forks  # noqa: F401  (It must see any fork from now on.)

__version__ = "0.1.0"

# `__init__.pyi` lists the public names. Each loads on first use, so `--help` never waits for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
