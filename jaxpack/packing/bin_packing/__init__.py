"""Classic bin packing, with one capacity: best fit decreasing, the shipped rules and LP diving."""
