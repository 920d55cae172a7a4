"""Arrays, lists and data frames from Python. They become Parquet, and are read as files are."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from io import IOBase
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

from simq.core.errors import InputError

ACCEPTED = "give a path, a list or an array of numbers, a dictionary of columns, or a data frame"


@dataclass(frozen=True)
class InMemory:
    name: str  # as messages call it
    parquet: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


DataSource = str | Path | InMemory


def as_source(data: Any, name: str = "data") -> Path | InMemory:
    """A path stays a path. Anything else must be one column or a table."""
    if isinstance(data, str | PathLike):
        return Path(fsdecode(data))
    import pyarrow as pa
    import pyarrow.parquet as pq

    sink = pa.BufferOutputStream()
    try:
        table = _table(data, name)
        if not table.num_rows:
            raise InputError(f"{name}: it is empty; give some values")
        pq.write_table(table, sink, compression="none", use_dictionary=False)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        fix = "give columns of equal length, and do not mix numbers, times and text in one"
        raise InputError(
            f"{name}: simq cannot read it as a table ({error.args[0]}); {fix}"
        ) from None
    return InMemory(name, sink.getvalue().to_pybytes())


def _table(data: Any, name: str) -> Any:
    import pyarrow as pa

    if hasattr(data, "iloc"):
        return _of_pandas(data.to_frame(data.name or "value") if data.ndim == 1 else data)
    if isinstance(data, Mapping):
        return pa.table({str(key): _column(data[key], f'{name}, "{key}"') for key in data})
    if fields := getattr(getattr(data, "dtype", None), "names", None):  # NumPy's records
        return _table({key: data[key] for key in fields}, name)
    column = _column(data, name)
    if pa.types.is_struct(column.type):  # rows, as of Arrow's and Polars's tables or of dicts
        return pa.table(column.flatten(), [each.name for each in column.type])
    return pa.table({getattr(data, "name", None) or "value": column})


def _of_pandas(frame: Any) -> Any:
    import pyarrow as pa

    frame = frame.rename(columns=str)
    try:
        return pa.Table.from_pandas(frame)
    except pa.ArrowException:  # numbers and words in one column, which may not even be wanted
        mixed = [key for key, kind in frame.dtypes.items() if kind.kind == "O"]
        return pa.Table.from_pandas(frame.astype(dict.fromkeys(mixed, "string")))


def _column(data: Any, name: str) -> Any:
    import numpy as np
    import pyarrow as pa

    if hasattr(data, "__arrow_c_stream__"):
        return pa.chunked_array(data)
    if isinstance(data, pa.Array):
        return pa.chunked_array([data])
    if hasattr(data, "__array__") and np.ndim(data):
        values: Any = np.asanyarray(data)
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        values = values[:, 0] if values.shape[1:] == (1,) else values
    elif isinstance(data, Iterable) and not isinstance(data, Set | str | bytes | IOBase):
        values = list(data)
    else:
        raise InputError(f"{name}: simq cannot read the type {type(data).__name__}; {ACCEPTED}")
    first: Any = values[0] if len(values) else None
    if isinstance(first, PathLike) or (isinstance(first, str) and Path(first).suffix[1:].isalpha()):
        raise InputError(f"{name}: these are paths; give each on its own, as in analyze(*paths)")
    if isinstance(first, Iterable) and not isinstance(first, str | Mapping):
        fix = "give one column or a dictionary of columns; if each row is a run, use analyze(*runs)"
        raise InputError(f"{name}: it has two or more dimensions; {fix}")
    return pa.chunked_array([pa.array(values, from_pandas=True)])
