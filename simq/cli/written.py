"""Saying where results, figures and the page went, and how large they are."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from simq.cli.screen import say
from simq.core.text import counted, printable, size

LARGE_TRACES = 10e6  # bytes; from here on, it is worth saying how to do without them


class Written:
    """What a command writes. Create it first, so that it can tell new figures from old ones."""

    def __init__(self, plot: str | Path | None, html: str | Path | None = None) -> None:
        self.plot, self.html = plot, html
        self._before = self._figures()

    def _figures(self) -> set[tuple[Path, int, int, int]]:
        found = _files(Path(self.plot), deep=False) if self.plot is not None else []
        return {(path, stat.st_size, stat.st_mtime_ns, stat.st_ino) for path, stat in found}

    def announce(self) -> None:
        for note in self.notes():
            say(printable(note), err=True)

    def notes(self, results: Path | None = None) -> Iterator[str]:
        if results is not None:
            yield _results(results)
        page = Path(self.html) if self.html is not None else None
        figures = [
            (path, length)
            for path, length, *_ in self._figures() - self._before
            if not (page and path.resolve() == page.resolve())
        ]
        if len(figures) == 1:
            yield f"Figure: {figures[0][0]} ({size(figures[0][1])})"
        elif figures:
            total = size(sum(length for _, length in figures))
            yield f"Figures: {self.plot} ({counted(len(figures), 'file')}, {total})"
        if page and page.is_file():
            yield f"Page: {page} ({size(page.stat().st_size)})"


def _results(folder: Path) -> str:
    total = traces = 0
    for path, stat in _files(folder, deep=True):
        total += stat.st_size
        traces += stat.st_size * (path.parent.name == "traces")
    if traces < LARGE_TRACES:
        return f"Results: {folder} ({size(total)})"
    return f"Results: {folder} ({size(total)}; --trace none would save {size(traces)})"


def _files(folder: Path, deep: bool) -> Iterator[tuple[Path, os.stat_result]]:
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with suppress(OSError):  # another shard may just have renamed it
                yield path, path.stat()
        if not deep:
            return
