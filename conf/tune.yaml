defaults:
  - tune_schema
  - common
  - data: paper_train
  - experiment: paper
  - size: cpu
  - optional size/data@data: ${size}-${data}
  - optional size/tune@tune: ${size}
  - _self_

hydra:
  job:
    name: tune
  help:
    header: |
      Refine the constants of a heuristic.

        jaxpack tune heuristic=PATH data=mixture
        jaxpack tune heuristic=general data=files data.path=PATH
        jaxpack tune experiment=boxes
