"""The names in a network's config: each must stand for one thing, and for one that exists."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from simq.config.section import Problem
from simq.core.errors import suggest
from simq.models.network.keys import MAX_STATIONS, Region, RoutedStation
from simq.models.stations.staff import Pool
from simq.models.stations.station import MAX_CLASSES

Stations = Mapping[str, RoutedStation]
Place = tuple[str | int, ...]


def class_names(stations: Stations) -> list[str]:
    return [*dict.fromkeys(name for station in stations.values() for name in station.classes or ())]


def check_names(
    stations: Stations, pools: Mapping[str, Pool], regions: Mapping[str, Region]
) -> None:
    classes = class_names(stations)
    _check_limits(stations, classes)
    _check_distinct(stations, pools, regions)
    for name in stations:
        _check_station(name, stations, classes, pools)
    _check_pools(stations, pools)
    _check_regions(stations, regions)


def _check_limits(stations: Stations, classes: list[str]) -> None:
    if len(classes) > MAX_CLASSES:
        message = f"{len(classes)} classes; the limit is {MAX_CLASSES}, so merge some"
        raise Problem(message, "stations")
    for instant in (False, True):  # counted apart, so that 1,000 copies can have a dispatcher
        total = sum(one.count or 1 for one in stations.values() if one.instant == instant)
        if total > MAX_STATIONS:
            message = f"that is {total:,} with their copies, and the limit is {MAX_STATIONS:,}"
            raise Problem(f"{message}; lower a count", "stations")


def _check_station(
    name: str, stations: Stations, classes: list[str], pools: Collection[str]
) -> None:
    station = stations[name]
    for key in ("interarrival", "initial", "population"):
        shared = key == "interarrival" and station.classes  # its classes then have shares of it
        if classes and getattr(station, key) and not shared:
            cause = "when there are classes, every customer must belong to a class"
            raise Problem(f"{cause}; move this into a class", "stations", name, key)
    for i, pool in enumerate(station.pool or ()):
        _check_known("pool", pool, pools, ("stations", name, "pool", i))
    for keys, demand in station.demands().items():
        place = "stations", name, *keys
        for inner, target in _targets(demand):
            _check_known("station", target, stations, (*place, *inner))
        for target in getattr(demand, "becomes", None) or ():
            _check_known("class", target, classes, (*place, "becomes", target))
        _check_numbers(demand, stations, place)


def _check_distinct(stations: Stations, pools: Collection[str], regions: Collection[str]) -> None:
    kinds = dict.fromkeys(stations, "station")
    others: list[tuple[str, Place]] = [("pool", ("pools", name)) for name in pools]
    others += [("region", ("regions", name)) for name in regions]
    for name, station in stations.items():
        others += [("class", ("stations", name, "classes", own)) for own in station.classes or ()]
    for kind, place in others:
        if (other := kinds.setdefault(str(place[-1]), kind)) != kind:
            message = f"a {other} has this name too, so metrics would clash; rename one"
            raise Problem(message, *place)


def _check_known(kind: str, name: str, known: Collection[str], place: Place) -> None:
    if name not in known:
        fix = suggest(name, known) if known else f"define it under {kind}s"
        raise Problem(f'there is no {kind} "{name}"; {fix}', *place)


def _targets(demand: Any) -> Iterator[tuple[Place, str]]:
    yield from ((("routing", name), name) for name in demand.routing or ())
    for key in demand.given("dispatch", "fork"):
        yield from (((key, "to", i), name) for i, name in enumerate(getattr(demand, key).to))
    if demand.fork and demand.fork.then:
        yield ("fork", "then"), demand.fork.then


def _check_numbers(demand: Any, stations: Stations, place: Place) -> None:
    for key, number in (("dispatch", "sample"), ("fork", "quorum")):
        if way := getattr(demand, key):
            total = sum(stations[name].count or 1 for name in way.to)
            if (getattr(way, number) or 0) > total:
                message = f"it is more than the {total:,} that `to` names, copies included"
                raise Problem(f"{message}; lower it", *place, key, number)


def _check_pools(stations: Stations, pools: Mapping[str, Pool]) -> None:
    for name, pool in pools.items():
        users = [user for user, station in stations.items() if name in (station.pool or ())]
        if not users:
            raise Problem(f"no station uses it; give one `pool: {name}`", "pools", name)
        for i, served in enumerate(pool.serves or ()):
            _check_known("station", served, stations, ("pools", name, "serves", i))
            if served not in users:
                message = f'"{served}" does not use this pool; add it to that station\'s pool'
                raise Problem(message, "pools", name, "serves", i)
        for user in users:
            if pool.serves and (count := pool.serves.count(user)) != 1:
                cause = "is given twice" if count else "uses this pool too"
                raise Problem(f'"{user}" {cause}; list it once', "pools", name, "serves")
            for key, staff in (("servers", pool.shifts), ("breakdowns", pool.breakdowns)):
                if stations[user].service_batch and staff and staff.interrupt != "finish":
                    cause = f"the service_batch of {user} cannot be interrupted"
                    raise Problem(f"{cause}; add interrupt: finish", "pools", name, key)


def _check_regions(stations: Stations, regions: Mapping[str, Region]) -> None:
    taken: dict[str, str] = {}
    for name, region in regions.items():
        for i, inside in enumerate(region.stations):
            place = "regions", name, "stations", i
            _check_known("station", inside, stations, place)
            if (other := taken.setdefault(inside, name)) != name:
                message = f'"{inside}" is in the region {other} too; regions may not overlap'
                raise Problem(f"{message}, so keep it in one", *place)
