# The distribution of FunSearch's Weibull sets.
shapes: weibull
capacity: 100
ranges: [[0.0, 1.0]]
items: [5000]
