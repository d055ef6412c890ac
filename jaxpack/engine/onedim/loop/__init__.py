"""The tuned twin of `algorithm.py` for CPUs: one packing after another, on search trees."""
