# Boxes as they arrive: sides of 100 to 500 in a bin of 1,000, in any turn, with no support.
kind: pct_continuous
