"""One pass over a table: the wanted rows as numbers, and a count of the rows left out."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simq.core.arrays import Flags, Floats, Ints
from simq.core.errors import InputError, Notice
from simq.core.text import counted
from simq.storage.readers import arrow
from simq.storage.readers.columns import Column, missing_value
from simq.storage.readers.options import option
from simq.storage.readers.recording import Account
from simq.storage.readers.selection import Selection
from simq.storage.readers.spelling import NO_LABEL
from simq.storage.readers.tables import Batch
from simq.storage.readers.timeline import Timeline
from simq.storage.readers.totals import Totals

MOST_RUNS = 200_000


class Rows(NamedTuple):
    """Rows that have been parsed; `runs` numbers each row's run from 0."""

    values: Floats
    times: Floats | None
    runs: Floats | None
    lines: Ints

    def pick(self, which: np.ndarray | slice) -> "Rows":
        return Rows(*(None if part is None else part[which] for part in self))  # type: ignore

    @classmethod
    def joined(cls, pieces: list["Rows"]) -> "Rows":
        parts = zip(*pieces, strict=True)
        return cls(*(None if p[0] is None else np.concatenate(p) for p in parts))  # type: ignore


class Scan:
    """Iterating over it makes the pass. Afterwards it gives the account and the warnings."""

    def __init__(self, selection: Selection) -> None:
        self.selection, self.table, self.reading = selection, selection.table, selection.reading
        times, dates = selection.times, selection.dates
        self.values = Timeline(selection.values, None if times else dates)
        self.times = Timeline(times, dates) if times else None
        self.timeline = self.times or self.values  # the one that may have dates
        self.totals = Totals(self.table, selection.labels)
        self.labels: dict[str, int] = {}  # of the runs
        self.notices: list[Notice] = []
        self.seen = self.wanted = self.kept = 0  # rows: all, those that pass `where`, those used
        self.skipped = self.first_skipped = 0  # how many lack a value, and the line of the first

    def __iter__(self) -> Iterator[Rows]:
        # Closed at once on an error, so that the other thread ends before the file does.
        with closing(
            _prefetched(self.table.batches(self.selection.indices, self.notices))
        ) as batches:
            yield from self._rows(batches)

    def _rows(self, batches: Iterator[Batch]) -> Iterator[Rows]:
        for batch in batches:
            self.seen += len(batch.lines)
            for holds in self.selection.filters:
                batch = batch.where(holds(batch)) if len(batch.lines) else batch
            self.wanted += len(batch.lines)
            if len(batch.lines) and (rows := self._parse(batch)):
                self.kept += len(rows.lines)
                yield rows

    def _parse(self, batch: Batch) -> Rows | None:
        values, absent = self.values.parse(batch)
        if self.table.totals:
            summed = np.full(len(values), np.nan) if values.dtype == np.int64 else values
            if (data := ~self.totals.among(batch, summed, absent)).sum() == 0:
                return None
            batch, values, absent = batch.where(data), values[data], absent[data]
        lacking = {self.selection.values.index: absent}
        times = runs = None
        if self.times:
            times, lacking[self.times.column.index] = self.times.parse(batch)
        if (group := self.selection.group) is not None:
            runs = self._runs(batch.cells[group])
            lacking[group] = lacking.get(group, False) | np.isnan(runs)
        rows = Rows(values, times, runs, batch.lines)
        if (absent := np.any(list(lacking.values()), 0)).any():
            self._skip_or_refuse(batch, absent, lacking)
            if absent.all():
                return None
            rows, batch = rows.pick(~absent), batch.where(~absent)
        if self.times and rows.times is not None:
            rows = rows._replace(times=self.times.seconds(rows.times, batch, rows.runs))
        values = self.values.seconds(rows.values, batch, rows.runs)
        return rows._replace(values=scaled(values, self.reading.scale, self.table.file))

    def _skip_or_refuse(self, batch: Batch, absent: Flags, lacking: dict[int, Flags]) -> None:
        """Rows with a missing value. `lacking` marks them for each column, and `absent` for any."""
        first = absent.argmax()
        for index, lacks in lacking.items():
            if lacks[first] and self.reading.missing != "skip":
                with Column(self.table, index, self.reading).locating_errors(batch):
                    raise missing_value(lacks)
        self.first_skipped = self.first_skipped or int(batch.lines[first])
        self.skipped += int(absent.sum())

    def _runs(self, cells: pa.Array) -> Floats:
        """Each row's run, numbered in order of first appearance; NaN where it has no label."""
        coded = pc.dictionary_encode(arrow.as_text(cells))
        runs = np.full(len(coded.dictionary), np.nan)
        named = ~arrow.matching(coded.dictionary, NO_LABEL)
        labels = arrow.where(coded.dictionary, named).to_pylist()
        runs[named] = [self.labels.setdefault(label, len(self.labels)) for label in labels]
        if len(self.labels) > MOST_RUNS:
            cause = f"--group {self.reading.group} has over {MOST_RUNS:,} labels"
            raise InputError(f"{self.table.file}: {cause}; is this the column of runs?")
        return runs[arrow.to_numpy(coded.indices, np.int64)]

    def no_rows_error(self) -> InputError:
        """Why no row was kept."""
        if self.wanted or not self.seen:
            cause = f'column "{self.selection.values.title}" has no values; choose another'
            return InputError(f"{self.table.file}: {cause}")
        columns = {each.index: each.column for each in self.selection.filters}.values()
        examples = (
            f"{c.title} has {', '.join([*dict.fromkeys(c.heading.sample)][:8])}" for c in columns
        )
        cause = f"no row has {' and '.join(map(str, self.reading.conditions))}"
        return InputError(f"{self.table.file}: {cause}; change where ({'; '.join(examples)})")

    def account(self) -> Account:
        parser, reading = self.selection.values.parser, self.reading
        assert parser
        notes = [*self.values.notes]
        if self.selection.values.instants and parser.meaning in ("number", "duration"):
            notes.append("taken as instants")
        if reading.scale:
            notes.append(f"multiplied by {reading.scale:g}")
        if self.times:
            notes += [f"at the instants in {self.times.column.title}", *self.times.notes]
        if reading.sort:
            notes.append("sorted")
        if reading.where:
            tests = " and ".join(map(str, reading.conditions))
            notes.append(f"from {counted(self.seen, 'row')} where {tests}")
        if self.table.part:
            notes.append(f"from {self.table.part}")
        name = self.selection.values.heading.name or f"column {self.selection.values.title}"
        facts = self.kept, parser.meaning, parser.form, parser.unit, tuple(notes)
        return Account(self.table.file, name, *facts)

    def warnings(self, runs: int) -> Iterator[Notice]:
        yield from self.notices
        if self.skipped:
            lost = len(self.labels) - runs
            also = f", and with them {counted(lost, 'whole run')}" if lost > 0 else ""
            yield Notice(
                "missing-values",
                f"{self.table.place(self.first_skipped)}: left out {counted(self.skipped, 'row')} "
                f"with a missing value, starting with this one{also}; "
                "check that leaving them out causes no bias",
            )
        selection = self.selection
        timelines = filter(None, [self.values, self.times])
        for part in [selection, self.totals, *selection.columns, *timelines, *selection.filters]:
            yield from part.warnings()  # type: ignore[attr-defined]


def _prefetched(batches: Iterator[Batch]) -> Generator[Batch]:
    """Another thread fetches each batch while the one before is parsed."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch


def scaled(values: Floats, scale: float | None, file: str) -> Floats:
    if scale is None:
        return values
    with np.errstate(over="ignore"):
        product = values * scale
    if (np.isinf(product) != np.isinf(values)).any():
        raise InputError(f"{file}: the values overflow; give a smaller {option('scale', 'X')}")
    return product
