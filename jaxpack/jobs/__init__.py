"""Evolving, tuning, scoring and comparing, as plain functions with typed settings."""
