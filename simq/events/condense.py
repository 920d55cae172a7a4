"""The monitor's passes over rows. Each sums them into pieces, which lie within one slice.

A scope is what a metric is about: 0 is the whole system, and the stations and classes follow.
"""

import math
from typing import Any

from simq.arrays import Floats, Ints
from simq.compiled.clock import TIE
from simq.compiled.jit import inline, kernel
from simq.compiled.search import bisect
from simq.events.layout import BALKED, LEAVES, RENEGED, ROUTED, SERVED, UNFINISHED, record

SLOTS = 1024  # of the cache that finds the piece of a state

CLOCK = record(
    timed=bool,
    raw=bool,  # a piece for each step
    classes=int,  # the first scope of a class, or 0
    network=bool,
    now=float,
    arrived=int,
    slice=int,
    position=float,
    first=int,  # the first piece of this slice
    count=int,
)
SCOPE = record(waiting=int, serving=int, since=float, cache=(int, SLOTS))
# The time that a scope spent in one state, and the departures from that state.
STEP = record(scope=int, position=float, waiting=int, serving=int, time=float, departures=int)
# What became of customers.
FATE = record(
    scope=int,
    position=float,
    attempts=int,
    refusals=int,
    finished=int,
    served=int,
    reneged=int,
    balked=int,
    delayed=int,
)


@kernel
def follow(
    time: Floats,
    event: Ints,
    customer: Ints,
    station: Ints,
    group: Ints,
    waiting: Ints,
    serving: Ints,
    edges: Floats,
    clock: Any,
    scopes: Any,
    steps: Any,
) -> int:
    """Add rows of events to `steps`, and return how many: fewer than all if it fills up."""
    row = 0
    while row < len(time) and clock.count + len(scopes) + 3 < len(steps):
        now, edge = max(time[row], clock.now), edges[clock.slice + 1]
        crosses = now > edge * TIE if clock.timed else clock.arrived >= edge
        if crosses or (clock.raw and now > clock.now):
            if not crosses:
                clock.first = clock.count
                clock.position = clock.now * TIE if clock.timed else clock.arrived
                clock.position = min(clock.position, edge * (1 - 2.0**-52))
                clock.now = now
            elif clock.timed:
                if clock.raw:
                    clock.first, clock.position = clock.count, min(clock.now, edge / TIE)
                clock.now = max(edge, clock.now)
            for scope in range(len(scopes)):
                _move(scopes, scope, clock, steps, 0, 0, False)
            if crosses:
                clock.slice, clock.position, clock.first = clock.slice + 1, edge, clock.count
            continue
        clock.now, clock.arrived = now, max(clock.arrived, customer[row])
        here = station[row] + clock.network
        joined, started = waiting[row] - scopes[here].waiting, serving[row] - scopes[here].serving
        leaves = event[row] == LEAVES
        _move(scopes, here, clock, steps, joined, started, leaves or event[row] == ROUTED)
        if clock.network:
            _move(scopes, 0, clock, steps, joined, started, leaves)
        if clock.classes:
            _move(scopes, clock.classes + group[row], clock, steps, joined, started, leaves)
        row += 1
    return row


@inline
def _move(
    scopes: Any, index: int, clock: Any, steps: Any, joined: int, started: int, departs: bool
) -> None:
    scope = scopes[index]
    slot = (scope.waiting * 37 + scope.serving) & (SLOTS - 1)
    at = scope.cache[slot]
    step = steps[at]
    same = step.scope == index and step.waiting == scope.waiting and step.serving == scope.serving
    if not (same and clock.first <= at < clock.count):
        scope.cache[slot], step = clock.count, steps[clock.count]
        step.scope, step.position, step.time, step.departures = index, clock.position, 0.0, 0
        step.waiting, step.serving = scope.waiting, scope.serving
        clock.count += 1
    step.time += clock.now - scope.since
    step.departures += departs
    scope.since = clock.now
    scope.waiting += joined
    scope.serving += started


@kernel
def sort_out(
    position: Floats,
    scope: Ints,
    outcome: Ints,
    attempts: Ints,
    refusals: Ints,
    wait: Floats,
    edges: Floats,
    fates: Any,
    latest: Ints,
    ends: Ints,
    admitted: Ints,
) -> int:
    """Add rows of customers or visits to `fates`, and return how many pieces that took.

    Without edges each row is a piece. Also lists the rows of the `admitted`, scope by scope, and
    leaves in `ends` where each scope's end. `latest` and `ends` come filled with -1 and 0.
    """
    count = first = 0
    low = high = 0.0
    for row in range(len(position)):
        if not low <= position[row] < high:
            first = count
            if len(edges):
                edge = bisect(edges, position[row], True)
                low = edges[edge - 1] if edge else -math.inf
                high = edges[edge] if edge < len(edges) else math.inf
        if latest[scope[row]] < first:
            latest[scope[row]], fate = count, fates[count]
            fate.scope, fate.position, fate.attempts, fate.refusals = (
                scope[row],
                position[row],
                0,
                0,
            )
            fate.finished = fate.served = fate.reneged = fate.balked = fate.delayed = 0
            count += 1
        fate = fates[latest[scope[row]]]
        fate.attempts += attempts[row]
        fate.refusals += refusals[row]
        fate.finished += outcome[row] != UNFINISHED
        fate.served += outcome[row] == SERVED
        fate.reneged += outcome[row] == RENEGED
        fate.balked += outcome[row] == BALKED
        fate.delayed += wait[row] > 0
    for piece in range(count):
        ends[fates[piece].scope] += fates[piece].served + fates[piece].reneged
    total = 0
    for i in range(len(ends)):
        ends[i], total = total, total + ends[i]
    for row in range(len(position)):
        if outcome[row] <= RENEGED:
            admitted[ends[scope[row]]] = row
            ends[scope[row]] += 1
    return count
