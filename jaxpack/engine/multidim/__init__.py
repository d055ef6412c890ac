"""One packing step for vectors, rectangles and boxes, its schedules, and a search on it."""
