"""The JAX kernels that pack. Start at `onedim/algorithm.py`, the paper's Algorithm 1."""
