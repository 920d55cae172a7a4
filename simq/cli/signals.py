"""Ending promptly on Ctrl-C and SIGTERM, whatever is going on."""

import os
import signal
import threading
import time
from types import FrameType
from typing import NoReturn

GRACE = 0.6  # seconds to tidy up in
_SHOW_CURSOR = b"\x1b[?25h"  # which a progress bar hides


class Stopped(BaseException):
    """SIGINT or SIGTERM arrived."""


def stop_on_signals() -> None:
    """Raise Stopped; and exit if that is slow, for Python sees no signal within a long C call."""
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=[heard], daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    raise Stopped(number)


def _watch(heard: int) -> None:
    while (number := os.read(heard, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(GRACE)
    if os.isatty(2):
        os.write(2, _SHOW_CURSOR + b"\n")
    os._exit(128 + number)


def die_of(number: int) -> NoReturn:
    """End by the signal itself, so that a shell's loop stops too, and wait for no thread."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process outlives its own signals
