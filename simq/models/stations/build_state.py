"""From a topology to the state of the event kernel, and the streams that feed it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.core.profile import Profile
from simq.core.series import BLOCK
from simq.kernels.events import state as layout
from simq.kernels.events.disciplines import CHANCE
from simq.kernels.events.rows import (
    BLOCKED,
    DROPPED,
    REGION,
    RENEGED,
    ROLES,
    SHARED_POOL,
    TIMED_OUT,
    TIMER,
)
from simq.kernels.events.state import SPARE, UNLIMITED, State
from simq.kernels.tournament import empty_tournament
from simq.models.features import EXTENDED, OPERATIONS, POOLING, TASKS
from simq.models.inputs import block_size
from simq.models.stations.build_pools import build_pools
from simq.models.stations.build_routes import RouteBuilder
from simq.models.stations.lists import Lists
from simq.models.stations.numbering import Numbering
from simq.models.stations.records import layout_of
from simq.models.stations.station_class import StationClass
from simq.models.stations.topology import Topology
from simq.variates.buffer import BufferTable
from simq.variates.streams import Streams

_OUTCOMES = {
    "refused": 1 << BLOCKED | 1 << DROPPED,
    "reneged": 1 << RENEGED,
    "timeout": 1 << TIMED_OUT,
}


def build_state(
    topology: Topology, profile: Profile, streams: Streams
) -> tuple[State, BufferTable]:
    return _StateBuilder(topology, profile, streams).build()


def kernel_features(topology: Topology) -> dict[str, Any]:
    """Some bring others with them, so that there are few kernels to compile."""
    members, features = topology.station_classes, topology.features
    operations, extended = bool(features & OPERATIONS), bool(features & EXTENDED)
    needed = {
        "losses": operations or extended or not all(member.lossless for member in members),
        "elaborate": operations or any(member.station.traits.elaborate for member in members),
        "operations": operations,
        "extended": extended,
        "tasks": bool(features & TASKS),
        "pooling": bool(features & POOLING),
    }
    return {name: value or None for name, value in needed.items()}


class _StateBuilder:
    def __init__(self, topology: Topology, profile: Profile, streams: Streams) -> None:
        self.topology, self.profile, self.members = topology, profile, topology.station_classes
        fed = sum(m.copies if m.arrivals or m.station.shifts else 1 for m in self.members)
        fed += sum(m.get("dispatch").sample or 0 for m in self.members if m.get("dispatch"))
        self.lists = Lists(streams, max(min(block_size(profile.axis), 2**17 // fed), 64))
        self.numbering = Numbering(topology)
        self.routes = RouteBuilder(self.numbering, self.lists)
        self.stations = np.zeros(self.numbering.station_count, layout.STATION)
        self.classes = np.zeros(self.numbering.class_count, layout.STATION_CLASS)
        self.sources = [(0, False, 0, 0)]

    def build(self) -> tuple[State, BufferTable]:
        self._add_sources()
        for label, (name, copies) in enumerate(self.numbering.stations.items()):
            record = self.stations[copies[0]]
            record.label, record.first_copy, record.role = label, copies[0], SHARED_POOL
            if own := self.topology.stations.get(name):
                self._set_station(record, own)
                for i in own:
                    self._set_station_class(self.classes[self.numbering.members[i][0]], i, record)
                self._copy(record, copies, len(own))
        guards = np.isin(self.stations["role"], [REGION, TIMER])
        self.stations["bit"][guards] = 1 << np.arange(guards.sum())
        pools, servers = build_pools(self.numbering, self.lists, self.stations)
        table, run = BufferTable(self.lists.buffers, self.lists.width), self._run()
        room, visit = 256 + len(self.sources) + 4 * run.spare, layout_of("visits", self.profile)
        features = kernel_features(self.topology)
        state = State(
            run=run,
            sources=np.array(self.sources, layout.SOURCE),
            pools=pools,
            servers=servers,
            stations=self.stations,
            station_classes=self.classes,
            choices=np.array(self.lists.choices, layout.CHOICE),
            cursors=table.cursors,
            variates=table.variates,
            events=(events := np.zeros(room + 2 * len(pools) + len(servers), layout.EVENT)),
            matches=empty_tournament(len(events)),
            customers=np.zeros(
                room, layout.LONG_CUSTOMER if features["extended"] else layout.CUSTOMER
            ),
            places=np.zeros(room, layout.PLACE),
            move_rows=np.empty(BLOCK, layout_of("events", self.profile)),
            visit_rows=np.empty(BLOCK if self.topology.network else 0, visit),
            customer_rows=np.empty(BLOCK, visit),
            **features,
        )
        return state, table

    def _run(self) -> Any:
        run, axis = np.zeros(1, layout.RUN)[0], self.profile.axis
        run.horizon, run.last = (axis.length, UNLIMITED) if axis.timed else (math.inf, axis.length)
        run.arrived = -sum(member.source.initial * member.copies for member in self.members)
        run.drain, run.network = self.profile.settings["drain"], self.topology.network
        run.classes = len(self.profile.settings["classes"])
        run.spare = SPARE + (self.classes["end_task"] - self.classes["first_task"]).max()
        return run

    def _add_sources(self) -> None:
        """They come before all other buffers, and those who are there at the start come first."""
        at, opened = self.numbering.members, dict[str, list[int]]()
        for i, member in enumerate(self.members):
            for index in at[i] if member.source.initial else ():
                self._add_source(index, iter([np.zeros(member.source.initial)]))
        for i, member in enumerate(self.members):
            if member.population:
                self._add_source(at[i][0], iter([np.zeros(member.population)]), closed=True)
            if (process := member.arrivals) and process.prefix not in opened:
                opened[process.prefix] = [*range(len(self.sources), len(self.sources) + len(at[i]))]
                for copy, index in enumerate(at[i]):
                    prefix = f"{process.prefix}{copy + 1}." if copy else process.prefix
                    own = replace(process, sources=process.sources // member.copies, prefix=prefix)
                    self._add_source(index, own.instants(self.lists.streams, self.lists.width))
        for prefix, sources in opened.items():
            numbered = enumerate(self.members)
            sharing = {i: m for i, m in numbered if m.arrivals and m.arrivals.prefix == prefix}
            if len(sharing) > 1:
                shares = {i - min(sharing): member.share for i, member in sharing.items()}
                keys = sharing[min(sharing)].keys("classes")
                first, _ = self.lists.add_chances(shares, keys, 1e-6)
                for source in sources:
                    station_class = self.sources[source][0]
                    self.sources[source] = (station_class, False, self.lists.buffer(keys), first)

    def _add_source(self, index: int, instants: Iterator[Floats], closed: bool = False) -> None:
        self.sources.append((index, closed, 0, 0))
        self.lists.add_buffer(instants)

    def _set_station(self, record: Any, own: list[int]) -> None:
        first, numbering = self.members[own[0]], self.numbering
        station, outer = first.station, first.outer
        record.rank, record.preempts, record.rotates = station.traits
        record.role, record.holds = ROLES.index(first.role), first.holds
        record.instant = station.instant
        record.region = numbering.stations[first.region][0] if first.region else 0
        record.capacity = record.waiting_room = UNLIMITED
        # With servers that come and go, only the line has a fixed length.
        if station.waiting_room is not None and (
            station.varies or first.pools or station.service_batch
        ):
            record.waiting_room = min(station.waiting_room, UNLIMITED)
        else:
            record.capacity = min(station.most_servers + station.room, UNLIMITED)
        record.first, record.last = numbering.members[own[0]][0], numbering.members[own[-1]][0]
        record.turn, record.credit = record.first, first.own.weight
        offsets = {self.members[i].class_name: offset for offset, i in enumerate(own)}
        record.offsets, _ = self.lists.add((1.0, offsets.get(n, 0)) for n in numbering.class_ids)
        if record.rank == CHANCE:
            record.chance = self.lists.buffer((*outer, "discipline"))
        if batch := station.service_batch:
            record.batch.least, record.batch.most = batch.min, min(batch.max, 2**30)
            record.batch.timeout = math.inf if batch.timeout is None else batch.timeout
            record.batch.per_customer = batch.per_customer
        if red := station.red:
            record.red.low, record.red.high = red.min_threshold, red.max_threshold
            record.red.probability, record.red.weight = red.max_probability, red.weight
            means = [self.members[i].work for i in own]
            record.red.service = max(sum(means) / len(means) / station.most_servers, 1e-100)
            record.red.chance = self.lists.buffer((*outer, "red"))
        if first.copies > 1:
            record.copies, record.spread = first.copies, self.lists.buffer((*outer, "count"))

    def _set_station_class(self, record: Any, index: int, station: Any) -> None:
        member = self.members[index]
        own = member.own
        record.station, record.class_id = (
            station.first_copy,
            self.numbering.class_ids[member.class_name],
        )
        record.waits_in = self.numbering.members[index][0] if station.rotates else station.first
        record.priority, record.weight = own.priority or 0, own.weight
        record.capacity = min(own.capacity or math.inf, UNLIMITED)
        record.speed = member.get("speed") or math.inf
        for key, field in (("service", "service"), ("size", "sizes")):
            if member.get(key):
                record[field] = self.lists.buffer(member.keys(key), member.get(key))
        self._set_losses(record, member)
        # An attempt that times out is late, if any station on its way has a limit.
        on_its_way = self.topology.after(member.tasks) if member.role == "timeout" else [index]
        limits = {self.members[i].get("answer_within") for i in on_its_way} - {None}
        record.answer_within = min(limits, default=math.inf)
        self.routes.set_route(record, index)

    def _set_losses(self, record: Any, member: StationClass) -> None:
        buffer = self.lists.buffer
        if member.reneges:
            record.patience = buffer(member.keys("patience"), member.get("patience"))
        if member.balks:
            record.balking = buffer(member.keys("balking"))
            record.first_balk, end = self.lists.add((p, 0) for p in member.get("balking"))
            record.last_balk = end - 1
        if member.retries:
            retry, keys = member.get("retry"), member.keys("retry")
            record.retry = buffer((*keys, "probability"))
            record.retry_delay = buffer((*keys, "delay"), retry.delay)
            record.retry_probability = retry.probability
            record.max_attempts = retry.max_attempts or UNLIMITED
            record.retry_after = sum(_OUTCOMES[cause] for cause in set(retry.causes))
            record.backoff = retry.backoff or 1

    def _copy(self, first: Any, copies: range, classes: int) -> None:
        """Copies draw from the same streams. They differ only in what points to their records."""
        if len(copies) == 1:
            return
        stations, number = self.stations[copies.start : copies.stop], np.arange(len(copies))
        own = self.classes[first.first : first.first + len(copies) * classes].reshape(-1, classes)
        stations[1:], own[1:] = stations[0], own[0]
        stations["copy_id"] = 1 + number
        own["station"] = own["station"] + number[:, None]
        for field in ("first", "last", "turn"):
            stations[field] = stations[field] + classes * number
        for field in ("waits_in", "dispatcher"):
            own[field] = own[field] + classes * number[:, None]
