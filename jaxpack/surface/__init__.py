"""Boxes as they arrive: one step on the top of the load, which NumPy and JAX both run.

These modules import only NumPy and each other, because an exported rule is their source.
"""
