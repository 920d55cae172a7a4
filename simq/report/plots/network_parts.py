"""What the drawing of a network says: a box for each station and pool, and the arrows between."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from simq.core.text import counted
from simq.models.limits import FULL
from simq.models.stations.staff import Staff
from simq.models.stations.station_class import StationClass
from simq.models.stations.topology import Topology, reach

MOST_CLASSES = 4  # that are named on one arrow, or in one box
MOST_LETTERS = 40  # of a line


class Box(NamedTuple):
    kind: str  # station, instant, pool, or end: where customers come or go
    lines: list[str]
    copies: int = 1
    region: str | None = None
    overloaded: bool = False


class Arrow(NamedTuple):
    start: str
    end: str
    kind: str  # routing, dispatch, tasks, then, or pool
    lines: list[str]
    holds: bool = False


def parts_of(topology: Topology) -> tuple[dict[str, Box], list[Arrow]]:
    """The boxes by name, with the sources first, and the arrows.

    A source or an exit has a dot in its name, which no name in a config has.
    """
    members, ends, boxes, arrows = topology.station_classes, {}, {}, []
    starts = (i for i, member in enumerate(members) if member.enters)
    of_customers = {members[i].name for i in reach(starts, lambda i: members[i].routes)}
    for name, at in topology.stations.items():
        own = [members[i] for i in at]
        if own[0].role != "service":
            continue
        boxes[name] = _station(topology, own)
        if coming := _by_class([(m, text) for m in own if (text := _source(m))], None):
            ends[f"{name}.in"] = Box("end", coming)
            arrows.append(Arrow(f"{name}.in", name, "routing", []))
        ways = defaultdict[tuple[str, str], list[tuple[StationClass, str]]](list)
        for member in own:
            for end, kind, text in _ways(topology, member):
                ways[end, kind].append((member, text))
        for (end, kind), texts in ways.items():
            holds = kind != "tasks" and end in topology.stations and topology.first(end).holds
            arrows.append(Arrow(name, end, kind, _by_class(texts, len(own)), holds))
            if end not in topology.stations:
                boxes[end] = Box("end", ["out" if name in of_customers else "task ends"])
        for i, pool in enumerate(pools := own[0].pools):
            arrows.append(Arrow(name, pool, "pool", [f"choice {i + 1}"] * (len(pools) > 1)))
    for name, shared in topology.pools.items():
        lines = [name, *_servers(shared), *_load(topology, name)]
        lines += ["serves " + ", then ".join(shared.serves)] if shared.serves else []
        boxes[name] = Box("pool", _short(lines), overloaded=topology.loads[name] >= FULL)
    return ends | boxes, arrows


def region_title(topology: Topology, name: str) -> str:
    entrance = topology.first(name)
    rest = "others are lost" if entrance.refuses else "others wait"
    limit = f"at most {entrance.station.most_servers:,.0f}, {rest}"
    return "; ".join([*_short([name]), limit, *_load(topology, name)])


def _station(topology: Topology, own: list[StationClass]) -> Box:
    first, station = own[0], own[0].station
    lines = [(first.name or "queue") + f" \u00d7 {first.copies:,}" * (first.copies > 1)]
    if not station.instant:
        lines += [] if first.pools else _servers(station)
        lines += _by_class(
            [(m, f"mean service {m.service.expectation:.3g}") for m in own], len(own)
        )
        lines += [station.discipline] * (station.discipline != "fifo")
    for key in station.given("capacity", "waiting_room"):
        lines.append(f"{key} {getattr(station, key):,.0f}" + ", holds" * first.holds)
    if batch := station.service_batch:
        lines.append(f"batches of {batch.min:,} to {batch.max:,.0f}".replace("to inf", "or more"))
    timeouts = ((m, t) for m in own if (t := m.get("timeout")))
    texts = [(m, f"timeout {t.limit:.3g}" + ", cancels" * t.cancel) for m, t in timeouts]
    lines += _by_class(texts, len(own))
    others = [k for k in ("patience", "balking", "retry", "red") if any(m.get(k) for m in own)]
    lines += [", ".join(others)] * bool(others) + _load(topology, first.name)
    loses = not all(member.lossless for member in own)
    overloaded = topology.loads.get(first.name, 0) >= FULL and not loses
    kind = "instant" if station.instant else "station"
    return Box(kind, _short(lines), first.copies, first.region, overloaded)


def _servers(staff: Staff) -> list[str]:
    most = staff.most_servers
    count = counted(int(most), "server") if most < math.inf else "unlimited servers"
    return [f"shifts of up to {count}" if staff.shifts else count] + ["breakdowns"] * bool(
        staff.breakdowns
    )


def _load(topology: Topology, name: str) -> list[str]:
    load = 0 if topology.closed else topology.loads.get(name, 0)
    return [f"load {load if load < 1e100 else math.inf:.3g}"] if load else []


def _source(member: StationClass) -> str:
    if member.population:
        return f"population {member.population:,}"
    if member.arrivals:
        return f"rate {member.arrivals.rate * member.share:.3g}"
    return f"{member.source.initial:,} at the start" if member.source.initial else ""


def _ways(topology: Topology, member: StationClass) -> Iterator[tuple[str, str, str]]:
    """Where its customers go next: to which box, by what kind of arrow, and with what label."""
    out, changes = f"{member.name}.out", member.classes_next
    becomes = ", becomes " + " or ".join(changes) if {*changes} != {member.class_name} else ""
    if fork := member.get("fork"):
        yield from ((to, "tasks", "") for to in fork.to)
        count = sum(map(topology.copies, fork.to))
        done = f"after {fork.quorum or count:,} of {count:,}" + ", cancels" * fork.cancel
        yield fork.then or out, "then", done
    elif dispatch := member.get("dispatch"):
        rule = dispatch.rule + (f" of {dispatch.sample}" if dispatch.sample else "")
        for i, to in enumerate(dispatch.to):
            order = f" {i + 1}" * (dispatch.rule == "first_free" and len(dispatch.to) > 1)
            yield to, "dispatch", rule + order + becomes
    else:
        chances = {to: p for to, p in (member.get("routing") or {}).items() if p}
        yield from ((to, "routing", _percent(p) + becomes) for to, p in chances.items())
        if (rest := 1 - math.fsum(chances.values())) > 1e-9:
            yield out, "routing", _percent(rest)


def _percent(chance: float) -> str:
    return f"{100 * chance:.4g}%" * (chance < 1)


def _by_class(texts: list[tuple[StationClass, str]], classes: int | None) -> list[str]:
    """One line for all, if it is the same for that many classes."""
    texts = [(member, text.removeprefix(", ")) for member, text in texts]
    if len(texts) == classes and len({text for _, text in texts}) == 1:
        return _short([texts[0][1]] * bool(texts[0][1]))
    lines = [": ".join(filter(None, (member.class_name, text))) for member, text in texts]
    if len(lines) > MOST_CLASSES:
        lines[MOST_CLASSES - 1 :] = [f"and {len(lines) - MOST_CLASSES + 1} more classes"]
    return _short(lines)


def _short(lines: list[str]) -> list[str]:
    half = MOST_LETTERS // 2  # names that are much alike tend to differ at an end
    return [x if len(x) <= MOST_LETTERS else f"{x[: half - 1]}\u2026{x[-half:]}" for x in lines]
