"""Parquet files, and folders of them, as batches of cells of the types that they declare."""

import json
import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.parquet_size import Expansion
from simq.storage.readers.spelling import commonest_kind
from simq.storage.readers.tables import SAMPLE, Batch, Heading, Table, check_width

ROWS = 1 << 17  # of a batch
SAMPLED_COLUMNS = 200  # each sample opens the file again, so the columns after these get none
SAMPLED_CHARACTERS = 1000  # of a cell; this is longer than any value


class Part:
    """One file. In a folder, the names of the folders above it may give it further columns."""

    def __init__(self, source: IO[bytes] | Path, name: str, constants: dict[str, str]) -> None:
        self.source, self.name, self.constants = source, name, constants

    @contextmanager
    def opened(self) -> Iterator[pq.ParquetFile]:
        try:
            # Buffered reads keep a huge row group from being loaded whole.
            with pq.ParquetFile(self.source, buffer_size=1 << 20, pre_buffer=False) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.name}: damaged or cut short ({error}); copy it again"
            ) from None

    def headings(self) -> list[Heading]:
        with self.opened() as file:
            schema = file.schema_arrow
            check_width(len(schema), self.name)
            intervals = _intervals(file)
            headings = [_heading(field, field.name in intervals) for field in schema]
        with suppress(ValueError, KeyError, TypeError):
            indices = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
            for heading in headings:  # a named index of instants is data like any other
                heading.index = heading.name in indices and heading.kind != "date"
        plain = [h for h, f in zip(headings, schema, strict=True) if not pa.types.is_nested(f.type)]
        for heading in plain[:SAMPLED_COLUMNS]:
            with suppress(InputError):  # which is raised again if the column is asked for
                heading.sample = self._sample(heading.name)
            if not heading.declared:
                heading.kind = commonest_kind(heading.sample)
        constants = self.constants.items()
        return headings + [Heading(k, commonest_kind([v]), [v], index=True) for k, v in constants]

    def _sample(self, name: str) -> list[str]:
        for [cells] in self.cells([name], SAMPLE):
            texts = pc.utf8_slice_codeunits(arrow.as_text(cells), 0, SAMPLED_CHARACTERS)
            return list(texts.to_pylist())
        return []

    def cells(self, names: list[str], rows: float = math.inf) -> Iterator[list[pa.Array]]:
        """Batches of those columns. With `rows`, only one batch is wanted, of at most that many."""
        with self.opened() as file:
            stored, intervals = file.schema_arrow.names, _intervals(file)
            for name in set(names) - {*stored, *self.constants}:
                fix = "keep only the parts of one table in the folder"
                raise InputError(f'{self.name}: no column "{name}", as other parts have; {fix}')
            wanted = [name for name in dict.fromkeys(names) if name in stored] or stored[:1]
            expansion = Expansion(file, self.source, self.name, wanted, rows)
            size = expansion.batch_rows(int(min(rows, ROWS)))
            for batch in file.iter_batches(size, columns=wanted, use_threads=False):
                expansion.count(batch)
                yield [
                    _cells(batch.column(name), f'{self.name}: column "{name}"', name in intervals)
                    if name in stored
                    else pa.repeat(arrow.strings([self.constants[name]])[0], len(batch))
                    for name in names
                ]


def open_table(stream: IO[bytes], name: str) -> Table:
    return _table([Part(stream, name, {})], name)


def open_folder(folder: Path, paths: list[Path]) -> Table:
    """The parts, in the order of the numbers in their names, are one table."""

    def numbered(path: Path) -> list[str]:
        return [
            word.zfill(30) if word.isdigit() else word for word in re.split(r"(\d+)", str(path))
        ]

    parts = []
    for path in sorted(paths, key=numbered):
        pairs = (unquote(name).split("=", 1) for name in path.relative_to(folder).parts[:-1])
        constants = {key: value.replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs}
        parts.append(Part(path, str(path), constants))
    table = _table(parts, str(folder))
    table.part = f"{len(parts):,} parts" if len(parts) > 1 else ""
    return table


