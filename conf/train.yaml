defaults:
  - train_schema
  - common
  - data: paper_train
  - experiment: paper
  # Apart from the experiment's data, which tune takes too.
  - optional experiment/gp@gp: ${experiment}
  - size: cpu
  - optional size/data@data: ${size}-${data}
  - optional size/gp@gp: ${size}
  - _self_

hydra:
  job:
    name: train
  help:
    header: |
      Evolve a bin-packing heuristic.

        jaxpack train seed=1 gp.generations=50
        jaxpack train experiment=joint
        jaxpack train experiment=forecast time_limit=60
        jaxpack train experiment=rectangles
        jaxpack train experiment=online-boxes data=pct
        jaxpack train experiment=joint size=gpu
        jaxpack train fitness=falkenauer 'gp.registers=[R1,R3]'
        jaxpack train data=files data.path=PATH
        jaxpack train resume=RUN_FOLDER
