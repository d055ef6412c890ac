defaults:
  - pack_schema
  - common
  - _self_

hydra:
  job:
    name: pack
  help:
    header: |
      Pack the items of a CSV, TSV, text, JSON, .npy, .xlsx, Parquet or Arrow file.

        jaxpack pack cuts.csv capacity=6000 kerf=3 output=bins.csv
        jaxpack pack cuts.csv 'stock=[6000,12000]' kerf=3 trim=10
        jaxpack pack parts.csv capacity=2440x1220 kerf=3
        jaxpack pack boxes.csv capacity=590x235x239 rotate=upright max_weight=28000
        jaxpack pack boxes.csv capacity=1200x800x1500 rotate=upright heuristic=surface support=0.7
        jaxpack pack jobs.csv 'capacity={cpu:64,ram:256}'
        jaxpack pack lengths.npy capacity=512 time_limit=10
