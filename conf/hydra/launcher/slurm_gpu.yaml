# As `slurm`, with one GPU for each run. Needs the extras `slurm` and `cuda`.
defaults:
  - slurm

# More clusters take --gres than --gpus-per-node. For one model: hydra.launcher.gres=gpu:a100:1
gres: gpu:1
