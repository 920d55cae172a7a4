"""A run's records as Parquet or CSV files, one for each table, written and read in blocks."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simq.core.files import partial_path, patiently
from simq.core.profile import Columns, Profile
from simq.core.series import BLOCK, Records
from simq.core.text import spreadsheet_safe
from simq.storage.results.arrow import to_arrow, to_numpy
from simq.storage.results.checksums import checksum

ROW_GROUP = 1 << 17


def trace_names(profile: Profile, replication: int, file_format: str) -> dict[str, str]:
    """The file of each table. The first table's has the plain name."""
    tails = ["", *(f".{table}" for table in list(profile.tables)[1:])]
    names = (f"{replication:06d}{tail}.{file_format}" for tail in tails)
    return dict(zip(profile.tables, names, strict=True))


class TableWriter:
    """Writes one table. The file gets its name only when `finish` has made it whole."""

    def __init__(self, path: Path, columns: Columns) -> None:
        self.path, self.partial, self.columns = path, partial_path(path), columns
        self.csv = path.suffix == ".csv"
        # Parquet gets NaN and not null, since columns that allow nulls are 3 times slower.
        self.schema = pa.schema(
            pa.field(name, _type(kind, self.csv), nullable=self.csv)
            for name, kind in columns.items()
        )
        self.names = {
            name: pa.array(_labels(kind, self.csv), pa.string())
            for name, kind in columns.items()
            if isinstance(kind, list)
        }
        self.held: list[pa.RecordBatch] = []
        self.rows = 0
        self.file = pa.OSFile(bytes(self.partial), "wb")
        self.writer = self._csv_writer() if self.csv else self._parquet_writer()

    def _parquet_writer(self) -> Any:
        # Simulated times are noise that hardly compresses, and trying costs more than simulating.
        return pq.ParquetWriter(
            self.file,
            self.schema,
            compression="none",
            use_dictionary=list(self.names),
            column_encoding={
                name: "DELTA_BINARY_PACKED"
                for name, kind in self.columns.items()
                if kind == "int64"
            },
            write_statistics=False,
            write_batch_size=BLOCK,
            store_schema=False,
        )

    def _csv_writer(self) -> Any:
        from pyarrow import csv

        self.file.write((",".join(self.columns) + "\n").encode())  # Arrow would quote the names
        plain = not any('"' in name for names in self.names.values() for name in names.to_pylist())
        quoting = "none" if plain else "needed"
        options = csv.WriteOptions(include_header=False, quoting_style=quoting, batch_size=BLOCK)
        return csv.CSVWriter(self.file, self.schema, write_options=options)

    def write(self, records: Records) -> None:
        arrays = []
        for name, kind in self.columns.items():
            values = records.columns[name]
            if name in self.names:
                array = pa.DictionaryArray.from_arrays(to_arrow(values), self.names[name])
                arrays.append(array.dictionary_decode() if self.csv else array)
            elif kind == "bool" and self.csv:
                arrays.append(to_arrow(values.view(np.int8)))  # 0 and 1, which awk can add
            else:
                arrays.append(to_arrow(values, nullable=self.csv and kind == "float64"))
        if len(arrays[0]):  # for an empty batch, Arrow's CSV writer puts out stale bytes
            self.held.append(pa.RecordBatch.from_arrays(arrays, schema=self.schema))
        self.rows += len(arrays[0])
        if self.rows >= ROW_GROUP or len(self.held) > 1000:
            self._flush()

    def _flush(self) -> None:
        if self.rows:
            self.writer.write_table(pa.Table.from_batches(self.held, self.schema))
        self.held, self.rows = [], 0

    def finish(self) -> str:
        """Put the file in place, and return its checksum."""
        self._flush()
        self.writer.close()
        self.file.close()
        written = checksum(self.partial)
        patiently(self.partial.replace, self.path)
        return written

    def discard(self) -> None:
        """Remove what is unfinished; after `finish` there is nothing."""
        for part in (self.writer, self.file):
            with suppress(OSError, pa.ArrowException):  # the disk may be full
                part.close()
        self.partial.unlink(missing_ok=True)


def column_names(path: Path) -> list[str]:
    if path.suffix == ".csv":
        with path.open("rb") as text:
            return text.readline().decode().rstrip("\n").split(",")
    with pa.OSFile(bytes(path)) as file:
        return list(pq.read_metadata(file).schema.names)


def read_table(path: Path, table: str, columns: Columns) -> Iterator[Records]:
    """From Parquet, a column is read only if it is asked for before the next block is."""
    with pa.OSFile(bytes(path)) as file:
        if path.suffix == ".csv":
            for batch in _csv_batches(file, columns):
                yield Records(
                    table, {n: _column(batch[n], kind, True) for n, kind in columns.items()}
                )
            return
        named = [name for name, kind in columns.items() if isinstance(kind, list)]
        parquet = pq.ParquetFile(file, read_dictionary=named)
        for group in range(parquet.num_row_groups):
            yield Records(table, cast(dict[str, Any], _RowGroup(parquet, group, columns)))


@dataclass(frozen=True, eq=False)
class _RowGroup(Mapping[str, Any]):
    parquet: pq.ParquetFile
    group: int
    columns: Columns
    read: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if name not in self.read:
            kind = self.columns[name]
            chunks = self.parquet.read_row_group(self.group, [name], use_threads=False)[0].chunks
            parts = [_column(chunk, kind, False) for chunk in chunks]
            self.read[name] = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self.read[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)


def _csv_batches(file: pa.NativeFile, columns: Columns) -> Iterator[pa.RecordBatch]:
    from pyarrow import csv

    types = {
        name: pa.string() if isinstance(kind, list) else kind for name, kind in columns.items()
    }
    convert = csv.ConvertOptions(column_types=types, null_values=[""])
    yield from csv.open_csv(file, csv.ReadOptions(use_threads=False), convert_options=convert)


def _column(array: pa.Array, kind: str | list[str], csv: bool) -> Any:
    if isinstance(kind, str):
        return to_numpy(array, kind)
    coded = array.dictionary_encode() if csv else array
    index = {label: i for i, label in enumerate(_labels(kind, csv))}
    codes = np.array([index[label] for label in coded.dictionary.to_pylist()], np.int64)
    return codes.take(to_numpy(coded.indices, "int32"))


def _type(kind: str | list[str], csv: bool) -> pa.DataType:
    if isinstance(kind, list):
        return pa.string() if csv else pa.dictionary(pa.int64(), pa.string())
    return pa.int8() if kind == "bool" and csv else pa.type_for_alias(kind)


def _labels(names: list[str], csv: bool) -> list[str]:
    return [spreadsheet_safe(name) for name in names] if csv else names
