# @package _global_
# A rule that stacks boxes as they arrive.
defaults:
  - override /data: pallets

data:
  buffer: 1  # With this set, the boxes of a file arrive one by one too.
