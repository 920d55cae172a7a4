"""One estimate with its interval: a row of the report."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from simq.core.errors import Notice


@dataclass(frozen=True)
class Row:
    """One estimate. What is unknown or undefined is None."""

    parameters: dict[str, Any]  # the swept keys
    metric: str
    statistic: str
    method: str | None
    n: int  # values behind the interval: replications, batches or cycles
    observations: int  # all that was simulated for it, warm-up included
    estimate: float | None
    low: float | None
    high: float | None
    level: float
    exact: float | None
    notices: list[Notice] = field(default_factory=list, repr=False)
    extras: dict[str, Any] = field(default_factory=dict)  # fields that only some flags add
    # For the caption of a table; JSON and CSV do not have these.
    n_counts: str = field(default="value", repr=False, compare=False)  # run, batch, cycle, ...
    kept: str = field(default="", repr=False, compare=False)  # what --first and --above left
    paired: bool = field(default=True, repr=False, compare=False)  # not a difference of files

    @property
    def warnings(self) -> list[str]:
        return [notice.code for notice in self.notices]

    @property
    def half_width(self) -> float:
        """Infinite if there is no interval."""
        return math.inf if self.low is None or self.high is None else (self.high - self.low) / 2

    def covers(self, value: float) -> bool:
        return self.low is not None and self.high is not None and self.low <= value <= self.high

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in COLUMNS} | self.extras


COLUMNS = [*(f.name for f in fields(Row) if f.repr and f.name != "extras"), "warnings"]
