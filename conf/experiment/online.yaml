# @package _global_
# A gap program for items in order of arrival.
defaults:
  - override /data: or

gp:
  evolve: online
  generations: 120
  gap_length: 28
  linear_start: true
  fresh_cases: true
  validation: 400
  tournament: 3
  section_share: 0.05
  mutation_rate: 0.01
  constant_step: 0.5
