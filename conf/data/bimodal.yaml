# The paper's ranges, with bimodal sizes.
shapes: bimodal
