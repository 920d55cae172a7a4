"""What a topology tells of the whole, of each station and of each class."""

import math

from simq.models.metrics import Scope
from simq.models.stations.stability import Stability
from simq.models.stations.station_class import served_alike
from simq.models.stations.topology import Topology, reach

# The only metrics of the stations at which customers merely pass, or wait for their tasks.
_OF_INSTANT = "throughput", "hold_time"
_OF_ROLE = {"join": ("join_time",), "timeout": ("goodput", "timeout_probability")}
_OF_POOL = "busy_servers", "utilization", "throughput", "availability", "overtime"


def scopes_of(topology: Topology, stability: Stability | None, drain: bool) -> list[Scope]:
    """Without `stability`, as in a terminating run, nothing is unbounded."""
    common = _common(topology)
    scopes = [_scope(topology, name, common, drain) for name in topology.scopes]
    if stability:
        for i, scope in enumerate(scopes):
            wait, number = stability.unbounded(scope.name)
            scopes[i] = scope._replace(unbounded_wait=wait, unbounded_number=number)
    for name, pool in topology.pools.items():
        varies = {"shifts": pool.shifts is not None, "breakdowns": pool.breakdowns is not None}
        scopes.append(
            common._replace(name=name, only=_OF_POOL, servers=pool.most_servers, **varies)  # type: ignore[arg-type]
        )
    return scopes


def _common(topology: Topology) -> Scope:
    """A heavy tail anywhere reaches everyone who shares a server with it, or comes after it."""
    members, processes = topology.station_classes, topology.processes
    gaps = min((process.gaps.tail_index for process in processes), default=math.inf)
    times = [members[i].service for i in _without_deadline(topology)]
    times += [member.get("retry").delay for member in members if member.retries]
    times += [staff.breakdowns.repair for staff in topology.staff.values() if staff.breakdowns]
    service = min((time.tail_index for time in times), default=math.inf)
    unlimited = any(m.least_served and m.station.most_servers < math.inf for m in members)
    return Scope(
        constant_gaps=len(processes) == 1 and processes[0].evenly_spaced,
        gap_tail=min(gaps, service) if topology.closed else gaps,
        service_tail=service,
        unlimited=unlimited and bool(processes),
    )


def _without_deadline(topology: Topology) -> set[int]:
    """Where customers can come whose service no timeout would cancel."""
    members = topology.station_classes
    cut = {i for i, m in enumerate(members) if m.get("timeout") and m.get("timeout").cancel}
    starts = {i for i, member in enumerate(members) if member.enters}
    return reach(starts - cut, lambda i: {*members[i].routes, *members[i].tasks} - cut)


def _scope(topology: Topology, name: str, common: Scope, drain: bool) -> Scope:
    own = [topology.station_classes[i] for i in topology.scopes[name]]
    first, station, end_to_end = own[0], own[0].station, topology.end_to_end(name)
    of_station = name in topology.stations or (topology.single and not name)
    of_class = bool(name) and not of_station
    timed = any(member.role == "timeout" for member in own)
    queues = timed or any(member.queues for member in own)
    cut_short = any(member.cancelled or member.held or member.role != "service" for member in own)
    alike = not (queues or end_to_end or cut_short) and first.service.constant and served_alike(own)
    comes_and_goes = drain or any(m.arrivals or m.source.initial or m.retries for m in own)
    unpooled = (of_station or not end_to_end) and not first.pools
    scope = common._replace(
        name=name,
        servers=station.most_servers * first.copies if unpooled else math.inf,
        single=not (name or topology.network),
        hidden=name in topology.pairs,
        shares=of_class and any(member.station.traits.shares for member in own),
        mixes=of_class and any(member.station.service_batch for member in own),
        queues=queues,
        refuses=any(member.refuses for member in own),
        loses=timed or any(m.turns_away or m.abandons or m.balks for m in own),
        reneges=any(member.reneges for member in own),
        balks=any(member.balks for member in own),
        retries=any(member.retries for member in own),
        answers=any(member.get("answer_within") is not None for member in own),
        holds=any(member.held for member in own),
        batches=name in topology.stations and station.service_batch is not None,
        times_out=timed,
        shifts=of_station and station.shifts is not None,
        breakdowns=of_station and station.breakdowns is not None,
        constant_sojourn=alike,
        constant_number=end_to_end and not comes_and_goes,
    )
    if end_to_end or (first.role == "service" and not station.instant):
        return scope
    if first.role == "region":  # whatever ends a task inside it ends the visit
        members = topology.station_classes
        inside = [member for member in members if member.region == first.name]
        inside += [members[i] for i in topology.after(t for m in inside for t in m.tasks)]
        gates = [topology.first(m.region) for m in inside if m.region not in (None, first.name)]
        fails = any(m.get("timeout") or not m.lossless for m in inside + gates)
        return scope._replace(loses=scope.loses or fails)
    if first.owner is None:
        return scope._replace(only=_OF_INSTANT)
    label = ",".join([first.owner.name, *[first.class_name] * of_class])
    timers = {m.name for m in topology.station_classes if m.role == "timeout"}
    hidden = scope.hidden or timers == {first.name}  # the whole says the same
    return scope._replace(
        label=label, only=_OF_ROLE[first.role], joins=first.role == "join", hidden=hidden
    )
