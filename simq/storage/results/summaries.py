"""The summaries of several runs in one Parquet file: a row for each metric and run.

The summaries by period, if any, follow in the same order.
"""

import json
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.files import write_atomically
from simq.kernels.tally_layout import BIN, SLICE
from simq.storage.results.arrow import to_arrow, to_numpy
from simq.storage.results.checksums import checksum
from simq.storage.summary.periods import Periods
from simq.storage.summary.slicing import Slicing
from simq.storage.summary.tally import Tally

# Small row groups are slow to write. A large one holds many metrics, and is read again for each.
_ROW_GROUP_SLICES = 1 << 12
_PARQUET = {
    "compression": "snappy",  # zstd saves a third of the bytes, and takes twice the time
    "column_encoding": {"bin_part.list.element": "DELTA_BINARY_PACKED"},
    "use_dictionary": False,
    "write_statistics": False,
    "store_schema": False,
}


class RunFacts(NamedTuple):
    replication: int
    observations: int
    warnings: list[Notice]
    traces: dict[str, str]  # the checksum of each trace file


class RunResult(NamedTuple):
    """A finished run."""

    facts: RunFacts
    tallies: dict[str, Tally]
    by_period: dict[str, Tally]


def write_summaries(
    folder: Path,
    point: str,
    slicing: Slicing,
    outcomes: list[RunResult],
    periods: Periods | None = None,
) -> None:
    """The name of the file ends in the checksum of its content."""
    metrics = list(outcomes[0].tallies)
    rows = [outcome.tallies[metric] for metric in metrics for outcome in outcomes]
    rows += [outcome.by_period[m] for m in metrics for outcome in outcomes] if periods else []
    columns = _lists([row.slices for row in rows], SLICE, "")
    columns |= _lists([row.bins for row in rows], BIN, "bin_")
    metrics_a_group = max(_ROW_GROUP_SLICES // (len(outcomes) * len(slicing)), 1)
    header = {
        "point": point,
        "metrics": metrics,
        "metrics_a_group": metrics_a_group,
        "runs": [
            facts._asdict() | {"warnings": [notice._asdict() for notice in facts.warnings]}
            for facts, *_ in outcomes
        ],
        "edges": slicing.edges.tolist(),
        "parts": slicing.parts.tolist(),
        "bits": slicing.bits,
    } | ({"periods": asdict(periods)} if periods else {})
    sink = pa.BufferOutputStream()
    table = pa.Table.from_arrays(list(columns.values()), list(columns))
    with pq.ParquetWriter(sink, table.schema, **_PARQUET) as writer:
        writer.write_table(table, metrics_a_group * len(outcomes))
        writer.add_key_value_metadata({"simq": json.dumps(header)})
    content = sink.getvalue().to_pybytes()
    first, last = outcomes[0].facts.replication, outcomes[-1].facts.replication
    write_atomically(folder / f"{first:06d}-{last:06d}-{checksum(content)}.parquet", content)


def _lists(rows: list[NDArray[Any]], layout: np.dtype[Any], prefix: str) -> dict[str, pa.Array]:
    """A column of lists for each field of the records."""
    offsets = to_arrow(np.cumsum([0, *map(len, rows)]))
    # As bytes: NumPy joins records field by field, which is many times slower.
    joined = np.frombuffer(b"".join([row.tobytes() for row in rows]), layout)
    return {
        prefix + name: pa.LargeListArray.from_arrays(offsets, to_arrow(joined[name]))
        for name in layout.names or ()
    }


@dataclass(frozen=True, eq=False)
class SummaryFile:
    path: Path
    runs: list[RunFacts]
    slicing: Slicing
    metrics: list[str]
    metrics_a_group: int
    point: str | None  # its digest
    periods: Periods | None

    @classmethod
    def open(cls, path: Path) -> "SummaryFile | None":
        """The file, or None if it is damaged."""
        content = path.read_bytes()
        if not path.stem.endswith(checksum(content)):
            return None
        header = json.loads(pq.read_metadata(pa.BufferReader(content)).metadata[b"simq"])
        runs = [
            RunFacts(
                run["replication"],
                run["observations"],
                [Notice(warning["code"], warning["message"]) for warning in run["warnings"]],
                run["traces"],
            )
            for run in header["runs"]
        ]
        slicing = Slicing(np.array(header["edges"]), np.array(header["parts"]), header["bits"])
        metrics = header["metrics"], header["metrics_a_group"]
        periods = Periods(**header["periods"]) if "periods" in header else None
        return cls(path, runs, slicing, *metrics, header.get("point"), periods)

    def slices(self, metric: str, by_period: bool = False) -> dict[str, Floats]:
        """Each field of SLICE, as an array of runs by slices."""
        columns = self._read(metric, by_period, SLICE, "")
        return {name: values.reshape(len(self.runs), -1) for name, (values, _) in columns.items()}

    def bins(self, metric: str, by_period: bool = False) -> dict[str, NDArray[Any]]:
        """Each field of BIN, and the index of each bin's `run` in this file."""
        columns = self._read(metric, by_period, BIN, "bin_")
        run = np.repeat(np.arange(len(self.runs)), np.diff(columns["value"][1]))
        return {name: values for name, (values, _) in columns.items()} | {"run": run}

    def _read(
        self, metric: str, by_period: bool, layout: np.dtype[Any], prefix: str
    ) -> dict[str, Any]:
        index = self.metrics.index(metric) + by_period * len(self.metrics)
        group, place = divmod(index, self.metrics_a_group)
        first, columns = place * len(self.runs), {}
        for name, (values, offsets) in _row_group(self.path, group, layout, prefix).items():
            own = offsets[first : first + len(self.runs) + 1]
            columns[name] = values[own[0] : own[-1]], own
        return columns


@lru_cache(maxsize=48)  # a report asks for one metric after another; the path fixes the content
def _row_group(path: Path, group: int, layout: np.dtype[Any], prefix: str) -> dict[str, Any]:
    """For each field, the values of all the rows, and where each row's start."""
    names = layout.names or ()
    with pa.OSFile(bytes(path)) as file:
        wanted = [prefix + name for name in names]
        reader = pq.ParquetFile(file, pre_buffer=False)  # too small to be worth another thread
        table = reader.read_row_group(group, wanted, use_threads=False)
    columns = {}
    for name, column in zip(names, table.combine_chunks().columns, strict=True):
        values = to_numpy(column.chunk(0).values, layout[name].name)
        values.flags.writeable = False
        columns[name] = values, to_numpy(column.chunk(0).offsets, "int32")
    return columns
