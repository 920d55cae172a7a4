"""Tables, fitted to the width of a terminal. No word or number is ever broken.

A width of None is that of a pipe or a file. There a row is always one line, for scripts to read.
"""

from collections.abc import Iterator
from itertools import count, product
from string import ascii_lowercase
from typing import NamedTuple

from simq.cli.screen import wrapped
from simq.core.text import printable
from simq.report.table import WARNINGS, Grid

GAP = "  "
NARROWEST_TEXT = 40  # a column of sentences that would get less goes under its row
MARKS = "warn"  # the heading of the warnings, where letters stand for them


class ScreenLine(NamedTuple):
    text: str
    role: str = "row"  # or header, heading, caption
    warnings: str = ""  # the end of the text, if that is a row's warnings


def table_lines(grid: Grid, width: int | None) -> Iterator[ScreenLine]:
    rows = [[printable(cell) for cell in row] for row in grid.rows]
    grid, headings = grid._replace(headers=[*map(printable, grid.headers)], rows=rows), 0
    if width is not None:
        forms = list(_narrower(grid))
        fitting = (form for form in forms if _span(_widths(form[0])[form[1] :]) <= width)
        grid, headings = next(fitting, forms[-1])
    yield from _body(grid, headings, width)
    for text in filter(None, [grid.caption, *grid.key.splitlines()]):
        yield from (ScreenLine(line, "caption") for line in _clauses(printable(text), width))


def _narrower(grid: Grid) -> Iterator[tuple[Grid, int]]:
    """The forms of a table, from the widest to the narrowest.

    Each comes with the number of its first columns that become headings over groups of rows.
    """
    yield grid, 0
    grid = _with_marks(grid)
    labels = grid.numeric.index(True) if True in grid.numeric else 0
    repeated = [n for n in range(1, labels) if len({(*r[:n],) for r in grid.rows}) < len(grid.rows)]
    for form in (grid, _without_optional(grid)):
        yield from ((form, headings) for headings in [0, *repeated])
    yield from ((_without_optional(grid), headings) for headings in range(1, labels + 1))


def _with_marks(grid: Grid) -> Grid:
    """A letter in place of each warning, and a key to the letters."""
    if grid.headers[-1] != WARNINGS:
        return grid
    codes = dict.fromkeys(code for row in grid.rows for code in row[-1].split())
    letters = ("".join(word) for n in count(1) for word in product(ascii_lowercase, repeat=n))
    marks = dict(zip(codes, letters, strict=False))
    apart = "," * (len(marks) > len(ascii_lowercase))
    rows = [[*r[:-1], apart.join(sorted(marks[code] for code in r[-1].split()))] for r in grid.rows]
    key = f"{MARKS}: " + "; ".join(f"{mark} = {code}" for code, mark in marks.items())
    return grid._replace(headers=[*grid.headers[:-1], MARKS], rows=rows, key=f"{grid.key}\n{key}")


def _without_optional(grid: Grid) -> Grid:
    kept = [i for i in range(len(grid.headers)) if i not in grid.optional]
    return grid._replace(
        headers=[grid.headers[i] for i in kept],
        rows=[[row[i] for i in kept] for row in grid.rows],
        numeric=[grid.numeric[i] for i in kept],
    )


def _body(grid: Grid, headings: int, width: int | None) -> Iterator[ScreenLine]:
    """The header and the rows. A cell that still does not fit goes under its row, with its name."""
    widths, end = _widths(grid), len(grid.headers)
    indent = GAP * (
        0 < headings < end and width is not None and _span(widths[headings:]) + 2 <= width
    )
    while width is not None and end > headings + 1 and _span(widths[headings:end]) > width:
        room = width - _span(widths[headings : end - 1]) - len(GAP)
        if room >= NARROWEST_TEXT and not grid.numeric[end - 1]:
            break
        end -= 1
    marked = grid.headers[end - 1] in (WARNINGS, MARKS)

    def laid_out(cells: list[str], role: str) -> Iterator[ScreenLine]:
        padded = [_padded(cells[i], widths[i], grid.numeric[i]) for i in range(headings, end)]
        start = indent + "".join(cell + GAP for cell in padded[:-1])
        room = width and max(width - _length(start), 1)
        first, *more = wrapped(padded[-1].rstrip(), None if grid.numeric[end - 1] else room, "")
        yield ScreenLine((start + first).rstrip(), role, first * (marked and role == "row"))
        yield from (ScreenLine(" " * _length(start) + line, role) for line in more)

    if any(grid.headers):
        yield from laid_out(grid.headers, "header")
    breaks, margin = set(grid.breaks), " " * min(widths[headings] + len(GAP), 12)
    for i, row in enumerate(grid.rows):
        if i in breaks:
            yield ScreenLine("")
        if headings and (i == 0 or row[:headings] != grid.rows[i - 1][:headings]):
            named = zip(grid.headers, row[:headings], strict=False)
            heading = ", ".join(cell if key == "metric" else f"{key}={cell}" for key, cell in named)
            yield from (ScreenLine(line, "heading") for line in wrapped(heading, width))
        yield from laid_out(row, "row")
        for header, cell in zip(grid.headers[end:], row[end:], strict=True):
            if cell:
                yield from map(ScreenLine, _clauses(f"{margin}{header}: {cell}", width, GAP))


def _clauses(text: str, width: int | None, indent: str = "") -> Iterator[str]:
    """Wrap the text, after a semicolon where that is possible."""
    margin = text[: len(text) - len(text.lstrip())] + indent
    line, *clauses = text.split("; ")
    for clause in clauses:
        if width is None or len(f"{line}; {clause};") <= width:
            line += f"; {clause}"
            continue
        *full, line = wrapped(f"{line};", width, indent)
        yield from full
        if full and len(f"{line} {clause};") <= width:
            line += f" {clause}"
        else:
            yield line
            line = margin + clause
    yield from wrapped(line, width, indent)


def _widths(grid: Grid) -> list[int]:
    return [max(map(_length, column)) for column in zip(grid.headers, *grid.rows, strict=True)]


def _span(widths: list[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _padded(cell: str, width: int, right: bool) -> str:
    gap = " " * (width - _length(cell))
    return gap + cell if right else cell + gap


def _length(text: str) -> int:
    """The width on the screen, where a Chinese character takes two columns."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
