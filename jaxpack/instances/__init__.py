"""Histograms, generators, exact sizes and bounds."""
