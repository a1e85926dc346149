"""Interrupts an interpreted scheduler that never returns."""

import contextlib
import ctypes
import threading
import time
from collections.abc import Iterator

import attrs

from waitline.engine.loop import Loop
from waitline.errors import PluginError

_INTERVAL = 0.2  # seconds


class _Stuck(BaseException):
    """Not an Exception, so that a plugin's own handlers let it through."""


@attrs.define(eq=False)
class _Watch:
    loop: Loop
    thread: int
    limit: float
    passes: int = -1
    spent: float = 0.0
    """Processor time since the last pass. A pause in a debugger adds none."""


_watches: set[_Watch] = set()
_patrol = threading.Thread()


@contextlib.contextmanager
def watching(loop: Loop, most: float) -> Iterator[None]:
    """Raise PluginError in this thread if a pass outlasts the scheduler's limit, or `most`."""
    global _patrol
    watch = _Watch(loop, threading.get_ident(), min(loop.scheduler.time_limit, most))
    try:
        _watches.add(watch)
        if not _patrol.is_alive():
            _patrol = threading.Thread(target=_keep_watch, name="waitline watchdog", daemon=True)
            _patrol.start()
        yield
    except _Stuck:
        raise PluginError(
            f"is stuck: one choice has taken {watch.limit:g} s; "
            "if it needs longer, raise its scheduler's time_limit"
        ) from None
    finally:
        _watches.discard(watch)


def _keep_watch() -> None:
    while True:
        start = time.process_time()
        time.sleep(_INTERVAL)
        for watch in _watches.copy():
            if watch.passes != watch.loop.passes:
                watch.passes, watch.spent = watch.loop.passes, 0.0
                continue
            watch.spent += min(time.process_time() - start, _INTERVAL)
            if watch.spent > watch.limit:
                watch.spent = 0.0
                thread = ctypes.c_ulong(watch.thread)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Stuck))
