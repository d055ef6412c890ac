defaults:
  - compare_schema
  - common
  - data: paper_train
  - _self_

hydra:
  job:
    name: compare
  help:
    header: |
      Compare heuristics on the same instances, and write tables and a report.

        jaxpack compare 'heuristics=[bfd,smin,PATH]' data=paper_all
        jaxpack compare SWEEP_FOLDER
