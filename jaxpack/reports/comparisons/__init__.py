"""The tables and the report of a comparison of heuristics."""
