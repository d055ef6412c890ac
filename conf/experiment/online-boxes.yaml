# @package _global_
# A rule that stacks boxes as they arrive.
defaults:
  - override /data: pallets
