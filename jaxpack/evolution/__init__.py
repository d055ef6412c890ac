"""Whole searches: evolving a heuristic and tuning its constants, with checkpoints."""
