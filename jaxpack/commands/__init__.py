"""The Hydra commands. Only they print."""

import gc

# Loading Hydra and JAX, tracing, and reading rows all make many objects and few cycles. At its
# default pace, the collector takes a good part of a short command's time.
gc.set_threshold(100_000, 50, 50)
