"""Telling the user what is going on: notes on delays, and a progress bar."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simq.cli.screen import is_dumb, say
from simq.core.progress import Progress
from simq.core.text import printable


class SilentProgress(Progress):
    """Shows nothing, and only remembers the results folder."""

    folder: Path | None = None

    def stored(self, folder: Path) -> None:
        self.folder = folder


class _Bar(SilentProgress):
    def __init__(self, display: Any) -> None:
        self.display, self.total = display, 0.0
        self.task = display.add_task("simulating", total=None)

    def expect(self, observations: float) -> None:
        self.total += observations
        self.display.update(self.task, total=self.total)

    def advance(self, observations: int) -> None:
        self.display.advance(self.task, observations)

    def stage(self, number: int) -> None:
        self.display.update(self.task, description=f"simulating stage {number}")

    def analyzing(self) -> None:
        self.display.remove_task(self.task)
        self.task = self.display.add_task("analyzing", total=None)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"simq: {printable(record.getMessage())}", err=True)


@contextmanager
def showing_progress(quiet: bool, bar: bool = True) -> Iterator[SilentProgress]:
    """A terminal gets every note, and a bar if it can redraw a line. A file gets only warnings."""
    terminal = sys.stderr.isatty() and not quiet
    log = logging.getLogger("simq")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO if terminal else logging.ERROR if quiet else logging.WARNING)
    if not (terminal and bar) or is_dumb():
        yield SilentProgress()
        return
    from rich.console import Console
    from rich.progress import Progress as Display

    with Display(console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        yield _Bar(display)
