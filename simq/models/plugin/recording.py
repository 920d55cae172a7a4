"""A run of a plugin: what it yields is checked, and gathered into records."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from simq.config.section import LARGEST
from simq.core.arrays import Floats
from simq.core.errors import RunError, suggest
from simq.core.series import BLOCK, Records
from simq.models.plugin.script import Script, execute, failure
from simq.variates.streams import Streams

_RECORD_EVERY = 0.1  # seconds between records, at most, so that a run can be stopped
_SCALARS = (int, float, np.integer, np.floating, np.bool_)


class _Fault(Exception):
    """The plugin yielded something that cannot be used."""


def record(script: Script, streams: Streams, length: float, given: Any) -> Iterator[Records]:
    """Until the plugin ends, or each of its metrics has reached the end of the run."""
    timed = script.unit == "time"
    logs = {name: _Log(name, kind, timed, length) for name, kind in script.metrics}
    items = None
    try:
        items = execute(script.file, script.source).simulate(streams, length, **given)
        if not isinstance(items, Iterator | list):
            raise _Fault(f"simulate gave nothing to record; {_form(timed)}")
        for _ in _gather(items, logs, timed):
            yield from (log.take(number) for number, log in enumerate(logs.values()))
        if not timed and (most := max(log.reached for log in logs.values())) < length:
            cause = f"simulate ended after {most:,.0f} of {length:,} observations"
            raise _Fault(f"{cause}; make it yield them all")
    except _Fault as fault:
        frame = getattr(items, "gi_frame", None)  # a generator is still at its last yield
        inside = frame is not None and frame.f_code.co_filename == script.file
        line = f":{frame.f_lineno}" if frame and inside else ""
        raise RunError(f"{script.file}{line}: {fault}") from None
    except (Exception, SystemExit) as error:
        where = f"(in replication {streams.replication})"
        raise RunError(f"{failure(script.file, error)} {where}") from None


def _gather(items: Any, logs: dict[str, "_Log"], timed: bool) -> Iterator[None]:
    """Put the items in their logs, with a pause whenever it is time to empty them."""
    held, due = 0, time.monotonic() + _RECORD_EVERY
    for item in items:
        if type(item) not in (tuple, list) or len(item) != 2 + timed or type(item[0]) is not str:
            raise _Fault(f"{item!r:.60} is not allowed; {_form(timed)}")
        if (log := logs.get(item[0])) is None:
            raise _Fault(f'"{item[0]}" is not in METRICS; {suggest(item[0], logs)}')
        held += log.add(item[1] if timed else None, item[-1])
        if log.reached >= log.end and all(other.reached >= other.end for other in logs.values()):
            break
        if held >= BLOCK or time.monotonic() > due:
            yield
            held, due = 0, time.monotonic() + _RECORD_EVERY
    yield


def _form(timed: bool) -> str:
    return f"write yield metric, {'instant, ' * timed}value"


class _Log:
    """What one metric has been given since the last record."""

    def __init__(self, name: str, kind: str, timed: bool, end: float) -> None:
        self.name, self.kind, self.timed, self.end = name, kind, timed, end
        self.reached = 0.0  # the latest instant, or the number of values
        self.least = 0 if kind in ("probability", "counts") else -LARGEST
        self.blocks: list[Floats] = []  # each with a row of places and one of values
        self.singles: list[float] = []  # place, value, place, value, ...

    def add(self, instant: Any, value: Any) -> int:
        """Keep a value or an array of them, and return how many that is."""
        place = instant if self.timed else self.reached + 1
        # An event simulation yields one number at a time, for which NumPy is ten times too slow.
        single = isinstance(place, _SCALARS) and isinstance(value, _SCALARS)
        if single and place >= self.reached and self._allowed(float(value)):
            self.singles += place, value
            self.reached = place
            return 1
        places, values = self._checked(instant, value)
        self._close_singles()
        self.blocks.append(np.array([places, values]))
        self.reached = float(places[-1]) if len(places) else self.reached
        return len(places)

    def _allowed(self, value: Any) -> Any:
        if self.kind == "probability":
            return (value == 0) | (value == 1)
        return (self.least <= value) & (value <= LARGEST)

    def _checked(self, instant: Any, value: Any) -> tuple[Floats, Floats]:
        values = self._numbers(value)
        if not (allowed := self._allowed(values)).all():
            wanted = {"probability": "True or False, or 1 or 0", "counts": "a count, 0 or more"}
            fix = wanted.get(self.kind, f"a finite number, up to {LARGEST:g}")
            raise _Fault(f"{self.name}: {values[allowed.argmin()]:g} is not allowed; give {fix}")
        if not self.timed:
            return np.arange(self.reached + 1, self.reached + 1 + len(values)), values
        places = self._numbers(instant)
        if np.ndim(instant) and np.ndim(value) and len(places) != len(values):
            cause = f"{len(places):,} instants for {len(values):,} values"
            raise _Fault(f"{self.name}: {cause}; give one for each")
        places, values = np.broadcast_arrays(places, values)
        before = np.append(self.reached, places)[:-1]
        if not (in_order := places >= before).all():
            cause = f"instant {places[in_order.argmin()]:g} follows {before[in_order.argmin()]:g}"
            raise _Fault(f"{self.name}: {cause}; yield instants in order, from 0 on")
        return places, values

    def _numbers(self, given: Any) -> Floats:
        try:
            numbers = np.atleast_1d(given)
            if numbers.ndim == 1 and numbers.dtype.kind in "biuf":
                return numbers.astype(float, copy=False)
        except ValueError:  # a ragged list
            pass
        shown = " ".join(repr(given).split())[:60]
        raise _Fault(f"{self.name}: {shown} is not allowed; give a number, or a flat array of them")

    def _close_singles(self) -> None:
        if self.singles:
            self.blocks.append(np.array(self.singles, float).reshape(-1, 2).T)
            self.singles = []

    def take(self, number: int) -> Records:
        """The rows that lie within the run; observations count from 1."""
        self._close_singles()
        places, values = np.ascontiguousarray(np.hstack([np.empty((2, 0)), *self.blocks]))
        self.blocks = []
        kept = int(places.searchsorted(self.end, "left" if self.timed else "right"))
        places = places[:kept]
        where = {"time": places} if self.timed else {"observation": places.astype(np.int64)}
        columns = {"metric": np.full(kept, number), **where, "value": values[:kept]}
        return Records("observations", columns)  # type: ignore[arg-type]
