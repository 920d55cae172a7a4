"""What the queue and the network share: a model whose lanes run on the event-list kernel."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from simq.config.section import Positive, Problem
from simq.errors import Notice
from simq.events.layout import MAX_CUSTOMERS, MOVES, OUTCOMES
from simq.models.arrivals import customer_axis, ended_early
from simq.models.base import CustomerRun, Model
from simq.models.queue.exact import Results
from simq.models.queue.lanes import Lanes
from simq.models.queue.metrics import NO_REGENERATION, unstable
from simq.models.queue.scopes import scoped_metrics
from simq.profile import Columns, Profile
from simq.series import Axis, Records, Series, View
from simq.streams import Streams

if TYPE_CHECKING:
    from simq.events.engine import Engine


class EventModel(Model):
    utilization: Positive | None = None
    run: CustomerRun = CustomerRun()

    @cached_property
    def lanes(self) -> Lanes:
        raise NotImplementedError

    def exact_results(self) -> Results:
        raise NotImplementedError

    @cached_property
    def axis(self) -> Axis:
        return customer_axis(self.run, self.lanes.processes)

    def check_lanes(self) -> None:
        present = 0
        for lane in self.lanes.lanes:
            if (present := present + lane.source.initial + lane.population) > MAX_CUSTOMERS:
                keys = lane.source_keys("population" if lane.population else "initial")
                raise Problem(f"the limit is {MAX_CUSTOMERS:,} customers at once; lower it", *keys)

    def profile(self) -> Profile:
        return self.event_profile

    @cached_property
    def event_profile(self) -> Profile:
        lanes, steady = self.lanes, not self.run.terminating
        exact = self.exact_results() if steady else {}
        visits = self.visits()
        return Profile(
            model=self.model,
            axis=self.axis,
            metrics=scoped_metrics(lanes, exact, self.run.drain),
            tables=_tables(lanes),
            settings={
                "stations": [name for name in lanes.stations if name],
                "classes": [name for name in lanes.classes if name],
                "servers": [
                    int(min(lanes.lanes[members[0]].station.servers, MAX_CUSTOMERS))
                    for members in lanes.scopes.values()
                ],
                "drain": self.run.drain,
                "first_gap": all(process.starts_with_gap for process in lanes.processes),
            },
            facts=_facts(lanes),
            notices=(_overloads(lanes) if steady else []) + _unused(lanes),
            terminating=self.run.terminating,
            ergodic=not _periodic(lanes),
            replayed=not any(lane.random for lane in lanes.lanes),
            no_regeneration=_no_regeneration(lanes),
            seconds=2e-7 * visits,
            trace_bytes=80 * visits + 50 * lanes.network,
        )

    def visits(self) -> float:
        """Roughly how many a customer makes."""
        return 1.0

    def engine(self, streams: Streams) -> "Engine":
        from simq.models.queue.wiring import engine

        return engine(self.lanes, self.event_profile, streams)

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        engine = self.engine(streams)
        yield from engine.records()
        if not (self.axis.timed or engine.ended):
            raise ended_early(self.axis.length - engine.state.run.arrived)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        from simq.events.monitor import monitor

        return monitor(profile, records, view)


def _tables(lanes: Lanes) -> dict[str, Columns]:
    who: Columns = {"customer": "int64"}
    if "" not in lanes.classes:
        who["class"] = list(lanes.classes)
    if lanes.network:
        who["station"] = list(lanes.stations)
    stay: Columns = {"arrival": "float64", "found": "int64"}
    stay |= {"attempts": "int64", "refusals": "int64"}
    if any(lane.retries for lane in lanes.lanes):
        stay["retry_delay"] = "float64"
    stay |= dict.fromkeys(("service", "wait", "sojourn", "departure"), "float64")
    stay |= {"outcome": OUTCOMES, "counted": "bool"}
    tables: dict[str, Columns] = {"customers": {**who, "interarrival": "float64", **stay}}
    if lanes.network:
        tables["visits"] = {**who, "entry": "float64", **stay}
    state: Columns = {"waiting": "int64", "serving": "int64"}
    return tables | {"events": {"time": "float64", **who, "event": MOVES, **state}}


def _facts(lanes: Lanes) -> dict[str, float | str]:
    if lanes.closed:
        return {"population": sum(lane.population for lane in lanes.lanes)}
    facts: dict[str, float | str] = {"arrival rate": sum(p.rate for p in lanes.processes)}
    for name, load in lanes.loads(lanes.rates).items():
        facts[f"load[{name}]" if name else "load"] = load
    return facts


def _overloads(lanes: Lanes) -> list[Notice]:
    if not lanes.overloaded:
        return []
    name, load = max(lanes.overloaded.items(), key=lambda item: item[1])
    at = f" offered to {name}" if name else ""
    bound = "" if all(lane.lossless for lane in lanes.lanes) else "at least "
    return [unstable(f"the load{at} is {bound}{load:.4g}")]


def _unused(lanes: Lanes) -> list[Notice]:
    """Priorities and weights may well be idle in a sweep, but not where no discipline is named."""
    for lane in lanes.lanes:
        for key in sorted(lane.own.model_fields_set & {"priority", "weight"}):
            if "discipline" not in lane.station.model_fields_set:
                cause = f"{'.'.join(lane.keys(key))} has no effect, as the discipline is fifo"
                choices = "priority or preemptive" if key == "priority" else "wrr or wfq"
                return [Notice("unused-key", f"{cause}; set discipline to {choices}, or to fifo")]
    return []


def _periodic(lanes: Lanes) -> bool:
    """Whether the phases of sources, once drawn, stay as they are for ever."""
    periodic = [process for process in lanes.processes if process.gaps.constant]
    return sum(p.sources for p in periodic) > 1 and any(p.phased for p in periodic)


def _no_regeneration(lanes: Lanes) -> str | None:
    if lanes.closed:
        return "a network with a fixed population is never empty"
    for lane in lanes.lanes:
        if lane.retries or lane.station.red or lane.station.discipline == "wrr":
            return "an empty system is no fresh start under retry, red or wrr, which remember"
    processes = lanes.processes
    afresh = len(processes) == 1 or all(process.gaps.memoryless for process in processes)
    afresh = afresh and all(process.renewal for process in processes)
    alike = all(variate.independent for lane in lanes.lanes for variate in lane.variates)
    return None if afresh and alike else NO_REGENERATION
