# One Slurm job for each run. Needs the extra `slurm`. Add hydra.launcher.partition=NAME.
defaults:
  - submitit_slurm

cpus_per_task: 4
mem_gb: 8
timeout_min: 240
# A job that runs out of time is requeued, and training goes on from its checkpoint.
max_num_timeout: 10
