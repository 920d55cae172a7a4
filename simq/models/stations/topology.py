"""Stations as the event kernel and theory see them. A queue is a network of one station."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np

from simq.config.section import Problem
from simq.core.arrays import Floats
from simq.core.speed import cached_property
from simq.models.arrivals import Arrivals
from simq.models.features import keys_of
from simq.models.stations.loads import Workload
from simq.models.stations.staff import Pool, Staff
from simq.models.stations.station import Station
from simq.models.stations.station_class import Keys, StationClass

T = TypeVar("T")


def reach(starts: Iterable[T], onward: Callable[[T], Iterable[T]]) -> set[T]:
    reached = set(starts)
    pending = list(reached)
    while pending:
        fresh = set(onward(pending.pop())) - reached
        reached |= fresh
        pending += fresh
    return reached


@dataclass(frozen=True)
class Topology:
    """All of a model's, station by station."""

    station_classes: list[StationClass]
    pools: dict[str, Pool] = field(default_factory=dict)  # the shared ones

    @cached_property
    def stations(self) -> dict[str, list[int]]:
        return self._by("name")

    @cached_property
    def classes(self) -> dict[str, list[int]]:
        return self._by("class_name")

    @cached_property
    def scopes(self) -> dict[str, list[int]]:
        """The members of all that a metric can be about: the whole, stations, classes and pairs."""
        parts = {name: at for name, at in (self.stations | self.trips).items() if name}
        return {"": list(range(len(self.station_classes)))} | parts | self.pairs

    @cached_property
    def trips(self) -> dict[str, list[int]]:
        """Where those can come who arrive as each class. They may change it on the way."""
        if "becomes" not in self.features:
            return self.classes
        members = self.station_classes
        starts = {n: [i for i in at if members[i].enters] for n, at in self.classes.items()}
        return {name: sorted(self.after(at, True)) for name, at in starts.items() if at}

    def after(self, starts: Iterable[int], guards: bool = False) -> set[int]:
        """Those, and wherever customers and their tasks can go from there.

        The `guards` of a station class are the timeout and the region that lead to it.
        """
        members = self.station_classes
        reached = reach(starts, lambda i: (*members[i].routes, *members[i].tasks))
        for i, member in enumerate(members) if guards else ():
            if member.role == "timeout" and member.tasks[0] in reached:
                reached.add(i)
            if member.region and i in reached:
                reached.add(self.index[member.region, member.class_name])
        return reached

    @cached_property
    def index(self) -> dict[tuple[str, str], int]:
        """Of each station class, by its station and its class."""
        return {(m.name, m.class_name): i for i, m in enumerate(self.station_classes)}

    @cached_property
    def staff(self) -> dict[str, Staff]:
        """Of each station, and then of each shared pool: all that a row can be about."""
        return {**{name: self.station(name) for name in self.stations}, **self.pools}

    def first(self, name: str) -> StationClass:
        """Of a station. It can tell all that does not depend on the class."""
        return self.station_classes[self.stations[name][0]]

    def path(self, name: str) -> Keys:
        """To a station or a shared pool in the config."""
        return ("pools", name) if name in self.pools else self.first(name).outer

    def copies(self, name: str) -> int:
        return 1 if name in self.pools else self.first(name).copies

    @cached_property
    def single(self) -> bool:
        """Whether the config has one queue, and no stations. Its timeout is one to the kernel."""
        return not self.station_classes[0].outer

    @cached_property
    def pairs(self) -> dict[str, list[int]]:
        """Each class at each station, in a network with classes."""
        members = enumerate(self.station_classes)
        return {f"{m.name},{m.class_name}": [i] for i, m in members if m.name and m.class_name}

    def end_to_end(self, scope: str) -> bool:
        return self.network and scope not in self.stations and scope not in self.pairs

    @cached_property
    def features(self) -> frozenset[str]:
        members = self.station_classes
        shared = [keys_of(pool) - {"serves"} for pool in self.pools.values()]
        shared += [{"servers.counts"} for pool in self.pools.values() if pool.shifts]
        shared += [{"regions"} for member in members if member.region]
        return frozenset().union(*shared, *(member.features for member in members))

    def _by(self, attribute: str) -> dict[str, list[int]]:
        members: dict[str, list[int]] = {}
        for i, member in enumerate(self.station_classes):
            members.setdefault(getattr(member, attribute), []).append(i)
        return members

    @cached_property
    def network(self) -> bool:
        return "" not in self.stations

    @property
    def closed(self) -> bool:
        return any(member.population for member in self.station_classes)

    @cached_property
    def processes(self) -> list[Arrivals]:
        """Each once, though classes may share it."""
        found = (member.arrivals for member in self.station_classes if member.arrivals)
        return list({process.prefix: process for process in found}.values())

    def routing(self, served: Floats | float = 1.0) -> Floats:
        """What goes to each row for one who comes to each column, if that share is passed on.

        A trip in a closed network ends where it began, so those routes are left out.
        """
        members = self.station_classes
        routing = np.zeros((len(members), len(members)))
        for i, member in enumerate(members):
            for j, probability in member.routes.items():
                routing[j, i] = probability
        routing *= served
        for i, member in enumerate(members):
            for task in member.tasks if member.role == "join" else ():
                routing[task, i] += members[task].copies
        for i, member in enumerate(members):
            if member.population:
                routing[i] = 0
        return routing

    def flows(self, entering: Floats, served: Floats | float = 1.0) -> Floats:
        """The traffic equations: what comes to each station class, if that share is passed on."""
        if not any(member.routes or member.tasks for member in self.station_classes):
            return entering.copy()
        routing = self.routing(served)
        return np.maximum(np.linalg.solve(np.eye(len(routing)) - routing, entering), 0)

    @cached_property
    def entering(self) -> Floats:
        """Customers from outside, in a unit of time."""
        rates = (
            min(m.arrivals.rate, 1e200) * m.share if m.arrivals else 0 for m in self.station_classes
        )
        return np.array(list(rates), float)

    @cached_property
    def rates(self) -> Floats:
        """Of open classes, if nobody is lost."""
        return self.flows(self.entering)

    def station(self, name: str) -> Station:
        return self.first(name).station

    @cached_property
    def regions(self) -> dict[str, list[int]]:
        """The station classes inside each."""
        return {name: at for name, at in self._by("region").items() if name}

    @cached_property
    def resources(self) -> dict[str, list[int]]:
        """All that can be overloaded, and who uses it: stations' own servers, pools and regions."""
        users: dict[str, list[int]] = {}
        for i, member in enumerate(self.station_classes):
            if member.role == "service" and member.station.most_servers < math.inf:
                for name in member.pools or [member.name]:
                    users.setdefault(name, []).append(i)
        return users | self.regions

    def awaits_all(self, parent: StationClass) -> bool:
        """Of a join or a timeout: whether its tasks are all waited for, and none can fail."""
        if parent.role != "join" or not parent.owner:
            return False
        reached = (self.station_classes[i] for i in self.after(parent.tasks, guards=True))
        sure = all(member.lossless and member.role != "timeout" for member in reached)
        return sure and parent.owner.get("fork").quorum in (None, self.task_count(parent))

    def task_count(self, parent: StationClass) -> int:
        return sum(self.station_classes[i].copies for i in parent.tasks)

    @cached_property
    def region_times(self) -> Floats:
        """The least time for which a visit to each station class keeps a place in its region."""
        members = self.station_classes
        times = np.array([member.service.expectation for member in members])
        for i, member in enumerate(members):
            times[i] += batch.per_customer if (batch := member.station.service_batch) else 0
        for parent in (member for member in members if member.owner and member.owner.region):
            inside = self.regions[parent.owner.region]  # type: ignore[union-attr, index]
            tasks = list(self.after(parent.tasks) & {*inside})
            if self.awaits_all(parent):  # the longest of them is at least their mean
                times[tasks] /= self.task_count(parent)
            elif parent.role == "join" or any(parent.tasks[0] in members[i].routes for i in inside):
                times[tasks] = 0  # the customer may leave, and its tasks go on without a place
        return times

    @cached_property
    def workload(self) -> Workload:
        """If nobody is lost or tries again, batches are full, and over whole schedules."""
        members = self.station_classes
        servers = {
            name: self.staff[name].mean_servers * self.copies(name) for name in self.resources
        }
        work = np.array([member.work for member in members])
        choosing = [i for i, m in enumerate(members) if m.chooses and not m.get("dispatch").even]
        passed_on = np.ones(len(members))
        return Workload(self, self.entering, passed_on, work, self.region_times, servers, choosing)

    @cached_property
    def loads(self) -> dict[str, float]:
        return self.workload.loads()

    def at_utilization(self, utilization: float | None) -> Self:
        """With every gap rescaled, so that the busiest resource is offered that load."""
        if utilization is None:
            return self
        load = max(self.loads.values(), default=0)
        if not 0 < load < 1e100:
            message = (
                "it needs a finite number of servers, and gaps and service times with a finite "
                "mean above 0"
            )
            raise Problem(f"{message}; leave it out", "utilization")
        members = [member.with_scale(load / utilization) for member in self.station_classes]
        return type(self)(members, self.pools)
