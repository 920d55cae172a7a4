"""Which columns hold the values, instants, dates and runs, and which options apply to each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simq.core.errors import InputError, Notice
from simq.storage.readers.clocks import ENOUGH_RISES, INSTANT_WORDS
from simq.storage.readers.columns import Column
from simq.storage.readers.conditions import Filter
from simq.storage.readers.options import Reading, option
from simq.storage.readers.parsing import AMBIGUOUS
from simq.storage.readers.spelling import ZONES, has_date, kind_of, normal, words_of
from simq.storage.readers.tables import Heading, Table
from simq.storage.readers.timeline import DATE_WORDS

SERIAL = r"[34]\d{4}([.,]\d+)?"  # a spreadsheet's date: days since 1900, from 1982 to 2036


class Selection:
    values: Column
    times: Column | None  # each row's instant, if the values are something else
    dates: Column | None  # the days of whichever of the two holds clock times
    group: int | None
    filters: list[Filter]
    labels: list[int]  # columns in which a row may be called a total

    def __init__(self, table: Table, reading: Reading, allow_infinite: bool = False) -> None:
        if reading.vector is not None:
            raise InputError(f"{table.file}: not an OMNeT++ file; use {option('column', 'NAME')}")
        self.table, self.reading = table, reading
        self.notices = list(table.notices)
        self.passed_over: list[int] = []  # other columns that may hold the dates
        self.group = self._find("group")
        tested = [table.find("where", condition.column) for condition in reading.conditions]
        value, time, date = self._roles(tested)
        readings = self._readings(value, time, date)

        self.values = Column(table, value, readings[value], allow_infinite=allow_infinite)
        self.times = None if time is None else Column(table, time, readings[time])
        self.dates = None if date is None else Column(table, date, readings[date], days=True)
        self.filters = [
            Filter(table, condition, readings[index])
            for condition, index in zip(reading.conditions, tested, strict=True)
        ]
        self.filters.sort(key=lambda each: each.by_value)  # first on text, which cannot fail
        labels = {0, *table.of_kind("text")[:1]} - {value, *tested}
        self.labels = sorted(labels) if table.totals else []

    def _roles(self, tested: list[int]) -> tuple[int, int | None, int | None]:
        """The columns of the values, of their instants and of the dates: as named, or as found."""
        value, time, date = map(self._find, ("column", "time_column", "date_column"))
        if value is None:
            taken = [k for k in (time, date, self.group) if k is not None]
            value = self._only_column(taken, tested)
        if self.reading.sort and time is None and not self._are_instants(value):
            time = self._only_instants(value, date)
        clock = value if time is None else time
        if self.reading.date_column is None and self.table.headings[clock].kind == "clock":
            date = self._dates_of(clock)
        return value, time, date

    def _readings(self, value: int, time: int | None, date: int | None) -> dict[int, Reading]:
        """The options of each column. `timestamps`, `clock` and `date_format` are not for all."""
        given = self.reading
        plain = replace(given, timestamps=None, date_format=None)
        readings = defaultdict(lambda: plain, {value: replace(plain, timestamps=given.timestamps)})
        if time is not None:
            readings[time] = replace(plain, timestamps=True)
            if self.table.headings[value].kind == "clock":  # beside instants, these are durations
                readings[value] = replace(plain, timestamps=bool(given.timestamps))
                readings[time] = replace(readings[time], clock=None)
        elif given.timestamps is None and (self._find("date_column") is not None or given.sort):
            readings[value] = replace(plain, timestamps=True)
        if date is not None:
            readings[date] = plain
        if given.date_format:  # it is for the dates; one without a date is for the clock times
            clock = value if time is None else time
            formatted = date if date is not None and has_date(given.date_format) else clock
            readings[formatted] = replace(readings[formatted], date_format=given.date_format)
        return readings

    def _find(self, key: str) -> int | None:
        wanted = getattr(self.reading, key)
        declined = key == "date_column" and wanted == "none"
        return None if wanted is None or declined else self.table.find(key, wanted)

    def _dates_of(self, clock: int) -> int | None:
        """The column with the dates of those clock times.

        A column whose dates jump back and forth while the times only rise is passed over. It holds
        something else, such as dates of birth.
        """
        table, beside = self.table, dates_beside(self.table, clock)
        running = len(table.headings[clock].sample) > ENOUGH_RISES and not _steps_back(table, clock)
        date = next((k for k in beside if not (running and _steps_back(table, k, True) > 1)), None)
        self.passed_over = [k for k in beside if k != date]
        return date

    def _only_column(self, taken: list[int], tested: list[int]) -> int:
        table = self.table
        if len(clocks := [k for k in table.of_kind("clock") if k not in taken]) == 1:
            taken = taken + dates_beside(table, clocks[0])[:1]
        if self.reading.timestamps and table.of_kind("date", "clock"):
            taken = taken + [k for k in table.of_kind("number") if _steps_back(table, k)]
        return table.only_column(taken, tested, self.notices)

    def _are_instants(self, index: int) -> bool:
        if self.reading.timestamps is not None:
            return self.reading.timestamps
        heading = self.table.headings[index]
        if heading.kind == "clock":
            return self._look_like_instants(index)
        return heading.kind == "date" or bool(self.reading.date_format and heading.kind == "text")

    def _look_like_instants(self, index: int) -> bool:
        column = Column(self.table, index, Reading())
        column.sample()
        return column.instants

    def _only_instants(self, value: int, date: int | None) -> int:
        """The column by which `sort` orders values that are not instants themselves."""
        table = self.table
        clocks = [k for k in table.of_kind("clock") if k != value and self._look_like_instants(k)]
        days = [date, *(dates_beside(table, clocks[0]) if clocks else [])]
        found = clocks + [k for k in table.of_kind("date") if k not in (value, *days)]
        if len(found) != 1:
            fix = f"name them with {option('time_column', 'NAME')}"
            if table.headings[value].kind in ("number", "clock"):
                fix += ", or give --timestamps if they are the values"
            raise InputError(f"{table.file}: which instants are the rows to be sorted by? {fix}")
        return found[0]

    @property
    def columns(self) -> list[Column]:
        own = filter(None, [self.values, self.times, self.dates])
        return [*own, *(each.column for each in self.filters)]

    @property
    def indices(self) -> list[int]:
        group = [] if self.group is None else [self.group]
        return sorted({*(column.index for column in self.columns), *group, *self.labels})

    def warnings(self) -> Iterator[Notice]:
        yield from self.notices
        for message in (*self._other_dates(), *self._serial_dates(), *self._units_beside()):
            yield Notice(AMBIGUOUS, f"{self.table.file}: {message}")

    def _other_dates(self) -> Iterator[str]:
        if self.passed_over and (self.times or self.values).instants:
            taken = f'the dates from "{self.dates.title}", not' if self.dates else "no dates"
            other, fix = self.table.title(self.passed_over[0]), option("date_column", "NAME|none")
            yield f'took {taken} from "{other}"; choose with {fix}'

    def _serial_dates(self) -> Iterator[str]:
        """A spreadsheet's date that has lost its format is a number of days since 1900."""
        column = self.values
        heading, not_given = column.heading, column.reading.timestamps is None
        named = re.search(f"{INSTANT_WORDS}|{DATE_WORDS}", words_of(heading.name))
        serial = heading.sample and all(re.fullmatch(SERIAL, cell) for cell in heading.sample)
        if not_given and named and serial:
            fix = f"if they are a spreadsheet's dates, in days, give {option('timestamps', True)}"
            yield f"read {column.title} as plain numbers; {fix}, or else --no-timestamps"

    def _units_beside(self) -> Iterator[str]:
        """Units or time zones that vary from row to row, in a column of their own."""
        table, tested = self.table, [each.index for each in self.filters]
        for column in filter(None, [self.values, self.times]):
            if (after := column.index + 1) in tested or after not in table.of_kind("text"):
                continue
            words = sorted({normal(cell) for cell in table.headings[after].sample} - {""})
            units = all(kind_of(f"1 {word}") == "duration" for word in words)
            zones = column.instants and all(word.lower() in ZONES for word in words)
            if len(words) > 1 and (units or zones):
                yield (
                    f"column {table.title(after)} has {' and '.join(words[:3])}, which were "
                    f"not applied to {column.title}; write each in one cell with its value, "
                    f"or choose one with {option('where', 'TEST')}"
                )


def dates_beside(table: Table, clock: int) -> list[int]:
    """The columns that may hold the days of those clock times: the nearest first, left first."""
    found = [k for k, heading in enumerate(table.headings) if _holds_days(heading)]
    return sorted(found, key=lambda k: (k > clock, abs(k - clock)))


def _holds_days(heading: Heading) -> bool:
    cells = (cell for cell in heading.sample if kind_of(cell) == heading.kind)
    if heading.kind == "date":
        return not any(re.search("[1-9]", "".join(re.findall(r"\d+:[\d:]+", c))) for c in cells)
    named = heading.kind == "number" and re.search(DATE_WORDS, words_of(heading.name))
    return bool(named) and all(re.fullmatch(r"\d{6}|(19|20)\d{6}|[34]\d{4}", c) for c in cells)


def _steps_back(table: Table, index: int, days: bool = False) -> int:
    """How often a column's first cells step back."""
    values = Column(table, index, Reading(timestamps=True), days).sample()
    return int(np.count_nonzero(np.diff(values) < 0))
