"""The Hydra commands. Only they print."""

import atexit
import gc

# Loading Hydra and JAX, tracing, and reading rows all make many objects and few cycles. At its
# default pace, the collector takes a good part of a short command's time.
gc.set_threshold(100_000, 50, 50)
# Python's last collections would spend most of a second on what the process is about to give up.
atexit.register(gc.freeze)
