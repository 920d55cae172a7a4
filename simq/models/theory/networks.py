"""Exact steady-state results of networks. Those with a product form (Baskett, Chandy, Muntz and
Palacios, 1975) are solved by Jackson's theorem if open, and by mean value analysis if closed."""

import math
from functools import cache

import numpy as np

from simq.core.arrays import Floats
from simq.core.exact import Exact
from simq.core.profile import metric_name
from simq.models.features import PRODUCT_FORM, Features
from simq.models.stations.stability import Stability
from simq.models.stations.topology import Topology
from simq.models.theory.batches import batch_results
from simq.models.theory.fifo import Results
from simq.models.theory.flows import flow_results
from simq.models.theory.one_stage import one_stage_results, timeout_results
from simq.models.theory.priorities import OCCUPANCY, by_little, markovian, well_behaved

MOST_STEPS = 100_000  # of mean value analysis; beyond them there are no exact results


def network_results(topology: Topology, features: Features, stability: Stability) -> Results:
    if stability.overloaded or not well_behaved(topology):
        return {}
    results = flow_results(topology, features, stability.sure)
    for special_case in (_product_form, one_stage_results, timeout_results, batch_results):
        results |= special_case(topology, features)
    return results


def _product_form(topology: Topology, features: Features) -> Results:
    population = sum(member.population for member in topology.station_classes)
    ample = population if not topology.processes and len(topology.trips) == 1 else math.inf
    roomy = all(member.capacity >= ample for member in topology.station_classes)
    if not (features <= PRODUCT_FORM and roomy):
        return {}
    if not all(_insensitive(topology, members) for members in topology.stations.values()):
        return {}
    if topology.closed:
        return _closed(topology, population) if ample < math.inf else {}
    return _jackson(topology) if all(process.poisson for process in topology.processes) else {}


def _insensitive(topology: Topology, members: list[int]) -> bool:
    """Whether the number at this station has the distribution that it would have in M/M/c."""
    station, services = (
        topology.station_classes[members[0]].station,
        [topology.station_classes[i].service for i in members],
    )
    if station.traits.shares or station.most_servers == math.inf:
        return True
    alike = all(s.memoryless and s.expectation == services[0].expectation for s in services)
    sized = any(topology.station_classes[i].by_size for i in members)  # not drawn afresh
    return alike and station.traits.impartial and not sized


def _jackson(topology: Topology) -> Results:
    results, waits = {}, np.zeros(len(topology.station_classes))
    for name, members in topology.stations.items():
        if not topology.rates[members].sum() > 1e-12 * topology.entering.sum():
            continue
        alone = markovian(topology, members, topology.rates)
        if "wait" not in alone:
            return {}
        services = np.array([topology.station_classes[i].service.expectation for i in members])
        mean = (services * topology.rates[members]).sum() / topology.rates[members].sum()
        waits[members] = alone["wait"].mean * services / mean
        shares = topology.station_classes[members[0]].station.traits.shares
        same = OCCUPANCY if topology.copies(name) == 1 else ()
        for metric in same if shares else (*same, "delay_probability"):
            results[metric_name(metric, name)] = alone.get(metric, Exact())
    return by_little(topology, topology.rates, topology.entering, waits) | results


def _closed(topology: Topology, population: int) -> Results:
    home = np.array([member.population > 0 for member in topology.station_classes], float)
    visits = topology.flows(home)
    services = np.array([member.service.expectation for member in topology.station_classes])
    names = [name for name in topology.stations for _ in range(topology.copies(name))]
    work = {name: (visits * services)[at].sum() for name, at in topology.stations.items()}
    demands = np.array([work[name] / topology.copies(name) for name in names])
    servers = np.array([topology.station(name).most_servers for name in names])
    servers[servers >= population] = math.inf
    several = int(np.count_nonzero((servers > 1) & (servers < math.inf) & (demands > 0)))
    if 2**several * population > MOST_STEPS / (1 + several):
        return {}
    throughput, stretch = mean_value_analysis(demands, servers, population)
    waits = services * stretch[[names.index(member.name) for member in topology.station_classes]]
    return by_little(topology, throughput * visits, throughput * home, waits)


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
