"""Numbers that a config lists under `values`, or takes from a column of a file."""

import hashlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import PrivateAttr, ValidationInfo, computed_field, model_validator

from simq.config.section import Count, Number, Positive, PositiveCount, Problem, Section
from simq.config.times import TIME
from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.core.units import UNIT_NAMES, ratio_of
from simq.storage.readers import ColumnValues, Reading, read_values
from simq.variates.distributions.base import Distribution

READING = [key.name for key in fields(Reading)]


class LoadedValues(NamedTuple):
    values: Floats
    digest: str
    source: ColumnValues | None = None  # if they are from a file
    scale: float = 1  # what the file's numbers were multiplied by

    @classmethod
    def of(
        cls, values: Floats, source: ColumnValues | None = None, scale: float = 1
    ) -> "LoadedValues":
        first = source.origin.cell if source and source.origin else ""
        return cls(
            values, hashlib.sha256(values.tobytes() + first.encode()).hexdigest(), source, scale
        )

    @property
    def notices(self) -> list[Notice]:
        return self.source.notices if self.source else []


class FileKeys(Section):
    """The keys that name a column of a file, and say how to read it.

    The context of validation may have two flags: `durations` if the values cannot be instants,
    and `no_time` if they are not times at all, and so are not converted to the unit of time.
    """

    file: str | None = None
    column: PositiveCount | str | None = None
    vector: Count | str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: Count | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    missing: Literal["refuse", "skip"] | None = None
    sheet: PositiveCount | str | None = None
    where: str | list[str] | None = None
    bad_rows: Literal["refuse", "skip"] | None = None
    sort: bool | None = None
    time_column: PositiveCount | str | None = None  # the instants by which `sort` orders the rows
    date_column: PositiveCount | str | None = None
    date_format: str | None = None
    clock: Literal["h:m", "m:s"] | None = None
    scale: Positive | None = None

    def check_source(self, listed: str) -> None:
        """The values are either under the key `listed`, or in the file."""
        if len(self.given(listed, "file")) != 1:
            raise Problem(f"give either {listed} or file")
        if self.file is None:
            for key in self.given(*FileKeys.model_fields):
                raise Problem(f"this says how to read a file; leave it out beside {listed}", key)
        elif self.time_column is not None and not self.sort:
            raise Problem("this only orders the rows; add sort: true", "time_column")

    def path(self, context: dict[str, Any]) -> Path:
        return Path(context.get("folder", "."), str(self.file)).absolute()

    def read(self, context: dict[str, Any], **instead: Any) -> LoadedValues:
        """The file's values, which are read once for all the points of a sweep."""
        keys = {key: getattr(self, key, None) for key in READING} | instead
        if context.get("durations") and keys["timestamps"] is None:
            keys["timestamps"] = False
        path, reading = self.path(context), Reading(**keys)
        unit = None if context.get("no_time") else context.get("time_unit")
        known, key = context.setdefault("files", {}), (path, reading, unit)
        if key not in known:
            source, scale = _read_in_unit(path, reading, unit)
            source = source._replace(account=replace(source.account, file=str(self.file)))
            known[key] = LoadedValues.of(source.values, source, scale)
        data: LoadedValues = known[key]
        return data


class _Listed(Distribution):
    """These keys come before those of a file: their order is part of a stored point's digest."""

    values: list[Annotated[Number, TIME]] | None = None
    timestamps: bool | None = None  # the values are instants; date-times always are


class FromData(FileKeys, _Listed):
    """A distribution that is based on data. The context may say which `logs` are replayed."""

    _data: LoadedValues = PrivateAttr()

    @property
    def data(self) -> LoadedValues:
        return self._data

    @property
    def holds_instants(self) -> bool:
        return self.data.source.instants if self.data.source else bool(self.timestamps)

    @property
    def may_be_instants(self) -> bool:
        """Whether the values only rise, and nothing says what they are."""
        values = self.data.values
        if self.timestamps is not None or self.holds_instants or len(values) <= 10:
            return False
        return bool(values[0] < values[-1] and np.all(values[:-1] <= values[1:]))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def digest(self) -> str:
        """Part of the resolved config, so that an edited file never reuses a stale result."""
        return self._data.digest

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        self.check_source("values")
        if self.values is not None:
            self._data = LoadedValues.of(np.array(self.values, float))
        else:
            try:
                self._data = self.load(info.context or {})
            except InputError as error:
                raise Problem(str(error), "file") from None
        if not len(self._data.values):
            raise Problem("there are no values; give at least one")
        return self

    def load(self, context: dict[str, Any]) -> LoadedValues:
        return self.read(context)

    def refuse_negative(self, values: Floats, fix: str) -> None:
        if len(negative := np.flatnonzero(values < 0)):
            i, source = int(negative[0]), self.data.source
            keys = ("values", i) if self.file is None else ("file",)
            line = f" (line {source.lines[i]:.0f})" if source and len(source.lines) else ""
            raise Problem(f"value {i + 1:,}{line} is {self.data.values[i]:g}{fix}", *keys)


def _read_in_unit(path: Path, reading: Reading, unit: str | None) -> tuple[ColumnValues, float]:
    """The values, in the unit if the file declares its own; and what they were multiplied by."""
    source, scale = read_values(path, reading, lines=True), reading.scale or 1
    if not (unit and (own := source.account.unit)):
        return source, scale
    ratio, account = ratio_of(own, unit), source.account
    if ratio != 1:
        account = replace(account, notes=(*account.notes, f"converted to {UNIT_NAMES[unit]}"))
    values = source.values * ratio.numerator / ratio.denominator
    return source._replace(values=values, unit=unit, account=account), scale * float(ratio)
