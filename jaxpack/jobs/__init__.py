"""Evolving, tuning, scoring, comparing and packing, as plain functions."""
