"""Whether retries after timeouts can keep a system overloaded that could carry its load.

Such a system has two regimes. In the calm one few attempts time out. In a storm the line is longer
than the timeout, so nearly all do, and their retries keep it that long. No data show a regime that
a run never met, so this is judged from the config. The judgement is rough, unlike stability.py:
scripts/storm_study.py sets it beside simulations.

A regime's *depth* is about the logarithm of the number of customers for which it lasts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.series import Axis
from simq.kernels.events.disciplines import CHANCE
from simq.models.arrivals import Arrivals
from simq.models.stations.station_class import StationClass
from simq.models.stations.topology import Topology
from simq.variates.distributions import Distribution

SHALLOW = 3  # a run leaves such a regime so often that its data show the mix of the two
DEEP = 25  # a calm that outlasts 10^11 customers; nobody would see it end
RARE_DAY = 1000  # of terminating runs: a storm in fewer than one of so many is not warned of
MOST_ATTEMPTS = 1e6  # stands for no limit
ENDLESS = 1000  # a load above this comes of such attempts
DRAWS = 2000  # of a time, to find how much of it lies beyond the timeout


def storm_notices(topology: Topology, axis: Axis, terminating: bool) -> list[Notice]:
    deep = math.log(RARE_DAY * max(axis.observations, 1)) if terminating else DEEP
    lasting = [storm for storm in storms(topology) if storm.matters(deep)]
    return [max(lasting, key=lambda storm: storm.load()).notice(terminating)] if lasting else []


def storms(topology: Topology) -> Iterator["Storm"]:
    """For each resource that gets retries after timeouts."""
    if not any(member.retries_after("timeout") for member in topology.station_classes):
        return
    retries = Retries(topology)
    for name, at in topology.resources.items():
        timers = [timer for timer, visits in retries.timers if visits[at].any()]
        if timers and 0 < retries.loads[name] < (1e100 if topology.closed else 1):
            yield Storm(retries, name, timers)


class Retries:
    """The flows of a network, and what retries make of them."""

    def __init__(self, topology: Topology) -> None:
        self.topology, members = topology, topology.station_classes
        self.services = np.minimum([member.service.expectation for member in members], 1e100)
        timers = [member for member in members if member.retries_after("timeout")]
        timers.sort(key=lambda timer: -len(topology.after(timer.tasks)))  # outer ones first
        self.timers = [(timer, self.visits_from(timer.tasks[0])) for timer in timers]
        entering, self.trip = topology.entering.copy(), math.inf
        for home in (i for i, member in enumerate(members) if member.population):
            self.trip = max(float(self.visits_from(home) @ self.services), 1e-100)
            entering[home] = members[home].population / self.trip  # if nobody had to wait
        self.calm = topology.flows(entering)
        self.loads = replace(topology.workload, entering=entering).loads()

    def visits_from(self, start: int) -> Floats:
        return self.topology.flows(1.0 * (np.arange(len(self.services)) == start))

    def rates(self, failing: float, most_likely: float = 1.0) -> Floats:
        """If this share of the attempts times out, and no retry is more likely than that."""
        rates, longer = self.calm.copy(), 0.0
        for timer, visits in self.timers:
            retry, start = timer.get("retry"), timer.tasks[0]
            again, most = failing * min(retry.probability, most_likely), retry.max_attempts
            most = most or MOST_ATTEMPTS
            attempts = (1 - again**most) / (1 - again) if again < 1 else most
            rates += (attempts - 1) * rates[start] / visits[start] * visits
            pauses = (attempts - 1) * min(retry.delay.expectation, 1e100)
            longer = max(longer, attempts * failing * timer.get("timeout").limit + pauses)
        return rates / (1 + longer / self.trip)  # a fixed population comes round less often


@dataclass
class Storm:
    """At one resource."""

    retries: Retries
    name: str
    timers: list[StationClass]

    def __post_init__(self) -> None:
        self.topology, self.calm = self.retries.topology, self.retries.loads[self.name]
        self.at, members = self.topology.resources[self.name], self.topology.station_classes
        workload, is_region = self.topology.workload, self.name in self.topology.regions
        self.work = np.minimum(
            (workload.region_time if is_region else workload.work)[self.at], 1e100
        )
        self.limit = min(timer.get("timeout").limit for timer in self.timers)
        retried = np.sum([v[self.at] for _, v in self.retries.timers], axis=0) * self.work
        self.index = self.at[int(np.argmax(retried))]
        self.member = members[self.index]  # the one that brings the most work, and stands for all
        self.line = self.topology.first(self.name) if is_region else self.member
        shared = any(m.get("dispatch") and self.index in m.routes for m in members)
        self.lines = 1 if shared else self.line.copies  # dispatch makes them act as one
        self.servers = workload.capacity[self.name] / self.lines

    def load(self, most_likely: float = 1.0) -> float:
        """The highest that retries can keep up."""
        work = self.work
        if self.line.station.traits.class_key == "priority":  # those behind it do not hold it up
            own = (self.topology.station_classes[i].own.priority for i in self.at)
            work = work * [(priority or 0) <= (self.member.own.priority or 0) for priority in own]
        each = (self.retries.rates(q, most_likely)[self.at] @ work * x for q, x in self._states)
        return self.calm * float(max(each, default=0) / (self.retries.calm[self.at] @ self.work))

    @cached_property
    def _cancels(self) -> bool:
        return all(timer.get("timeout").cancel for timer in self.timers)

    @cached_property
    def _patient_share(self) -> float:
        """The share that joins a long line, and waits until its timeout."""
        line = self.line
        joining = 1 - line.get("balking")[-1] if line.balks else 1.0
        return joining * (
            float(np.mean(_draws(line.get("patience")) > self.limit)) if line.reneges else 1
        )

    @cached_property
    def _states(self) -> list[tuple[float, float]]:
        """What a long line can lead to: the shares of attempts timed out, and of work done.

        Cancelled work is wasted only if its service has begun. Under FIFO each then starts with
        little time left, which is about as long as the last `servers` gaps between attempts.
        """
        traits, patient = self.line.station.traits, self._patient_share
        if traits.overtakes or (self._cancels and traits.rank == CHANCE):
            return []  # enough attempts are served at once, however long the line
        if not self._cancels:
            return [(patient, patient)]
        services, mean = _draws(self.member.service), self.retries.services[self.index]
        after = float(self.retries.visits_from(self.index) @ self.retries.services) - mean
        shape = 1e6 if traits.shares else self.servers * max(mean / (self.member.work or 1), 1)
        left = np.random.default_rng(1).gamma(shape, 1 / shape, len(services))
        spans = np.minimum(np.outer(np.geomspace(0.1, 10, 21) * (mean + after), left), self.limit)
        failing = np.mean(services + after > spans, axis=1)
        done = np.minimum(services, spans).sum(axis=1) / max(services.sum(), 1e-200)
        return list(zip((patient * failing).tolist(), (patient * done).tolist(), strict=True))

    @property
    def _longest_line(self) -> float:
        """The number present at which a newcomer is just in time, on average."""
        rates = self.retries.calm[self.at]
        return self.limit * self.servers * float(rates.sum() / (rates @ self.work))

    @property
    def _room(self) -> float:
        """The most that can be present. Where customers are held, the line goes on upstream."""
        region = self.member.region and self.topology.first(self.member.region)
        limits = (x for x in (self.line, region) if x and not x.holds and not x.retries)
        return min((x.capacity * x.copies / self.lines for x in limits), default=math.inf)

    def matters(self, deep: float) -> bool:
        """Whether a run may be held in a regime that does not last for ever."""
        if (load := self.load()) < 1 or self._calm_depth(at_worst=True) > deep:
            return False
        span = self._room - self._longest_line  # by which the line must shrink for a storm to end
        if self._cancels or self._patient_share < 1:
            span = min(span, self._longest_line)
        if span == math.inf:
            return True
        depth = span * math.log(min(load, 2)) * 2 / (1 + _variability(self.member.service))
        return min(depth, self._calm_depth(at_worst=False)) >= SHALLOW

    def _calm_depth(self, at_worst: bool) -> float:
        """By Kingman's heavy-traffic tail of the wait; `at_worst`: at a peak, for a long job."""
        topology, load = self.topology, self.calm
        gaps = max((_variability(p.gaps) * p.mean_batch**2 for p in topology.processes), default=1)
        services = [topology.station_classes[i].service for i in self.at]
        if at_worst:
            load *= max(map(_peak, topology.processes), default=1)
            initial = sum(member.source.initial for member in topology.station_classes)
            stops = any(staff.varies for staff in topology.staff.values())
            heavy = any(not each.independent or each.tail_index < math.inf for each in services)
            if stops or heavy or initial > self._longest_line / 2:
                return 0.0
        rates, means = self.retries.calm[self.at], self.retries.services[self.at]
        squares = means**2 * (1 + np.array([_variability(each) for each in services]))
        spread = float(rates @ squares * rates.sum() / max((rates @ means) ** 2, 1e-200)) - 1
        own = min(visits @ self.retries.services for _, visits in self.retries.timers)
        slack = max(1 - float(own) * (1 + _variability(self.member.service) ** 0.5) / self.limit, 0)
        return (
            2
            * max(1 - load, 0)
            * (slack if at_worst else 1)
            * self._longest_line
            / max(load * gaps + spread, 1e-9)
        )

    def notice(self, terminating: bool) -> Notice:
        at = "" if self.topology.single else f" of {self.name}"
        load = f"{self.load():.3g}" if self.load() < ENDLESS else "any level"
        start = f"from {self.calm:.3g} " * (not self.topology.closed)
        cause = f"after timeouts, retries can raise the load{at} {start}to {load} and keep it there"
        if terminating:
            cause += ", so a mean may mix calm periods with overloaded ones"
            fix = "to see when that happens, use --metric timeout_probability with --every"
            return Notice("retry-storm", f"{cause}; {fix}")
        cause += ". A run may be calm or overloaded, and its result says nothing of the other case"
        fixes = ["add servers"]
        if chance := next((p for p in np.arange(19, 0, -1) / 20 if self.load(p) < 1), None):
            fixes.append(f"set retry.probability to {chance:g}")
        room = int(self._longest_line * self.lines / self.line.copies)
        if self.line.role == "service" and room >= self.line.station.most_servers:
            fixes.append(f"give {self.line.name if at else 'the queue'} a capacity of {room:,}")
        fix = f"{', or '.join(fixes)}. To study what one burst does, set run.terminating"
        return Notice("retry-storm", f"{cause}; {fix}")


def _draws(time: Distribution) -> Floats:
    """The same every time, so that a config always gets the same warning."""
    if sizes := getattr(time, "sizes", None):
        return np.concatenate([_draws(size) for size in sizes]) / getattr(time, "speed", 1)
    return time.sampler(np.random.default_rng(0))(DRAWS)


def _variability(time: Distribution) -> float:
    """The squared coefficient of variation; 1 where it is not known."""
    mean, variance = time.moments()
    return min(variance / mean / mean, 1e9) if 0 < mean < math.inf and variance >= 0 else 1.0


def _peak(process: Arrivals) -> float:
    """The highest rate over the mean rate."""
    gaps = process.gaps
    if gaps.independent:
        return 1.0
    rates = getattr(gaps, "levels", None) or getattr(gaps, "rates", None)
    return max(rates) * gaps.expectation if rates and not getattr(gaps, "factor", None) else 1e100
