defaults:
  - train_schema
  - common
  - data: paper_train
  - experiment: paper
  # Apart from the experiment's data, which tune takes too.
  - optional experiment/gp@gp: ${experiment}
  - search_size: cpu  # The command takes it as `size`.
  - optional search_size/data@data: ${search_size}-${data}
  - optional search_size/gp@gp: ${search_size}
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
