"""What the loads tell beforehand: what is overloaded, and whose lines grow.

All of it errs on one side: it names only what is sure to grow. The data must show the rest.
"""

import math

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.profile import Unbounded
from simq.core.speed import cached_property
from simq.kernels.events.disciplines import LEAST_WORK
from simq.models.features import LOAD
from simq.models.limits import FULL
from simq.models.stations.loads import Workload
from simq.models.stations.station_class import StationClass, served_alike
from simq.models.stations.topology import Topology

CLEARLY_STABLE = 0.99  # a load that is below 1 by far more than the error of a linear program


def sure_workload(topology: Topology) -> Workload:
    """The least work that must be done if no line is to grow, and the most that can be done."""
    members = topology.station_classes
    lasting = [member.arrivals is not None and member.arrivals.lasts for member in members]
    entering = topology.entering * lasting
    passed_on = np.array([_sure_share(topology, member) for member in members])
    choosing = [i for i, m in enumerate(members) if m.chooses and not _even(topology, m)]
    kept = topology.flows(entering, passed_on)
    whole = (kept >= FULL * topology.rates) & (not choosing)
    dispatched = {i for member in members if member.get("dispatch") for i in member.routes}
    work, region_time = np.zeros(len(members)), np.zeros(len(members))
    for i in np.flatnonzero(passed_on).tolist():
        member, joins = members[i], passed_on[i]
        # Of sizes from several sources, it may be the large ones that were lost on the way.
        least = 1.0 if whole[i] else getattr(member.by_size, "least_share", 1.0)
        region_time[i] = topology.region_times[i] * joins * least
        if member.balks and not (member.pools or member.region or member.holds or i in dispatched):
            joins = 1 - member.get("balking")[-1]  # in a long line, only the last chance counts
        # A batch lasts the service of its first member, which may be of any class.
        mates = topology.stations[member.name] if member.station.service_batch else [i]
        work[i] = min(members[j].work for j in mates) * joins * least
    capacity = {name: _most_work(topology, name) for name in topology.resources}
    return Workload(topology, entering, passed_on, work, region_time, capacity, choosing)


def _sure_share(topology: Topology, member: StationClass) -> float:
    """That is served and goes on, however long the lines."""
    if member.cancelled or (member.region and topology.first(member.region).refuses):
        return 0.0
    if member.role == "join":
        reached = topology.after(member.tasks, guards=True)
        others = (topology.station_classes[i] for i in reached)
        return float(all(other.lossless and other.role != "timeout" for other in others))
    return member.least_served


def _even(topology: Topology, member: StationClass) -> bool:
    """Whether its dispatch is sure to give equal shares. Classes could take turns in step."""
    targets = (topology.station_classes[i] for i in member.routes)
    closes = any(topology.staff[name].varies for to in targets for name in (to.name, *to.pools))
    return member.get("dispatch").even and not closes and len(topology.stations[member.name]) == 1


def _most_work(topology: Topology, name: str) -> float:
    """Work past a given instant is at most E[S^2] / E[S] on average (Lorden, 1970)."""
    staff, overrun = topology.staff[name], 0.0
    for member in (topology.station_classes[i] for i in topology.resources[name] if staff.varies):
        mean, variance = member.service.moments()
        if mean:
            overrun = max(overrun, mean + variance / mean if variance < math.inf else 1e200)
        if (batch := member.station.service_batch) and batch.per_customer:
            overrun = min(overrun + batch.per_customer * batch.max, 1e200)
    return max(staff.most_work(overrun) * topology.copies(name), 1e-200)


