"""Algorithm 1 in `algorithm.py`, its two schedules, batching and devices."""
