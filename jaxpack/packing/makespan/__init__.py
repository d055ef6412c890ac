"""Makespan scheduling (P||Cmax): make the fullest of a fixed number of bins as light as can be."""