class Stability:
    def __init__(self, topology: Topology) -> None:
        self.topology, self.members = topology, topology.station_classes

    @cached_property
    def sure(self) -> Workload:
        return sure_workload(self.topology)

    @cached_property
    def overloaded(self) -> dict[str, float]:
        """The resources that are sure to be offered too much, and at least what load."""
        if not self.topology.features <= LOAD:
            return {}
        if all(load < CLEARLY_STABLE for load in self.topology.loads.values()):
            return {}  # the sure loads can only be lower, so the time to compute them is saved
        full = {name: load for name, load in self.sure.loads().items() if load >= FULL}
        return {name: x for name, x in full.items() if x * FULL > 1 or self._by_chance(name)}

    def _by_chance(self, name: str) -> bool:
        """Whether its work varies at random. If not, it keeps up even at a load of exactly 1."""
        topology, users = self.topology, set(self.topology.resources[name])
        random = (i for i, member in enumerate(self.members) if member.random)
        return not users.isdisjoint(topology.after(random))

    def notices(self) -> list[Notice]:
        if not self.overloaded:
            return []
        name, load = max(self.overloaded.items(), key=lambda item: item[1])
        at = "" if self.topology.single else f" offered to {name}"
        known = all(member.lossless for member in self.members)
        known &= not any(staff.varies for staff in self.topology.staff.values())
        known &= not self.topology.features & {"regions", "timeout", "service_batch", "when_full"}
        bound = "" if known else "at least "
        amount = f"{bound}{load:.4g}" if load < 1e100 else "infinite"
        fix = "lower the load below 1, set a capacity, or set run.terminating"
        if self.sure.choosing or any(len(member.pools) > 1 for member in self.members):
            amount += ", however the work is spread"
        message = f"the load{at} is {amount}, so the queue has no steady state; {fix}"
        return [Notice("unstable", message)]

    @cached_property
    def _throttled(self) -> list[bool]:
        """For each station class: whether it may pass on less than its load suggests."""
        members, topology = self.members, self.topology
        doubtful = topology.after(i for m in members if m.retries for i in m.tasks)
        doubtful |= {j for i in self.sure.choosing for j in (i, *members[i].routes)}
        doubtful = {j for i in doubtful for j in topology.stations[members[i].name]}
        shared = [m.pools or m.region or m.station.service_batch or m.owner for m in members]
        return [
            bool(i in doubtful or shared[i] or m.held or m.holds) for i, m in enumerate(members)
        ]

    @cached_property
    def _starved(self) -> Floats:
        """For each station class: 1 if it gets too little service, 0.5 if it may, else 0."""
        starved, stations = np.zeros(len(self.members)), self.topology.stations
        own = {
            n: x
            for n, x in self.overloaded.items()
            if n in stations.keys() - self.topology.regions.keys()
        }
        least = self.sure.passed_on * np.logical_not(self._throttled)
        for name in own:
            # Another overloaded station passes on less than it gets, which may relieve this one.
            passed_on = least.copy()
            for other in own.keys() - {name}:
                passed_on[stations[other]] *= (
                    self.topology.station(other).traits.impartial / own[other]
                )
            starved[stations[name]] = self._starved_at(stations[name], passed_on)
        # Each may relieve another, but not all can.
        if own and not (starved.any() or any(self._throttled)):
            worst = stations[max(own, key=own.__getitem__)]
            starved[worst] = self._starved_at(worst, least)
        return starved

    def _starved_at(self, at: list[int], passed_on: Floats) -> Floats:
        own = [self.members[i] for i in at]
        traits, services = own[0].station.traits, np.array([member.work for member in own])
        rates = self.topology.flows(self.sure.entering, passed_on)[at]
        # Where the room is limited, the backlog is elsewhere: held, or waiting to try again.
        rates *= [m.capacity == math.inf and not (m.refuses or m.region) for m in own]
        loads = np.minimum(self.sure.work[at], 1e100) * rates / self.sure.capacity[own[0].name]
        if traits.class_key and own[0].station.service_batch:
            return np.full(len(own), 0.5 * (loads.sum() >= FULL))
        if traits.class_key == "priority":
            priorities = np.array([member.own.priority for member in own])
            return np.asarray((priorities <= priorities[:, None]) @ loads >= FULL, float)
        if traits.class_key == "weight":
            weights = np.array([member.own.weight for member in own])
            weights = weights * np.clip(services, 1e-100, 1e100) if traits.rotates else weights
            # For a class to get all that it needs, each other gets as much for its weight.
            taken = np.minimum(loads, (loads / weights)[:, None] * weights)
            return np.asarray(taken.sum(axis=1) >= FULL, float)
        unequal = traits.rank == LEAST_WORK and not served_alike(own)  # short jobs may get through
        return np.full(len(own), (0.5 if unequal else 1.0) * (loads.sum() >= FULL))

    @cached_property
    def _abandoned(self) -> set[int]:
        """The station classes where work may go on that no customer waits for."""
        parents = (m for m in self.members if m.owner and not self.topology.awaits_all(m))
        return self.topology.after(i for parent in parents for i in parent.tasks)

    def unbounded(self, scope: str) -> tuple[Unbounded, bool]:
        """Which waits of the scope grow without limit, and whether its number present does."""
        if not self.overloaded:
            return "none", False
        topology, members = self.topology, self.members
        at, joins = topology.scopes[scope], members[topology.scopes[scope][0]].role == "join"
        if joins:
            at = sorted(topology.after(task for i in at for task in members[i].tasks))
        # Of a station where it is not known which classes starve, some do.
        every_class = np.array([set(topology.stations[m.name]) <= set(at) for m in members])
        starved = (self._starved == 1) | ((self._starved > 0) & every_class)
        starved &= np.isin(np.arange(len(starved)), at)
        if joins or topology.end_to_end(scope):
            starved[list(self._abandoned)] = False
        waits = starved & [not (member.reneges or member.cancelled) for member in members]
        if not waits.any():
            return ("some", True) if not scope and self._in_some_line() else ("none", False)
        # Under first_free, all but the last copy keep up.
        firsts = (
            m for m in members if m.get("dispatch") and m.get("dispatch").rule == "first_free"
        )
        always = waits & [not member.station.traits.overtakes for member in members]
        always[[i for member in firsts for i in member.routes]] = False
        everyone = always[at].all()
        entering = topology.entering[at].sum()
        if topology.end_to_end(scope) and entering and "fork" not in topology.features:
            met = topology.flows(topology.entering, 1.0 * ~always)[always].sum()
            everyone = math.isclose(met, entering)
        return "all" if everyone else "some", bool((starved & (self.sure.passed_on > 0)).any())

    def _in_some_line(self) -> bool:
        """Whether the backlog is sure to be of customers who wait, wherever that may be."""
        elsewhere = (
            m.retries or (m.held and m.station.most_servers == math.inf) for m in self.members
        )
        return not (self._abandoned or any(elsewhere))
