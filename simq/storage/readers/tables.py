"""A table of any format, and how its columns are chosen."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from simq.core.arrays import Flags, Ints
from simq.core.errors import InputError, Notice, suggest
from simq.core.text import counted
from simq.storage.readers import arrow
from simq.storage.readers.numbers import Convention
from simq.storage.readers.options import Reading, option
from simq.storage.readers.spelling import plain_name, words_of

MOST_COLUMNS = 20_000  # a spreadsheet has 16,384
SAMPLE = 400  # rows that are looked at to find the table and to choose its columns


class Batch(NamedTuple):
    cells: dict[int, pa.Array]  # of each column that was asked for
    lines: Ints

    def where(self, kept: Flags) -> "Batch":
        if kept.all():
            return self
        cells = {index: arrow.where(cells, kept) for index, cells in self.cells.items()}
        return Batch(cells, self.lines[kept])


@dataclass
class Heading:
    """What is known of a column before it is read."""

    name: str
    kind: str  # of its commonest cells: missing, number, clock, duration, date or text
    sample: list[str] = field(default_factory=list)
    declared: bool = False  # the file states the kind, so it is not a guess
    index: bool = False  # it only names the rows
    zone: str | None = None  # in which the file says that its instants are to be shown

    @property
    def counts_rows(self) -> bool:
        """Whether it is an id, and not a measurement."""
        if re.fullmatch(r"(.* )?id|no|nr|index|row|serial", words_of(self.name)):
            return True
        whole = [int(cell) for cell in self.sample if cell.isdecimal() and len(cell) < 20]
        return len(whole) >= 10 and all(b == a + 1 for a, b in pairwise(whole))

    @property
    def numeric(self) -> bool:
        """Whether its cells at least start like numbers, as "12 kB" does."""
        return 2 * sum(cell[:1].isdigit() for cell in self.sample) > len(self.sample)


@dataclass
class Table:
    file: str
    headings: list[Heading]
    batches: Callable[[list[int], list[Notice]], Iterator[Batch]]  # each call starts at the top
    place: Callable[[int], str]  # how a message names a line or row
    used_options: set[str]  # the options that apply to this format
    convention: Convention = field(default_factory=Convention)
    totals: bool = False  # people may have put rows of totals among the data
    part: str = ""  # which part of the file it is
    notices: list[Notice] = field(default_factory=list)  # about the choice of that part

    def __post_init__(self) -> None:
        check_width(len(self.headings), self.file)

    def title(self, index: int) -> str:
        return self.headings[index].name or str(index + 1)

    def find(self, key: str, wanted: str | int) -> int:
        """The index of a column: by its name, by that name in any case, or by its number."""
        names = [heading.name for heading in self.headings]
        for form in (str, plain_name) if isinstance(wanted, str) else ():
            found = [k for k, name in enumerate(names) if form(name) == form(wanted)]
            if len(found) > 1:
                fix = f"give its number with {option(key, 'NUMBER')}"
                raise InputError(f'{self.file}: several columns are named "{wanted}"; {fix}')
            if found:
                return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        if not any(names) or str(wanted).isdecimal():
            cause = "" if any(names) else "found no header, so "
            fix = f"{cause}give {option(key, 'NUMBER')} from 1 to {len(names)}"
        else:
            fix = suggest(wanted, map(self.title, range(len(names))))
            if not "".join(names).isascii() and "encoding" in self.used_options:
                fix += f" (if names are garbled, give {option('encoding', 'NAME')})"
        raise InputError(f'{self.file}: no column "{wanted}"; {fix}')

    def of_kind(self, *kinds: str) -> list[int]:
        return [k for k, heading in enumerate(self.headings) if heading.kind in kinds]

    def only_column(self, taken: list[int], tested: list[int], notices: list[Notice]) -> int:
        """The only column of numbers, or else the only one of times.

        Columns that are `taken` are not considered, and those `tested` by a condition come last.
        """
        free = [k for k in range(len(self.headings)) if k not in taken]
        free = [k for k in free if not self.headings[k].index] or free
        numbers = [k for k in self.of_kind("number") if k in free]
        times = [k for k in self.of_kind("date", "clock", "duration") if k in free]
        others = [k for k in free if k not in numbers and self.headings[k].numeric]
        if len(numbers) == 1 and self.headings[numbers[0]].counts_rows and (times or others):
            numbers = []
        found = numbers or times or others or free
        found = [k for k in found if k not in tested] or found
        choose = f"choose with {option('column', 'NAME|NUMBER')}"
        if len(found) != 1:
            listed = ", ".join(map(self.title, range(len(self.headings))[:40]))
            listed += ", ..." * (len(self.headings) > 40)
            raise InputError(f"{self.file}: which column? It has {listed}; {choose}")
        if numbers and (rivals := [k for k in times if self.headings[k].kind != "date"]):
            taken_for = f'read "{self.title(found[0])}", and not "{self.title(rivals[0])}"'
            notices.append(Notice("ambiguous", f"{self.file}: {taken_for}; {choose}"))
        return found[0]


class BadRows:
    """Rows of another shape are an error, unless the user has them counted and left out."""

    def __init__(self, reading: Reading) -> None:
        self.skip, self.count, self.first = reading.bad_rows == "skip", 0, ""

    def add(self, place: str, cause: str) -> None:
        if not self.skip:
            fix = f"fix the row, or leave such rows out with {option('bad_rows', 'skip')}"
            raise InputError(f"{place}: {cause}; {fix}")
        self.count, self.first = self.count + 1, self.first or f"{place}: {cause}"

    def notices(self) -> Iterator[Notice]:
        if self.count:
            message = (
                f"left out {counted(self.count, 'row')} of another shape, starting with this one"
            )
            yield Notice("skipped-rows", f"{self.first}; {message}")


def check_width(columns: int, file: str) -> None:
    if columns > MOST_COLUMNS:
        cause = f"{columns:,} columns are over the limit of {MOST_COLUMNS:,}"
        raise InputError(f"{file}: {cause}; write each series down a column, a value on each line")
