"""Workbooks (.xlsx, .xls, .ods).

People lay a sheet out as they do a CSV file, with titles, units and totals. So its cells are
written as text, each type in a spelling that cannot be mistaken, and read as such a file.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

from simq.core.errors import InputError, Notice, suggest
from simq.core.text import size
from simq.storage.readers import delimited
from simq.storage.readers.numbers import decimal_mark, unmistakable
from simq.storage.readers.options import Reading, option
from simq.storage.readers.source import starts_with
from simq.storage.readers.spelling import plain_name
from simq.storage.readers.tables import Table

MOST_BYTES = 10**9  # unpacked: a full sheet of a million rows and twenty columns
MOST_CELLS = 50_000_000  # from the first to the last of a sheet; the library holds them all
ROWS = 1 << 15
# Of an .ods file, the library gives a time of 24 hours or more as this text.
LONG_TIME = re.compile(r"PT(2[4-9]|[3-9]\d|\d{3,6})H(\d\d)M(\d\d(?:\.\d+)?)S")
SAVE = "save the table as CSV or Parquet"


def open_table(stream: IO[bytes], name: str, reading: Reading) -> Table:
    try:
        if starts_with(stream, b"PK"):
            _check_archive(stream, name)
            stream.seek(0)
        with CalamineWorkbook.from_filelike(stream) as book:
            if reading.sheet is not None:
                return _table(book, _sheet(book.sheet_names, reading.sheet, name), name, reading)
            return _first_table(book, name, reading)
    except PasswordError:
        raise InputError(f"{name}: it is locked by a password; save it without one") from None
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name}: damaged, or not a workbook ({error}); {SAVE}") from None


def _sheet(names: list[str], wanted: str | int, file: str) -> str:
    if found := [name for name in names if plain_name(name) == plain_name(wanted)]:
        return found[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f'{file}: no sheet "{wanted}"; {suggest(wanted, names)}')


def _first_table(book: CalamineWorkbook, name: str, reading: Reading) -> Table:
    """The first sheet that has values and the columns asked for; with a warning if a second has."""
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    tables: dict[str, Table] = {}
    errors = []
    for sheet in shown or book.sheet_names:
        try:
            table = _table(book, sheet, name, reading)
        except InputError as error:
            errors.append(error)
            continue
        try:
            for column in reading.columns:
                table.find("column", column)
            tables[sheet] = table
        except InputError as error:
            errors.insert(0, error)
        if len(tables) == 2:
            taken = 'read the sheet "{}", and not "{}"'.format(*tables)
            message = f"{name}: {taken}; choose with {option('sheet', 'NAME|NUMBER')}"
            next(iter(tables.values())).notices.append(Notice("ambiguous", message))
            break
    if not tables:
        raise errors[0] if errors else InputError(f"{name}: it has no sheets; check what wrote it")
    return next(iter(tables.values()))


def _table(book: CalamineWorkbook, title: str, name: str, reading: Reading) -> Table:
    sheet = book.get_sheet_by_name(title)
    if not sheet.start:
        raise InputError(f'{name}: the sheet "{title}" is empty; choose with --sheet NAME|NUMBER')

    mark = decimal_mark(reading.decimal or ".")  # which is about numbers that are stored as text

    def chunks() -> Iterator[str]:
        lines = ("\t".join([_text(cell, mark) for cell in row]) + "\n" for row in sheet.iter_rows())
        chunk = "".join(islice(lines, ROWS))
        while chunk:  # a short last chunk joins the one before, so that a footer is seen in context
            following = "".join(islice(lines, ROWS))
            if following.count("\n") < ROWS:
                chunk, following = chunk + following, ""
            yield chunk
            chunk = following

    as_text = replace(reading, delimiter="tab")
    place = f'{name}: sheet "{title}", row '
    table = delimited.open_table(next(chunks()), chunks, name, as_text, place)
    table.used_options = {"sheet", "bad_rows", "header", "skip"}
    table.part = f'the sheet "{title}"'
    return table


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return unmistakable(repr(cell).removesuffix(".0")).replace(".", mark)
    if isinstance(cell, str) and (long := LONG_TIME.fullmatch(cell)):
        cell = timedelta(hours=int(long[1]), minutes=int(long[2]), seconds=float(long[3]))
    if isinstance(cell, str):
        cell = " ".join(cell.split())
        return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell
    if isinstance(cell, timedelta):
        return f"{cell.days} days {(datetime.min + cell % timedelta(1)).time()}"
    return str(cell)


def _check_archive(stream: IO[bytes], name: str) -> None:
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        if not {"xl/workbook.xml", "content.xml"} & {member.filename for member in members}:
            cause = "this is a zip archive, not an .xlsx or .ods workbook"
            raise InputError(f"{name}: {cause}; unpack it, or {SAVE}")
        if (total := sum(member.file_size for member in members)) > MOST_BYTES:
            cause = f"it unpacks to {size(total)}, over the limit of {size(MOST_BYTES)}"
            raise InputError(f"{name}: {cause}; {SAVE}")
        for member in members:
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
                with archive.open(member) as sheet:
                    _check_xlsx(sheet, name)
            elif member.filename == "content.xml":
                with archive.open(member) as sheets:
                    _check_ods(sheets, name)


def _check_extent(rows: int, columns: int, name: str) -> None:
    """One stray cell in a far corner would have the library ask for hundreds of gigabytes."""
    if rows * columns > MOST_CELLS:
        cause = f"a sheet spans {rows:,} rows and {columns:,} columns"
        limit = f"over the limit of {MOST_CELLS:,} cells"
        raise InputError(f"{name}: {cause}, {limit}; clear any stray cells, or {SAVE}")


def _check_ods(sheets: IO[bytes], name: str) -> None:
    """Its cells have no addresses. Each row and cell says how often it is repeated."""
    row = column = widest = 0

    def element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                _check_extent(row, widest := max(widest, column), name)

    parser = expat.ParserCreate()
    parser.StartElementHandler = element
    try:
        parser.ParseFile(sheets)
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"{name}: damaged ({error}); {SAVE}") from None


def _check_xlsx(sheet: IO[bytes], name: str) -> None:
    """Each cell has an address, such as r="AB12"."""
    rows, columns, carried = 0, 26, b""
    while block := sheet.read(1 << 22):
        block, carried = carried + block, block[-200:]
        for letters in {*re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', block)}:
            number = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
            columns = max(columns, number)
        # Rows are in order, so the last that has a value is the lowest.
        end = max(block.rfind(b"v>"), block.rfind(b"is>"), 0)
        found = re.findall(rb' r="[A-Z]+(\d{1,9})"', block[max(end - 50_000, 0) : end])
        rows = max([rows, *map(int, found[-1:])])
        _check_extent(rows, columns, name)
