"""JAX's cache of compiled kernels: choosing its folder, and dropping damaged entries."""

import contextlib
import os
import sys
import traceback
import warnings
from pathlib import Path
from typing import Any

import platformdirs

_UNREADABLE = "Error reading persistent compilation cache entry"
_UNWRITABLE = "Error writing persistent compilation cache entry"


def use_compile_cache() -> None:
    """Keep kernels in the user's cache folder, unless they have chosen another."""
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        cache = platformdirs.user_cache_path("jaxpack") / "xla"
        with contextlib.suppress(OSError):  # Without a cache, a run only starts slower.
            cache.mkdir(parents=True, exist_ok=True)
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(cache)
    noted: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = str(message)
        if text.startswith(_UNREADABLE) and _remove_damaged_entry():
            return
        if text.startswith((_UNREADABLE, _UNWRITABLE)):  # JAX repeats this for every kernel.
            verb = "read" if text.startswith(_UNREADABLE) else "write"
            if verb in noted:
                return
            noted.add(verb)
            reason = text.partition(": ")[2]
            text = f"Cannot {verb} the compile cache in {_folder()}, so runs start slower. {reason}"
        print(f"Note: {text}", file=sys.stderr)

    # Entries of one function give the same warning, which Python would show only for the first.
    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = show


def _remove_damaged_entry() -> bool:
    """Remove the half-written entry that a killed run has left, which JAX would never replace.

    The warning names only the function, which has an entry for each shape. The key of the damaged
    one is in the frame that warns. Once it is gone, JAX compiles and writes it again.
    """
    if isinstance(sys.exception(), OSError):  # The disk is at fault, and the entry may be sound.
        return False
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if key := frame.f_locals.get("cache_key"):
            with contextlib.suppress(OSError):
                Path(_folder(), f"{key}-cache").unlink()
                return True
            break
    return False


def _folder() -> str:
    return str(sys.modules["jax"].config.jax_compilation_cache_dir)
