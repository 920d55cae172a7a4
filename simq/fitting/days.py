"""A log of arrivals as a table of counts, with a row for each day and a column for each period.

A day stands for any cycle here: a week under `--cycle 7d`, or a whole run of plain numbers.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.core.errors import InputError, Notice

DAY = 86_400  # seconds
MOST_CELLS = 20_000_000  # days times periods
TOLERANCE = 1e-9  # of a period; it keeps the instant 0.3 out of the period that ends at 3 * 0.1
SAME = 1e-6  # of a period; times of day that are closer differ only by rounding


class EqualPeriods(NamedTuple):
    """The equal periods of a cycle."""

    width: float
    number: int
    unit: str | None  # of the width: seconds, or none if the log has plain numbers

    @property
    def cycle(self) -> float:
        return self.width * self.number

    @property
    def cycle_name(self) -> str:
        days = round(self.cycle / DAY, 6) if self.unit else None
        return "day" if days == 1 else "week" if days == 7 else "cycle"


class RunArrivals(NamedTuple):
    """The arrivals of one run."""

    instants: Floats
    counts: Floats  # how many came at each


class Edge(NamedTuple):
    """The first arrival of each day, or the last. It shows whether a log covers all of that day."""

    period: Ints
    beyond: Floats  # how many arrivals of the other days are earlier in the day, or later


@dataclass
class DayCounts:
    periods: EqualPeriods
    counts: Floats  # by day and period, from each run's first day to its last
    starts: Floats  # the instant at which each row's day starts
    runs: Ints  # the run that each row is from
    first: Edge
    last: Edge

    # What the log is
    name: str = ""
    dated: bool = False  # the instants are seconds since 1970
    run_names: list[str] = field(default_factory=list)
    read: list[dict[str, object]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def label(self, row: int) -> str:
        run = self.run_names[self.runs[row]] if len(self.run_names) > 1 else ""
        if self.dated:
            return f"{run} {np.datetime64(int(self.starts[row] // DAY), 'D')}".strip()
        first, after = self.runs.searchsorted([self.runs[row], self.runs[row] + 1])
        if run and after - first == 1:
            return run
        return f"{run} {self.periods.cycle_name} {row - first + 1}".strip()


def tabulate(runs: list[RunArrivals], periods: EqualPeriods, start: float = 0) -> DayCounts:
    """`start` is an instant at which a cycle starts."""
    rows, places, days, total = [], [], [], 0
    for run in runs:
        day, place = np.divmod((run.instants - start) / periods.width + TOLERANCE, periods.number)
        low, high = day.min(), day.max()
        if (total + high - low + 1) * periods.number > MOST_CELLS:
            cause = f"the log spans over {MOST_CELLS:,} periods"
            raise InputError(f"{cause}; give a longer --every, or take a part with --where")
        rows.append((day - low).astype(np.int64) + total)
        places.append(place)
        days.append(low + np.arange(high - low + 1))
        total += len(days[-1])
    row, place = np.concatenate(rows), np.concatenate(places)  # a place is in periods
    counts, period = np.concatenate([run.counts for run in runs]), place.astype(np.int64)
    table = np.bincount(row * periods.number + period, counts, total * periods.number)

    def edge(sign: int) -> Edge:
        """The first arrivals for sign 1, and the last arrivals for sign -1."""
        order = np.argsort(sign * place)
        earliest = np.full(total, len(order) - 1)
        np.minimum.at(earliest, row[order], np.arange(len(order)))
        places = sign * place[order]
        ahead = places.searchsorted(places[earliest] - SAME)
        return Edge(period[order[earliest]], np.append(0, counts[order].cumsum())[ahead])

    return DayCounts(
        periods,
        table.reshape(total, periods.number).astype(float),
        start + np.concatenate(days) * periods.cycle,
        np.repeat(np.arange(len(runs)), [*map(len, days)]),
        edge(1),
        edge(-1),
    )
