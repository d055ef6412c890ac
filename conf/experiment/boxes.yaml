# @package _global_
# A rule for boxes.
defaults:
  - override /data: boxes
