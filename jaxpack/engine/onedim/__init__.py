"""Histogram matching for items of one dimension. Start at `algorithm.py`."""
