"""Run folders: claiming one, and resuming the run that it holds."""
