# @package _global_
# An item program and a gap program together, on many ranges, so that they carry over.
defaults:
  - override /data: ranges
