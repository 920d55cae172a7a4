"""From a network's config to its station classes: where each class can go, and how."""

import math
from collections.abc import Mapping

from simq.config.section import Problem
from simq.models.network.checks import check_routes
from simq.models.network.keys import Region, RoutedStation
from simq.models.network.names import class_names
from simq.models.stations.staff import Pool
from simq.models.stations.station import Station
from simq.models.stations.station_class import StationClass
from simq.models.stations.tasks import add_timeouts, mark_cancelled, unlimited
from simq.models.stations.topology import Topology, reach

MAX_STATION_CLASSES = 2000  # copies count once
At = tuple[str, str]  # a station and a class


def connect(
    stations: Mapping[str, RoutedStation], pools: dict[str, Pool], regions: Mapping[str, Region]
) -> Topology:
    """A class has a station class at each station that it can reach, listed there or not."""
    found = _every_station_class(stations, pools, regions)
    for member in (member for member in found.values() if member.get("becomes")):
        _check_becomes(member)
    if not any(member.arrivals or member.population for member in found.values()):
        fix = "give a station an interarrival or, for a closed network, a population"
        raise Problem(f"no customer ever comes; {fix}", "stations")
    starts = [at for at, member in found.items() if member.enters]
    reached = reach(starts, lambda at: (*_onward(found[at], found), *_tasks(found[at])))
    _check_all_used(stations, reached)

    number = {at: i for i, at in enumerate(at for at in found if at in reached)}
    members = [found[at] for at in number]
    for member in members:
        member.routes = {number[to]: p for to, p in _onward(member, found).items() if p}
        member.tasks = [number[to] for to in _tasks(member)]
        member.held = any(members[to].holds for to in member.routes)
    members += add_timeouts(members)
    members += _entrances(members, regions)
    topology = Topology(members, pools)
    mark_cancelled(topology)
    check_routes(topology)
    return topology


def _every_station_class(
    stations: Mapping[str, RoutedStation], pools: dict[str, Pool], regions: Mapping[str, Region]
) -> dict[At, StationClass]:
    """Each class at each station, reachable or not, and a join for each fork."""
    found, classes = dict[At, StationClass](), class_names(stations) or [""]
    region_of = {inside: name for name, region in regions.items() for inside in region.stations}
    for name, given in stations.items():
        station = _with_servers(given, pools)
        for own in dict.fromkeys([*(station.classes or ()), *classes]):
            found[name, own] = StationClass(name, own, station, region=region_of.get(name))
    for member in [member for member in found.values() if member.get("fork")]:
        join = unlimited(member, "join")
        found[join.name, join.class_name], join.region = join, member.region
    return found


def _check_becomes(member: StationClass) -> None:
    keys = member.keys("becomes")
    if member.get("fork"):
        raise Problem("a fork keeps the class; change it at a station before", *keys)
    if not (member.get("dispatch") or any((member.get("routing") or {}).values())):
        raise Problem("no customer goes from here to another station; add a routing", *keys)


def _with_servers(station: RoutedStation, pools: dict[str, Pool]) -> Station:
    """As theory and the checks see it: with the most servers that can work for it."""
    if station.instant:
        return station.model_copy(update={"servers": math.inf})
    if station.pool:
        servers = float(sum(pools[name].most_servers for name in station.pool))
        return station.model_copy(update={"servers": servers})
    return station


def _onward(member: StationClass, found: dict[At, StationClass]) -> dict[At, float]:
    """Where a customer goes next, with the probabilities.

    A dispatch has none. They are taken as equal if its rule is even, and else as those that give
    all its stations the same load.
    """
    if member.owner:
        then = member.owner.get("fork").then
        return {(then, member.class_name): 1.0} if then else {}
    if member.get("fork"):
        return {(f"{member.name}.join", member.class_name): 1.0}
    onward: dict[At, float] = {}
    for class_name, chance in member.classes_next.items():
        shares = member.get("routing") or {}
        if dispatch := member.get("dispatch"):
            shares = {to: _weight(found[to, class_name], dispatch.even) for to in dispatch.to}
            shares = {to: weight / sum(shares.values()) for to, weight in shares.items()}
        onward |= {(to, class_name): chance * share for to, share in shares.items()}
    return onward


def _weight(target: StationClass, equal: bool) -> float:
    work = target.work if target.get("service") else 1.0
    rate = min(target.station.mean_servers, 1e6) / min(max(work, 1e-100), 1e100)
    return target.copies * (1.0 if equal else max(rate, 1e-100))


def _tasks(member: StationClass) -> list[At]:
    return [(to, member.class_name) for to in member.owner.get("fork").to] if member.owner else []


def _entrances(members: list[StationClass], regions: Mapping[str, Region]) -> list[StationClass]:
    """The way into a region is a station, with a server for each place inside."""
    entrances = []
    for name, region in regions.items():
        room = 0.0 if region.when_full == "lose" else None
        station = Station.model_construct(set(), servers=float(region.limit), waiting_room=room)
        for own in dict.fromkeys(m.class_name for m in members if m.region == name):
            entrances += [StationClass(name, own, station, role="region", path=("regions", name))]
    return entrances


def _check_all_used(stations: Mapping[str, Station], reached: set[At]) -> None:
    if len(reached) > MAX_STATION_CLASSES:
        message = f"classes meet stations in {len(reached):,} ways"
        fix = "merge some, or use count to make identical stations copies of one station"
        raise Problem(f"{message}, and the limit is {MAX_STATION_CLASSES:,}; {fix}", "stations")
    visited, seen = map(set, zip(*reached, strict=True))
    for name, station in stations.items():
        for class_name in station.classes or ():
            if class_name not in seen:
                message = "this class arrives nowhere; give it an interarrival, or fix its name"
                raise Problem(message, "stations", name, "classes", class_name)
        if name not in visited:
            message = "nobody comes here; route customers to it, or remove it"
            raise Problem(message, "stations", name)
