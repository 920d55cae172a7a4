"""The top of a text file: which lines are titles, which is the header, and where data start."""

import re
from dataclasses import dataclass
from functools import cached_property

from simq.core.errors import InputError, Notice
from simq.storage.readers.layout import BLANKS, RULE, Layout, TextRow, fits, split
from simq.storage.readers.options import Reading, option
from simq.storage.readers.spelling import kind_of, plain_name

UNIT = re.compile(r"|[(\[].*[)\]]|[mµun]?s|secs?|seconds|min|minutes|h|hours|%|-|units?", re.I)
# Not a name, but a value with a mistake in it: "12x", "<5", "#DIV/0!" or "about 1.5"
DAMAGED = re.compile(r"[-+~<>(]?\.?\d.*|#.+|.*\s-?\d+[.,]\d+")


@dataclass
class HeaderFinder:
    """Each row above the first valid row of data is a title, the header, units or damaged data.

    Damaged data stay in the table, so that their error is reported and they are not lost.
    """

    layout: Layout
    rows: list[TextRow]
    lines: dict[int, str]
    prefix: str  # what a message puts before a line number
    reading: Reading
    notices: list[Notice]

    def find(self) -> None:
        """Set the layout's names and the number of lines to skip."""
        first = next((row for row in self.rows if self._is_valid_data(row)), self.rows[-1])
        above = [row for row in self.rows if row.line < first.line]
        if header := self._choose_header(above, first):
            self._start_below(header, above)
        else:
            self._start_without_header(above, first)

    def _choose_header(self, above: list[TextRow], first: TextRow) -> TextRow | None:
        if self.reading.header is False:
            return None
        possible = [row for row in above if self._as_names(row)]
        if named := [row for row in possible if self._has_wanted_name(row)]:
            return named[0]
        top = self.rows[0]
        if self.reading.header and self.reading.skip is not None:
            return top
        if len(top.cells) > 1 and top.cells == ["", *map(str, range(len(top.cells) - 1))]:
            return top  # pandas numbers the columns that have no name
        texts = [row for row in possible if not self._is_damaged_data(row)]
        texts = [row for row in texts if row is texts[0] or not self._is_units(row)]
        if not texts:
            return (possible or [first])[0] if self.reading.header else None
        if self.layout.width == 1:  # a title looks the same, so take the row nearest the data
            return texts[-1]
        return max(texts, key=lambda row: sum(map(bool, row.cells)))  # a title fills fewer cells

    def _start_below(self, header: TextRow, above: list[TextRow]) -> None:
        """The data start after the header, and after a line of dashes or of units under it."""
        if len(header.cells) > self.layout.width and self._names_optional_columns(header):
            self.layout.width = len(header.cells)
        self.layout.names, self.layout.skip = self._as_names(header), header.line
        if RULE.fullmatch(self.lines.get(header.line + 1, "")):
            self.layout.skip += 1
        below = next((row for row in above if row.line > header.line), None)
        if below and self._is_units(below):
            self.layout.skip = below.line
            self._warn(below, "units")
        ends_in_number = any(re.search(r"\s\d+$", cell) for cell in self._values(header))
        if ends_in_number and not self._has_wanted_name(header):  # "about 12" may be data
            self._warn(header, "the header")
        self._warn_of_titles([row for row in above if row.line < header.line], header)

    def _start_without_header(self, above: list[TextRow], first: TextRow) -> None:
        start = next((row for row in above if self._is_damaged_data(row)), first)
        if self.reading.header is False and (self.reading.skip is not None or not above):
            start = self.rows[0]
        cells = (cell for cell in self._values(start) if kind_of(cell) != "missing")
        if self.reading.header is None and not all(map(self._is_value, cells)):
            fix = f"fix it, or give {option('header', True)} if it names the columns"
            place = f"{self.prefix}{start.line}"
            raise InputError(f"{place}: {self._quoted(start)} is not all numbers; {fix}")
        self.layout.skip = start.line - 1
        self.layout.names = self._names_in_comment(start.line - 1)
        self._warn_of_titles([row for row in above if row.line < start.line], start)

    # What a row is

    def _values(self, row: TextRow) -> list[str]:
        """The row's cells in the columns that hold values."""
        pairs = zip(row.cells, self.layout.kinds, strict=False)
        return [cell for cell, kind in pairs if kind not in ("text", "missing")]

    def _is_value(self, cell: str) -> bool:
        """Above columns of plain numbers, a cell such as "5m" is a name and not a duration."""
        kind = kind_of(cell, self.reading.date_format)
        return kind not in ("missing", "text") and (kind != "duration" or self._has_times)

    @cached_property
    def _has_times(self) -> bool:
        return bool({"duration", "clock"} & {*self.layout.kinds})

    def _is_valid_data(self, row: TextRow) -> bool:
        full = fits(row.cells, self.layout.width) or self.layout.lacks_only_text(row.cells)
        return full and all(map(self._is_value, self._values(row)))

    def _is_damaged_data(self, row: TextRow) -> bool:
        """Whether it is mostly values but of the wrong width, or has a wrong or missing value."""
        cells = self._values(row)
        if not fits(row.cells, self.layout.width):
            mostly_values = bool(cells) and 2 * len(cells) >= len(row.cells)
            return mostly_values and all(map(self._is_value, cells))
        if any(map(self._is_value, cells)):
            return True
        damaged = all(kind_of(cell) == "missing" or DAMAGED.fullmatch(cell) for cell in cells)
        title = not any(cells) and sum(map(bool, row.cells)) == 1
        return damaged and not title

    def _is_units(self, row: TextRow) -> bool:
        cells = self._values(row)
        dashes = len(row.cells) > 1 and set(row.cells) <= {"", "-"}
        return dashes or ("text" in map(kind_of, cells) and all(map(UNIT.fullmatch, cells)))

    # The names of the columns

    def _as_names(self, row: TextRow) -> list[str] | None:
        """The row as one name for each column, if it can be that."""
        width, cells = self.layout.width, row.cells
        if self.layout.delimiter == BLANKS and len(cells) > width:  # names with spaces in them
            cells = re.split(r"\s{2,}|\t", self.lines[row.line].strip())
        quoted = all(self.lines[each.line].startswith('"') for each in (row, self.rows[-1]))
        if quoted and self.layout.delimiter == BLANKS and len(cells) == width - 1:
            cells = ["", *cells]  # R leaves the column of row names without a name
        if any(cells[width:]) and self._names_optional_columns(row):
            return cells
        if len(cells) < len(self.layout.kinds) or any(cells[width:]):
            return None
        return (cells + [""] * width)[:width]

    def _has_wanted_name(self, row: TextRow) -> bool:
        """Whether the row holds a name that the user asked for."""
        names = {plain_name(name) for name in self.reading.columns if name and not name.isdecimal()}
        return any(plain_name(cell) in names for cell in self._as_names(row) or [])

    def _names_optional_columns(self, row: TextRow) -> bool:
        """Whether it names last columns, such as notes, that only some of the rows have."""
        full = (each for each in self.rows if each.line > row.line and each.cells[-1])
        alike = any(len(each.cells) == len(row.cells) for each in full)
        return self.layout.delimiter != BLANKS and alike and not any(map(self._is_value, row.cells))

    def _names_in_comment(self, line: int) -> list[str] | None:
        """NumPy and gnuplot put the header in a comment just above the data."""
        text = self.lines.get(line, "").strip()
        cells = split(text.lstrip("# "), self.layout.delimiter)
        sentence = len(cells) == 1 and " " in cells[0]
        usable = text.startswith("#") and len(cells) == self.layout.width and not sentence
        return cells if usable and self.reading.header is None else None

    # Warnings

    def _warn_of_titles(self, titles: list[TextRow], start: TextRow) -> None:
        """Warn if a title might have been a row of the table."""
        for row in reversed(titles):
            touching = row.line == start.line - 1 and not self._has_wanted_name(start)
            alike = len(row.cells) == self.layout.width and all(row.cells)
            if (touching and alike) or self._is_value(row.cells[0]):
                self._warn(row, "a title")
                return

    def _warn(self, row: TextRow, what: str) -> None:
        message = f"took {self._quoted(row)} for {what}, not for data; if it is data, fix it"
        self.notices.append(Notice("skipped-rows", f"{self.prefix}{row.line}: {message}"))

    def _quoted(self, row: TextRow) -> str:
        return f'"{self.lines[row.line].strip()[:60]}"'
