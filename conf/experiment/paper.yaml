# @package _global_
# The paper's setting, which the defaults already are.
