"""The one reader of users' files, which analyze, fit, rng test and configs share.

    source      bytes and text: pipes, compression, encodings
    memory      arrays and data frames, in place of a file
    a format    delimited (with layout and header), workbook, parquet or jsonlines gives a Table
    selection   which columns hold the values, the instants, the dates and the runs
    columns     how each is parsed: as numbers, clock times or dates
    rows        one pass: conditions, totals, missing values, the timeline
    runs        recordings, and the account of what was read

OMNeT++ files are not tables, and go straight to recordings. Arrow is slow to import, so it is
imported only when a file is read.
"""

from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simq.core.errors import InputError, Notice
from simq.core.text import describe
from simq.storage.readers.memory import DataSource, InMemory, as_source
from simq.storage.readers.options import Reading, option
from simq.storage.readers.recording import Account, Contents, Recording

if TYPE_CHECKING:
    from simq.core.arrays import Floats
    from simq.storage.readers.timeline import Origin

__all__ = [
    "Account",
    "ColumnValues",
    "Contents",
    "DataSource",
    "InMemory",
    "Reading",
    "Recording",
    "as_source",
    "is_results",
    "one_series",
    "parquet_parts",
    "read_recordings",
    "read_values",
]

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of .xlsx and .ods, and of .xls


class ColumnValues(NamedTuple):
    """One whole column. The other fields are as in `Recording` and `Contents`."""

    values: "Floats"
    lines: "Floats"  # the line of each value, if that was asked for
    unit: str | None
    instants: bool
    origin: "Origin | None"
    disorder: str | None
    account: Account
    notices: list[Notice]


def read_recordings(
    path: DataSource, reading: Reading, lines: bool = False, allow_infinite: bool = False
) -> Contents:
    """The file's series and runs; "-" is standard input.

    With `lines`, each value's line is kept. With `allow_infinite`, a value may be infinite.
    """
    from simq.storage.readers import delimited, jsonlines, omnetpp, runs, source

    name = "standard input" if str(path) == "-" else str(path)
    if isinstance(path, InMemory):
        from simq.storage.readers.parquet import open_table

        # In a data frame 1 may be a column's name. As in a flag, a name goes before a number.
        for key in ("column", "time_column", "date_column", "group"):
            if (wanted := getattr(reading, key)) is not None:
                reading = replace(reading, **{key: str(wanted)})  # type: ignore[arg-type]
        return runs.read(open_table(BytesIO(path.parquet), name), reading, lines, allow_infinite)
    if Path(path).is_dir():
        from simq.storage.readers.parquet import open_folder

        if not (parts := parquet_parts(Path(path))):
            raise InputError(f"{name}: this folder has no Parquet parts; name a file")
        return runs.read(open_folder(Path(path), parts), reading, lines, allow_infinite)
    with source.opened(path, name) as stream:
        if source.starts_with(stream, b"PAR1"):
            from simq.storage.readers import parquet

            table = parquet.open_table(stream, name)
        elif any(source.starts_with(stream, magic) for magic in WORKBOOKS):
            from simq.storage.readers import workbook

            table = workbook.open_table(stream, name, reading)
        else:
            head, chunks = source.text(stream, name, reading.encoding)
            if name.endswith((".yaml", ".yml")) and "model:" in head:
                fix = "simulate it with simq replicate, and name its results folder"
                raise InputError(f"{name}: this is a config, and holds no data; {fix}")
            if omnetpp.recognises(head):
                return omnetpp.read(chunks(), name, reading)
            reader = jsonlines if jsonlines.recognises(head) else delimited
            table = reader.open_table(head, chunks, name, reading)
        return runs.read(table, reading, lines, allow_infinite)


def read_values(
    path: DataSource, reading: Reading, lines: bool = False, allow_infinite: bool = False
) -> ColumnValues:
    """As `read_recordings`, for a file of one series, with its runs end to end."""
    import numpy as np

    contents = read_recordings(path, replace(reading, kind="samples"), lines, allow_infinite)
    first, runs = one_series(contents), contents.recordings
    return ColumnValues(
        np.concatenate([block for run in runs for _, block in run.blocks()]),
        np.concatenate([[], *(block for run in runs for block in run.lines())]),
        None if reading.scale else first.unit,
        first.instants,
        first.origin if first.instants else None,
        next((run.disorder for run in runs if run.disorder), None),
        contents.account,
        contents.notices,
    )


def one_series(contents: Contents) -> Recording:
    """The first run, if all are runs of the same thing."""
    file, first = contents.account.file, contents.recordings[0]
    if any(run.name != first.name for run in contents.recordings):
        fix = f"choose one with {option('vector', 'NAME')}"
        raise InputError(f"{file}: holds several series, such as {first.name}; {fix}")
    for run in contents.recordings:
        if differing := {k: v for k, v in first.parameters.items() if run.parameters.get(k) != v}:
            key = next(iter(differing))
            fix = "choose one with " + option("where", f"'{describe({key: differing[key]})}'")
            raise InputError(f"{file}: holds several points of a study; {fix}")
    return first


def is_results(source: DataSource) -> bool:
    """Whether it is a results folder: any folder that does not hold a table in Parquet parts."""
    if isinstance(source, InMemory):
        return False
    return Path(source).is_dir() and not parquet_parts(Path(source))


def parquet_parts(folder: Path) -> list[Path]:
    """The files of a table that was written in parts, perhaps in folders such as day=3.

    A results folder has none, nor have the traces in it, which are several tables.
    """
    results = folder / "manifest.json", folder.absolute().parent / "point.json"
    if not folder.is_dir() or any(path.exists() for path in results):
        return []
    parts = []
    for path in folder.iterdir():
        if path.is_dir():
            parts += parquet_parts(path) if "=" in path.name else []
        elif path.suffix.lower() in (".parquet", ".parq", ".pq") and path.name[0] not in "._":
            parts.append(path)
    return parts
