"""Makes Ctrl-C prompt, even inside a compile or a library call that Python cannot interrupt."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time

from waitline.cli import bar
from waitline.cli.terminal import Exit
from waitline.files.atomic import drafts

_GRACE = 0.5  # seconds that the command has to stop by itself


def stop_promptly() -> None:
    """From now until the process ends."""
    ours, signals = socket.socketpair()
    signals.setblocking(False)
    signal.set_wakeup_fd(signals.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_wait, args=[ours], daemon=True).start()


def _wait(signals: socket.socket) -> None:
    while signal.SIGINT not in signals.recv(64):
        pass
    time.sleep(_GRACE)
    with contextlib.suppress(OSError):
        for draft in drafts.copy():
            draft.unlink(missing_ok=True)
        bar.clear()
        sys.stderr.flush()
    os._exit(Exit.INTERRUPTED)
