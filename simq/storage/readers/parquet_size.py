"""How far a Parquet file expands. A few hundred bytes can stand for gigabytes of cells.

Pages are compressed, a run of equal values is stored once, and so is each text in a dictionary.
The limit is that of every compressed file.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simq.storage.readers.source import check_expansion

BYTES_A_VALUE = 2  # at least, as in a text file: a digit and the end of the line
BATCH_BYTES = 1 << 25  # of text in one column of a batch
DELTA_ROWS = 1024  # of a batch, where each text builds on the one before and no length is known


class Expansion:
    """Watches one pass over some columns, which ends after `rows` rows or at the end."""

    def __init__(
        self,
        file: pq.ParquetFile,
        source: IO[bytes] | Path,
        name: str,
        columns: list[str],
        rows: float,
    ) -> None:
        self.source, self.name, self.metadata = source, name, file.metadata
        self.packed = source.stat().st_size if isinstance(source, Path) else source.seek(0, 2)
        self.chunks = list(_chunks(file, columns, rows))
        self.text_bytes = 0
        declared = (
            max(chunk.total_uncompressed_size, BYTES_A_VALUE * chunk.num_values)
            for _, _, chunk in self.chunks
        )
        self._check(sum(declared))

    def batch_rows(self, most: int) -> int:
        """The rows of a batch: so few that the longest text, repeated in each, would still fit."""
        longest = 1
        for group, index, chunk in self.chunks:
            longest = max(longest, self.metadata.schema.column(index).length)  # if it is fixed
            if "DELTA_BYTE_ARRAY" in chunk.encodings:
                most = min(most, DELTA_ROWS)
            if chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page:
                longest = max(longest, self._longest_text(group, chunk.path_in_schema))
        return min(max(BATCH_BYTES // longest, 1), most)

    def count(self, batch: pa.RecordBatch) -> None:
        """The footer does not tell how much text the dictionaries give, so that is added up."""
        for cells in batch.columns:
            if pa.types.is_dictionary(cells.type):
                cells = cells.dictionary_decode()
            self.text_bytes += 0 if pa.types.is_primitive(cells.type) else cells.nbytes
        self._check(self.text_bytes)

    def _longest_text(self, group: int, column: str) -> int:
        """Reading one row as a dictionary gives the whole dictionary of its row group."""
        with pq.ParquetFile(
            self.source, metadata=self.metadata, read_dictionary=[column], buffer_size=1 << 20
        ) as file:
            for batch in file.iter_batches(1, [group], [column], use_threads=False):
                if texts := getattr(batch.column(0), "dictionary", None):
                    return int(pc.max(pc.binary_length(texts)).as_py())
                break
        return 0

    def _check(self, expanded: int) -> None:
        check_expansion(expanded, self.packed, self.name, "save the table as CSV")


def _chunks(
    file: pq.ParquetFile, columns: list[str], rows: float
) -> Iterator[tuple[int, int, pq.ColumnChunkMetaData]]:
    """The footer's entry for each row group and column that is read, after their two indices."""
    inner = tuple(f"{name}." for name in columns)  # the parts of a list or a record
    paths = enumerate(column.path for column in file.schema)
    indices = [index for index, path in paths if path in columns or path.startswith(inner)]
    for group in range(file.num_row_groups):
        entry = file.metadata.row_group(group)
        yield from ((group, index, entry.column(index)) for index in indices)
        if (rows := rows - entry.num_rows) <= 0:
            return
