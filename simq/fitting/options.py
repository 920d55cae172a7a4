"""What is asked of a fit. Each field is a flag of `simq fit` too."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Literal

from simq.core.errors import InputError
from simq.core.units import known_unit

_OF_SCHEDULES = ("every", "cycle", "time_unit", "all_days")
_OF_BOTH = ("level", "count_column")
_SINGULAR = {"dists": "dist", "tails": "tail", "equals": "equal"}  # a flag gives one at a time


@dataclass(frozen=True)
class Fitting:
    # What the data are
    discrete: bool | None = None  # None: decide from the values
    resolution: float | None = None  # the step they were rounded to; 0 if they are exact
    count_column: str | int | None = None
    upper_column: str | int | None = None
    bin_width: float | None = None
    thin: int | Literal["auto"] = 1

    # Which series of a results folder
    metric: str | None = None
    replications: str | int | None = None
    point: int | None = None
    warmup: str | float | None = None

    # What to fit, and what to report
    dists: Sequence[str] = ()
    shift: float | Literal["auto"] = 0
    rank: Literal["aic", "bic"] = "bic"
    tails: Sequence[float] = ()
    equals: Sequence[int] = ()
    level: float = 0.95

    # A schedule of rates, in place of a distribution
    every: str | float | None = None  # the length of a period, such as 30min
    cycle: str | float | None = None  # None: a day
    time_unit: str | None = None  # of plain numbers, in the log and in the config
    all_days: bool = False  # closed and partial days count too

    def __post_init__(self) -> None:
        dists = [self.dists] if isinstance(self.dists, str) else self.dists
        object.__setattr__(self, "dists", tuple(dict.fromkeys(name.lower() for name in dists)))
        for name in ("tails", "equals"):
            given = getattr(self, name)
            object.__setattr__(
                self, name, tuple(given) if isinstance(given, Iterable) else (given,)
            )
        if not 0.5 <= self.level <= 0.995:
            _refuse("level", self.level, "a number from 0.5 to 0.995, such as 0.95")
        if self.thin != "auto" and not (isinstance(self.thin, int) and self.thin >= 1):
            _refuse("thin", self.thin, "a whole number from 1, or auto")
        if self.shift != "auto" and not _within(self.shift, 0):
            _refuse("shift", self.shift, "a number of 0 or more, or auto")
        if self.resolution is not None and not _within(self.resolution, 0):
            _refuse("resolution", self.resolution, "a number of 0 or more")
        if self.bin_width is not None and not _within(self.bin_width, 1e-100):
            _refuse("bin-width", self.bin_width, "a number above 0")
        if self.rank not in ("aic", "bic"):
            _refuse("rank", self.rank, "aic or bic")
        for tail in self.tails:
            if not math.isfinite(tail):
                _refuse("tail", tail, "a finite number")
        for count in self.equals:
            if not (0 <= count <= 1e15 and count % 1 == 0):
                _refuse("equal", count, "a whole number from 0")
        self._check_schedule()

    def _check_schedule(self) -> None:
        """A flag of a schedule does not go with one of a distribution."""
        for key in fields(self):
            flag = "--" + _SINGULAR.get(key.name, key.name).replace("_", "-")
            if key.name in _OF_BOTH or getattr(self, key.name) == key.default:
                continue
            if self.every is None and key.name in _OF_SCHEDULES:
                raise InputError(f"{flag} is for a schedule of rates; add --every WIDTH")
            if self.every is not None and key.name not in _OF_SCHEDULES:
                raise InputError(f"--every fits a schedule to a log of arrivals; leave out {flag}")
        if self.time_unit is not None:
            try:
                known_unit(self.time_unit)
            except ValueError as error:
                raise InputError(f"--time-unit: {error}") from None


def _within(value: object, least: float) -> bool:
    return isinstance(value, int | float) and least <= value <= 1e100


def _refuse(flag: str, value: object, wanted: str) -> None:
    raise InputError(f"--{flag}: {value} is not allowed; give {wanted}")
