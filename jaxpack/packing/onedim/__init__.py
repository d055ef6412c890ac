"""What the problems of one dimension share: their request, LP diving and local search."""
