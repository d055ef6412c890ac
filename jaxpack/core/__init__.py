"""Genetic programming as pure JAX functions."""
