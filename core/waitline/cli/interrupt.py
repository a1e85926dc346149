"""Makes Ctrl-C prompt, even inside a compile or a library call that Python cannot interrupt."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time

from waitline.cli import bar
from waitline.files.atomic import drafts

_GRACE = 0.5  # seconds that the command has to stop by itself
_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def stop_promptly() -> None:
    """From now until the process ends."""
    ours, signals = socket.socketpair()
    signals.setblocking(False)
    signal.set_wakeup_fd(signals.detach(), warn_on_full_buffer=False)
    for number in _ENDING:  # with a handler they reach the thread, which tidies up
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda *_: None)
    threading.Thread(target=_wait, args=[ours], daemon=True).start()


def _wait(signals: socket.socket) -> None:
    while not (received := {signal.SIGINT, *_ENDING}.intersection(signals.recv(64))):
        pass
    if received == {signal.SIGINT}:
        time.sleep(_GRACE)
    with contextlib.suppress(OSError):
        for draft in drafts.copy():
            draft.unlink(missing_ok=True)
        bar.clear()
        sys.stderr.flush()
    os._exit(128 + max(received))
