defaults:
  - tune_schema
  - common
  - data: paper_train
  - experiment: paper
  - search_size: cpu  # The command takes it as `size`.
  - optional search_size/data@data: ${search_size}-${data}
  - optional search_size/tune@tune: ${search_size}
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
