# @package _global_
# Enough rules and cases in each call to fill an accelerator. The folders beside this file hold
# the rest: the cases of data that have few conditions, and the settings of train and of tune.
size: gpu
data:
  instances: 32  # For each condition.
