"""Deadlines on the `time.monotonic` clock, all of which can be made to pass at once."""

import time

_expired = False


def is_past(deadline: float) -> bool:
    """Return whether a search must stop. After `expire_all`, so must one without a deadline."""
    return _expired or time.monotonic() >= deadline


def all_expired() -> bool:
    return _expired


def expire_all(expired: bool = True) -> None:
    """Make every deadline pass, or undo that. It takes no lock, so a signal handler may call it."""
    global _expired
    _expired = expired
