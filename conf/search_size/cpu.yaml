# @package _global_
# Searches of a size for a few cores, which the defaults and the experiments already are.
