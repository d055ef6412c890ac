# As `streams`, with far more short and sorted runs. A rule that is not told the number of items
# learns from those not to open bins that it may never fill.
defaults:
  - streams
  - _self_

instances: 102
items: [20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20, 20,
        20, 20, 20, 20, 20, 20, 20, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 120, 120, 120, 120,
        120, 300, 300, 300, 1000, 1000, 3000]
order: [decreasing, decreasing, increasing, increasing, shuffled, shuffled, shuffled, shuffled,
        shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled,
        shuffled, shuffled, shuffled, shuffled, shuffled, shuffled, shuffled]
