"""The sections of the performance page."""
