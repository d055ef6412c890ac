"""One capacity and no other constraint: BFD, the shipped rules, and a search for fewer bins."""
