# @package _global_
# A waste rule for items in order of arrival, which is never told how many will come.
defaults:
  - override /data: short_streams
