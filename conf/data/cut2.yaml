# Boxes as they arrive: the pieces of a bin, each after those under it.
kind: cut2
