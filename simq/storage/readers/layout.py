"""Finding the table in a text file: its delimiter and its columns."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from simq.core.errors import InputError
from simq.storage.readers.numbers import DECIMALS, Convention
from simq.storage.readers.options import Reading, option
from simq.storage.readers.source import LONGEST_LINE
from simq.storage.readers.spelling import NUMBER, commonest_kind, is_value, kind_of
from simq.storage.readers.tables import SAMPLE, check_width

BLANKS = " "  # any run of spaces and tabs
WHOLE_LINE = "\x1f"  # a character that no text has, so that each line is one cell
DELIMITERS = {"tab": "\t", "\\t": "\t", "blank": BLANKS, "space": BLANKS, "none": WHOLE_LINE}
DELIMITERS |= {"comma": ",", "semicolon": ";"}
SAMPLE_CHARACTERS, LEAST_SAMPLE = 100_000, 8  # if lines are long, fewer are looked at
SCORED_CELLS = 500  # of a line; these are enough to choose the delimiter

MARKED = r"\s*(#|```)"  # the start of a comment, or of a fence of Markdown
IN_CELL = r"(?-i:N/A|[A-Z/0]+[!?])|\d|#+[,;\t]"  # after a #: #N/A, #DIV/0!, #7 and #### are cells
COMMENT = re.compile(rf"\s*(#(?!{IN_CELL})|```)")
RULE = re.compile(r"[-=_+|:\s]*[-=]{3}[-=_+|:\s]*")  # a line such as ----+----
AFTER_SECONDS = re.compile(r":\d\d,(\d+)\s*$")  # a fraction of a second, or the next column
# A cell between blanks: a quoted text, a date with its time, or a word
WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M\b)?|\S+)')

csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))


class TextRow(NamedTuple):
    line: int  # from 1
    cells: list[str]


@dataclass
class Layout:
    delimiter: str
    convention: Convention
    width: int
    names: list[str] | None
    skip: int  # lines above the first row of data
    kinds: list[str]  # of each column's commonest cells

    def lacks_only_text(self, cells: list[str]) -> bool:
        """Whether a short row has its values, and leaves out only notes at its end."""
        valued = [k for k, kind in enumerate(self.kinds) if kind not in ("text", "missing")]
        if self.delimiter == BLANKS or not valued or not valued[-1] < len(cells) < self.width:
            return False
        return all(kind_of(cells[k]) == self.kinds[k] for k in valued)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return [quoted or bare for quoted, bare in WORD.findall(line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_blank(cells: list[str], line: str) -> bool:
    """A lone "" is not blank: it is how a table of one column writes a missing value."""
    return not "".join(cells).strip() and line.strip() != '""'


def fits(cells: list[str], width: int) -> bool:
    """Whether a row has that many cells, but for empty ones at its end."""
    return len(cells) >= width and not any(cell.strip() for cell in cells[width:])


def detect(head: str, name: str, reading: Reading) -> tuple[Layout, list[TextRow], dict[int, str]]:
    """The layout, without its header yet; and the first rows and lines, on which it is based."""
    lines = _first_lines(head, reading.skip or 0)
    content = {n: line for n, line in lines.items() if not COMMENT.match(line)}
    delimiter = _delimiter(list(content.values()), name, reading)
    rows = []
    for n, line in content.items():
        if not is_blank(cells := split(line, delimiter), line) and not RULE.fullmatch(line):
            check_width(len(cells), name)
            rows.append(TextRow(n, cells))
    if not (body := _body([row.cells for row in rows], reading)):
        first = f' (line {rows[-1].line} is "{lines[rows[-1].line].strip()[:40]}")' if rows else ""
        fixes = f"{option('delimiter', 'CHARACTER')}, --skip LINES or --date-format PATTERN"
        raise InputError(f"{name}: found no rows of values{first}; if there are some, give {fixes}")
    kinds = [commonest_kind(column, reading.date_format) for column in zip(*body, strict=True)]
    while not any(cells[len(kinds) - 1] for cells in body):
        kinds.pop()  # an empty last column comes of a delimiter at the end of each line
    return (
        Layout(delimiter, _convention(body, delimiter), len(body[0]), None, 0, kinds),
        rows,
        lines,
    )


def _first_lines(head: str, skip: int) -> dict[int, str]:
    """The first lines that are not blank, by their numbers. Comments come on top of the sample."""
    if skip < 0:
        raise InputError(f"skip is {skip}; give the number of lines above the table")
    lines: dict[int, str] = {}
    count = characters = 0
    for number, line in enumerate(head.split("\n")[skip:], skip + 1):
        if line.strip():
            lines[number] = line
            if not COMMENT.match(line):
                count, characters = count + 1, characters + len(line)
            if count >= (LEAST_SAMPLE if characters > SAMPLE_CHARACTERS else SAMPLE):
                break
    return lines


def _body(rows: list[list[str]], reading: Reading) -> list[list[str]]:
    """The rows that hold a value and have the commonest width."""
    valued = [cells for cells in rows if any(is_value(c, reading.date_format) for c in cells)]
    widths = Counter(map(len, valued))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    return [cells for cells in valued if len(cells) == width]


def _delimiter(lines: list[str], name: str, reading: Reading) -> str:
    """The one that the user gives, or that the file declares, or else that fits the lines best."""
    if reading.delimiter is not None:
        return _given_delimiter(reading.delimiter)
    first = lines[0] if lines else ""
    if declared := re.fullmatch(r"sep=([,;|\t])\s*", first):  # as Excel understands it
        return declared[1]
    marks = [mark for mark in "\t;|," + BLANKS if any(mark in line for line in lines)]
    if "\t" in marks and BLANKS not in marks:
        marks.append(BLANKS)
    scores = {mark: _score(lines, mark, reading) for mark in [WHOLE_LINE, *marks]}
    if (best := max(scores, key=lambda mark: scores[mark])) != WHOLE_LINE:
        return best
    if re.fullmatch(r"\S+\s+units?", first.strip(), re.I):  # "wait unit" above lines like "12 ms"
        return BLANKS
    tied = [mark for mark in marks if scores[mark].rows == scores[best].rows > 0]
    if mark := _ambiguous_mark(lines, tied):
        return _two_columns_or_one(mark, lines, name, reading)
    return WHOLE_LINE


def _given_delimiter(given: str) -> str:
    delimiter = DELIMITERS.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(f'delimiter "{delimiter}": give one character, tab, blank or none')
    return delimiter


class DelimiterScore(NamedTuple):
    """How well a delimiter fits. Scores are compared as tuples."""

    rows: float  # that have one width, and values in them
    tie_break: float


def _score(lines: list[str], mark: str, reading: Reading) -> DelimiterScore:
    body = _body([split(line[:SAMPLE_CHARACTERS], mark)[:SCORED_CELLS] for line in lines], reading)
    if not body or (len(body[0]) == 1 and mark != WHOLE_LINE):
        return DelimiterScore(0, 0)
    values = sum(is_value(cell, reading.date_format) for cells in body for cell in cells)
    share = values / len(body) / len(body[0])
    # Prose has blanks too, so they count only as far as they separate values. A tab, semicolon or
    # bar beats a comma, which may be a decimal mark; a date-time beats its own pieces.
    return DelimiterScore(
        len(body) * (share if mark == BLANKS else 1), 2 if mark in "\t;|" else share
    )


def _ambiguous_mark(lines: list[str], marks: list[str]) -> str | None:
    """The one of these marks that may either separate two values, or be a part of one."""
    numeric = {"number", "duration"} & {*map(kind_of, lines)}
    if "," in marks and (numeric or any(map(AFTER_SECONDS.search, lines))):
        return ","
    return BLANKS if BLANKS in marks and numeric else None


def _two_columns_or_one(mark: str, lines: list[str], name: str, reading: Reading) -> str:
    """Lines like "12,5", "08:00:12,5" or "1 250" are two values, or one with a mark in it."""
    if reading.decimal and mark == ",":
        return WHOLE_LINE if DECIMALS.get(reading.decimal) == "," else ","
    first = next(index for index, line in enumerate(lines) if is_value(line))
    if first:  # the header shows how many columns there are
        return mark if mark in lines[first - 1].strip() else WHOLE_LINE
    if reading.time_column or reading.group or reading.column not in (None, 1, "1"):
        return mark  # the user asks for a second column
    if any(re.search(rf"\d{mark}0\d", line) for line in lines):
        return WHOLE_LINE  # in "12,05", the 05 is hardly a number of its own
    if {len(end[1]) for end in map(AFTER_SECONDS.search, lines) if end} == {3}:
        return WHOLE_LINE  # milliseconds, as many programs log them
    two = option("delimiter", "comma" if mark == "," else "blank")
    one = option("decimal", "comma") if mark == "," else option("delimiter", "none")
    cause = f'"{lines[first].strip()}" may be two columns or one value'
    raise InputError(f"{name}: {cause}; give {two} or {one}")


def _convention(body: list[list[str]], delimiter: str) -> Convention:
    """Semicolons go with decimal commas, and commas with points. Else clear numbers decide."""
    point, comma = (re.compile(NUMBER[mark], re.I).fullmatch for mark in ".,")
    cells = (cell for cells in body for cell in cells)
    marks = {"." if point(c) else "," for c in cells if bool(point(c)) != bool(comma(c))}
    hint = marks.pop() if len(marks) == 1 else None
    if delimiter == "," and hint != ",":
        return Convention(".", ".")
    return Convention("," if delimiter == ";" else hint, hint, delimiter == ";")
