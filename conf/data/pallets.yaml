# Boxes as they arrive: 12 kinds of carton on a pallet, upright and 70% supported.
kind: pallets
