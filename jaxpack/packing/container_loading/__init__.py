"""Three-dimensional bin packing, with support and weight."""
