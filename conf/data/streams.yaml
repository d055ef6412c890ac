# Items that arrive: many capacities, ranges, shapes and lengths of run, and now and then sorted.
# A value that is listed twice is drawn twice as often.
kind: mixture
instances: 32
capacity: [60, 80, 100, 100, 120, 150, 150, 200, 300, 500, 1000]
shapes: [uniform, uniform, normal, normal, skewed]
ranges: [
  # From the smallest size up. Nearly perfect packings exist, and the last bin decides.
  [0.0, 0.14], [0.0, 0.15], [0.0, 0.16], [0.0, 0.17], [0.0, 0.18], [0.0, 0.2], [0.0, 0.21],
  [0.0, 0.22], [0.0, 0.24], [0.0, 0.25], [0.0, 0.28], [0.0, 0.3], [0.0, 0.33], [0.0, 0.35],
  [0.0, 0.38], [0.0, 0.42], [0.0, 0.45], [0.0, 0.5], [0.0, 0.6], [0.0, 0.65], [0.0, 0.7],
  [0.0, 0.7], [0.0, 0.75], [0.0, 0.8], [0.0, 0.8], [0.0, 0.8], [0.0, 0.8], [0.0, 0.85],
  [0.0, 0.85], [0.0, 0.9], [0.0, 0.9], [0.0, 0.9], [0.0, 1.0], [0.0, 1.0],
  # With no small items to fill what is left.
  [0.03, 0.25], [0.05, 0.2], [0.05, 0.45], [0.05, 0.75], [0.05, 0.8], [0.1, 0.3], [0.1, 0.55],
  [0.1, 0.7], [0.15, 0.6], [0.15, 0.7], [0.2, 0.5], [0.2, 0.9], [0.25, 0.5],
  # Narrow.
  [0.12, 0.18], [0.14, 0.21], [0.18, 0.3], [0.22, 0.4],
]
items: [
  20, 20, 20, 20, 20, 20, 20, 20, 50, 50, 50, 50, 120, 120, 120, 120, 300, 300, 300, 1000, 1000,
  1000, 1000, 1000, 3000, 3000,
]
order: [
  decreasing, decreasing, increasing, shuffled, shuffled, shuffled, shuffled, shuffled,
  shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled,
  shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled,
  shuffled, shuffled, shuffled, shuffled,
]
