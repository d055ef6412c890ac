# Submitit on this machine, to try a sweep before it goes to a cluster. Needs the extra `slurm`.
defaults:
  - submitit_local

# All jobs start at once and then wait for a core, and the wait counts towards this.
timeout_min: 1440
