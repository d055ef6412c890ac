"""Tables and their columns: which column holds what, and which rows are items."""
