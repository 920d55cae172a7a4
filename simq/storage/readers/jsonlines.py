"""JSON Lines: an object on each line. Its keys are the columns, and inner ones join with dots."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import json as arrow_json

from simq.core.arrays import Ints
from simq.core.errors import InputError, Notice
from simq.storage.readers import arrow
from simq.storage.readers.numbers import unmistakable
from simq.storage.readers.options import Reading
from simq.storage.readers.source import Chunks
from simq.storage.readers.spelling import commonest_kind
from simq.storage.readers.tables import SAMPLE, BadRows, Batch, Heading, Table

ASIDE = r"(?:```|//|#).*"  # a comment, or a fence of Markdown
# The start of any JSON. Its group matches only if that is an object, as in JSON Lines.
START = re.compile(rf'(?:\s*{ASIDE}\n)*\s*(?:(\{{\s*")|\[\s*[{{\[]|\[[-+.,\de\s]*\]\s*$)')
KeyPath = tuple[str, ...]


class Numeral(str):
    """A JSON number as it was written."""


def recognises(head: str) -> bool:
    return START.match(head[:100_000]) is not None


def open_table(head: str, chunks: Chunks, name: str, reading: Reading) -> Table:
    lines = [line for line in head.split("\n") if line.lstrip().startswith("{")]
    sample = lines[:SAMPLE]
    for column in reading.columns:  # a key may be rare
        key = f'"{column.rpartition(".")[2]}"'
        sample += islice((line for line in lines[SAMPLE:] if key in line), 10)
    records = [record for record in map(_record, sample) if record]
    start = START.match(head[:100_000])
    if not (records and start and start[1]):
        fix = "write an object on each line, as `jq -c '.[]'` does with a list of them"
        raise InputError(f"{name}: this is JSON, but not JSON Lines; {fix}")
    found: dict[KeyPath, list[Any]] = {}
    for record in records:
        for path, value in record.items():
            found.setdefault(path, []).append(value)
    texts = {path: [*map(_text, values)] for path, values in found.items()}
    headings = [Heading(".".join(path), commonest_kind(c), c) for path, c in texts.items()]
    paths, types = list(found), [_type(values) for values in found.values()]

    def batches(columns: list[int], notices: list[Notice]) -> Iterator[Batch]:
        line, bad = 1, BadRows(reading)
        wanted = {column: paths[column] for column in columns}
        schema = _fields({paths[column]: types[column] for column in columns})
        for chunk in chunks():
            rows = arrow.lines_of(chunk)
            filled = np.diff(arrow.ends(rows)) > 0
            numbers, line = np.flatnonzero(filled) + line, line + len(rows)
            batch = _quickly(chunk, numbers, wanted, schema)
            yield batch or _carefully(arrow.where(rows, filled), numbers, wanted, name, bad)
        notices += bad.notices()

    return Table(name, headings, batches, lambda n: f"{name}:{n}", {"bad_rows", "encoding"})


def _quickly(
    chunk: str, lines: Ints, wanted: dict[int, KeyPath], fields: list[Any]
) -> Batch | None:
    """By Arrow, if each line is an object whose values have the types of the first lines."""
    data = chunk.encode(errors="replace")
    with suppress(pa.ArrowException, KeyError):
        table = arrow_json.read_json(
            pa.BufferReader(data),
            arrow_json.ReadOptions(use_threads=False, block_size=len(data)),
            arrow_json.ParseOptions(pa.schema(fields), unexpected_field_behavior="ignore"),
        )
        if len(table) == len(lines) > 0:
            cells = {}
            for column, (key, *inner) in wanted.items():
                values = pa.concat_arrays(table[key].chunks)
                cells[column] = pc.struct_field(values, inner) if inner else values
            return Batch(cells, lines)
    return None


def _carefully(
    rows: pa.Array, lines: Ints, wanted: dict[int, KeyPath], name: str, bad: BadRows
) -> Batch:
    kept, records = [], []
    for line, text in zip(lines.tolist(), rows.to_pylist(), strict=True):
        if (record := _record(text)) is not None:
            kept.append(line)
            records.append([_text(record.get(path)) for path in wanted.values()])
        elif not re.fullmatch(ASIDE, text):
            bad.add(f"{name}:{line}", f'"{text[:40]}" is not one whole JSON object')
    cells = {column: arrow.strings([r[k] for r in records]) for k, column in enumerate(wanted)}
    return Batch(cells, np.array(kept, np.int64))


def _record(line: str) -> dict[KeyPath, Any] | None:
    try:
        record = json.loads(line, parse_int=Numeral, parse_float=Numeral, parse_constant=Numeral)
        return dict(_flat(record, ())) if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        return None


def _flat(record: dict[str, Any], path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, (*path, key))
        else:
            yield (*path, key), value


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "[a list]"
    if isinstance(value, Numeral):
        return unmistakable(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _type(values: list[Any]) -> pa.DataType:
    value = next((value for value in values if value is not None), None)
    if isinstance(value, Numeral):  # a float cannot hold nanoseconds since 1970
        return pa.int64() if value.isdecimal() and len(value) > 15 else pa.float64()
    return pa.bool_() if isinstance(value, bool) else pa.string()


def _fields(types: dict[KeyPath, pa.DataType]) -> list[Any]:
    """The fields of a schema that has just those paths."""
    fields = []
    for key in dict.fromkeys(path[0] for path in types):
        inner = {path[1:]: type_ for path, type_ in types.items() if path[0] == key}
        fields.append(pa.field(key, inner[()] if () in inner else pa.struct(_fields(inner))))
    return fields
