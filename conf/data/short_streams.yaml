# As `streams`, with far more short runs and a few longer ones. A rule that is not told the number
# of items learns from the short ones not to open bins that it may never fill.
defaults:
  - streams
  - _self_

instances: 78
items: [
  20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20,
  20, 20, 20, 20, 20, 20, 20, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 120, 120, 120, 120, 120,
  300, 300, 300, 1000, 1000, 3000, 6000,
]
