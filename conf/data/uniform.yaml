# The paper's ranges, with uniform sizes.
shapes: uniform
