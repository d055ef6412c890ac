"""Scoring and comparing heuristics on streams of instances, in runs that can be resumed."""
