"""Throughputs and utilizations, where nobody is lost and the network is sure to be stable.

Loads below 1 do not make it so: classes that come back to a station can starve each other in turn
(Lu and Kumar, 1991). It is sure with one class that is routed at random, or with no way back.
"""

from graphlib import CycleError, TopologicalSorter

from simq.core.exact import Exact
from simq.core.profile import metric_name
from simq.models.features import EXTENDED, FLOW_BALANCE, Features
from simq.models.stations.loads import Workload
from simq.models.stations.station_class import StationClass
from simq.models.stations.topology import Topology
from simq.models.theory.fifo import Results
from simq.models.theory.priorities import by_little


def flow_results(topology: Topology, features: Features, sure: Workload) -> Results:
    """Of a network in which nothing is overloaded."""
    members = topology.station_classes
    if not features <= FLOW_BALANCE or features >= {"fork", "timeout"} or sure.choosing:
        return {}
    if not all(_keeps_up(topology, member) for member in members):
        return {}
    one_class = len(topology.classes) == 1 and features & EXTENDED <= {"count"}
    if not (one_class or _feeds_forward(topology)):
        return {}
    results = by_little(topology, topology.rates, topology.entering, None)
    for name, pool in topology.pools.items():
        at, load = topology.resources[name], topology.loads[name]
        if not any(members[i].station.service_batch for i in at):
            results[metric_name("busy_servers", name)] = Exact(load * pool.most_servers)
            results[metric_name("utilization", name)] = Exact(load)
            results[metric_name("throughput", name)] = Exact(float(topology.rates[at].sum()))
    return results


def _keeps_up(topology: Topology, member: StationClass) -> bool:
    """Whether its work is known, and is all done if the loads are below 1."""
    rule = member.get("dispatch") and member.get("dispatch").rule
    # Classes may take their turns in step, and a batch lasts the service of any one of its own.
    by_turns = rule == "round_robin" or member.station.service_batch
    mixed = by_turns and len(topology.stations[member.name]) > 1
    return not (member.cancelled or len(member.pools) > 1 or rule == "first_free" or mixed)


def _feeds_forward(topology: Topology) -> bool:
    """Whether no work that a server has done can lead to more for the same servers."""
    members, order = topology.station_classes, TopologicalSorter[str]()
    servers = [member.pools[0] if member.pools else member.name for member in members]
    for i, member in enumerate(members):
        for j in (*member.routes, *member.tasks):
            order.add(servers[j], servers[i])
        for j in topology.after(member.tasks) if member.role == "join" else ():
            order.add(servers[i] + ".done", servers[j])
        for j in member.routes if member.role == "join" else ():
            order.add(servers[j], servers[i] + ".done")
    try:
        order.prepare()
    except CycleError:
        return False
    return True
