"""The config of a polling system."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from simq.config.section import (
    Name,
    PositiveCount,
    Problem,
    Section,
    count_or_inf,
    refusal,
)
from simq.config.times import Time
from simq.core.errors import Notice
from simq.core.profile import Columns, Profile
from simq.core.series import Axis, Records, Series, View
from simq.core.timetable import common_cycle
from simq.models.arrivals import (
    Source,
    customer_axis,
    drawn_once,
    on_axis,
    schedules,
    service_changes,
    slow_changes,
)
from simq.models.base import CustomerModel, Model
from simq.models.features import POLLING, keys_of, refuse_unsupported
from simq.models.inputs import check_enough
from simq.models.metrics import metrics_of
from simq.models.polling.scopes import scopes_of
from simq.models.polling.system import Duration, Line, Order, PollingSystem
from simq.models.theory.polling import polling_results
from simq.variates.distributions import Variate, parse
from simq.variates.streams import Streams

MAX_QUEUES = 256
MAX_SWITCHES = 1e9  # in a run that is nearly all switching

if TYPE_CHECKING:
    Places = float
else:
    Places = count_or_inf(1, 10**15)

CUSTOMERS: Columns = {
    "arrival": "float64",
    "service": "float64",
    "wait": "float64",
    "sojourn": "float64",
    "departure": "float64",
    "turn": "int64",
    "blocked": "bool",
    "counted": "bool",
}
CYCLES: Columns = {"end": "float64", "cycle_time": "float64", "arrivals": "int64"}


class Limited(Section):
    limited: PositiveCount


def _policy(value: Any) -> Any:
    if isinstance(value, dict | Limited):
        return Limited.model_validate(value)
    if value not in ("exhaustive", "gated"):
        raise Problem(refusal(value, "exhaustive, gated or {limited: 2}"))
    return value


Policy = Annotated[Literal["exhaustive", "gated"] | Limited, BeforeValidator(_policy)]


class PolledQueue(Source):
    interarrival: Variate
    service: Variate
    count: Annotated[PositiveCount, Field(le=MAX_QUEUES)] | None = None
    switchover: Variate | None = None
    policy: Policy | None = None
    capacity: Places | None = None
    waiting_room: Places | None = None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if len(self.given("capacity", "waiting_room")) == 2:
            message = "capacity (the customer in service included) is given too"
            raise Problem(f"{message}; keep one of the two", "waiting_room")
        return self

    def names(self, name: str) -> list[str]:
        return [f"{name}{i + 1}" for i in range(self.count)] if self.count else [name]


class Polling(CustomerModel):
    queues: Annotated[dict[Name, PolledQueue], Field(min_length=1)]
    switchover: Variate | None = None
    policy: Policy = "exhaustive"
    order: Order = "cyclic"
    slot: Time | None = None

    misplaced = Model.misplaced | dict.fromkeys(
        ("interarrival", "service", "count", "capacity", "waiting_room"), "under one of the queues"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_unsupported(self.features, POLLING, "a polling system")
        seen: set[str] = set()
        for key, queue in self.queues.items():
            if twice := seen.intersection(queue.names(key)):
                message = f'with count, two queues are called "{min(twice)}"; rename one'
                raise Problem(message, "queues", key)
            seen.update(queue.names(key))
            if len(seen) > MAX_QUEUES:
                raise Problem(f"the limit is {MAX_QUEUES} queues; use fewer", "queues", key)
            if self.run.extent() is None:
                customers = queue.arrivals().size
                check_enough(queue.service, customers, "customers", "queues", key, "service")
        switches = self.rounds * len(seen)
        if switches > max(MAX_SWITCHES, 1000 * self.axis.observations):
            cause = f"the server would switch about {switches:.2g} times, mostly to empty queues"
            raise Problem(f"{cause}; make the switchovers 0 or longer", "switchover")
        return self

    @property
    def features(self) -> frozenset[str]:
        return frozenset().union(*map(keys_of, [self, *self.queues.values()]))

    @cached_property
    def system(self) -> PollingSystem:
        lines = []
        for key, queue in self.queues.items():
            policy = queue.policy or self.policy
            service = Duration.of(queue.service, self.slot)
            switchover = Duration.of(queue.switchover or self.switchover or parse(0), self.slot)
            lines += [
                Line(
                    name=name,
                    arrivals=queue.arrivals(f"queues.{name}."),
                    service=service,
                    switchover=switchover,
                    gated=policy == "gated",
                    limit=policy.limited if isinstance(policy, Limited) else math.inf,
                    capacity=queue.capacity or math.inf,
                    waiting_room=queue.waiting_room or math.inf,
                )
                for name in queue.names(key)
            ]
        return PollingSystem(lines, self.order, self.slot)

    @cached_property
    def axis(self) -> Axis:
        return customer_axis(self.run, [line.arrivals for line in self.system.lines])

    @property
    def rounds(self) -> float:
        """A rough bound on the number of rounds that the server makes in a run."""
        system, axis = self.system, self.axis
        if system.rests:
            return axis.observations
        time = axis.length if axis.timed else axis.length / (system.rate or math.inf)
        free = max(1 - system.load, 0) if system.lossless else 1
        return time * free / system.walk

    def profile(self) -> Profile:
        system, lines = self.system, self.system.lines
        steady = not self.run.terminating
        arrivals = [line.arrivals for line in lines]
        distributions = [
            time.distribution for line in lines for time in (line.service, line.switchover)
        ]
        names: Columns = {"customer": "int64", "queue": [line.name for line in lines]}
        exact = polling_results(system, self.features) if steady else {}
        random = self.order == "random" or any(process.random for process in arrivals)
        poisson = all(process.poisson for process in arrivals)
        independent = all(distribution.independent for distribution in distributions)
        renewing = poisson and independent and not system.walk and self.slot is None
        changes = slow_changes(arrivals)
        for line in lines:
            changes += service_changes(line.service.distribution, line.arrivals.rate)
        rounds = self.rounds / max(self.axis.observations, 1)
        return Profile(
            time_unit=self.time_unit,
            model="polling",
            axis=self.axis,
            metrics=metrics_of(scopes_of(system, steady), exact),
            tables={"customers": names | CUSTOMERS}
            | ({"cycles": CYCLES} if system.has_cycles else {}),
            settings={"drain": self.run.drain},
            facts={"queues": len(lines), "arrival rate": system.rate, "load": system.load},
            notices=system.instability if steady else [],
            slow_changes=on_axis(changes, self.axis, system.rate),
            cycle=common_cycle(schedules(arrivals)),
            terminating=self.run.terminating,
            ergodic=not drawn_once(arrivals),
            replayed=not (random or any(distribution.random for distribution in distributions)),
            no_regeneration=None if renewing else _NO_REGENERATION,
            seconds=8e-8 + 1e-8 * rounds * len(lines),
            trace_bytes=43 + 17 * rounds * system.has_cycles,
        )

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        from simq.models.polling.run import simulate

        return simulate(self.system, self.axis, self.run.drain, streams)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        from simq.models.monitor import monitor

        return monitor(profile, records, view)


_NO_REGENERATION = (
    "an arrival to an empty system is a regeneration point only with Poisson arrivals, "
    "no switchover times and no slots"
)


MODEL = Polling
