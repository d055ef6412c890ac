"""The batch evaluator and the genetic programming, as pure JAX functions.

`encode`, `decode` and `cases` run on the host. The rest work under `jit`, `vmap` and `lax.scan`.
"""

import lazy_loader

# `__init__.pyi` lists the public names. Each loads on first use, so `GP` never waits for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
