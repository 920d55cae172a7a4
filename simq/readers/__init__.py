"""The one reader of users' files, which analyze, replay and fit share.

    source -> delimited text (layout), Parquet or OMNeT++ -> cells -> numbers -> recordings

Arrow is imported only when a file is read.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from simq.errors import InputError, Notice
from simq.readers.options import Reading, option
from simq.readers.recording import Recording

if TYPE_CHECKING:
    from simq.arrays import Floats

__all__ = ["Reading", "Recording", "read_recordings", "read_values", "seconds_between"]


def read_recordings(path: str | Path, reading: Reading) -> tuple[list[Recording], list[Notice]]:
    """One recording for each series and run in the file; "-" is standard input."""
    from simq.readers import delimited, omnetpp, parquet, runs, source

    name = "standard input" if str(path) == "-" else str(path)
    notices: list[Notice] = []
    with source.opened(path, name) as stream:
        if source.starts_with(stream, b"PAR1"):
            table = parquet.open_table(stream, name)
        else:
            head, chunks = source.text_chunks(stream, name, reading.encoding)
            if omnetpp.recognises(head):
                return omnetpp.read(chunks, name, reading, notices), notices
            table = delimited.open_table(head, chunks, name, reading, notices)
        return runs.read(table, reading, notices), notices


def read_values(path: str | Path, reading: Reading) -> tuple["Floats", bool, list[Notice]]:
    """One whole column, whether it held date-times or clock times, and the notices."""
    recordings, notices = read_recordings(path, reading)
    if len({recording.name for recording in recordings}) > 1:
        raise InputError(
            f"{path}: holds several series, such as {recordings[0].name}; "
            f"choose one with {option('vector', 'NAME')}"
        )
    import numpy as np

    values = np.concatenate([block for each in recordings for _, block in each.blocks()])
    return values, recordings[0].instants, notices


def seconds_between(origin: str, recording: Recording, reading: Reading | None = None) -> float:
    """The seconds from a date-time or clock time to the first of the recording's column."""
    from simq.readers.instants import seconds_apart

    if recording.origin is None:
        raise InputError(f'origin: "{origin}" is a date or time, but the column holds numbers')
    return seconds_apart(origin, recording.origin, reading.dates if reading else None)
