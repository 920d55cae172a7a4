"""Instants as seconds since the first, and the way back to days and times of day."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from simq.core.arrays import Flags, Floats, Ints
from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.clocks import ClockTimes
from simq.storage.readers.columns import Column, missing_value
from simq.storage.readers.dates import QUARTER, DateTimes
from simq.storage.readers.options import option
from simq.storage.readers.parsing import AMBIGUOUS, DAY, HOUR, SECOND, BadCell
from simq.storage.readers.spelling import kind_of, words_of
from simq.storage.readers.tables import Batch

DATE_WORDS = r"\b(date|day|datum|fecha)\b"


@dataclass(frozen=True)
class Origin:
    """The instant that became 0. Origins of one kind can be compared by their `ticks`."""

    kind: Literal["date", "zoned date", "clock", "number"]
    text: str  # as the file has it
    cell: str  # the same, without a date from another column
    ticks: int  # nanoseconds since 1970 (in UTC if zoned) or since midnight; or the number itself
    order: str | None = None  # of day, month and year
    date_format: str | None = None
    sure: bool = True  # False if another order fits too, and makes it another day
    zone: str | None = None
    offsets: dict[int, int] = field(default_factory=dict, repr=False)  # see DateTimes

    def local(self, seconds: Floats) -> tuple[Ints, Floats]:
        """Of instants that were read: the day, and the seconds since its midnight.

        Both are by the file's own clocks. Days count from 1 January 1970, or from the first row's
        day if there are no dates. Not for the kind `number`, which has no unit.
        """
        assert self.kind != "number"
        ticks = self.ticks + np.rint(seconds * SECOND).astype(np.int64)
        if self.zone:
            quarters, which = np.unique(ticks // QUARTER, return_inverse=True)
            ticks += _zone_offsets(self.zone, quarters)[which]
        elif self.offsets:
            quarters, offsets = np.array(sorted(self.offsets.items())).T
            ticks += offsets[(quarters.searchsorted(ticks // QUARTER, "right") - 1).clip(0)]
        return ticks // DAY, ticks % DAY / SECOND

    def seconds_since(self, text: str, first: float = 0) -> float:
        """From an instant that a user wrote to this one.

        A clock time is taken on the day of the `first` instant, or on the evening before.
        """
        cells = arrow.strings([text.strip()])
        try:
            if kind_of(text) == "clock":
                clock = ClockTimes("", True, None)(cells)[0] / SECOND
                since = float(self.local(np.array([first]))[1][0] - clock)
                return (since + 86_400 if since < -43_200 else since) - first
            own = self.date_format if kind_of(text) != "date" else None
            parser = DateTimes(self.order, own)
            ticks = int(parser(cells)[0])
            if self.kind == ("zoned date" if parser.zoned else "date"):
                if not self.sure and abs(self.ticks - ticks) > DAY:
                    raise InputError(self.unsure)
                return (self.ticks - ticks) / SECOND
        except BadCell:
            pass
        raise InputError(f'cannot compare "{text}" with "{self.text}"; write it as the file does')

    @property
    def unsure(self) -> str:
        fix = option("dates", "dmy|mdy|ymd")
        return f'"{self.text}" may have the day or the month first; say which with {fix}'


class Timeline:
    """Turns the cells of a column of instants into seconds, in one pass over the file."""

    def __init__(self, column: Column, dates: Column | None) -> None:
        self.column, self.dates = column, dates
        self.zero: int | None = None
        self.cells: list[str] = []  # of the first row
        self.day: NDArray[Any] = np.empty(0, np.int64)  # the latest date
        self.last: Ints = np.empty(0, np.int64)  # the latest clock time
        self.last_run, self.days = 0.0, 0
        self.first_undated = 0  # the first line without a date of its own
        # The longest gap over a midnight that was only assumed, and the line after it
        self.night_line, self.longest_night = 0, 0

    @property
    def joined(self) -> bool:
        """Whether the column has clock times, to which the dates of another are added."""
        return bool(
            self.dates and self.column.parser and self.column.parser.meaning == "clock time"
        )

    def parse(self, batch: Batch) -> tuple[NDArray[Any], Flags]:
        """As the column, with the dates added to clock times."""
        values, absent = self.column(batch)
        if not (self.dates and self.joined):
            return values, absent
        days, undated = self.dates(batch)
        if undated.any() and self.column.reading.missing is None:
            # A date is often written only on the first row of its day.
            self.first_undated = self.first_undated or int(batch.lines[undated.argmax()])
            latest = np.maximum.accumulate(np.where(undated, -1, np.arange(len(days))))
            days = np.append(days.astype(np.int64), self.day)[latest]
            undated = (latest < 0) & (not len(self.day))
        self.day = self.day if undated[-1] else days[-1:].astype(np.int64)
        if (undated & ~absent).any() and self.column.reading.missing != "skip":
            with self.dates.locating_errors(batch):
                raise missing_value(undated & ~absent)
        return values + days.astype(values.dtype), absent | undated

    def seconds(self, ticks: NDArray[Any], batch: Batch, runs: Floats | None) -> Floats:
        """From what `parse` gave for rows that are kept. Plain numbers stay as they are."""
        if ticks.dtype != np.int64:
            return ticks - (self.zero or 0)
        parser = self.column.parser
        if self.zero is None:
            columns = [self.dates, self.column] if self.dates and self.joined else [self.column]
            cells = (arrow.as_text(batch.cells[column.index][:1])[0] for column in columns)
            self.zero, self.cells = int(ticks[0]), [cell.as_py() for cell in cells]
        if isinstance(parser, ClockTimes) and not self.joined and parser.way.rolling:
            ticks = ticks + self._midnights(ticks, batch.lines, runs) * DAY
        return (ticks - self.zero) / (1 if parser and parser.meaning == "number" else SECOND)

    def _midnights(self, ticks: Ints, lines: Ints, runs: Floats | None) -> Ints:
        """How many midnights come before each clock time. A step back of over 12 h is one."""
        steps = np.diff(ticks, prepend=self.last if len(self.last) else ticks[0])
        midnight = steps < -DAY // 2
        # A leap forward of nearly a day is a late row from just before midnight.
        stragglers = (steps > 23 * HOUR) & (ticks < DAY)
        days: Ints = self.days + np.cumsum(midnight.astype(np.int64) - stragglers)
        self.last, self.days = ticks[-1:], int(days[-1])
        if runs is not None:
            midnight &= np.diff(runs, prepend=self.last_run) == 0
            self.last_run = runs[-1]
        if (nights := (steps + DAY + 1) * midnight).max() > self.longest_night:
            self.night_line, self.longest_night = int(lines[nights.argmax()]), int(nights.max())
        return days

    @property
    def origin(self) -> Origin | None:
        parser = self.dates.parser if self.dates and self.joined else self.column.parser
        if self.zero is None:
            return None
        first = " ".join(self.cells), self.cells[-1], self.zero
        if not isinstance(parser, DateTimes):
            kind: Any = "clock" if isinstance(parser, ClockTimes) else "number"
            return Origin(kind, *first)
        order = parser.way if parser.example else self.column.reading.dates
        origin = Origin("date", *first, order, parser.date_format, parser.sure)
        if not parser.zoned or self.joined:
            return origin
        zone = self.column.heading.zone
        return replace(origin, kind="zoned date", zone=zone, offsets=parser.offsets)

    @property
    def notes(self) -> Iterator[str]:
        if self.dates and self.joined and self.dates.parser:
            yield f"with the dates in {self.dates.title} {self.dates.parser.form}".strip()
        elif self.night_line:
            yield "going on past midnight"

    def warnings(self) -> Iterator[Notice]:
        table = self.column.table
        if self.dates and self.first_undated:
            message = (
                f"took the date above where {self.dates.title} is empty, starting with this row"
            )
            fix = f"to leave such rows out, give {option('missing', 'skip')}"
            yield Notice("missing-values", f"{table.place(self.first_undated)}: {message}; {fix}")
        dated = any(re.search(DATE_WORDS, words_of(each.name)) for each in table.headings)
        if self.night_line and (self.longest_night > HOUR or dated):
            message = "the clock time goes back, which was read as the start of the next day"
            fix = f"name the dates with {option('date_column', 'NAME')}, or the runs with --group"
            yield Notice(AMBIGUOUS, f"{table.place(self.night_line)}: {message}; if not, {fix}")


def _zone_offsets(name: str, quarters: Ints) -> Ints:
    """From UTC, in each of these quarters of an hour. Arrow has no table of zones on Windows."""
    try:
        zone = datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else ZoneInfo(name)
    except (ValueError, ZoneInfoNotFoundError):
        raise InputError(f'unknown time zone "{name}"; save the instants in UTC') from None
    epoch, quarter = datetime(1970, 1, 1, tzinfo=UTC), timedelta(minutes=15)
    offsets = ((epoch + quarter * k).astimezone(zone).utcoffset() for k in quarters.tolist())
    return SECOND * np.array([offset.total_seconds() if offset else 0 for offset in offsets], int)
