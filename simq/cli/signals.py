"""Ending promptly on Ctrl-C and SIGTERM, whatever is going on."""

import errno
import os
import signal
import socket
import stat
import sys
import threading
import time
from types import FrameType
from typing import NoReturn

from simq.cli.screen import is_dumb

SIGPIPE = 13  # its number wherever it exists; Windows has none
GRACE = 0.6  # seconds that a command gets to clean up
_SHOW_CURSOR = b"\x1b[?25h"  # which a progress bar hides


class Stopped(BaseException):
    """SIGINT or SIGTERM arrived."""


def stop_on_signals() -> None:
    """Make a signal raise Stopped.

    Python sees no signal during a long call into C. So a thread waits for it too, and ends the
    process after GRACE.
    """
    receiver, sender = socket.socketpair()  # on Windows, set_wakeup_fd needs a socket
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=[receiver], daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    raise Stopped(number)


def _watch(receiver: socket.socket) -> None:
    while (number := receiver.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(GRACE)
    if os.isatty(2):
        os.write(2, b"\n" if is_dumb() else _SHOW_CURSOR + b"\n")
    os._exit(128 + number)


def die_if_unread(error: OSError) -> None:
    """End quietly if the error says that the reader of our output has gone, as `head` does."""
    if isinstance(error, BrokenPipeError):
        die_of(SIGPIPE)
    vague = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    if vague and stat.S_ISFIFO(os.fstat(1).st_mode):  # Windows calls it an invalid argument
        die_of(SIGPIPE)


def die_of(number: int) -> NoReturn:
    """End by the signal itself, so that a shell's loop stops too, and wait for no thread."""
    if sys.platform != "win32":  # there it gives the status 3, which would mean a failed test
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)  # for Windows; and a container's first process ignores the signal
