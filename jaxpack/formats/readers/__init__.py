"""Readers that turn files, and tables in memory, into tables of cells."""
