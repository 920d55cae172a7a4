"""Numbers with either decimal mark, and amounts of time with their units, such as 12 ms."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.options import option
from simq.storage.readers.parsing import AMBIGUOUS, BadCell, Parser, shapes
from simq.storage.readers.spelling import AMOUNT, BOOLEAN, NUMBER, QUANTITY, SECONDS, UNIT, UNITS

DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}
NOT_A_NUMBER = "is not a number"
ENOUGH_CELLS = 1000  # after so many cells like 1.250, further ones are not examined for thousands
EXACT = 2**53  # a float holds every whole number below this
PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
# Forms of cell that hint at whether 1.250 is a whole number
_CLUES = {
    "whole": r"[1-9]\d*",
    "hundreds": r"\d{3}",
    "marked hundreds": r"\d{3}[.,].*",
    "last zero": r".*[.,]\d\d0",
}


class Convention(NamedTuple):
    """The decimal mark that the rest of the file suggests, where a column does not show its own."""

    comma: str | None = None  # the decimal mark, if the cells are like 1,250
    point: str | None = None  # if they are like 1.250
    semicolons: bool = False  # which go with decimal commas, so that 1.250 is always in doubt


def decimal_mark(given: str) -> str:
    if given not in DECIMALS:
        raise InputError(f'decimal "{given}": give point or comma')
    return DECIMALS[given]


def unmistakable(number: str) -> str:
    """Write 1.250 as 1.2500, so that its point cannot be taken for a separator of thousands."""
    return number + "0" if number[-4:-3] == "." and number[-3:].isdigit() else number


class Numbers(Parser):
    """Its way of reading is the decimal mark: a point or a comma."""

    def __init__(self, decimal: str | None, convention: Convention, instants: bool = False) -> None:
        super().__init__()
        self.marks = [decimal_mark(decimal)] if decimal else [".", ","]  # that fit so far
        self.convention, self.instants = convention, instants
        self.example = ""  # the first cell with a mark
        self.seen = 0
        self.clues: set[str] = set()

    @property
    def form(self) -> str:  # type: ignore[override]
        return "with a decimal comma" if self.example and self.way == "," else ""

    def __call__(self, cells: pa.Array) -> NDArray[Any]:
        if pa.types.is_duration(cells.type):
            self.meaning, self.unit = "duration", "s"
            return arrow.to_numpy(cells, np.int64) / PER_SECOND[cells.type.unit]
        values = self._from_text(cells) if cells.type == pa.string() else None
        values = arrow.to_numpy(cells, np.float64) if values is None else values
        beyond_floats = self.instants and len(values) and abs(values[0]) >= EXACT
        if beyond_floats and not pa.types.is_floating(cells.type):
            with suppress(pa.ArrowInvalid):  # such as nanoseconds since 1970
                return arrow.to_numpy(pc.cast(cells, pa.int64()), np.int64)
        return values

    def _from_text(self, cells: pa.Array) -> Floats:
        self.used_options.add("decimal")
        pointed = bool((arrow.characters(cells) == ord(".")).any())
        if not pointed or (self.way == "." and (len(self.marks) == 1 or self.seen > ENOUGH_CELLS)):
            with suppress(pa.ArrowInvalid):  # a clean batch needs no patterns
                values = arrow.to_numpy(cells, np.float64)
                self.ways_used |= {"."} if pointed else set()
                return values
        cells = arrow.in_ascii(cells)
        if arrow.matching(cells, BOOLEAN).all():
            return arrow.matching(cells, "true").astype(np.float64)
        mark = self._mark(cells)
        cells = pc.replace_substring_regex(cells, "[, ']" if mark == "." else "[. ']", "")
        return arrow.to_numpy(pc.replace_substring(cells, ",", "."), np.float64)

    def _mark(self, cells: pa.Array) -> str:
        fits = {mark: arrow.matching(cells, pattern) for mark, pattern in NUMBER.items()}
        if not (either := fits["."] | fits[","]).all():
            raise BadCell(either.argmin(), NOT_A_NUMBER)
        tried = [self.settled] if self.settled else self.marks
        if not any(fits[mark].all() for mark in tried):
            mark = max(tried, key=lambda mark: int(fits[mark].argmin()))
            fix = f"fix it, or name the mark with {option('decimal', 'point|comma')}"
            raise BadCell(fits[mark].argmin(), f'does not have "{mark}" as its decimal mark; {fix}')
        self.marks = [mark for mark in self.marks if fits[mark].all()]
        if not self.example and (marked := arrow.matching(cells, ".*[.,].*")).any():
            self.example = cells[int(marked.argmax())].as_py()
        if len(self.marks) > 1:
            self.seen += len(cells)
            self.clues |= {s for s, form in _CLUES.items() if arrow.matching(cells, form).any()}
        return str(self.choose()) if self.example else "."

    @property
    def _like_thousands(self) -> bool:
        """Whether whole numbers beside 1.250 suggest that it is whole too."""
        # Beside 950, and with no 950.125, it is more likely 1250 than 1.25.
        hundreds = "hundreds" in self.clues and "marked hundreds" not in self.clues
        # A program that writes 7 for 7.000 would not write the last zero of 1.250.
        return hundreds or {"whole", "last zero"} <= self.clues

    def likeliest(self) -> str:
        if len(self.marks) == 1 or not self.example:
            return self.marks[0]
        mark, other = ",." if "," in self.example else ".,"
        convention = self.convention.comma if mark == "," else self.convention.point
        return convention or (other if self._like_thousands else mark)

    def warnings(self) -> Iterator[Notice]:
        if len(self.marks) == 1 or not self.example:
            return
        usual = not (self.convention.semicolons or self._like_thousands)
        if "," not in self.example and self.way == "." and usual:
            return
        taken, other = "decimals", "thousands"
        if self.way not in self.example:
            taken, other = other, taken
        fix = option("decimal", "comma" if self.way == "." else "point")
        yield Notice(AMBIGUOUS, f'read "{self.example}" with {taken}; for {other} give {fix}')


class Quantities(Parser):
    """Amounts that all have one unit keep it. With several units they become seconds."""

    meaning = "duration"

    def __init__(self, numbers: Numbers) -> None:
        super().__init__()
        self.numbers, self.used_options = numbers, numbers.used_options
        self.units: set[str] = set()

    @property
    def unit(self) -> str:  # type: ignore[override]
        return str(self.way)

    @property
    def form(self) -> str:  # type: ignore[override]
        units = [unit for unit in SECONDS if unit in self.units]
        return f"as {' and '.join(units)}" if len(units) > 1 else ""

    def __call__(self, cells: pa.Array) -> Floats:
        rows, texts, units, signs = [], [], [], np.ones(len(cells))
        refusal = "is not a number with a unit of time, as the others are"
        for shape in shapes(cells, [QUANTITY, "0"], refusal):
            signs[shape.rows] = -1 if shape.match[0].startswith("-") else 1
            if shape.match[0] == "0":  # which needs no unit
                shape.refuse(arrow.characters(shape.cells) != ord("0"), refusal)
            for part in re.finditer(f"({AMOUNT}) ?({UNIT})", shape.match[0]):
                rows.append(shape.rows)
                texts.append(pc.utf8_slice_codeunits(shape.cells, *part.span(1)))
                units.append(next(u for u, names in UNITS.items() if re.fullmatch(names, part[2])))
        if not rows:
            return np.zeros(len(cells))
        self.units.update(units)
        places, unit = np.concatenate(rows), self.choose()
        try:
            amounts = self.numbers(pa.concat_arrays(texts))
        except BadCell as bad:
            raise BadCell(places[bad.index], bad.reason) from None
        # Dividing by 1000 gives the nearest float, where multiplying by 0.001 may not.
        lengths = np.repeat([SECONDS[each] / SECONDS[unit] for each in units], [*map(len, rows)])
        amounts = np.where(lengths < 1, amounts / np.rint(1 / lengths).clip(1), amounts * lengths)
        return signs * np.bincount(places, amounts, len(cells))

    def likeliest(self) -> str:
        return next(iter(self.units)) if len(self.units) == 1 else "s"

    def settle(self) -> bool:
        return self.numbers.settle() | super().settle()

    def warnings(self) -> Iterator[Notice]:
        return self.numbers.warnings()
