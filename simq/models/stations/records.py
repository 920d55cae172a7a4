"""Between the kernel's rows and the columns of a trace."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from simq.core.errors import InputError
from simq.core.profile import Profile
from simq.core.series import Records
from simq.kernels.clock import TIE
from simq.kernels.events.rows import ANSWERS, LONG_MOVE, LONG_VISIT, MOVE, MOVES, OUTCOMES, VISIT

_LABELS = {"outcome": OUTCOMES, "event": MOVES, "answered": ANSWERS}


@dataclass(frozen=True, eq=False)
class _Columns(Mapping[str, Any]):
    """A column is made when it is asked for, so a run without a trace never pays for one."""

    table: str
    rows: Any
    profile: Profile

    def __getitem__(self, name: str) -> Any:
        axis, rows = self.profile.axis, self.rows
        if name == "counted" and axis.timed:
            return (rows["customer"] > 0) & (rows["entry"] * TIE >= axis.warmup)
        if name == "counted":
            return rows["customer"] > int(axis.warmup)
        kind = self.profile.tables[self.table][name]
        return rows[_field(name)].astype(float if kind == "float64" else np.int64, copy=False)

    def __iter__(self) -> Iterator[str]:
        return iter(self.profile.tables[self.table])

    def __len__(self) -> int:
        return len(self.profile.tables[self.table])


def records_of(table: str, rows: Any, profile: Profile) -> Records:
    return Records(table, cast(dict[str, Any], _Columns(table, rows, profile)))


def layout_of(table: str, profile: Profile) -> np.dtype[Any]:
    if "roles" in profile.settings:
        return LONG_MOVE if table == "events" else LONG_VISIT
    return MOVE if table == "events" else VISIT


def rows_of(records: Records, profile: Profile, fields: Collection[str] | None = None) -> Any:
    """The records as the kernel's rows. If made from a trace, only `fields` are filled in."""
    table, columns = records
    if isinstance(columns, _Columns):
        return columns.rows
    sources = {_field(name): name for name in columns if name != "counted"}
    sources |= {"entry": "arrival"} if table == "customers" else {}
    layout = layout_of(table, profile)
    rows = (np.zeros if fields is None else np.empty)(len(columns["customer"]), layout)
    for name in sources if fields is None else fields:
        values = columns[sources[name]] if name in sources else 0
        if name in _LABELS and name in sources:
            values = _codes(profile.tables[table][name], _LABELS[name]).take(values)
        rows[name] = values
    if rows.dtype == LONG_MOVE:  # a trace leaves out what follows from its other columns
        if "busy" not in columns:
            rows["busy"] = rows["serving"]
        if "on_duty" not in columns:
            rows["on_duty"] = np.maximum(rows["planned"], rows["busy"] + rows["down"])
        if "first_class" not in columns:
            rows["first_class"] = rows["class_id"]
    return rows


def _codes(stored: Iterable[str], known: list[str]) -> Any:
    """Today's code of each stored label. The simq that wrote a trace may have had other codes."""
    for label in set(stored) - set(known):
        raise InputError(f'the trace\'s "{label}" is from a later simq; upgrade simq')
    return np.array([known.index(label) for label in stored])


def _field(column: str) -> str:
    return {"class": "class_id", "copy": "copy_id", "size": "own_size"}.get(column, column)
