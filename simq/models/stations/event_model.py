"""What the queue and the network share: a model of stations, which the event kernel can run."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simq.config.section import Positive, Problem
from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.profile import Profile, SlowChange, metric_name
from simq.core.series import Axis, Records, Series, View
from simq.core.speed import cached_property
from simq.core.timetable import Roster, common_cycle
from simq.kernels.events.plain_state import MOST_SERVERS
from simq.kernels.events.state import MAX_ON_EVENT_LIST
from simq.models.arrivals import (
    customer_axis,
    drawn_once,
    on_axis,
    schedules,
    service_changes,
    slow_changes,
)
from simq.models.base import CustomerModel
from simq.models.features import EVENT_LIST, PLAIN_LOOP, REGENERATION, keys_of, refuse_unsupported
from simq.models.inputs import ended_early
from simq.models.metrics import metrics_of
from simq.models.stations.scopes import scopes_of
from simq.models.stations.stability import Stability
from simq.models.stations.storms import ENDLESS, storm_notices, storms
from simq.models.stations.tables import settings_of, tables_of
from simq.models.stations.topology import Topology
from simq.models.stations.unused import unused_keys
from simq.models.theory.fifo import Results
from simq.models.theory.service import availabilities
from simq.variates.streams import Streams

if TYPE_CHECKING:
    from simq.models.stations.driver import Driver

MAX_STAFF_EVENTS = 1000  # shifts or breakdowns, for each customer


class EventModel(CustomerModel):
    utilization: Positive | None = None

    @cached_property
    def topology(self) -> Topology:
        raise NotImplementedError

    @cached_property
    def stability(self) -> Stability:
        return Stability(self.topology)

    @cached_property
    def features(self) -> frozenset[str]:
        """A queue is its own station, and the topology knows which of those keys have an effect."""
        of_station = type(self.topology.station_classes[0].station).model_fields
        return self.topology.features | keys_of(self, but=of_station)

    def exact_results(self) -> Results:
        raise NotImplementedError

    @cached_property
    def axis(self) -> Axis:
        return customer_axis(self.run, self.topology.processes)

    def check_for_event_list(self) -> None:
        refuse_unsupported(self.features, EVENT_LIST, "a model on the event list")
        present = 0
        for member in self.topology.station_classes:
            present += member.source.initial * member.copies + member.population
            if present > MAX_ON_EVENT_LIST:
                keys = member.source_keys("population" if member.population else "initial")
                message = f"the limit is {MAX_ON_EVENT_LIST:,} customers at once; lower it"
                raise Problem(message, *keys)
        for name in self.topology.staff:
            self._check_staff_events(name)

    def _check_staff_events(self, name: str) -> None:
        """Shifts and breakdowns that far outnumber the customers would take all the time."""
        station, axis, copies = self.topology.staff[name], self.axis, self.topology.copies(name)
        time = axis.length if axis.timed else axis.length / max(self.rate, 1e-200)
        events = {}
        if (shifts := station.shifts) and shifts.repeat:
            events["servers"] = time / shifts.length * len(shifts.levels)
        if (failures := station.breakdowns) and failures.up.independent:
            cycle = failures.up.expectation + failures.repair.expectation
            events["breakdowns"] = time / cycle * station.most_servers
        for key, each in events.items():
            if (count := each * copies) > max(MAX_STAFF_EVENTS * axis.observations, 1e6):
                cause = f"that is about {count:.2g} changes of the servers in a run"
                limit = f"the limit is {MAX_STAFF_EVENTS:,} for each customer"
                keys = *self.topology.path(name), key
                raise Problem(f"{cause}, and {limit}; check the unit of these times", *keys)

    def profile(self) -> Profile:
        return self.event_profile

    @cached_property
    def event_profile(self) -> Profile:
        seconds, trace_bytes = self._costs()
        return self._profile_with(
            tables=tables_of(self.topology),
            settings=settings_of(self.topology, self.axis, self.run.drain),
            facts=_facts(self.topology),
            seconds=seconds,
            trace_bytes=trace_bytes,
        )

    def _profile_with(self, **of_kernel: Any) -> Profile:
        """The fields that do not depend on the kernel, and those that are given."""
        topology, steady = self.topology, not self.run.terminating
        scopes = scopes_of(topology, self.stability if steady else None, self.run.drain)
        exact = self.exact_results() | availabilities(topology, self.features) if steady else {}
        return Profile(
            model=self.model,
            axis=self.axis,
            metrics=metrics_of(scopes, exact),
            notices=(self.stability.notices() if steady else [])
            + storm_notices(topology, self.axis, not steady)
            + self._day_ends()
            + unused_keys(topology),
            slow_changes=self._slow_changes(),
            cycle=self._cycle(),
            rosters=self._rosters(),
            terminating=self.run.terminating,
            ergodic=not drawn_once(topology.processes),
            replayed=not self.random,
            no_regeneration=self._no_regeneration(),
            time_unit=self.time_unit,
            **of_kernel,
        )

    def _slow_changes(self) -> list[SlowChange]:
        topology = self.topology
        changes = slow_changes(topology.processes)
        for member, rate in zip(topology.station_classes, topology.rates.tolist(), strict=True):
            changes += service_changes(member.service, rate)
        for name, staff in topology.staff.items():
            at = "" if topology.single else f" at {name}"
            for change in staff.slow_changes(topology.loads.get(name) or 1):
                every = change.every / (topology.copies(name) if change.random else 1)
                changes.append(replace(change, what=change.what + at, every=every))
        return on_axis(changes, self.axis, self.rate)

    def _cycle(self) -> float | None:
        shifts = filter(None, (staff.shifts for staff in self.topology.staff.values()))
        of_servers = [(one.length, one.repeat) for one in shifts]
        return common_cycle(schedules(self.topology.processes) + of_servers)

    def _rosters(self) -> dict[str, Roster]:
        """Of a queue, and of the stations (all copies) and pools that work in shifts."""
        staff = self.topology.staff
        if self.topology.single:
            staff = {"": self.topology.station_classes[0].station}
        shown = (name for name, each in staff.items() if each.shifts or not name)
        copies = {name: self.topology.copies(name) if name else 1 for name in shown}
        return {
            name: Roster(roster.starts, [count * each for count in roster.counts], roster.cycle)
            for name, each in copies.items()
            if (roster := staff[name].roster)
        }

    @property
    def rate(self) -> float:
        """Customers in a unit of time; of a fixed population, at most."""
        return float(self.topology.entering.sum())

    def _day_ends(self) -> list[Notice]:
        """Shifts that end are a day, which has no steady state to wait for."""
        shifts = (staff.shifts for staff in self.topology.staff.values())
        if self.run.terminating or not any(s and s.closes < math.inf for s in shifts):
            return []
        cause = "the schedule of servers ends, so there is no steady state"
        fix = "set run.terminating to study one day, or repeat the schedule"
        return [] if not self.random else [Notice("transient", f"{cause}; {fix}")]

    @property
    def random(self) -> bool:
        members, pools = self.topology.station_classes, self.topology.pools.values()
        spread = any(members[i].copies > 1 for m in members if m.get("routing") for i in m.routes)
        spread |= any(members[i].copies > 1 for m in members if m.owner for i in m.routes)
        failures = [pool.breakdowns for pool in pools if pool.breakdowns]
        drawn = any(each.up.random or each.repair.random for each in failures)
        return spread or drawn or any(member.random for member in members)

    def _no_regeneration(self) -> str | None:
        members, processes = self.topology.station_classes, self.topology.processes
        if self.topology.closed:
            return "a network with a fixed population is never empty"
        remembering = {key.partition(".")[0] for key in self.features - REGENERATION}
        remembering |= {m.station.discipline for m in members if m.station.traits.rotates}
        if any(m.get("dispatch") and m.get("dispatch").rule == "round_robin" for m in members):
            remembering.add("round_robin")
        if remembering:
            keys = " and ".join(sorted(remembering))
            return (
                f"an empty system is not a regeneration point under {keys}, which depends on the "
                "past"
            )
        afresh = len(processes) == 1 or all(process.gaps.memoryless for process in processes)
        afresh = afresh and all(process.renewal for process in processes)
        if afresh and all(variate.independent for m in members for variate in m.variates):
            return None
        cause = "because arrivals or services depend on the past"
        return f"an empty system is not a regeneration point here, {cause}"

    def visits(self) -> Floats:
        """Roughly how many a customer makes to each station class."""
        members = self.topology.station_classes
        entering = np.array([bool(m.population or m.arrivals) for m in members], float)
        served = np.array([1.0 if member.lossless else 0.99 for member in members])
        return self.topology.flows(entering / entering.sum(), served)

    def _costs(self) -> tuple[float, float]:
        """Seconds and bytes of trace, for a customer. Right to a factor of about 2."""
        topology, steps, lines = self.topology, 0.0, 0.0
        for member, visits in zip(topology.station_classes, self.visits().tolist(), strict=True):
            extras = member.get("timeout"), member.region, member.pools
            steps += visits * (1 + sum(map(bool, extras)))
            if (dispatch := member.get("dispatch")) and dispatch.rule != "round_robin":
                lines += visits * (dispatch.sample or sum(map(topology.copies, dispatch.to)))
        return 2e-7 * steps + 3e-9 * lines, 80 * steps + 50 * topology.network

    @cached_property
    def on_plain_loop(self) -> bool:
        stations = [self.topology.station(name) for name in self.topology.stations]
        return (
            self.features <= PLAIN_LOOP
            and all(station.traits.in_order for station in stations)
            and sum(station.most_servers for station in stations) <= MOST_SERVERS
        )

    def driver(self, streams: Streams, plain: bool = False) -> "Driver":
        from simq.models.stations.build_state import build_state
        from simq.models.stations.driver import Driver
        from simq.models.stations.plain_driver import PlainDriver

        state, table = build_state(self.topology, self.event_profile, streams)
        return (PlainDriver if plain else Driver)(state, table, self.event_profile, self.topology)

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        return self._driven(self.driver(streams, self.on_plain_loop))

    def simulate_untraced(self, streams: Streams) -> Iterator[Records | Notice]:
        driver = self.driver(streams, self.on_plain_loop)
        driver.run["untraced"] = True
        return self._driven(driver)

    def _driven(self, driver: "Driver") -> Iterator[Records | Notice]:
        from simq.models.stations.idle_end import without_idle_end

        items, profile = driver.records(), self.event_profile
        may_idle = self.run.drain and profile.settings["varying"]
        yield from without_idle_end(items, profile) if may_idle else items
        if not (self.axis.timed or driver.ended):
            raise ended_early(self.axis.length - driver.state.run.arrived)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        from simq.models.monitor import monitor

        return monitor(profile, records, view)


def _facts(topology: Topology) -> dict[str, float | str]:
    if topology.closed:
        return {"population": sum(member.population for member in topology.station_classes)}
    facts: dict[str, float | str] = {"arrival rate": sum(p.rate for p in topology.processes)}
    for name, load in topology.loads.items():
        facts[metric_name("load", "" if topology.single else name)] = (
            load if load < 1e100 else math.inf
        )
    if (highest := max((storm.load() for storm in storms(topology)), default=0)) >= 1:
        facts["load in a storm"] = highest if highest < ENDLESS else math.inf
    return facts
