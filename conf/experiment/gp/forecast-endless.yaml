defaults:
  - forecast
  - _self_

evolve: waste-endless
# This search often starts from the shipped rule, which calls for more and finer steps.
generations: 12
tune_steps: 200
tune_sigma: 0.12
tune_rate: 0.08
refit_steps: 12
racing: false
