# @package _global_
# An item program and a gap program together, on a mixture, so that they carry over.
defaults:
  - override /data: mixture
