"""JAX's threads do not survive a fork, so a child that calls JAX after its parent did would hang.

Data loaders fork. `jaxpack` imports this module first, and it loads nothing heavy.
"""

import contextlib
import os
import sys
from pathlib import Path

from jaxpack.errors import require

_FORKED_WITHOUT_EXEC = 0x40  # This is one of Linux's process flags.


def jax_is_stranded() -> bool:
    """Return whether JAX's back end was started by a process that this one was forked from."""
    return _stranded


def require_jax() -> None:
    require(
        not _stranded,
        "This needs JAX, which cannot run in a process that was forked after JAX had started. "
        "Start workers with spawn: multiprocessing.get_context('spawn'), or "
        "DataLoader(multiprocessing_context='spawn'). pack_items works in either.",
    )


def note_jax_started() -> None:
    """Record that XLA has threads which JAX knows nothing of: those of jaxpack's own client."""
    global _own_client
    _own_client = True


def _jax_started() -> bool:
    # JAX's own test takes a lock, which another thread may have held at the fork.
    return _own_client or bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _forked_before_import() -> bool:
    """Detect a fork that no hook saw. Linux marks the child, and XLA's threads are missing."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        flags = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[6])
        threads = (path.read_text() for path in Path("/proc/self/task").glob("*/comm"))
        return bool(flags & _FORKED_WITHOUT_EXEC) and not any("XLA" in name for name in threads)
    return False


def _after_fork() -> None:
    global _stranded
    _stranded = _jax_started()


_own_client = False
_stranded = _jax_started() and _forked_before_import()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
