"""Instances: histograms, generators, readers and bounds."""
