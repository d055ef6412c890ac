"""The packer's step, its two schedules, and batching."""
