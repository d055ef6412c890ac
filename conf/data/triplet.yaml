# Falkenauer's triplets: the optimum fills every bin with three items.
shapes: triplet
capacity: 1000
items: [60, 120, 249, 501]
