"""What a user can say about a data file: the same names as flags and as keys of a config."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

from simq.core.errors import InputError

CHOICES = {
    "kind": ("samples", "steps", "counts"),
    "clock": ("h:m", "m:s"),
    "dates": ("dmy", "mdy", "ymd"),
    "missing": ("refuse", "skip"),
    "bad_rows": ("refuse", "skip"),
}


class RowCondition(NamedTuple):
    """One `where`, such as outcome=AGENT."""

    column: str
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "RowCondition":
        match = re.fullmatch(r"""\s*("[^"]+"|[^<>=]+?)\s*(!=|<=|>=|==?|<|>)(?![<>=])(.*)""", text)
        if not match:
            fix = "write a column, one of = != < <= > >=, and a value, as in 'outcome=AGENT'"
            raise InputError(f'where: "{text}" is not a condition; {fix}')
        value = re.sub(r"""^(["'])(.*)\1$""", r"\2", match[3].strip())
        return cls(match[1].strip('"'), match[2].replace("==", "="), value)

    def __str__(self) -> str:
        return "".join(self)


@dataclass(frozen=True)
class Reading:
    """Which numbers to take from a file, and what settles a file that is ambiguous.

    A column is given by name, or by number from 1. What is left at None is detected.
    """

    # Which cells
    column: str | int | None = None
    time_column: str | int | None = None
    date_column: str | int | None = None
    group: str | int | None = None
    vector: str | int | None = None
    sheet: str | int | None = None
    where: Sequence[str] | None = None
    missing: Literal["refuse", "skip"] | None = None
    bad_rows: Literal["refuse", "skip"] | None = None
    sort: bool | None = None

    # What they mean
    timestamps: bool | None = None
    kind: Literal["samples", "steps", "counts"] | None = None
    scale: float | None = None

    # How they are written
    clock: Literal["h:m", "m:s"] | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    date_format: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int | None = None

    def __post_init__(self) -> None:
        where = [self.where] if isinstance(self.where, str) else self.where
        object.__setattr__(self, "where", tuple(where) if where else None)
        for key, choices in CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                raise InputError(f'{key}: "{value}" is not allowed; give {" or ".join(choices)}')
        if self.scale is not None and not 1e-100 <= self.scale <= 1e100:
            raise InputError(f"scale: {self.scale:g} is not allowed; give a number above 0")

    @property
    def conditions(self) -> list[RowCondition]:
        return [RowCondition.parse(text) for text in self.where or ()]

    @property
    def columns(self) -> list[str]:
        """Every column that is asked for."""
        named = [self.column, self.time_column, self.date_column, self.group]
        named += [condition.column for condition in self.conditions]
        return [str(name) for name in named if name is not None]

    def given(self) -> dict[str, object]:
        values = {key.name: getattr(self, key.name) for key in fields(self)}
        return {key: value for key, value in values.items() if value is not None}


def option(key: str, value: object) -> str:
    """How a message names an option: as a flag, and as a key of a config."""
    flag = key.replace("_", "-")
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag} ({key}: {str(value).lower()} in a config)"
    return f"--{flag} {value} ({key}: in a config)"
