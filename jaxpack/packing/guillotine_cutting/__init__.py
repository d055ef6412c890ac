"""Two-dimensional bin packing with guillotine cuts, which run from edge to edge."""
