"""Exact steady-state results of networks with a product form (Baskett, Chandy, Muntz and
Palacios, 1975): open ones by Jackson's theorem, closed ones by mean value analysis."""

import math
from functools import cache

import numpy as np

from simq.arrays import Floats
from simq.laws import Exact
from simq.models.queue.exact import Results
from simq.models.queue.lanes import Lane, Lanes
from simq.models.queue.scheduling import OCCUPANCY, by_little, markovian, well_behaved

MOST_STEPS = 100_000  # of mean value analysis; beyond them there are no exact results


def network_results(lanes: Lanes) -> Results:
    population = sum(lane.population for lane in lanes.lanes)
    ample = population if not lanes.processes and len(lanes.classes) == 1 else math.inf
    if not (well_behaved(lanes) and all(_keeps_all(lane, ample) for lane in lanes.lanes)):
        return {}
    product_form = all(_insensitive(lanes, members) for members in lanes.stations.values())
    if lanes.closed:
        return _closed(lanes, population) if product_form and ample < math.inf else {}
    if lanes.overloaded:
        return {}
    if product_form and all(process.poisson for process in lanes.processes):
        return _jackson(lanes)
    # With several classes, a network may be unstable although every load is below 1.
    return by_little(lanes, lanes.rates, lanes.entering, None) if len(lanes.classes) == 1 else {}


def _keeps_all(lane: Lane, most: float) -> bool:
    room = min(lane.station.servers + lane.station.room, lane.own.capacity or math.inf)
    return room >= most and not (lane.station.red or lane.reneges or lane.balks)


def _insensitive(lanes: Lanes, members: list[int]) -> bool:
    """Whether the number at this station has the law that it would have in M/M/c."""
    station, services = lanes.lanes[members[0]].station, [lanes.lanes[i].service for i in members]
    if station.discipline == "ps" or station.servers == math.inf:
        return True
    alike = all(s.memoryless and s.expectation == services[0].expectation for s in services)
    return alike and station.discipline in ("fifo", "lifo", "random")


def _jackson(lanes: Lanes) -> Results:
    results, waits = {}, np.zeros(len(lanes.lanes))
    for name, members in lanes.stations.items():
        if not lanes.rates[members].sum() > 1e-12 * lanes.entering.sum():
            continue
        alone = markovian(lanes, members, lanes.rates)
        if "wait" not in alone:
            return {}
        services = np.array([lanes.lanes[i].service.expectation for i in members])
        mean = np.average(services, weights=lanes.rates[members])
        waits[members] = alone["wait"].mean * services / mean
        shares = lanes.lanes[members[0]].station.discipline == "ps"
        for metric in OCCUPANCY if shares else (*OCCUPANCY, "delay_probability"):
            results[f"{metric}[{name}]"] = alone.get(metric, Exact())
    return by_little(lanes, lanes.rates, lanes.entering, waits) | results


def _closed(lanes: Lanes, population: int) -> Results:
    home = np.array([lane.population > 0 for lane in lanes.lanes], float)
    visits = lanes.flows(home)
    servers = np.array([lane.station.servers for lane in lanes.lanes])
    servers[servers >= population] = math.inf
    several = int(np.count_nonzero((servers > 1) & (servers < math.inf) & (visits > 0)))
    if 2**several * population > MOST_STEPS / (1 + several):
        return {}
    services = np.array([lane.service.expectation for lane in lanes.lanes])
    throughput, stretch = mean_value_analysis(visits * services, servers, population)
    return by_little(lanes, throughput * visits, throughput * home, services * stretch)


def mean_value_analysis(demands: Floats, servers: Floats, population: int) -> tuple[float, Floats]:
    """The throughput, and each station's wait over its service (Reiser and Lavenberg, 1980).

    An arrival finds what the network holds on average with one customer fewer. Several servers
    need the chances that few are present. That of none follows from the throughput of the network
    without the station, since the usual 1 minus the others loses every digit.
    """
    several = np.flatnonzero((servers > 1) & (servers < math.inf) & (demands > 0)).tolist()

    @cache
    def solve(without: frozenset[int]) -> tuple[Floats, Floats]:
        """The time between trips for each population from 1 on, and the last waits."""
        work = demands * [i not in without for i in range(len(demands))]
        paces, present, stretch = np.zeros(population), np.zeros(len(work)), np.zeros(len(work))
        rest = {i: solve(without | {i})[0] for i in several if i not in without}
        few = {i: np.array([0.0, *[-np.inf] * (int(servers[i]) - 2)]) for i in rest}  # logarithms
        for n in range(population if work.any() else 0):
            spare = np.zeros(len(work))
            for i, logs in few.items():
                spare[i] = np.exp(logs) @ np.arange(len(logs), 0, -1)
            stretch = np.maximum((1 + present + spare) / servers - 1, 0)
            times = work * (1 + stretch)
            paces[n] = times.sum() / (n + 1)
            present = times / paces[n]
            for i, logs in few.items():
                logs[1:] = logs[:-1] + np.log(work[i] / paces[n] / np.arange(1, len(logs)))
                logs[0] += math.log(rest[i][n] / paces[n]) if rest[i][n] else -math.inf
        return paces, stretch

    paces, stretch = solve(frozenset())
    return 1 / float(paces[-1]), stretch
