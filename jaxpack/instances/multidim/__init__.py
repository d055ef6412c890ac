"""Instances of several dimensions: vectors of resources, rectangles and boxes."""
