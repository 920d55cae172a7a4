"""What the parsers of numbers, clock times and dates share."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simq.core.arrays import Flags, Ints
from simq.core.errors import Notice
from simq.storage.readers import arrow
from simq.storage.readers.spelling import LONGEST

SECOND = 10**9  # instants are whole nanoseconds: a float of seconds since 1970 has six decimals
HOUR = 3600 * SECOND
DAY = 24 * HOUR
AMBIGUOUS = "ambiguous"

_SHAPE = bytes.maketrans(b"123456789", b"0" * 9).lower()


class BadCell(Exception):
    """The cell at this index of a batch cannot be read, for this reason."""

    def __init__(self, index: int | np.integer, reason: str) -> None:
        self.index, self.reason = int(index), reason


class Parser:
    """Reads one column, a batch of cells at a time.

    Some cells can be read in several ways: 03/05/24 may be in March or in May. The parser gathers
    evidence from all the cells, and reads each batch in the way that is likeliest so far. If that
    way has changed by the end of the file, `settle` says so, and the file is read again. So the
    whole column decides, and none of it has to be kept in memory.
    """

    meaning = "number"  # or duration, clock time or date-time
    form = ""  # how the cells are written, where that needs saying
    unit: str | None = None  # of time, if the cells give one

    def __init__(self) -> None:
        self.used_options: set[str] = set()  # the options that made a difference
        self.ways_used: set[Hashable] = set()
        self.settled: Any = None  # the way, once it is final

    def __call__(self, cells: pa.Array) -> NDArray[Any]:
        """The values of cells of which none is missing: floats, or for exact instants integers."""
        raise NotImplementedError

    def likeliest(self) -> Any:
        raise NotImplementedError

    @property
    def way(self) -> Any:
        return self.settled or self.likeliest()

    def choose(self) -> Any:
        """The way to read the current batch. It is remembered for `settle`."""
        self.ways_used.add(self.way)
        return self.way

    def settle(self) -> bool:
        """Keep to the likeliest way from now on. True if some batch was read in another."""
        self.settled, ways_used, self.ways_used = self.way, self.ways_used, set()
        return bool(ways_used - {self.settled})

    def warnings(self) -> Iterator[Notice]:
        """Of other ways that fit every cell too, with the options that choose between them."""
        return iter(())


@dataclass
class Shape:
    """Cells that differ only in their digits, so that each part is at the same place in all.

    A column has few shapes. Matching those, and not each cell, is ten times faster.
    """

    match: re.Match[str]
    rows: Ints  # their places in the batch
    cells: pa.Array

    def word(self, part: str) -> str:
        """A part in small letters, with 0 for each digit; empty if there is none."""
        return self.match.groupdict().get(part) or ""

    def digits(self, part: str, most: int = 18) -> Ints:
        """A part as integers; 0 if there is none."""
        number = np.zeros(len(self.rows), np.int64)
        if width := min(len(self.word(part)), most):
            table = arrow.characters(self.cells).reshape(len(self.rows), -1)
            for place in range(self.match.start(part), self.match.start(part) + width):
                number *= 10
                number += table[:, place] & 15  # the value of an ASCII digit
        return number

    def nanoseconds(self) -> Ints:
        """Since midnight, from the parts of a clock time."""
        hour, minute, second = map(self.digits, ("hour", "minute", "second"))
        self.refuse((minute > 59) | (second > 60), "has an impossible minute or second; fix it")
        if half := self.word("half"):
            self.refuse(hour > 12, f"has no such hour before {half}; fix it")
            hour = hour % 12 + 12 * (half == "pm")
        return ((hour * 60 + minute) * 60 + second) * SECOND + self.fraction()

    def fraction(self) -> Ints:
        return self.digits("fraction", 9) * 10 ** max(9 - len(self.word("fraction")), 0)

    def refuse(self, wrong: Flags | bool, reason: str) -> None:
        if np.any(wrong):
            raise BadCell(self.rows[np.argmax(wrong)], reason)


def shapes(cells: pa.Array, patterns: Sequence[str], refusal: str) -> Iterator[Shape]:
    """The cells by shape, in order of first appearance. Each must match one of the patterns."""
    cells = arrow.in_ascii(cells)
    blanked = arrow.characters(cells).tobytes().translate(_SHAPE)
    buffers = [None, pa.py_buffer(arrow.ends(cells)), pa.py_buffer(blanked)]
    coded = pc.dictionary_encode(pa.Array.from_buffers(pa.binary(), len(cells), buffers))
    codes = arrow.to_numpy(coded.indices, np.uint8 if len(coded.dictionary) < 256 else np.int32)
    order, stops = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    for shape, rows in zip(coded.dictionary, np.split(order, stops[:-1]), strict=True):
        text = shape.as_py()[:LONGEST].decode("latin-1")  # one character a byte
        matches = (re.fullmatch(pattern, text, re.I) for pattern in patterns)
        if not (match := next(filter(None, matches), None)) or len(text) == LONGEST:
            raise BadCell(rows[0], refusal)
        yield Shape(match, rows, cells if len(stops) == 1 else arrow.take(cells, rows))
