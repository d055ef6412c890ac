"""The Hydra commands. Only they print."""
