"""Hydra configs, installed as the package `jaxpack.conf`."""
