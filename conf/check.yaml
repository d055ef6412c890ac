defaults:
  - check_schema
  - common
  - _self_

hydra:
  job:
    name: check
  # Hydra always makes the run folder, and this command writes nothing.
  run:
    dir: .
  help:
    template: |
      Check JAX's default device against the CPU, and print both speeds.

        jaxpack check
        jaxpack check population=10000

      Settings, as name=value (see docs/commands.md):

      $CONFIG
      It writes no files, and ends with status 1 if the two disagree.
