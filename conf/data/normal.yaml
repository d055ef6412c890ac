# The paper's ranges, with normal sizes.
shapes: normal
