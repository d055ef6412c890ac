# Boxes as they arrive: the pieces of a bin, by the heights of their bases.
kind: cut1
