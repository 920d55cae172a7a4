"""Who waits for whom, in a state of the event kernel; and so who can never move.

Each customer waits for any one of some others, by way of its station, its class there or its
pools. Whoever is in service, or has a timer, waits for nobody. Those from whom no path leads to
such a one are stuck (Holt, 1972). A line that is too short for its batch waits for newcomers, and
is stuck if none can get there.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from simq.kernels.events.rows import SERVICE
from simq.kernels.events.state import ARRIVAL, AWAY, HOLDING, NIL, SERVING, WAITING, State
from simq.models.stations.numbering import Numbering
from simq.models.stations.pending import pending_events
from simq.models.stations.topology import Topology, reach

FREE = 0  # the node that stands for all who can move


class WaitGraph:
    """Its nodes are the customers, and then the stations, the station classes and the pools."""

    def __init__(self, state: State, topology: Topology) -> None:
        self.state, self.topology, self.numbering = state, topology, Numbering(topology)
        self.customers = customers = state.customers[: state.run.customers_used + 1]
        parts = customers, state.stations, state.station_classes, state.pools
        self.of_station, self.of_class, self.of_pool, self.size = np.cumsum([*map(len, parts)])
        self.who = np.flatnonzero(customers["present"])
        self.edges: list[Any] = []
        self.short: dict[int, Any] = {}  # by station, each line that nobody can come to fill
        self._add_tasks()
        self._add_holding()
        self._add_lines()
        self.free = self._find_free()
        while self.short and (fed := self.short.keys() & self._stations_with_newcomers()):
            for station in fed:
                self._add_line(self.short.pop(station), station)
            self.free = self._find_free()
        self.stuck = self.who[~self.free[self.who]]

    def knots(self) -> list[Any]:
        """The groups of stuck customers who wait for each other alone, but for the short lines."""
        graph = self._graph()
        _, group = connected_components(graph, connection="strong")
        waiter, awaited = (group[nodes] for nodes in graph.nonzero())
        closed = np.setdiff1d(waiter, waiter[waiter != awaited])
        return [knot for i in closed if len(knot := self.stuck[group[self.stuck] == i])]

    def _add(self, waiter: Any, awaited: Any) -> None:
        self.edges.append(np.broadcast_arrays(waiter.astype(np.int64), np.int64(awaited)))

    def _column(self, name: str) -> Any:
        """Of those who are present."""
        if name == "station":
            return self.state.station_classes["station"][self._column("station_class")]
        return self.customers[name][self.who]

    def _add_tasks(self) -> None:
        who, stage, parent = self.who, self._column("stage"), self._column("parent")
        at_server = self.state.stations["role"][self._column("station")] == SERVICE
        self._add(who[(self._column("event") != NIL) | (stage == AWAY)], FREE)
        self._add(who[(stage == SERVING) & at_server], FREE)
        self._add(parent[parent != NIL], who[parent != NIL])
        while parent.any():  # its parent may cancel it, or a parent of that
            own = self.customers["station_class"][parent]
            cancels = self.state.station_classes["cancels"][own] & (parent != NIL)
            self._add(who[cancels], parent[cancels])
            parent = self.customers["parent"][parent]

    def _add_holding(self) -> None:
        """Room is made by any who are there."""
        state, stage = self.state, self._column("stage")
        held, there = self.who[stage == HOLDING], stage != AWAY
        self._add(held, self._room(self.customers["bound"][held]))
        self._add(self.of_station + self._column("station")[there], self.who[there])
        self._add(self.of_class + self._column("station_class")[there], self.who[there])
        self._add(self.of_station + np.flatnonzero(state.stations["coming"]), FREE)
        self._add(self.of_class + np.flatnonzero(state.station_classes["coming"]), FREE)

    def _room(self, targets: Any) -> Any:
        """What one waits for who wants a place in each of these station classes."""
        own = self.state.station_classes[targets]
        station = self.state.stations[own["station"]]
        full = station["present"] >= station["capacity"]
        nodes = np.where(full, self.of_station + own["station"], FREE)
        return np.where(own["present"] >= own["capacity"], self.of_class + targets, nodes)

    def _add_lines(self) -> None:
        """A line moves when a server comes free. One whose pool has closed for good is no knot."""
        pools, stage, at = self.state.pools, self._column("stage"), self._column("station")
        self._add(self.of_pool + self._column("pool")[stage >= SERVING], self.who[stage >= SERVING])
        most = np.where(self.state.run.now < pools["last_shift"], pools["most"], pools["on_shift"])
        self._add(self.of_pool + np.flatnonzero((most > pools["busy"]) | (most == 0)), FREE)
        for index in np.unique(at[stage == WAITING]).tolist():
            line = self.who[(stage == WAITING) & (at == index)]
            batch = self.state.stations[index].batch
            if len(line) < batch.least and batch.timeout == math.inf:
                self.short[index] = line
            else:
                self._add_line(line, index)

    def _add_line(self, line: Any, station: int) -> None:
        for pool in self._pools(station):
            self._add(line, pool)

    def _pools(self, index: int) -> Any:
        station = self.state.stations[index]
        shared = self.state.choices["target"][station.first_pool : station.end_pool]
        return self.of_pool + (shared if len(shared) else np.array([station.pool]))

    def _graph(self) -> Any:
        waiter, awaited = map(np.concatenate, zip(*self.edges, strict=True))
        return coo_array((np.ones(len(waiter), bool), (waiter, awaited)), (self.size,) * 2).tocsr()

    def _find_free(self) -> Any:
        free = np.zeros(self.size, bool)
        free[breadth_first_order(self._graph().T, FREE, return_predecessors=False)] = True
        return free

    def _stations_with_newcomers(self) -> set[int]:
        """Those that someone may yet join. In doubt, it may: a later look will tell."""
        state, members, at = self.state, self.topology.station_classes, self.numbering.members
        moving = self.customers[self.who[self.free[self.who]]]
        member_of = {index: i for i, copies in at.items() for index in copies}
        inside = int(np.bitwise_or.reduce(moving["within"], initial=0))

        def admits(i: int) -> bool:
            if region := members[i].region:
                gate = self.numbering.stations[region][0]
                if not (inside & state.stations[gate].bit or self.free[self._pools(gate)].any()):
                    return False
            return bool(self.free[self._room(np.array(at[i]))].any())

        def after(i: int) -> list[int]:
            behind = [j for j, m in enumerate(members) if m.region == members[i].name]
            return [*filter(admits, [*members[i].routes, *members[i].tasks, *behind])]

        def serves(i: int) -> bool:
            copies = self.numbering.stations[members[i].name]
            return any(self.free[self._pools(index)].any() for index in copies)

        # Arrivals that have ended with the run leave a batch unfinished, which is no deadlock.
        ended = state.run.drain and state.run.arrived >= state.run.last
        starts = [i for i, m in enumerate(members) if m.arrivals or (m.population and ended)]
        due = pending_events(state, ARRIVAL)["owner"]  # one of a population may be between trips
        sources = state.sources[np.union1d(moving["source"], due)]
        coming = {*sources["station_class"][sources["closed"]].tolist()}
        coming |= {*moving["station_class"][moving["stage"] == AWAY].tolist()}
        starts = [*filter(admits, starts), *(member_of[index] for index in coming)]
        for index in np.unique(moving["station_class"]).tolist():
            starts += after(member_of[index])
        joined = reach(starts, lambda i: after(i) if serves(i) else ())
        return {index for i in joined for index in self.numbering.stations[members[i].name]}
