"""Repeating a Ctrl-C that Python has dropped.

Python drops an exception that is raised in a finaliser or in a callback of the garbage collector.
JAX registers such a callback, so a Ctrl-C during a collection would leave the command running.
"""

import _thread
import contextlib
import signal
import sys
import threading
import time
from typing import Any

from jaxpack.commands.launchers.patching import replaced

_PAUSE = 0.02  # Seconds for the main thread to leave the hook, which would drop the signal again.


def repeated() -> contextlib.AbstractContextManager[None]:
    """Send the signal again whenever its KeyboardInterrupt is dropped inside this context."""
    report = sys.unraisablehook

    def hook(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            # A threading.Thread takes locks, which the interrupted code may be holding.
            _thread.start_new_thread(_press, ())
        else:
            report(dropped)

    return replaced(sys, "unraisablehook", hook)


def _press() -> None:
    time.sleep(_PAUSE)
    main = threading.main_thread().ident
    if main is not None and hasattr(signal, "pthread_kill"):
        signal.pthread_kill(main, signal.SIGINT)  # A real signal also ends a wait for a lock.
    else:
        _thread.interrupt_main()