def _table(parts: list[Part], name: str) -> Table:
    headings, starts = parts[0].headings(), list[int]()

    def batches(columns: list[int], notices: list[Notice]) -> Iterator[Batch]:
        row, names = 1, [headings[column].name for column in columns]
        starts.clear()
        for part in parts:
            starts.append(row)
            _check_alike(part, parts[0], names)
            for cells in part.cells(names):
                lines = np.arange(row, row := row + len(cells[0]))
                yield Batch(dict(zip(columns, cells, strict=True)), lines)

    def place(row: int) -> str:
        index = bisect_right(starts, row) - 1
        return f"{parts[index].name}: row {row - starts[index] + 1}"

    return Table(name, headings, batches, place, set())


def _check_alike(part: Part, first: Part, names: list[str]) -> None:
    with part.opened() as file, first.opened() as other:
        kinds = [{f.name: _heading(f, False).kind for f in x.schema_arrow} for x in (file, other)]
    for name in names:
        found = {each.get(name, "text") for each in kinds}
        if len(found - {"text"}) > 1:
            cause = f'column "{name}" is of another type than in {first.name}'
            raise InputError(f"{part.name}: {cause}; write all the parts alike")


def _intervals(file: pq.ParquetFile) -> set[str]:
    """The columns of the type INTERVAL, which Arrow gives as plain bytes."""
    if not any(pa.types.is_fixed_size_binary(type_) for type_ in file.schema_arrow.types):
        return set()
    return {column.path for column in file.schema if str(column.logical_type) == "Interval"}


def _heading(field: pa.Field, interval: bool) -> Heading:
    type_ = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if interval or pa.types.is_duration(type_):
        kind = "duration"
    elif pa.types.is_temporal(type_):
        kind = "clock" if pa.types.is_time(type_) else "date"
    elif pa.types.is_decimal(type_) or (pa.types.is_primitive(type_) and type_ != pa.null()):
        kind = "number"
    else:
        return Heading(field.name, "text")
    return Heading(field.name, kind, declared=True, zone=getattr(type_, "tz", None))


def _cells(array: pa.Array, place: str, interval: bool) -> pa.Array:
    """Numbers and durations stay as they are; all else goes the way of a text file's cells."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if interval:
        return _durations(array, place)
    if _heading(pa.field("", array.type), False).kind in ("number", "duration"):
        return array
    if pa.types.is_timestamp(array.type) and array.type.tz:
        # Arrow needs a time zone database even to print UTC.
        naive = pc.cast(array.view(pa.timestamp(array.type.unit)), pa.string())
        return pc.binary_join_element_wise(naive, *arrow.strings(["Z", ""]))
    storage = getattr(array, "storage", array)
    if storage.type == pa.binary(16):  # a UUID, which may name a run or be asked for by a where
        texts = (cell.hex() if cell else "" for cell in storage.to_pylist())
        return arrow.strings([re.sub("(.{8})" + "(.{4})" * 3, r"\1-\2-\3-\4-", t) for t in texts])
    try:
        return pc.cast(storage if storage.type == pa.string() else array, pa.string())
    except pa.ArrowException:
        raise InputError(f"{place} holds {array.type}; choose one of numbers or times") from None


def _durations(array: pa.Array, place: str) -> pa.Array:
    """An INTERVAL is three counts: of months, days and milliseconds."""
    array = pa.concat_arrays([array])  # which starts at its buffers' start
    nulls, data = array.buffers()
    months, days, milliseconds = np.frombuffer(data, "<u4", 3 * len(array)).reshape(-1, 3).T
    if months[~arrow.flags(array.is_null())].any():
        raise InputError(f"{place} has intervals of months, whose length varies; write seconds")
    total = days.astype(np.int64) * 86_400_000 + milliseconds
    return pa.Array.from_buffers(pa.duration("ms"), len(array), [nulls, pa.py_buffer(total)])
