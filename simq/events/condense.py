"""The monitor's passes over rows. Each sums them into pieces, which lie within one slice.

A scope is what a metric is about: 0 is the whole system, and the stations and classes follow.
"""

import math
from typing import Any

import numpy as np

from simq.arrays import Floats, Ints
from simq.compiled.clock import TIE
from simq.compiled.jit import bare_kernel, inline
from simq.compiled.search import bisect
from simq.events.layout import INDEX, LEAVES, OUTCOMES, RENEGED, ROUTED, SERVED, record

SLOTS = 1024  # of the cache that finds the piece of a state
SHIFT = 32  # a state is the number waiting in the upper bits, and the number in service below

CLOCK = record(
    timed=bool,
    raw=bool,  # a piece for each step
    network=bool,
    classes=INDEX,  # the first scope of a class, or 0
    now=float,
    arrived=int,
    slice=int,
    position=float,
    first=INDEX,  # the first piece of this slice
    count=INDEX,  # of pieces; the first is never used, so that an empty cache finds none
)
SCOPE = record(state=int, since=float, pieces=(INDEX, SLOTS))
# The time that a scope spent in one state, and the departures from that state.
STEP = record(state=int, time=float, departures=int, scope=int, position=float)
# What became of customers.
FATE = record(
    scope=int,
    position=float,
    attempts=int,
    refusals=int,
    delayed=int,
    outcomes=(int, len(OUTCOMES)),
)


@bare_kernel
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
    timed, raw, network, classes = clock.timed, clock.raw, clock.network, clock.classes
    row, rows, now, arrived = np.uint64(0), np.uint64(len(time)), clock.now, clock.arrived
    edge, room = edges[clock.slice + 1], len(steps) - len(scopes) - 3
    while row < rows and clock.count < room:
        crosses = time[row] > edge * TIE if timed else arrived >= edge
        if crosses or (raw and time[row] > now):
            if raw:
                clock.first = clock.count
                clock.position = min(now * TIE if timed else arrived, edge / TIE)
            if timed or not crosses:
                now = max(edge, now) if crosses else time[row]
            for scope in range(len(scopes)):
                _move(scopes, np.uint32(scope), clock, steps, now, np.int64(0), np.False_)
            if crosses:
                clock.slice, clock.position, clock.first = clock.slice + 1, edge, clock.count
                edge = edges[clock.slice + 1]
            continue
        now, arrived = max(time[row], now), max(arrived, customer[row])
        here, leaves = np.uint32(station[row] + network), event[row] == LEAVES
        change = (waiting[row] << SHIFT) + serving[row] - scopes[here].state
        _move(scopes, here, clock, steps, now, change, leaves | (event[row] == ROUTED))
        if network:
            _move(scopes, np.uint32(0), clock, steps, now, change, leaves)
        if classes:
            _move(scopes, np.uint32(classes + group[row]), clock, steps, now, change, leaves)
        row += np.uint64(1)
    clock.now, clock.arrived = now, arrived
    return int(np.int64(row))


@inline
def _move(
    scopes: Any, index: Any, clock: Any, steps: Any, now: float, change: Any, departs: bool
) -> None:
    scope = scopes[index]
    state = scope.state
    slot = (state + 37 * (state >> SHIFT)) & (SLOTS - 1)
    step = steps[scope.pieces[slot]]
    if scope.pieces[slot] < clock.first or step.state != state:
        scope.pieces[slot], step = clock.count, steps[clock.count]
        step.state, step.scope, step.position = state, index, clock.position
        step.time, step.departures = 0.0, 0
        clock.count += 1
    step.time += now - scope.since
    step.departures += departs
    scope.state, scope.since = state + change, now


@bare_kernel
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
        own = np.uint64(scope[row])
        if not low <= position[row] < high:
            first = count
            if len(edges):
                edge = bisect(edges, position[row], True)
                low = edges[edge - 1] if edge else -math.inf
                high = edges[edge] if edge < len(edges) else math.inf
        if latest[own] < first:
            latest[own], fate = count, fates[count]
            fate.scope, fate.position, fate.attempts, fate.refusals = own, position[row], 0, 0
            fate.delayed = 0
            for i in range(len(fate.outcomes)):
                fate.outcomes[i] = 0
            count += 1
        fate = fates[np.uint64(latest[own])]
        fate.attempts += attempts[row]
        fate.refusals += refusals[row]
        fate.outcomes[np.uint64(outcome[row])] += 1
        fate.delayed += wait[row] > 0
    for piece in range(count):
        ends[fates[piece].scope] += fates[piece].outcomes[SERVED] + fates[piece].outcomes[RENEGED]
    total = 0
    for i in range(len(ends)):
        ends[i], total = total, total + ends[i]
    for row in range(len(position)):
        if outcome[row] <= RENEGED:
            own = np.uint64(scope[row])
            admitted[np.uint64(ends[own])] = row
            ends[own] += 1
    return count
