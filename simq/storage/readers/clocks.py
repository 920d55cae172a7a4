"""Cells like 8:00:05 and 4:30, which may be times of day or durations."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simq.core.arrays import Ints
from simq.core.errors import Notice
from simq.storage.readers.options import option
from simq.storage.readers.parsing import AMBIGUOUS, DAY, HOUR, SECOND, Parser, Shape, shapes
from simq.storage.readers.spelling import ELAPSED, pattern_of, words_of

# Few logs have most of their rows before six in the morning, and most waits are shorter than that.
EARLY = 6 * HOUR
DISORDER = 0.1  # the share of steps back in a log that is written as things end
ENOUGH_RISES = 5  # so many rises in a row come by chance once in 720 times

INSTANT_WORDS = (
    r"\b(start|begin|end|finish|arriv|depart|entry|enter|exit|stamp|timestamp|at\b)|^time$"
)
DURATION_WORDS = r"\b(wait|dur|service|talk|hold|handl|stay|delay|latency|length|gap|interarriv)"


class ClockWay(NamedTuple):
    """One way to read a column of such cells."""

    instants: bool  # they are times of day, and not durations
    short: str  # what 4:30 means: h:m or m:s
    rolling: bool  # a long step back is midnight


class ClockTimes(Parser):
    """Gives nanoseconds since midnight for times of day, and seconds for durations."""

    unit = "s"

    def __init__(
        self, name: str, instants: bool | None, clock: str | None, date_format: str | None = None
    ) -> None:
        super().__init__()
        self.name, self.instants, self.date_format = words_of(name), instants, date_format
        in_name = re.search(r"\b(h+:m+(?!m|:)|(?<!:)m+:s+)\b", name, re.I)  # as in "wait (mm:ss)"
        self.clock = clock or (in_name and ("h:m" if in_name[1][0] in "hH" else "m:s"))
        self.forms: set[str] = set()  # seen so far: short, long, days, minus, half, fraction
        self.example = ""  # the first cell of two parts
        self.count = self.early = self.late = self.rises = self.falls = 0
        self.last = np.empty(0, np.int64)

    @property
    def meaning(self) -> str:  # type: ignore[override]
        return "clock time" if self.way.instants else "duration"

    @property
    def form(self) -> str:  # type: ignore[override]
        forms = {"days": "days and h:m:s", "long": "h:m:s", "short": self.way.short}
        found = [text for form, text in forms.items() if form in self.forms]
        found = found[:1] if "days" in self.forms else found
        return f"as {self.date_format or ' and '.join(found)}"

    def __call__(self, cells: pa.Array) -> NDArray[Any]:
        pattern = pattern_of(self.date_format) if self.date_format else ELAPSED
        refusal = f'is not written as "{self.date_format}"' if self.date_format else ""
        ticks, short = np.empty(len(cells), np.int64), np.zeros(len(cells), np.bool_)
        for shape in shapes(cells, [pattern], refusal or "is not a time like the others"):
            short[shape.rows] = two_parts = self._note_form(shape)
            ticks[shape.rows] = self._nanoseconds(shape, two_parts)
        self._count_evidence(ticks)
        way = self.choose()
        if way.short == "m:s":
            ticks[short] //= 60
        return ticks if way.instants else ticks / SECOND

    def _note_form(self, shape: Shape) -> bool:
        """Record what the shape tells. True if it is like 4:30."""
        two_parts = not (self.date_format or any(map(shape.word, ("second", "half", "days"))))
        self.forms.add("short" if two_parts else "long")
        self.forms |= {part for part in ("days", "minus", "half") if shape.word(part)}
        if two_parts:
            self.used_options.add("clock")
            self.example = self.example or shape.cells[0].as_py()
            self.forms |= {"fraction"} if shape.word("fraction") else set()
        if self.instants is False:
            shape.refuse(bool(shape.word("half")), "is a time of day, where a duration is needed")
        return two_parts

    @staticmethod
    def _nanoseconds(shape: Shape, two_parts: bool) -> Ints:
        """As if 4:30 were h:m."""
        ticks = shape.nanoseconds() + (59 * shape.fraction() if two_parts else 0)
        days, sign = shape.digits("days") * DAY, -1 if shape.word("minus") else 1
        # Python and pandas write minus one second as "-1 days +23:59:59".
        return sign * days + ticks if shape.word("word") else sign * (days + ticks)

    def _count_evidence(self, ticks: Ints) -> None:
        """Count what tells times of day from durations: their order, and their size."""
        both = np.concatenate([self.last, ticks])
        steps, self.last = np.diff(both), ticks[-1:].copy()
        midnight = (steps < -DAY // 2) & (both[:-1] < DAY)
        self.rises += int(np.count_nonzero((steps > 0) | midnight))
        self.falls += int(np.count_nonzero((steps < 0) & ~midnight))
        self.early += int(np.count_nonzero(ticks < EARLY))
        self.late += int(np.count_nonzero(ticks > DAY))
        self.count += len(ticks)

    @property
    def _ordered(self) -> bool:
        return self.falls <= DISORDER * (self.rises + self.falls)

    @property
    def _like_times_of_day(self) -> bool:
        return 2 * self.early <= self.count and not self.late

    @property
    def _instants_for_sure(self) -> bool | None:
        """Whether they are instants, if the caller or the cells say so."""
        if self.instants is not None:
            return self.instants
        if self.forms & {"days", "minus"}:
            return False
        return True if "half" in self.forms else None  # am or pm

    @property
    def _instants_by_name(self) -> bool | None:
        """Whether they are instants, if the column's name suggests either."""
        instant, duration = (bool(re.search(w, self.name)) for w in (INSTANT_WORDS, DURATION_WORDS))
        return None if instant == duration else instant

    @property
    def _like_a_log(self) -> bool:
        return self._ordered and self._like_times_of_day and self.rises >= ENOUGH_RISES

    def likeliest(self) -> ClockWay:
        if self._instants_for_sure is not None:
            instants = self._instants_for_sure
        elif self._instants_by_name is False:
            instants = self._like_a_log
        else:
            instants = self._like_times_of_day or (
                self._ordered and bool(self.rises or self._instants_by_name)
            )
        short = self.clock or ("h:m" if instants and "fraction" not in self.forms else "m:s")
        return ClockWay(instants, short, instants and self._ordered and short == "h:m")

    def warnings(self) -> Iterator[Notice]:
        if self._instants_for_sure is None and not self.way.instants:
            fix = f"give {option('timestamps', True)} if they are instants, or else --no-timestamps"
            yield Notice("durations", f"read the times as durations; {fix}")
        convincing = self._like_a_log if self._instants_by_name is None else self._instants_by_name
        if self._instants_for_sure is None and self.way.instants and not convincing:
            fix = f"give {option('timestamps', False)} if they are durations, or else --timestamps"
            yield Notice(AMBIGUOUS, f"read the times as times of day; {fix}")
        if self.example and not (self.clock or "fraction" in self.forms):
            if not self.way.instants:
                fix = f"give {option('clock', 'h:m')} for hours and minutes, or else --clock m:s"
                yield Notice(AMBIGUOUS, f'read "{self.example}" as minutes and seconds; {fix}')
            elif not self._like_times_of_day and self.way.short == "h:m":
                fix = f"give {option('clock', 'm:s')} for minutes and seconds, or else --clock h:m"
                yield Notice(AMBIGUOUS, f'read "{self.example}" as hours and minutes; {fix}')
