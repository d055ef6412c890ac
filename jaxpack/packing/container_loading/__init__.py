"""Container loading: three-dimensional bin packing, with support and weight."""
