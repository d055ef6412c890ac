"""Online and buffered bin packing, for items that arrive over time."""
