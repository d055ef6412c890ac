"""Scoring rules that users write in Python, in worker processes that a bad rule cannot harm."""
