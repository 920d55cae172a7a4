"""The keys of a pool of servers: how many there are when, and how they break down."""

import math
from collections.abc import Iterator
from itertools import chain, count, repeat
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from simq.config.section import Count, Name, Problem, Section, count_or_inf
from simq.core.arrays import Floats
from simq.core.profile import SlowChange
from simq.core.timetable import Roster
from simq.variates.distributions import Variate
from simq.variates.distributions.steps import Steps

MAX_STAFF = 10_000  # servers that work in shifts or break down
Interrupt = Literal["finish", "resume", "restart"]  # what becomes of a service in progress
Fixed = Annotated[float, *count_or_inf(1, 10**6).__metadata__]


class Shifts(Steps):
    """After the last shift, unless they repeat, its servers stay on as overtime."""

    counts: list[Annotated[Count, Field(le=MAX_STAFF)]] | None = None
    interrupt: Interrupt = "finish"

    listed = "counts"
    most = MAX_STAFF
    whole_numbers = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_steps()
        if not any(self.levels):
            raise Problem("nobody would ever be served; give a count above 0", self.source_key)
        return self

    @property
    def mean(self) -> float:
        """Over the schedule, or in the long run if its last shift never ends."""
        if self.length == math.inf:
            return float(self.levels[-1])
        return float(np.diff(self.ends, prepend=0) @ self.levels) / self.length

    @property
    def goes_home(self) -> float:
        """When the last server is meant to leave for good."""
        return math.inf if self.repeat else float(self.ends[np.flatnonzero(self.levels)[-1]])

    @property
    def leaving(self) -> float:
        """How many servers go off duty in a unit of time."""
        drops = np.maximum(np.subtract(self.levels, np.roll(self.levels, -1)), 0)
        return float(drops.sum()) / self.length

    def blocks(self, size: int) -> tuple[Iterator[Floats], Iterator[Floats]]:
        """Each shift's count and its end, without end."""
        counts, laps = np.array(self.levels, float), size // len(self.levels) + 1
        if not self.repeat:
            after = np.full(size, counts[-1]), np.full(size, math.inf)
            return chain([counts], repeat(after[0])), chain([self.ends], repeat(after[1]))
        ends = (
            np.add.outer(np.arange(i, i + laps) * self.length, self.ends) for i in count(0, laps)
        )
        return repeat(np.tile(counts, laps)), map(np.ravel, ends)


class Breakdowns(Section):
    """Each server fails after its own time `up`, and is then away for a `repair`."""

    up: Variate
    repair: Variate
    interrupt: Interrupt = "resume"
    clock: Literal["always", "busy"] = "always"  # which time counts towards a failure

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.up.expectation > 0:
            raise Problem("a server would never work; give a time above 0", "up")
        return self

    @property
    def availability(self) -> float:
        """The share of its time that a server is up, if it is always needed."""
        return 1 / (1 + min(self.repair.expectation, 1e200) / self.up.expectation)


def _servers(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list):
        raise Problem("a list needs its times; write {counts: [...], every: ...}, or sweep it")
    if isinstance(value, dict | Shifts):
        return Shifts.model_validate(value, context=info.context)
    return _FIXED.validate_python(value)


_FIXED = TypeAdapter(Fixed)
Servers = Annotated[
    float | Shifts,
    PlainValidator(_servers, json_schema_input_type=Fixed | Shifts),
    PlainSerializer(lambda n: n.model_dump(exclude_none=True) if isinstance(n, Shifts) else n),
]


class Staff(Section):
    servers: Servers = 1.0
    breakdowns: Breakdowns | None = None

    @model_validator(mode="after")
    def _check_staff(self) -> Self:
        if self.breakdowns and self.most_servers > MAX_STAFF:
            message = f"at most {MAX_STAFF:,} servers can break down; give fewer servers"
            raise Problem(message, "breakdowns")
        return self

    @property
    def shifts(self) -> Shifts | None:
        return None if isinstance(self.servers, float) else self.servers

    @property
    def roster(self) -> Roster | None:
        """None if the servers are unlimited."""
        if shifts := self.shifts:
            cycle = shifts.length if shifts.repeat else None
            return Roster([0.0, *shifts.ends[:-1].tolist()], [*shifts.levels], cycle)
        return Roster([0.0], [self.most_servers]) if self.most_servers < math.inf else None

    @property
    def varies(self) -> bool:
        """Whether the number of servers that can work changes."""
        return bool(self.shifts or self.breakdowns)

    @property
    def most_servers(self) -> float:
        return self.servers if isinstance(self.servers, float) else max(self.servers.levels)

    @property
    def mean_servers(self) -> float:
        """That can work, as planned."""
        planned = self.servers if isinstance(self.servers, float) else self.servers.mean
        return planned * self.breakdowns.availability if self.breakdowns else planned

    def most_work(self, overrun: float) -> float:
        """A bound on the work done in a unit of time, in the long run.

        A server that finishes its service before it goes works `overrun` longer at most.
        """
        servers = self.most_servers
        if shifts := self.shifts:
            finishing = shifts.repeat and shifts.interrupt == "finish" and shifts.leaving
            most = shifts.mean + (shifts.leaving * overrun if finishing else 0)
            servers = min(most if shifts.repeat else max(most, shifts.levels[-1]), servers)
        if not (failures := self.breakdowns):
            return servers
        if shifts or not (failures.up.independent and failures.repair.independent):
            return servers  # repairs may fall outside the shifts, and a replay ends
        up = failures.up.expectation + (overrun if failures.interrupt == "finish" else 0)
        return servers / (1 + min(failures.repair.expectation, 1e200) / up)

    def slow_changes(self, load: float) -> list[SlowChange]:
        """In units of time. `load` is the share of the time that a server is busy."""
        changes = []
        if (shifts := self.shifts) and shifts.repeat and len(set(shifts.levels)) > 1:
            changes.append(SlowChange("cycles of servers", shifts.length, random=False))
        if (failures := self.breakdowns) and failures.up.independent:
            up = failures.up.expectation / (
                min(max(load, 1e-9), 1) if failures.clock == "busy" else 1
            )
            every = (up + failures.repair.expectation) / self.most_servers
            random = failures.up.random or failures.repair.random
            changes.append(SlowChange("breakdowns", min(every, 1e100), random))
        return changes


class Pool(Staff):
    """Servers that several stations share."""

    # Its stations, in order of preference. By default a server takes whoever came first.
    serves: Annotated[list[Name], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.most_servers == math.inf:
            raise Problem("unlimited servers need no pool; give a number", "servers")
        return self
