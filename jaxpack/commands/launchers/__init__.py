"""Sweeps under Hydra's launchers, on this machine or on Slurm."""
