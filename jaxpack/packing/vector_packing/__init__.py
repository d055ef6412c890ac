"""Vector bin packing: jobs with several demands, on machines."""
