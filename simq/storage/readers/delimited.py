"""CSV, TSV and blank-separated text, as batches of cells that know their line numbers."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from simq.core.arrays import Ints
from simq.core.errors import InputError, Notice
from simq.core.text import counted
from simq.storage.readers import arrow
from simq.storage.readers.header import HeaderFinder
from simq.storage.readers.layout import (
    BLANKS,
    COMMENT,
    IN_CELL,
    MARKED,
    RULE,
    Layout,
    detect,
    is_blank,
    split,
)
from simq.storage.readers.options import Reading, option
from simq.storage.readers.source import Chunks
from simq.storage.readers.tables import BadRows, Batch, Heading, Table

SUMMARY = re.compile(
    r"(?:^|[,;|\t])[ \"]*((?:grand |sub)?totals?|totale|sum|summe|gesamt|mean|average|avg|median"
    r"|std|stdev|min|max|count)(?:[ \":]*(?:$|[,;|\t])|:? +[-\d])",
    re.I,
)
FOOTER_LINES = 20  # at most so many last lines are checked for a summary


def open_table(
    head: str, chunks: Chunks, name: str, reading: Reading, prefix: str | None = None
) -> Table:
    """`prefix` is what a message puts before a line number, such as "calls.csv:"."""
    prefix, above = prefix or f"{name}:", list[Notice]()
    layout, rows, lines = detect(head, name, reading)
    HeaderFinder(layout, rows, lines, prefix, reading, above).find()
    body = [row.cells for row in rows if row.line > layout.skip]
    headings = [
        Heading(
            layout.names[k] if layout.names else "",
            layout.kinds[k] if k < len(layout.kinds) else "missing",
            [cells[k] for cells in body if k < len(cells)],
        )
        for k in range(layout.width)
    ]
    if layout.names and not layout.names[0]:  # as pandas and R write the names of the rows
        headings[0].index = True

    def batches(columns: list[int], notices: list[Notice]) -> Iterator[Batch]:
        notices += above
        return TextScan(name, prefix, layout, reading, columns, notices).batches(chunks())

    used_options = {"bad_rows", "delimiter", "encoding", "header", "skip"}
    return Table(
        name, headings, batches, lambda n: f"{prefix}{n}", used_options, layout.convention, True
    )


@dataclass
class TextScan:
    """One pass over the lines of a table."""

    name: str
    prefix: str
    layout: Layout
    reading: Reading
    columns: list[int]
    notices: list[Notice]
    comments: int = 0
    gaps: int = 0  # empty lines between the values of a table of one column
    first_gap: int = 0
    last_line: int = 0

    def batches(self, chunks: Iterator[str]) -> Iterator[Batch]:
        line, bad = self.layout.skip + 1, BadRows(self.reading)
        rest = chain([next(chunks).split("\n", self.layout.skip)[-1]], chunks, [None])
        for chunk, following in pairwise(rest):
            assert chunk is not None
            if following is None:
                chunk = self._without_footer(chunk, line)
            data = chunk.encode(errors="replace")
            count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            lines = np.arange(line, line + count)
            # Three ways, from the fastest to the most tolerant. The first two may give up.
            batch = self._quickly(data, lines) or self._without_blanks(chunk, lines)
            batch = batch or self._carefully(chunk, line, bad)
            if len(self.layout.kinds) == 1 and len(batch.lines):
                self._count_gaps(batch.lines, chunk, line)
            yield batch
            line += count
        self.notices += [*bad.notices(), *self._skipped_lines()]

    def _quickly(self, data: bytes, lines: Ints) -> Batch | None:
        """The cells by Arrow, which is ten times faster, if each line is one full row."""
        if not len(lines):
            return Batch({column: arrow.strings([]) for column in self.columns}, lines)
        if (b"#" in data or b"`" in data) and re.search(rb"(?m)^[ \t]*(#|```)", data):
            return None
        if self.layout.delimiter == BLANKS:
            if b'"' in data or re.search(rb"\d \d+:", data[:10_000]):
                return None
            rows = pc.ascii_split_whitespace(arrow.lines_of(data.decode()))
            if (arrow.to_numpy(pc.list_value_length(rows), np.int64) != self.layout.width).any():
                return None
            cells = {column: arrow.field(rows, column) for column in self.columns}
        elif not (cells := self._by_arrow(data, len(lines))):
            return None
        first = cells[self.columns[0]]
        if not np.diff(arrow.ends(pc.utf8_trim(first, " \t"))).all():
            blank = rf'(?m)^[ \t"{re.escape(self.layout.delimiter)}]*\n'
            return None if re.search(blank.encode(), data) else Batch(cells, lines)
        return Batch(cells, lines)

    def _by_arrow(self, data: bytes, count: int) -> dict[int, pa.Array]:
        names = [str(column) for column in range(self.layout.width)]
        wanted = [names[column] for column in self.columns]
        with suppress(pa.ArrowInvalid):
            table = arrow_csv.read_csv(
                pa.py_buffer(data),
                arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data)),
                arrow_csv.ParseOptions(delimiter=self.layout.delimiter),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                ),
            )
            if len(table) == count:
                return {int(name): pa.concat_arrays(table[name].chunks) for name in wanted}
        return {}

    def _without_blanks(self, chunk: str, lines: Ints) -> Batch | None:
        """As `_quickly`, once blank lines and comments are taken out."""
        texts = pc.split_pattern(arrow.strings([chunk[:-1]]), "\n").flatten()
        filled = np.diff(arrow.ends(pc.utf8_trim(texts, f" \t{self.layout.delimiter}"))) > 0
        texts, lines = arrow.where(texts, filled), lines[filled]
        kept = ~arrow.matching(texts, f"{MARKED}.*") | arrow.matching(texts, rf"\s*#({IN_CELL}).*")
        comments = int(arrow.matching(arrow.where(texts, ~kept), r".*\d.*").sum())
        if filled.all() and kept.all():
            return None
        ended = pc.binary_join_element_wise(arrow.where(texts, kept), *arrow.strings(["", "\n"]))
        if batch := self._quickly(arrow.characters(ended).tobytes(), lines[kept]):
            self.comments += comments
        return batch

    def _carefully(self, chunk: str, first_line: int, bad: BadRows) -> Batch:
        """The cells line by line, skipping blank rows. A row of another width goes to `bad`."""
        lines, rows, layout = [], [], self.layout
        texts = chunk.split("\n")
        for line, cells in self._rows(chunk, first_line):
            if is_blank(cells, texts[line - first_line]):
                continue
            short = len(cells) < len(layout.kinds) and not layout.lacks_only_text(cells)
            if short or "".join(cells[layout.width :]).strip():
                cause = f"{counted(len(cells), 'cell')} where other rows have {layout.width}"
                bad.add(f"{self.prefix}{line}", cause)
                continue
            lines.append(line)
            rows.append(cells + [""] * (layout.width - len(cells)))
        columns = {column: arrow.strings([row[column] for row in rows]) for column in self.columns}
        return Batch(columns, np.array(lines, np.int64))

    def _rows(self, chunk: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        lines = map(self._uncommented, io.StringIO(chunk))
        if self.layout.delimiter == BLANKS:
            numbered = enumerate(lines, first_line)
            yield from ((n, split(line, BLANKS)) for n, line in numbered if line != "\n")
            return
        # Strictness keeps a stray quote from swallowing the rows after it.
        rows = csv.reader(
            lines, delimiter=self.layout.delimiter, skipinitialspace=True, strict=True
        )
        line = first_line
        try:
            for cells in rows:
                if cells:
                    yield line, cells
                line = first_line + rows.line_num
        except csv.Error as error:
            raise InputError(f"{self.prefix}{line}: {error}; fix the row's quotes") from None

    def _uncommented(self, line: str) -> str:
        if line == "\n":
            return line
        if COMMENT.match(line):
            self.comments += any(map(str.isdigit, line))
            return "\n"
        return line.rstrip(" \n") + "\n"

    def _count_gaps(self, lines: Ints, chunk: str, first_line: int) -> None:
        """With one column, an empty cell and an empty line look the same."""
        after = self.last_line or int(lines[0]) - 1
        self.last_line = int(lines[-1])
        if self.last_line - after > len(lines):
            texts = arrow.lines_of(chunk)[: self.last_line - first_line]
            empty = np.flatnonzero(np.diff(arrow.ends(texts)) == 0) + first_line
            if len(empty := empty[empty > after]):
                self.gaps, self.first_gap = self.gaps + len(empty), self.first_gap or int(empty[0])
        if self.gaps and self.reading.missing == "refuse":
            fix = f"leave such rows out with {option('missing', 'skip')}"
            raise InputError(
                f"{self.prefix}{self.first_gap}: an empty line is a missing value; {fix}"
            )

    def _skipped_lines(self) -> Iterator[Notice]:
        if self.comments:
            message = (
                f"skipped {counted(self.comments, 'comment line')} among the data; "
                "remove the # from any that is a row"
            )
            yield Notice("skipped-rows", f"{self.name}: {message}")
        if self.gaps:
            message = (
                f"left out {counted(self.gaps, 'empty line')}, starting with this one. "
                "In a table of one column, an empty line is a missing value; "
                "check that leaving it out causes no bias, or make it an error with "
                f"{option('missing', 'refuse')}"
            )
            yield Notice("missing-values", f"{self.prefix}{self.first_gap}: {message}")

    def _without_footer(self, chunk: str, first_line: int) -> str:
        """Cut off, and name, last rows with a label like "Total" that no other row has."""
        asked = [condition.value for condition in self.reading.conditions]
        for _ in range(FOOTER_LINES):
            chunk = chunk.rstrip("\n\x1a")
            above, last = chunk.rpartition("\n")[::2]
            label = SUMMARY.search(last[:10_000])
            if label and label[1] not in above and label[1] not in asked and above:
                line = first_line + above.count("\n") + 1
                message = (
                    f'{self.prefix}{line}: left out "{last.strip()[:60]}" as a summary of the rows '
                    "above; if it is data, change its label"
                )
                self.notices.append(Notice("skipped-rows", message))
            elif last.strip(" \t,;") and not RULE.fullmatch(last[:1000]):
                break
            chunk = above
        return chunk + "\n"
