defaults:
  - stress_schema
  - common
  - _self_

hydra:
  job:
    name: stress
  help:
    header: |
      Search for instances on which one heuristic loses to another.

        jaxpack stress heuristic=forecast against=best-fit
        jaxpack stress rule.py time_limit=120
        jaxpack stress heuristic=general capacity=150 'items=[100,1000]'
