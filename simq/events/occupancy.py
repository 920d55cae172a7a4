"""From the table `events` to the metrics over time."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from simq.arrays import Ints
from simq.events.condense import CLOCK, SCOPE, SHIFT, STEP, follow
from simq.events.layout import JOINS
from simq.profile import Profile
from simq.series import Series, View

Named = Iterator[tuple[str, Series]]


@cache
def _zeros(size: int) -> Ints:
    return np.zeros(size, np.int64)


def zeros(size: int) -> Ints:
    """For a column that the table leaves out, as there is only one class or station."""
    return _zeros(1 << size.bit_length())[:size]


class Occupancy:
    def __init__(self, profile: Profile, view: View) -> None:
        self.axis, settings = profile.axis, profile.settings
        stations, self.classes = settings["stations"], settings["classes"]
        self.suffixes = ["", *(f"[{name}]" for name in (*stations, *self.classes))]
        self.servers = settings["servers"]  # of each scope
        self.drain = settings["drain"]
        edges = [0, self.axis.warmup, self.axis.length] if view.edges is None else view.edges
        # What follows the end lies beyond the axis or, if the run drains, in its last slice.
        self.edges = np.append(np.unique(edges)[: -1 if self.drain else None], np.inf)
        self.clock = np.zeros(1, CLOCK)[0]
        self.clock.timed, self.clock.raw = self.axis.timed, view.edges is None
        self.clock.first = self.clock.count = 1
        self.clock.network = bool(stations)
        self.clock.classes = 1 + len(stations) if self.classes else 0
        self.scopes = np.zeros(len(self.suffixes), SCOPE)
        self.steps = np.empty(8192 + 256 * len(self.scopes), STEP)

    def add(self, rows: dict[str, Any]) -> Named:
        absent = zeros(len(rows["time"]))
        names = ("time", "event", "customer", "station", "class", "waiting", "serving")
        columns = [rows.get(name, absent) for name in names]
        while len(columns[0]):
            done = follow(*columns, self.edges, self.clock, self.scopes, self.steps)
            columns = [column[done:] for column in columns]
            if len(columns[0]):
                yield from self._series()

    def finish(self) -> Named:
        """Bring every scope up to the run's end, by rows in which nothing changes."""
        row = np.arange(len(self.scopes))
        stations = len(self.scopes) - len(self.classes) - self.clock.network
        waiting, serving = np.divmod(self.scopes["state"][row % stations + self.clock.network], 1 << SHIFT)
        rows = {
            "time": np.full(len(row), self.axis.length if self.axis.timed else 0.0, float),
            "event": np.full(len(row), JOINS),
            "station": row % stations,
            "class": row % max(len(self.classes), 1),
            "waiting": waiting,
            "serving": serving,
        }
        yield from self.add(rows)
        yield from self._series()

    def _series(self) -> Named:
        steps = self.steps[1 : self.clock.count]
        self.clock.first = self.clock.count = 1
        self.scopes["pieces"] = 0
        order = np.argsort(steps["scope"], kind="stable")
        scope, position, time = (steps[name][order] for name in ("scope", "position", "time"))
        departures = steps["departures"][order].astype(float)
        # Under ps the counts of a class may be below 0, and only their sum means anything.
        queued = (steps["state"][order] + (1 << SHIFT - 1)) >> SHIFT
        waiting, serving = queued.astype(float), steps["state"][order] - queued * 2.0**SHIFT
        if self.drain:
            position = np.minimum(position, np.nextafter(self.axis.length, 0))
        ends = scope.searchsorted(np.arange(len(self.scopes) + 1))
        for i, suffix in enumerate(self.suffixes):
            own = np.arange(ends[i], ends[i + 1])
            yield f"throughput{suffix}", Series(position[own], departures[own], time[own])
            own = own[time[own] > 0]
            where, held, busy = position[own], time[own], serving[own]
            yield f"in_system{suffix}", Series(where, waiting[own] + busy, held)
            yield f"queue_length{suffix}", Series(where, waiting[own], held)
            yield f"busy_servers{suffix}", Series(where, busy, held)
            yield f"utilization{suffix}", Series(where, busy / self.servers[i], held)
