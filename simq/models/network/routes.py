"""From stations to lanes: where each class can go, and whether it can ever leave."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from simq.config.section import Problem
from simq.models.queue.lanes import Lane, Lanes
from simq.models.queue.station import MAX_CLASSES, Station

MAX_LANES = 2000
T = TypeVar("T")


def connect(stations: dict[str, Station]) -> Lanes:
    """A class has a lane at each station that it can reach, listed there or not."""
    groups = [*dict.fromkeys(g for station in stations.values() for g in station.classes or ())]
    if len(groups) > MAX_CLASSES:
        raise Problem(
            f"{len(groups)} classes; the limit is {MAX_CLASSES}, so merge some", "stations"
        )
    lanes = {}
    for name, station in stations.items():
        for group in dict.fromkeys([*(station.classes or ()), *(groups or [""])]):
            lanes[name, group] = Lane(name, group, station)
    onward = {
        at: {(to, lane.group): p for to, p in (lane.get("routing") or {}).items()}
        for at, lane in lanes.items()
    }
    if not any(lane.arrivals or lane.population for lane in lanes.values()):
        mend = "give a station an interarrival or, for a closed network, a population"
        raise Problem(f"no customer ever comes; {mend}", "stations")
    starts = [at for at, x in lanes.items() if x.arrivals or x.population or x.source.initial]
    reached = _reach(starts, onward)
    _check_all_used(stations, reached)

    number = {at: i for i, at in enumerate(at for at in lanes if at in reached)}
    for at in number:
        lanes[at].routes.update({number[to]: p for to, p in onward[at].items() if p})
        _check_lane(lanes[at])
    connected = Lanes([lanes[at] for at in number])
    _check_populations(connected)
    _check_exits(connected)
    return connected


def _reach(starts: Iterable[T], onward: Mapping[T, Iterable[T]]) -> set[T]:
    reached, pending = set(starts), list(starts)
    while pending:
        fresh = set(onward[pending.pop()]) - reached
        reached |= fresh
        pending += fresh
    return reached


def _check_all_used(stations: dict[str, Station], reached: set[tuple[str, str]]) -> None:
    if len(reached) > MAX_LANES:
        message = f"classes meet stations in {len(reached):,} ways, and the limit is {MAX_LANES:,}"
        raise Problem(f"{message}; merge some", "stations")
    visited, seen = zip(*reached, strict=True)
    for name, station in stations.items():
        for group in station.classes or ():
            if group not in seen:
                message = "this class arrives nowhere; give it an interarrival, or mend its name"
                raise Problem(message, "stations", name, "classes", group)
        if name not in visited:
            message = "nobody comes here; route customers to it, or remove it"
            raise Problem(message, "stations", name)


def _check_lane(lane: Lane) -> None:
    needs = "service" if lane.get("service") is None else None
    if lane.station.discipline in ("priority", "preemptive") and lane.own.priority is None:
        needs = "priority"
    if needs:
        message = f'the class "{lane.group}" comes here and has no {needs}; add it to classes'
        raise Problem(message, "stations", lane.name, "classes")


def _check_populations(lanes: Lanes) -> None:
    for members in lanes.classes.values():
        own = [lanes.lanes[i] for i in members]
        for home in (lane for lane in own if lane.population):
            keys = home.source_keys("population")
            if any(x.arrivals or x.source.initial or (x.population and x is not home) for x in own):
                cause = "a fixed population has one home, and no interarrival or initial"
                raise Problem(f"{cause}; put other customers in a class of their own", *keys)
            room = min(home.station.servers + home.station.room, home.own.capacity or float("inf"))
            shared = home.refuses and len(lanes.stations[home.name]) > 1
            if room < home.population or shared or home.station.red or home.balks:
                cause = "whoever is lost starts again at this station, so it must refuse nobody"
                raise Problem(f"{cause}; move population to a station without limits", *keys)


def _check_exits(lanes: Lanes) -> None:
    """From everywhere, routing must lead out of the network, or home."""
    back: dict[int, list[int]] = {i: [] for i in range(len(lanes.lanes))}
    for i, lane in enumerate(lanes.lanes):
        for onward in lane.routes:
            back[onward].append(i)
    exits = [i for i, x in enumerate(lanes.lanes) if sum(x.routes.values()) < 1 - 1e-9]
    exits += [j for i, lane in enumerate(lanes.lanes) if lane.population for j in back[i]]
    for i in sorted(back.keys() - _reach(exits, back)):
        cause = "whoever comes here goes round for ever"
        mend = "lead them back to the population" if lanes.closed else "let some leave"
        raise Problem(f"{cause}; {mend}", *lanes.lanes[i].keys("routing"))
