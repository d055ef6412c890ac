# @package _global_
# A rule for rectangles.
defaults:
  - override /data: rectangles
