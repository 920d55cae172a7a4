"""One run with splitting: rows of what was seen at each number present, in each slice."""

from collections.abc import Generator, Iterator
from threading import Lock

import numpy as np

from simq.core.errors import Notice
from simq.core.series import Axis, Records
from simq.models.splitting.paths import Paths
from simq.models.splitting.pilot import MOST_WORK, Levels, choose_levels
from simq.models.theory.system import FifoSystem
from simq.storage.summary.slicing import Slicing
from simq.variates.streams import Streams

RUNAWAY = 100  # times the work that the pilot predicted; beyond that a run stops splitting

RAN_AWAY = Notice(
    "splitting-unreliable",
    "a run split into too many copies and was stopped, so the estimate is too low; "
    "simulate a less rare case without --rare",
)


class Pilot:
    """A point's levels. They follow from its seed, so every worker finds the same ones."""

    def __init__(self, system: FifoSystem, seed: int, top: int) -> None:
        self._start = lambda: choose_levels(Paths(system, Streams(seed, 0)), top)  # no run is 0
        self._steps: Generator[None, None, Levels] | None = None
        self._lock = Lock()
        self.levels: Levels | None = None

    def step(self) -> None:
        """Whichever run needs the levels takes the pilot a little further."""
        with self._lock:
            if self.levels:
                return
            # An error ends a generator. It is put back only after a good step, or else restarted.
            steps, self._steps = self._steps or self._start(), None
            try:
                next(steps)
                self._steps = steps
            except StopIteration as end:
                self.levels = end.value


def simulate(
    system: FifoSystem, pilot: Pilot, axis: Axis, streams: Streams
) -> Iterator[Records | Notice]:
    while (levels := pilot.levels) is None:
        pilot.step()
        yield _customers(0)
    paths, edges = Paths(system, streams, axis.timed), Slicing.of(axis).edges
    paths.split_by(levels.factors)
    most_work, counted = MOST_WORK + RUNAWAY * levels.work * axis.observations, 0
    for rows in paths.follow(edges):
        columns = {name: rows[name] for name in ("present", "time", "arrivals")}
        yield Records("levels", columns | {"position": edges[rows["slice"]]})
        done = round(min(paths.position, axis.length) * axis.density)
        yield _customers(done - counted)
        counted = done
        if paths.work > most_work:
            paths.split_by(np.ones(1, np.int64))
            most_work = np.inf
            yield RAN_AWAY


def _customers(count: int) -> Records:
    """The customers of the main path. Only their number is recorded."""
    return Records("customers", {"counted": np.ones(count, bool)})
