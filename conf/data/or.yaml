# The distribution of OR-Library's uniform sets: 20 to 100 at capacity 150.
capacity: 150
ranges: [[0.1333, 0.6667]]
items: [120, 250, 600, 1200]
