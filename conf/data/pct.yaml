# Boxes as they arrive: whole sides of 1 to 5 in a bin of 10, in any turn, with no support.
kind: pct
