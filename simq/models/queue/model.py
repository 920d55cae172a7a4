"""The config of a queue."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Self

from pydantic import model_validator

from simq.config.section import Problem
from simq.core.errors import Notice
from simq.core.profile import Columns, InputMoments, Profile
from simq.core.series import CONTROLS, Records, Series, View
from simq.core.speed import cached_property
from simq.models.features import EXTENDED, FIFO_FORMULAS, RECURSION, RESTART
from simq.models.inputs import check_enough
from simq.models.limits import MAX_PRESENT
from simq.models.queue.moments import input_moments
from simq.models.stations.event_model import EventModel
from simq.models.stations.sizes import give_sizes
from simq.models.stations.station import Station
from simq.models.stations.station_class import StationClass
from simq.models.stations.tasks import add_timeouts, mark_cancelled
from simq.models.stations.topology import Topology
from simq.models.theory.fifo import Results, exact_results
from simq.models.theory.networks import network_results
from simq.models.theory.priorities import queue_results
from simq.models.theory.service import fifo_service_level
from simq.models.theory.system import FifoSystem
from simq.variates.streams import Streams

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

MOST_SPLIT_SERVERS = 10**4  # a retrial starts with a copy of them all

# The keys that say how long gaps are. With `utilization`, none need be given.
_SCALES = {"mean", "rate", "scale", "value", "sd", "mu", "low", "high", "means", "rates", "values"}
_SCALABLE = {"constant", "exponential", "erlang", "gamma", "weibull", "pareto", "rayleigh"}


class Queue(EventModel, Station):
    """Plain FIFO runs on the recursion, and everything else on the event list."""

    misplaced = EventModel.misplaced | dict.fromkeys(
        ("routing", "dispatch", "fork", "count", "pool", "pools", "regions", "when_full"),
        "to a config with `model: network`",
    )

    @model_validator(mode="before")
    @classmethod
    def _any_scale(cls, data: Any) -> Any:
        gaps = data.get("interarrival") if data.get("utilization") is not None else None
        if isinstance(gaps, dict) and str(gaps.get("dist")) in _SCALABLE and not _SCALES & {*gaps}:
            return {**data, "interarrival": {**gaps, "mean": 1}}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        for keys, demand in self.demands().items():
            shares = getattr(demand, "share", None) is not None
            if demand.interarrival is None and bool(keys) == bool(self.classes) and not shares:
                example = "{dist: exponential, mean: 10}"
                raise Problem(f"interarrival is missing; add one, such as {example}", *keys)
        if not self.plain:
            self.check_for_event_list()
        axis = self.axis
        if self.service and not self.classes:
            customers = self.topology.processes[0].within(axis)
            check_enough(self.service, (customers or 0) + self.initial, "customers", "service")
        return self

    @cached_property
    def topology(self) -> Topology:
        """A timeout is a station to the kernel, and then the queue's own needs a name too."""
        name = "server" if any(demand.timeout for demand in self.demands().values()) else ""
        if name and name in (self.classes or ()):
            raise Problem("with a timeout, metrics use this name; rename it", "classes", name)
        members = [StationClass(name, own, self, path=()) for own in self.classes or [""]]
        topology = Topology(members + add_timeouts(members))
        mark_cancelled(topology)
        give_sizes(topology)
        return topology.at_utilization(self.utilization)

    @property
    def plain(self) -> bool:
        return self.features <= RECURSION

    @cached_property
    def system(self) -> FifoSystem:
        return FifoSystem(
            self.topology.processes[0],
            self.topology.station_classes[0].service,
            self.most_servers,
            self.room,
        )

    def exact_results(self) -> Results:
        if self.features <= FIFO_FORMULAS:
            results = exact_results(self.system)
            return results | fifo_service_level(results, self.answer_within)
        if self.features & EXTENDED - FIFO_FORMULAS:
            return network_results(self.topology, self.features, self.stability)
        return queue_results(self.topology, self.features, bool(self.stability.overloaded))

    def profile(self) -> Profile:
        if not self.plain:
            return replace(self.event_profile, no_controls=self._beyond(RECURSION))
        system = self.system
        moments = self._not_steady() or input_moments(system)
        facts: dict[str, float | str] = {"arrival rate": system.arrivals.rate}
        facts |= {"erlangs": system.erlangs} | ({"load": system.load} if system.load else {})
        settings: dict[str, Any] = {"drain": self.run.drain}
        settings["first_gap"] = system.arrivals.starts_with_gap
        if self.answer_within is not None:
            settings["answer_within"] = self.answer_within
        return self._profile_with(
            tables={"customers": CUSTOMERS},
            settings={"servers": int(min(self.most_servers, 2 * MAX_PRESENT)), **settings},
            facts=facts,
            seconds=3e-8 * (1 + math.log10(min(self.most_servers, 1e6))),
            trace_bytes=40,
            input_moments=moments if isinstance(moments, InputMoments) else None,
            no_controls=moments if isinstance(moments, str) else None,
            can_split=not self.no_splitting(),
        )

    def _beyond(self, supported: frozenset[str]) -> str | None:
        keys = sorted({key.partition(".")[0] for key in self.features - supported})
        keys = ["a schedule of servers" if key == "servers" else key for key in keys]
        return f"it is for a plain FIFO queue, without {' or '.join(keys)}" if keys else None

    def _not_steady(self) -> str | None:
        keys = [f"run.{key}" for key in ("terminating", "drain") if getattr(self.run, key)]
        return f"it is for the steady state, without {keys[0]}" if keys else None

    def no_splitting(self) -> str | None:
        """Why `--rare` does not apply."""
        if reason := self._beyond(RESTART) or self._not_steady():
            return reason
        system = self.system
        if system.servers > MOST_SPLIT_SERVERS:
            return f"it is for at most {MOST_SPLIT_SERVERS:,} servers"
        if not (system.arrivals.gaps.random or system.service.random):
            return "neither gaps nor services are random"
        return system.dependence or ("the load is 1 or more" if system.unstable else None)

    def simulate_untraced(self, streams: Streams) -> Iterator[Records | Notice]:
        return self.simulate(streams) if self.plain else super().simulate_untraced(streams)

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        if not self.plain:
            return super().simulate(streams)
        from simq.models.queue.fifo import simulate

        return simulate(self.system, self.initial, self.axis, streams)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        if CONTROLS[0] not in view.wanted:
            return EventModel.monitor(profile, records, view)
        from simq.models.queue.controls import with_controls

        return with_controls(profile, records, view)


MODEL = Queue
