"""The report as an Arrow table, with the columns of its CSV."""

from typing import Any

import pyarrow as pa

from simq.core.text import as_yaml

NUMBERS = ("estimate", "low", "high", "level", "exact")  # floats, even if all are None


def arrow_table(names: list[str], rows: list[list[Any]]) -> pa.Table:
    columns = [_column(name, [row[i] for row in rows]) for i, name in enumerate(names)]
    return pa.table(columns, names)


def _column(name: str, values: list[Any]) -> pa.Array:
    """Numbers stay numbers. A swept key may have values of several kinds, which become text."""
    known = [value for value in values if value is not None]
    if name in NUMBERS:
        return pa.array(values, pa.float64())
    if known and all(isinstance(value, bool) for value in known):
        return pa.array(values, pa.bool_())
    if known and all(isinstance(v, float) or (type(v) is int and abs(v) < 2**53) for v in known):
        return pa.array(values)
    return pa.array([None if value is None else as_yaml(value) for value in values], pa.string())
