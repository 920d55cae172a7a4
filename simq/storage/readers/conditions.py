"""Which rows a `where` keeps."""

import operator
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simq.core.arrays import Flags
from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.clocks import ClockTimes
from simq.storage.readers.columns import Column
from simq.storage.readers.dates import DateTimes
from simq.storage.readers.numbers import Convention, Numbers, Quantities
from simq.storage.readers.options import Reading, RowCondition
from simq.storage.readers.parsing import AMBIGUOUS, DAY, BadCell
from simq.storage.readers.spelling import (
    BOOLEAN,
    NUMBER,
    SECONDS,
    commonest_kind,
    is_value,
    kind_of,
)
from simq.storage.readers.tables import Batch, Heading, Table

OPERATORS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
OPERATORS |= {">": operator.gt, ">=": operator.ge}


class Filter:
    """Text is compared as text, and values as values: 1.0 equals 1, and 90s is above 1:00."""

    def __init__(self, table: Table, condition: RowCondition, reading: Reading) -> None:
        self.condition, self.index = condition, table.find("where", condition.column)
        self.column = Column(table, self.index, reading, allow_infinite=True)
        self.equality = condition.operator in ("=", "!=")
        self.by_value = is_value(condition.value, reading.date_format)
        if not (self.equality or self.by_value):
            raise self._refusal("only numbers, dates and times have an order; use = or !=")
        self.by_value &= not self.equality or self.column.heading.kind not in ("text", "missing")
        self.near = ""  # the first cell that differs from the value only in how it is typed

    def __call__(self, batch: Batch) -> Flags:
        if not self.equality:
            return self._compare(batch, self.condition.operator)
        equal = self._equal(batch) if self.by_value else self._same_text(batch)
        return equal if self.condition.operator == "=" else ~equal

    def _same_text(self, batch: Batch) -> Flags:
        coded = pc.dictionary_encode(arrow.as_text(batch.cells[self.index]))
        # Accents may be composed in two ways, and letters have a full-width form.
        texts, value = (
            pc.utf8_normalize(each, "NFKD")
            for each in (coded.dictionary, arrow.strings([self.condition.value]))
        )
        same = arrow.flags(pc.equal(texts, value[0]))
        near = arrow.flags(pc.equal(_simplified(texts), _simplified(value)[0])) & ~same
        if near.any() and not self.near:
            self.near = coded.dictionary[int(near.argmax())].as_py()
        return np.asarray(same[arrow.to_numpy(coded.indices, np.int32)])

    def _equal(self, batch: Batch) -> Flags:
        """A word among numbers, as "timeout" among status codes, is unequal and no error."""
        cells, valued = batch.cells[self.index], np.ones(len(batch.lines), np.bool_)
        if self.column.heading.kind == "number" and cells.type == pa.string():
            valued = arrow.matching(arrow.as_text(cells), "|".join([*NUMBER.values(), BOOLEAN]))
        equal = np.zeros_like(valued)
        equal[valued] = self._compare(batch.where(valued), "=")
        return equal

    def _compare(self, batch: Batch, sign: str) -> Flags:
        values, absent = self.column(batch)
        if absent.all():
            return ~absent
        with suppress(BadCell):
            if pair := self._comparable(values, ~absent):
                return np.asarray(OPERATORS[sign](*pair) & ~absent)
        example = arrow.as_text(batch.cells[self.index])[int(absent.argmin())]
        raise self._refusal(f'write the value as the column does, such as "{example}"')

    def _comparable(self, values: NDArray[Any], present: Flags) -> tuple[Any, Any] | None:
        """The column's values and the condition's, on one scale."""
        parser, reading, text = self.column.parser, self.column.reading, self.condition.value
        assert parser
        cell, kind = arrow.strings([text]), kind_of(text)
        number = Numbers(None, Convention(point="."), values.dtype == np.int64)
        if isinstance(parser, DateTimes):
            wall = np.zeros_like(values)
            wall[present] = parser.wall
            if kind == "clock":
                return wall % DAY, ClockTimes("", True, None)(cell)[0]
            order = parser.choose() if parser.example else reading.dates
            own = DateTimes(order, parser.date_format if kind != "date" else None)
            bound = own(cell)[0]
            if ":" not in text and not bound % DAY:  # a date stands for its whole day
                return wall // DAY, bound // DAY
            return values if own.zoned else wall, bound
        if isinstance(parser, ClockTimes) and parser.way.instants:
            own_clock = ClockTimes("", True, parser.way.short)
            return (values, own_clock(cell)[0]) if kind == "clock" else None
        if kind == "number":
            return values, number(cell)[0]
        if parser.unit and ":" in text:
            short = parser.way.short if isinstance(parser, ClockTimes) else reading.clock
            return values, ClockTimes("", False, short)(cell)[0] / SECONDS[parser.unit]
        if parser.unit and kind == "duration":
            amounts = Quantities(number)
            amounts.settled = parser.unit
            return values, amounts(cell)[0]
        return None

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.column.table.file}: where {self.condition}: {reason}")

    def warnings(self) -> Iterator[Notice]:
        if self.near:
            cause = f'where {self.condition}: took "{self.near}" for another value'
            fix = "if it means the same, spell it the same in the file and in the test"
            yield Notice(AMBIGUOUS, f"{self.column.table.file}: {cause}; {fix}")


def _simplified(texts: pa.Array) -> pa.Array:
    """Without capitals, and without punctuation at the end."""
    return pc.utf8_rtrim(pc.utf8_lower(texts), " .,;:!")


def runs_that_meet(condition: RowCondition, points: list[dict[str, Any]], file: str) -> Flags:
    """Which runs of a study have parameters that meet the condition."""
    headings = []
    for key in dict.fromkeys(key for point in points for key in point):
        cells = [str(point.get(key, "")) for point in points]
        headings.append(Heading(key, commonest_kind(cells), cells))
    if not headings:
        raise InputError(f"{file}: where {condition}: it has no iteration variables; leave it out")
    table = Table(file, headings, lambda *_: iter(()), lambda _: file, set())
    holds = Filter(table, condition, Reading())
    cells = headings[holds.index].sample
    if not (met := holds(Batch({holds.index: arrow.strings(cells)}, np.arange(len(cells))))).any():
        fix = f"choose from {', '.join(dict.fromkeys(cells))}"
        raise InputError(f"{file}: no run has {condition}; {fix}")
    return met
