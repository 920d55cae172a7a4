"""Dates and date-times, as nanoseconds since 1970."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simq.core.arrays import Ints
from simq.core.errors import Notice
from simq.storage.readers import arrow
from simq.storage.readers.options import option
from simq.storage.readers.parsing import AMBIGUOUS, DAY, HOUR, BadCell, Parser, Shape, shapes
from simq.storage.readers.spelling import DATE_TIME, MONTHS, ZONES, pattern_of

FIRST_YEAR, LAST_YEAR = 1900, 2190  # the nanoseconds between them just fit in 64 bits
QUARTER = HOUR // 4  # clocks change only on the quarter of an hour
NO_DAY = np.iinfo(np.int64).min
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
# In a column that is known to hold dates: 20240503, 240503, or the number of a day.
BARE_DATES = [r"(?P<a>\d{4}|\d\d)(?P<b>\d\d)(?P<c>\d\d)", r"(?P<serial>\d{1,5})"]

_MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)


@dataclass
class DaySpan:
    """The days of a column under one order of day, month and year."""

    first: int
    least: int
    most: int
    checksum: int = 0  # of the days since the first: orders that share it give the same gaps

    def add(self, days: Ints) -> None:
        self.least, self.most = min(self.least, int(days.min())), max(self.most, int(days.max()))
        self.checksum = zlib.crc32((days - self.first).data, self.checksum)


class DateTimes(Parser):
    """Times with a zone are in UTC. With `days_only`, the time of day is dropped."""

    meaning = "date-time"
    unit = "s"

    def __init__(self, order: str | None, date_format: str | None, days_only: bool = False) -> None:
        super().__init__()
        self.given, self.date_format, self.days_only = order, date_format, days_only
        self.orders = [order] if order else list(ORDERS)  # those that fit so far
        self.spans_by_order: dict[str, DaySpan] = {}
        self.example = ""  # the first cell that does not show its order
        self.zoned: bool | None = None
        self.offsets: dict[int, int] = {}  # from UTC, for each quarter of an hour that has rows
        self.wall = np.empty(0, np.int64)  # the last batch, in local time

    @property
    def form(self) -> str:  # type: ignore[override]
        if self.date_format or self.example:
            return f"as {self.date_format or '-'.join(self.way)}"
        return "with time zones" if self.zoned else ""

    def __call__(self, cells: pa.Array) -> Ints:
        if self.days_only:
            return self._dates(cells)
        self.wall, offsets = self._in_iso(cells), None
        if not len(self.wall):
            self.wall, offsets = self._by_shape(cells)
        if offsets is None or not self.zoned:
            return self.wall
        quarters, places = np.unique((self.wall - offsets) // QUARTER, return_index=True)
        self.offsets.update(zip(quarters.tolist(), offsets[places].tolist(), strict=True))
        return self.wall - offsets

    def _dates(self, cells: pa.Array) -> Ints:
        """A column has few different dates, so each is read once."""
        coded = pc.dictionary_encode(cells)
        codes = arrow.to_numpy(coded.indices, np.int32)
        try:
            wall = self._in_iso(coded.dictionary)
            wall = wall if len(wall) else self._by_shape(coded.dictionary)[0]
        except BadCell as bad:
            raise BadCell(np.argmax(codes == bad.index), bad.reason) from None
        return (wall // DAY * DAY)[codes]

    def _in_iso(self, cells: pa.Array) -> Ints:
        """Arrow's parser is the fastest, if all are ISO 8601 without a zone. If not, empty."""
        if not (self.zoned or self.date_format):
            with suppress(pa.ArrowInvalid):
                pc.cast(cells[:1], pa.timestamp("ns"))
                wall = arrow.to_numpy(pc.cast(cells, pa.timestamp("ns")), np.int64)
                self.zoned = False
                return wall
        return np.empty(0, np.int64)

    def _by_shape(self, cells: pa.Array) -> tuple[Ints, Ints]:
        """The local times, and their offsets from UTC. Orders that do not fit are dropped."""
        patterns = [DATE_TIME, *BARE_DATES * self.days_only]
        refusal = (
            f"is not a date-time; say how it is written with {option('date_format', 'PATTERN')}"
        )
        if self.date_format:
            patterns = [pattern_of(self.date_format)]
            refusal = f'is not written as "{self.date_format}"; fix the cell or the date format'
        tried = [self.settled] if self.settled else self.orders
        days = {order: np.empty(len(cells), np.int64) for order in tried}
        clock, offsets = np.zeros((2, len(cells)), np.int64)
        for shape in shapes(cells, patterns, refusal):
            for order, found in zip(tried, self._days(shape, tried), strict=True):
                days[order][shape.rows] = found
            shape.refuse(shape.digits("hour") > 24, "has no such hour; fix it")
            clock[shape.rows], offsets[shape.rows] = shape.nanoseconds(), self._offset(shape)
        fitting = {order: found for order, found in days.items() if found.min() > NO_DAY}
        if not fitting:
            fix = f"fix it, or give {option('dates', 'dmy|mdy|ymd')}" if self.example else "fix it"
            place = max(int(found.argmin()) for found in days.values())
            raise BadCell(place, f"is not a date from {FIRST_YEAR} to {LAST_YEAR}; {fix}")
        if not self.settled:
            self.orders = list(fitting)
            for order, found in fitting.items():
                self.spans_by_order.setdefault(order, DaySpan(*[int(found[0])] * 3)).add(found)
        return days[self.choose() if self.example else self.way] * DAY + clock, offsets

    def _days(self, shape: Shape, orders: list[str]) -> list[Ints]:
        """Since 1970, under each order."""
        if shape.word("serial"):
            return [shape.digits("serial")] * len(orders)
        if self.date_format:
            return [_days(shape, "year", "month", "day")] * len(orders)
        a, b, c = map(shape.word, "abc")
        if len(a) == 4 and a.isdigit():
            return [_days(shape, "a", "b", "c")] * len(orders)
        if a.isalpha():
            return [_days(shape, "c", "a", "b")] * len(orders)
        if b.isalpha() and self.given != "ymd":
            return [_days(shape, "c", "b", "a")] * len(orders)
        self.used_options.add("dates")
        self.example = self.example or shape.cells[0].as_py()
        parts = {"dmy": "cba", "mdy": "cab", "ymd": "abc"}
        found = {order: _days(shape, *parts[order]) for order in orders}
        if not self.given:
            # With points, as in 3.5.24, the day comes first if it can.
            if shape.word("mark") == "." and found.get("dmy", np.array(NO_DAY)).min() > NO_DAY:
                return [found["dmy"] if o == "dmy" else np.array(NO_DAY) for o in orders]
            if len(a) < 2 or len(c) > 2:
                found["ymd"] = np.array(NO_DAY)
        return [found[order] for order in orders]

    def _offset(self, shape: Shape) -> Ints | int:
        zoned = any(map(shape.word, ("zone", "sign", "utc")))
        self.zoned = zoned if self.zoned is None else self.zoned
        both = "and the first date-time must both have a time zone, or neither"
        shape.refuse(zoned != self.zoned, both)
        if not shape.word("sign"):
            return round(ZONES.get(shape.word("zone"), 0) * HOUR)
        offset = shape.digits("zone_hour") * HOUR + shape.digits("zone_minute") * (HOUR // 60)
        return -offset if shape.word("sign") == "-" else offset

    def likeliest(self) -> str:
        """The order under which the rows lie closest together."""
        spans = {order: each.most - each.least for order, each in self.spans_by_order.items()}
        return min(self.orders, key=lambda order: spans.get(order, 0))

    @property
    def sure(self) -> bool:
        """Whether the dates themselves are known, and not only the gaps between them."""
        return (
            len({self.spans_by_order[o].first for o in self.orders if o in self.spans_by_order})
            <= 1
        )

    def warnings(self) -> Iterator[Notice]:
        sums = {order: self.spans_by_order[order].checksum for order in self.orders if self.example}
        if others := [order for order in sums if sums[order] != sums[self.way]]:
            fix = f"give {option('dates', '|'.join(others))} if not, or else --dates {self.way}"
            yield Notice(AMBIGUOUS, f'read "{self.example}" as {ORDERS[self.way]}; {fix}')


def _days(shape: Shape, year_part: str, month_part: str, day_part: str) -> Ints:
    """Since 1970, or NO_DAY. A part that a date format leaves out is as in 1 January 1900."""
    year, name = shape.digits(year_part), shape.word(month_part)
    if len(shape.word(year_part)) <= 2:
        # As in POSIX, 69 to 99 are in the 1900s.
        year += np.where((year < 69) & bool(shape.word(year_part)), 2000, 1900)
    month = shape.digits(month_part) if name.isdigit() else MONTHS.index(name[:3] or "jan") + 1
    day = shape.digits(day_part) + (not shape.word(day_part))
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    return np.where(valid & (days < _MONTH_STARTS[months + 1]), days, NO_DAY)
