defaults:
  - score_schema
  - common
  - data: paper_train
  - _self_

hydra:
  job:
    name: score
  help:
    header: |
      Count the bins that heuristics need, on generated instances or on files.

        jaxpack score heuristic=smin data.instances=100000
        jaxpack score FOLDER 'heuristic=[gp13,general]' bound=lp
        jaxpack score data=rectangles
