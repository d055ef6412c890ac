"""The Hydra commands. Nothing else in the package prints."""
