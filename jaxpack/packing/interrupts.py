"""Ctrl-C as the end of a search, which then returns its best plan so far."""

import _thread
import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from jaxpack import deadlines

_PATIENCE, _POLL = 2.0, 0.05  # After Ctrl-C, a first plan may take this many seconds more.
_ECHO = 0.2  # A wrapper such as `timeout` repeats the signal, within this many seconds.


class CtrlC:
    """Ctrl-C during one packing call. `pressed` keeps its answer after the call."""

    def __init__(self) -> None:
        self._pressed_at: float | None = None
        self.has_plan: Callable[[], bool] | None = None  # It is None until the searches are made.

    @property
    def pressed(self) -> bool:
        return self._pressed_at is not None

    @contextlib.contextmanager
    def ends_search(self) -> Iterator[None]:
        """Let a first Ctrl-C end the searches inside, as if their deadline had passed.

        A second one raises KeyboardInterrupt, and so does the first if no plan comes soon. Off the
        main thread, or where SIGINT is ignored, nothing changes.
        """
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(previous):
            yield
            return
        ended = threading.Event()
        watcher = threading.Thread(target=self._await_plan, args=[ended], daemon=True)
        watcher.start()
        with contextlib.ExitStack() as undo:  # Each step is undone even if Ctrl-C breaks another.
            undo.callback(_current.reset, _current.set(self))
            undo.callback(deadlines.expire_all, False)
            undo.callback(signal.signal, signal.SIGINT, previous)
            undo.callback(watcher.join)
            undo.callback(ended.set)
            signal.signal(signal.SIGINT, self._on_signal)
            yield

    def _on_signal(self, *_: object) -> None:
        if self._pressed_at is None:
            self._pressed_at = time.monotonic()
            deadlines.expire_all()
        elif time.monotonic() >= self._pressed_at + _ECHO:
            raise KeyboardInterrupt

    def _await_plan(self, ended: threading.Event) -> None:
        """Repeat the signal if there is still no plan some time after it."""
        while not self.pressed:
            if ended.wait(_POLL):
                return
        if not ended.wait(_PATIENCE) and not (self.has_plan and self.has_plan()):
            _thread.interrupt_main()


_current = ContextVar[CtrlC | None]("ctrl_c", default=None)


def wait_for(has_plan: Callable[[], bool]) -> None:
    """Say how to tell whether the job has a plan. Searches within a search do not replace that."""
    if (ctrl_c := _current.get()) and ctrl_c.has_plan is None:
        ctrl_c.has_plan = has_plan
