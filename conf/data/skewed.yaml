# The paper's ranges, with skewed sizes.
shapes: skewed
