"""A fixed number of bins, with the fullest as light as can be."""
