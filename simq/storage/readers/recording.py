"""Numbers that have been read. They are kept in a temporary file, so that memory stays bounded."""

from __future__ import annotations

import threading
import weakref
from array import array
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from simq.core.errors import InputError, Notice
from simq.core.text import counted

if TYPE_CHECKING:
    from simq.core.arrays import Floats, Ints
    from simq.storage.readers.timeline import Origin

BLOCK = 1 << 16  # values that are stored, and read back, together
IN_MEMORY = 16 << 20  # bytes, before the temporary file is needed
UNIT_NAMES = {"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds"}
UNIT_NAMES |= {"min": "minutes", "h": "hours", "d": "days"}


class Spool:
    """An append-only store: in memory while small, then in a nameless temporary file.

    All recordings share one, so that thousands of files or groups need only one open file.
    """

    _in_use: ClassVar[weakref.WeakSet[Spool]] = weakref.WeakSet()

    def __init__(self) -> None:
        import tempfile

        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        self._in_use.add(self)

    @classmethod
    def shared(cls) -> Spool:
        return next(iter(cls._in_use), None) or cls()

    def write(self, numbers: Floats) -> int:
        """Store the numbers and return their offset."""
        with self._lock:
            offset = self._file.seek(0, 2)
            self._file.write(numbers.tobytes())
        return offset

    def read(self, offset: int, count: int) -> Floats:
        import numpy as np

        numbers = np.empty(count)
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(numbers.data.cast("B"))
        return numbers


@dataclass(eq=False)
class Recording:
    """One run of one series."""

    name: str
    run: str
    parameters: dict[str, Any] = field(default_factory=dict)  # of its point in a study
    unit: str | None = None  # of the values (ns, us, ms, s, min, h or d), if the file gives one
    instants: bool = False  # the values are instants
    origin: Origin | None = None  # the 0 of those instants, or else of the times
    steps: bool = False  # each value holds until the next instant; NaN where none does
    backward: bool = False  # or rather since the instant before
    count: int = 0
    span: tuple[float, float] | None = None  # the first and last time, where there are any
    disorder: str | None = None  # the place of the first instant that is out of order, and the fix
    _spool: Spool = field(default_factory=Spool.shared, repr=False)
    # Four numbers a block: its length, and the offsets of its times, values and lines (or -1)
    _pieces: array[int] = field(default_factory=lambda: array("q"), repr=False)

    def append(self, times: Floats | None, values: Floats, lines: Ints | None = None) -> None:
        columns = times, values, None if lines is None else lines.astype(float)
        for start in range(0, len(values), BLOCK):
            part = slice(start, start + BLOCK)
            self._pieces.append(len(values[part]))
            for numbers in columns:
                self._pieces.append(-1 if numbers is None else self._spool.write(numbers[part]))
        self.count += len(values)
        if times is not None and len(times):
            self.span = (self.span[0] if self.span else float(times[0]), float(times[-1]))

    def blocks(self) -> Iterator[tuple[Floats | None, Floats]]:
        """(times, values) in order, as often as wanted."""
        for at in range(0, len(self._pieces), 4):
            count, times_at, values_at = self._pieces[at : at + 3]
            times = None if times_at < 0 else self._spool.read(times_at, count)
            yield times, self._spool.read(values_at, count)

    def lines(self) -> Iterator[Floats]:
        """The line of the file that each value is from, if that was kept."""
        for count, lines_at in zip(self._pieces[::4], self._pieces[3::4], strict=True):
            if lines_at >= 0:
                yield self._spool.read(lines_at, count)

    def require_order(self) -> None:
        if self.disorder:
            raise InputError(self.disorder)


@dataclass(frozen=True)
class Account:
    """What was read from a file, and as what. Every report on the file shows it."""

    file: str
    column: str
    count: int
    meaning: str  # number, duration, clock time or date-time
    form: str = ""  # how the cells are written
    unit: str | None = None
    notes: tuple[str, ...] = ()  # what was done to them

    @property
    def message(self) -> str:
        """Such as `wait: 8 durations as m:s, in seconds`."""
        what = f"{counted(self.count, self.meaning)} {self.form}".strip()
        unit = [f"in {UNIT_NAMES[self.unit]}"] if self.unit else []
        return f"{self.column}: {', '.join([what, *unit, *self.notes])}"

    def to_dict(self, named: bool = False) -> dict[str, Any]:
        """With `named`, the message starts with the file."""
        message = f"{self.file}, {self.message}" if named else self.message
        return asdict(self) | {"notes": list(self.notes), "message": message}


def account_lines(accounts: list[dict[str, Any]]) -> list[str]:
    """Their messages. Of many files that were read alike, the first stands for all."""
    alike: dict[object, list[str]] = {}
    several = len({each["file"] for each in accounts}) > 1  # as with --versus
    for each in accounts:
        key = tuple(each[key] for key in ("column", "meaning", "form", "unit"))
        file = f"{each['file']}, " if several else ""
        alike.setdefault(key, []).append(file + each["message"].removeprefix(file))
    return [
        line
        for lines in alike.values()
        for line in (lines if len(lines) <= 3 else [f"{lines[0]}; and {len(lines) - 1:,} others"])
    ]


class Contents(NamedTuple):
    """All that was read from one file."""

    recordings: list[Recording]  # one for each series and run
    account: Account
    notices: list[Notice]
