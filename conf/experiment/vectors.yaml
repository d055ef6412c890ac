# @package _global_
# A rule for vectors.
defaults:
  - override /data: vectors
