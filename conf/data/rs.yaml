# Boxes as they arrive: whole sides of 2 to 5 in a bin of 10, unturned, supported at the corners.
kind: rs
