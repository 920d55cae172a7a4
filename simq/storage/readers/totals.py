"""Rows of totals among the data, which are recognised by their label and by their value."""

from collections.abc import Iterator

import numpy as np

from simq.core.arrays import Flags, Floats
from simq.core.errors import Notice
from simq.core.text import counted
from simq.storage.readers import arrow
from simq.storage.readers.options import option
from simq.storage.readers.tables import Batch, Table

WORDS = ("total", "sum", "gesamt", "mean", "average")  # a quick search, before the slow LABEL
LABEL = r"(.* )?(sub-?)?total[se]?:?( .*)?|(zwischen)?summ?e?:?|gesamt:?|mean:?|average:?"
ROUNDING = 5e-3  # a total may be written with fewer digits than its parts
LAST_ROWS = 5  # an unlabelled total is looked for among so many


class Totals:
    """Finds them in one pass over a file. `labels` are the columns that may name them."""

    def __init__(self, table: Table, labels: list[int]) -> None:
        self.table, self.labels = table, labels
        self.whole = np.zeros(2)  # the count and the sum of all rows so far
        self.part = np.zeros(2)  # the same, of the rows since the last total
        self.closed = False  # a total has just ended a part
        self.dropped, self.first_dropped = 0, 0
        self.suspect, self.unlabelled = "", 0

    def among(self, batch: Batch, values: Floats, absent: Flags) -> Flags:
        """The rows that are labelled as totals, and are the sum or mean of rows above them."""
        found, start = np.zeros(len(values), np.bool_), 0
        with np.errstate(over="ignore", invalid="ignore"):
            for row, (index, label) in sorted(self._labelled(batch).items()):
                self._add(values[start:row][~absent[start:row]])
                start, line = row + 1, int(batch.lines[row])
                if absent[row] or self._sums_up(values[row]):
                    found[row] = True
                    self.dropped, self.first_dropped = self.dropped + 1, self.first_dropped or line
                elif not self.suspect:
                    fix = option("where", f"'{self.table.title(index)}!={label}'")
                    message = f'kept the row "{label}"; if it is a total, leave it out with {fix}'
                    self.suspect = f"{self.table.place(line)}: {message}"
                self.closed = True
            self._add(values[start:][~absent[start:]])
            self._find_unlabelled(
                values[start:][~absent[start:]], batch.lines[start:][~absent[start:]]
            )
        return found

    def _labelled(self, batch: Batch) -> dict[int, tuple[int, str]]:
        rows = {}
        for index in self.labels:
            data = arrow.characters(batch.cells[index])
            text = data.tobytes().lower() if data.max(initial=0) >= ord("A") else b""
            if any(word.encode() in text for word in WORDS):
                cells = arrow.as_text(batch.cells[index])
                for row in np.flatnonzero(arrow.matching(cells, LABEL)).tolist():
                    rows[row] = index, cells[row].as_py()
        return rows

    def _add(self, values: Floats) -> None:
        if len(values):
            more = np.array([len(values), values.sum()])
            self.part = more if self.closed else self.part + more
            self.whole, self.closed = self.whole + more, False

    def _sums_up(self, value: float) -> bool:
        sums = [x for n, total in (self.part, self.whole) if n for x in (total, total / n)]
        return any(abs(value - each) <= ROUNDING * abs(each) for each in sums)

    def _find_unlabelled(self, values: Floats, lines: np.ndarray) -> None:
        """Note a last row that is the sum of those above. At least four must be above it."""
        self.unlabelled = 0
        for row in range(max(len(values) - LAST_ROWS, 4), len(values)):
            above = self.whole[1] - values[row:].sum()
            if abs(above - values[row]) <= 1e-6 * abs(above) and values[row] > values[:row].max():
                self.unlabelled = int(lines[row])
                return

    def warnings(self) -> Iterator[Notice]:
        if self.dropped:
            message = (
                f"left out {counted(self.dropped, 'row')} of totals, starting with this one; "
                "if it is data, change its label"
            )
            yield Notice("skipped-rows", f"{self.table.place(self.first_dropped)}: {message}")
        if self.suspect:
            yield Notice("total-row", self.suspect)
        if self.unlabelled:
            message = "this value is the sum of those above, and was kept; if it is a total, remove"
            message += f" it and the rows below, or leave them out with {option('where', 'TEST')}"
            yield Notice("total-row", f"{self.table.place(self.unlabelled)}: {message}")
