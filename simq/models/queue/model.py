"""The config of a queue."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from simq.config.section import Count, Positive, Problem, count_or_inf
from simq.distributions import Variate
from simq.errors import Notice
from simq.models.arrivals import MAX_PRESENT, Source, check_supply, customer_axis
from simq.models.base import CustomerRun, Model
from simq.models.queue.exact import exact_results
from simq.models.queue.metrics import queue_metrics
from simq.models.queue.system import System
from simq.profile import Columns, Profile
from simq.series import Axis, Records, Series, View
from simq.streams import Streams

if TYPE_CHECKING:
    Servers = Capacity = Places = float
else:
    Servers = count_or_inf(1, 10**6)
    Capacity = count_or_inf(1, 10**15)
    Places = count_or_inf(0, 10**15)

CUSTOMERS: Columns = {
    "customer": "int64",
    "arrival": "float64",
    "service": "float64",
    "wait": "float64",
    "sojourn": "float64",
    "departure": "float64",
    "blocked": "bool",
    "counted": "bool",
}

# The keys that say how long gaps are. With `utilization`, none need be given.
_SCALES = {"mean", "rate", "scale", "value", "sd", "mu", "low", "high", "means", "rates", "values"}
_SCALABLE = {"constant", "exponential", "erlang", "gamma", "weibull", "pareto", "rayleigh"}


class Queue(Model, Source):
    service: Variate
    servers: Servers = 1.0
    capacity: Capacity | None = None
    waiting_room: Places | None = None
    initial: Annotated[Count, Field(le=MAX_PRESENT)] = 0
    utilization: Positive | None = None
    run: CustomerRun = CustomerRun()

    @model_validator(mode="before")
    @classmethod
    def _any_scale(cls, data: Any) -> Any:
        gaps = data.get("interarrival") if data.get("utilization") is not None else None
        if isinstance(gaps, dict) and str(gaps.get("dist")) in _SCALABLE and not _SCALES & {*gaps}:
            return {**data, "interarrival": {**gaps, "mean": 1}}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.interarrival is None:
            raise Problem("interarrival is missing; add one, such as {dist: exponential, mean: 10}")
        if len(self.given("capacity", "waiting_room")) == 2:
            message = "capacity (servers included) is given too; keep one of the two"
            raise Problem(message, "waiting_room")
        if self.capacity is not None and self.capacity < self.servers:
            message = f"it includes the {self.servers:g} servers; raise it, or use waiting_room"
            raise Problem(message, "capacity")
        if self.initial > self.servers + self.system.room:
            raise Problem("that many do not fit in the system; lower it", "initial")
        customers = self.axis.length if not self.axis.timed else None
        check_supply(self.service, customers and customers + self.initial, "customers", "service")
        return self

    @cached_property
    def system(self) -> System:
        room = math.inf
        if self.servers < math.inf and self.capacity is not None:
            room = self.capacity - self.servers
        elif self.servers < math.inf and self.waiting_room is not None:
            room = self.waiting_room
        system = System(self.arrivals(), self.service, self.servers, room)
        if self.utilization is None:
            return system
        if not 0 < system.load < math.inf:
            message = "it needs finite servers, and gaps and services with a finite mean above 0"
            raise Problem(f"{message}; leave it out", "utilization")
        arrivals = self.arrivals(scale=system.load / self.utilization)
        return System(arrivals, self.service, self.servers, room)

    @cached_property
    def axis(self) -> Axis:
        return customer_axis(self.run, [self.system.arrivals])

    def profile(self) -> Profile:
        system = self.system
        steady = not self.run.terminating
        notices = []
        if system.unstable and steady:
            message = f"the load is {system.load:.4g}, so the queue has no steady state"
            mend = "lower the load below 1, set a capacity, or set run.terminating"
            notices.append(Notice("unstable", f"{message}; {mend}"))
        renewing = system.arrivals.renewal and self.service.independent
        facts: dict[str, float | str] = {"arrival rate": system.arrivals.rate}
        facts |= {"erlangs": system.erlangs} | ({"load": system.load} if system.load else {})
        return Profile(
            model="queue",
            axis=self.axis,
            metrics=queue_metrics(system, exact_results(system) if steady else {}),
            tables={"customers": CUSTOMERS},
            settings={
                "servers": int(min(self.servers, 2 * MAX_PRESENT)),
                "drain": self.run.drain,
                "first_gap": system.arrivals.starts_with_gap,
            },
            facts=facts,
            notices=notices,
            terminating=self.run.terminating,
            ergodic=not system.periodic,
            replayed=not (system.arrivals.random or self.service.random),
            no_regeneration=None if renewing else _NO_REGENERATION,
            seconds=3e-8 * (1 + math.log10(min(self.servers, 1e6))),
        )

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        from simq.models.queue.fifo import simulate

        return simulate(self.system, self.initial, self.axis, streams)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        from simq.models.queue.monitor import monitor

        return monitor(profile, records, view)


_NO_REGENERATION = (
    "an empty system is no fresh start here, because arrivals or services depend on the past"
)
