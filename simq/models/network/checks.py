"""The checks that need a network's routes: loops with no exit, and features that do not combine."""

from simq.config.section import Problem
from simq.models.stations.sizes import give_sizes
from simq.models.stations.station_class import StationClass
from simq.models.stations.topology import Topology, reach


def check_routes(topology: Topology) -> None:
    for i, member in enumerate(topology.station_classes):
        if member.role == "service":
            _check_station_class(member)
            _check_dispatch(topology, member)
        elif member.role == "join":
            _check_fork(topology, i)
        elif member.role == "timeout":
            _check_timeout(topology, member)
        elif member.refuses:
            _check_initial(topology, member)
        _check_holding(topology, member)
    _check_populations(topology)
    _check_exits(topology)
    give_sizes(topology)


def _check_station_class(member: StationClass) -> None:
    serves = member.get("service") or member.get("speed") or member.station.instant
    needs = None if serves else "service"
    if member.station.traits.class_key == "priority" and member.own.priority is None:
        needs = "priority"
    if needs:
        message = f'the class "{member.class_name}" comes here and has no {needs}'
        raise Problem(f"{message}; add it to classes", "stations", member.name, "classes")


def _check_dispatch(topology: Topology, member: StationClass) -> None:
    """A rule that looks at the queues must see the one that the customer will really join."""
    dispatch = member.get("dispatch")
    if not dispatch or dispatch.rule == "round_robin" or dispatch.sample == 1:
        return
    if sum(map(topology.copies, dispatch.to)) == 1:
        return
    for i, name in enumerate(dispatch.to):
        target, keys = topology.first(name), (*member.keys("dispatch"), "to")
        overflow = dispatch.rule == "first_free" and name == dispatch.to[-1] and target.copies == 1
        if overflow:  # it is chosen whatever its state
            return
        if target.station.instant:
            cause = f"{name} takes no time, so {dispatch.rule} would always find it empty"
            raise Problem(f"{cause}; name stations with a service, or use round_robin", *keys, i)
        if (region := target.region) not in (None, member.region) and topology.first(region).queues:
            cause = f"{dispatch.rule} would choose before the wait outside the region {region}"
            raise Problem(f"{cause}; dispatch from a station inside it", *keys, i)


def _check_fork(topology: Topology, index: int) -> None:
    join = topology.station_classes[index]
    homes = {i for i, member in enumerate(topology.station_classes) if member.population}
    members = topology.station_classes
    if index in reach(join.tasks, lambda i: {*members[i].routes, *members[i].tasks} - homes):
        cause = "its tasks can come back and fork again forever"
        raise Problem(
            f"{cause}; let the tasks leave, and use `then` to say where the job goes next",
            *join.keys("fork"),
        )


def _check_timeout(topology: Topology, timer: StationClass) -> None:
    """An attempt that began inside a region would keep its place there until it ended."""
    members, start = topology.station_classes, timer.tasks[0]
    if (region := members[start].region) is None:
        return
    entering = [i for i, member in enumerate(members) if member.enters and i != start]
    before = reach(entering, lambda i: {*members[i].routes, *members[i].tasks} - {start})
    inside = any(members[i].region == region and start in members[i].routes for i in before)
    if inside and any(members[i].region != region for i in topology.after([start])):
        cause = f"an attempt that starts inside the region {region} cannot end outside it"
        fix = "move the timeout to where customers enter the region"
        raise Problem(f"{cause}; {fix}", *timer.keys("timeout"))


def _check_initial(topology: Topology, entrance: StationClass) -> None:
    """Initial customers are never lost, and cannot wait outside this region. So they must fit."""
    inside = [m for m in topology.station_classes if m.region == entrance.name and m.source.initial]
    if sum(m.source.initial * m.copies for m in inside) > entrance.capacity:
        message = f"that many do not fit in the region {entrance.name}; lower it"
        raise Problem(message, *inside[-1].source_keys("initial"))


def _check_holding(topology: Topology, member: StationClass) -> None:
    """Only a customer that comes straight from a server can keep it."""
    sent = member.tasks if member.role == "join" else []
    for index in (*member.routes, *sent):
        target, cause = topology.station_classes[index], ""
        if index in sent:
            cause = f"a task from {member.outer[1]} has no server to keep"
        elif member.station.traits.shares:
            cause = f"under ps, one from {member.name} has no server to keep"
        elif target.region not in (None, member.region):
            cause = f"a customer who enters the region {target.region} has given up its server"
        elif target.get("timeout"):
            cause = "an attempt with a timeout starts without a server"
        if cause and target.holds:
            raise Problem(f"{cause}; use lose, or put a station between", *target.keys("when_full"))


def _check_populations(topology: Topology) -> None:
    for members in topology.trips.values():
        own = [topology.station_classes[i] for i in members]
        for home in (member for member in own if member.population):
            keys = home.source_keys("population")
            if any(x.enters and x is not home for x in own) or home.arrivals or home.source.initial:
                cause = (
                    "a fixed population starts at one station, and has no interarrival or initial"
                )
                raise Problem(f"{cause}; put other customers in a class of their own", *keys)
            if _can_be_full(topology, home, own):
                cause = "a lost customer starts again at this station, so it must never be full"
                raise Problem(f"{cause}; move population to a station without limits", *keys)
            if home.station.instant and (at := _loses_at_once(topology, home)):
                cause = f"a customer who is lost at {at} would be back there at the same instant"
                raise Problem(f"{cause}, without end; give this station a service", *keys)


def _can_be_full(topology: Topology, home: StationClass, own: list[StationClass]) -> bool:
    """Whether the station at which a population starts can turn one of them away."""
    room = home.capacity
    if (home.station.varies or home.pools) and home.station.waiting_room is not None:
        room = min(room, home.station.waiting_room)
    if room < home.population or home.station.red or home.balks:
        return True
    if home.region and topology.first(home.region).refuses:
        return True
    # Others may take its places: another class, tasks, and attempts that go on after a timeout.
    senders = (m for m in own for i in m.tasks if topology.station_classes[i] is home)
    return home.refuses and (
        len(topology.stations[home.name]) > 1
        or any(m.role == "join" or not m.get("timeout").cancel for m in senders)
    )


def _loses_at_once(topology: Topology, home: StationClass) -> str | None:
    """A station or a region that can turn a customer away before any time has passed."""
    members = topology.station_classes

    def onward(i: int) -> list[int]:
        member = members[i]
        return member.tasks or [*member.routes] * member.station.instant

    for member in (members[i] for i in sorted(reach([members.index(home)], onward))):
        for place in (member, topology.first(member.region or member.name)):
            if place.turns_away or place.balks:
                return place.name
    return None


def _check_exits(topology: Topology) -> None:
    """From everywhere, a route must lead out, or back to where a population starts."""
    members = topology.station_classes
    back: dict[int, list[int]] = {i: [] for i in range(len(members))}
    for i, member in enumerate(members):
        for onward in member.routes:
            back[onward].append(i)
    exits = [i for i, member in enumerate(members) if sum(member.routes.values()) < 1 - 1e-9]
    exits += [j for i, member in enumerate(members) if member.population for j in back[i]]
    for i in sorted(back.keys() - reach(exits, back.__getitem__)):
        cause = "a customer who comes here can never leave"
        fix = (
            "route them back to the station that has the population"
            if topology.closed
            else "let some leave"
        )
        way = next(key for key in ("dispatch", "fork", "routing") if members[i].get(key))
        raise Problem(f"{cause}; {fix}", *members[i].keys(way))
