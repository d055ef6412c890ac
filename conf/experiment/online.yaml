# @package _global_
# A gap program for items in order of arrival.
defaults:
  - override /data: or
