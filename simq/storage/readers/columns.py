"""One chosen column, and the choice of its parser.

The caller and the flags come first, then what the file declares, and the look of the cells last.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simq.core.arrays import Flags
from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.clocks import ClockTimes
from simq.storage.readers.dates import DateTimes
from simq.storage.readers.numbers import NOT_A_NUMBER, Numbers, Quantities
from simq.storage.readers.options import Reading, option
from simq.storage.readers.parsing import BadCell, Parser
from simq.storage.readers.spelling import has_date, kind_of
from simq.storage.readers.tables import Batch, Table

FIRST_CELLS = 99  # which choose the parser


class Column:
    """Parses a column batch by batch. `reading` holds the options that apply to this column."""

    def __init__(
        self,
        table: Table,
        index: int,
        reading: Reading,
        days: bool = False,
        allow_infinite: bool = False,
    ) -> None:
        self.table, self.index, self.reading = table, index, reading
        self.days = days  # it holds the dates of clock times in another column
        self.allow_infinite = allow_infinite
        self.heading, self.title = table.headings[index], table.title(index)
        self.parser: Parser | None = None

    @property
    def instants(self) -> bool:
        times = self.parser and self.parser.meaning in ("clock time", "date-time")
        return bool(times or self.reading.timestamps)

    def __call__(self, batch: Batch) -> tuple[NDArray[Any], Flags]:
        """The value in each row, and which rows have none."""
        cells = batch.cells[self.index]
        if cells.type == pa.string() or self.days or self.reading.date_format:
            absent = arrow.missing(cells := arrow.as_text(cells))
        else:
            absent = arrow.flags(cells.is_null(nan_is_null=True))
        if absent.all():
            return np.zeros(len(cells)), absent
        cells = arrow.where(cells, ~absent)
        with self.locating_errors(batch, np.flatnonzero(~absent)):
            self.parser = self.parser or self._parser(cells)
            found = self.parser(cells)
            if found.dtype == np.float64 and not self.allow_infinite and np.isinf(found).any():
                raise BadCell(np.isinf(found).argmax(), "is not a finite number; fix or remove it")
        if not absent.any():
            return found, np.isnan(found)
        values = np.zeros(len(absent), found.dtype)
        values[~absent] = found
        return values, absent | np.isnan(values)

    def sample(self) -> NDArray[Any]:
        """The values of the first cells that are of the column's kind; none if they disagree."""
        cells = [cell for cell in self.heading.sample if kind_of(cell) == self.heading.kind]
        try:
            return self(Batch({self.index: arrow.strings(cells)}, np.arange(len(cells))))[0]
        except InputError:
            return np.empty(0)

    def _parser(self, cells: pa.Array) -> Parser:
        reading, name = self.reading, self.heading.name
        instants, date_format = reading.timestamps, reading.date_format
        if date_format and not self.heading.declared:
            kind = "date" if has_date(date_format) else "clock"
        elif self.days:
            kind, date_format = "date", None
        elif self.heading.declared or cells.type != pa.string():
            kind, date_format = self.heading.kind, None
            instants = True if instants is None and kind == "clock" else instants
        else:
            kind = _guess_kind(cells[:FIRST_CELLS].to_pylist())
        parser: Parser = Numbers(reading.decimal, self.table.convention, bool(instants))
        if kind == "date":
            if instants is False:
                raise BadCell(0, "is a date, where a duration is needed; choose another column")
            parser = DateTimes(reading.dates, date_format, self.days)
        elif kind == "clock":
            parser = ClockTimes(name, instants, reading.clock, date_format)
        elif kind == "quantity":
            parser = Quantities(Numbers(reading.decimal, self.table.convention))
        if date_format:
            parser.used_options.add("date_format")
        return parser

    @contextmanager
    def locating_errors(self, batch: Batch, rows: NDArray[Any] | None = None) -> Iterator[None]:
        """Turn a BadCell into an error with file, line and column.

        If `rows` is given, the cell's index counts only those rows of the batch.
        """
        try:
            yield
        except BadCell as bad:
            row = bad.index if rows is None else int(rows[bad.index])
            cell = arrow.as_text(batch.cells[self.index][row : row + 1])[0].as_py()
            reason = bad.reason if ";" in bad.reason else f"{bad.reason}; {self._fix(cell, bad)}"
            place = f"{self.table.place(batch.lines[row])}: column {self.title}"
            raise InputError(f'{place}: "{cell[:60]}" {reason}') from None

    def _fix(self, cell: str, bad: BadCell) -> str:
        if bad.reason == NOT_A_NUMBER and self.heading.kind == "text":
            dates = option("date_format", "PATTERN")
            return f"choose another column, or if these are dates or times give {dates}"
        if len(cell) > 30 or "'" in cell:
            return "fix or remove it"
        return "fix it, or leave such rows out with " + option("where", f"'{self.title}!={cell}'")

    def warnings(self) -> Iterator[Notice]:
        for code, message in self.parser.warnings() if self.parser else ():
            yield Notice(code, f"{self.table.file}: column {self.title}: {message}")


def _guess_kind(cells: list[str]) -> str:
    """The commonest kind. A bare 0 may stand among amounts with units."""
    kinds = Counter(kind_of(cell) for cell in cells if cell != "0")
    kinds.pop("text", None)
    kind = max(kinds, key=lambda kind: kinds[kind], default="number")
    if kind == "duration":
        return "clock" if any(":" in cell for cell in cells) else "quantity"
    return kind


def missing_value(absent: Flags) -> BadCell:
    fix = f"leave such rows out with {option('missing', 'skip')}"
    return BadCell(absent.argmax(), f"is a missing value; {fix}")
