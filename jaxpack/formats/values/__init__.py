"""Cells as exact values: numbers, units and prices."""
