"""The packing step for vectors, rectangles and boxes, its schedules, and annealing on top of it."""
