"""The time that each scope spends in each state, from rows of moves.

A scope is what a metric is about: 0 is the whole system, and the stations, the classes and the
pairs of a station and a class follow. Its time is summed into pieces, each of one state and within
one slice.
"""

from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.kernels.clock import TIE
from simq.kernels.events.rows import (
    FREED,
    INDEX,
    LEAVES,
    LEAVES_LATE,
    ROUTED,
    SERVICE,
    SHARED_POOL,
    record,
)
from simq.kernels.jit import bare_kernel, inline

SLOTS = 1024  # of the cache that finds the piece of a state
SHIFT = 32  # a state is the number waiting in the upper bits, and the number in service below

_SAME = np.int64(0)  # as a change
_SHORT = np.int64(1 << 62)  # as the change in busy servers, which a short row does not have

CLOCK = record(
    timed=bool,
    raw=bool,  # a piece for each step
    network=bool,
    classes=INDEX,  # how many there are
    first_class=INDEX,  # its scope
    now=float,
    arrived=int,
    slice=int,
    position=float,
    count=INDEX,  # of pieces; the first is never used, so that an empty cache finds none
)
SCOPE = record(
    state=int,
    busy=int,  # servers; only from long rows, where they need not be those in service
    since=float,
    first=INDEX,  # the first piece that it may still add to
    station=INDEX,  # from 1, whose servers it has, if their number varies; else 0
    staff=int,  # those on duty, down and planned, in 16 bits each
    pieces=(INDEX, SLOTS),
)
# The time that a scope spent in one state, and the departures from that state. Those that
# were too late to be of use are counted in the upper bits.
STEP = record(state=int, time=float, departures=int, scope=int, position=float, staff=int, busy=int)


@bare_kernel
def follow(
    moves: Any, edges: Floats, clock: Any, scopes: Any, pairs: Any, steps: Any, roles: Any
) -> int:
    """Add rows of moves to `steps`, and return how many: fewer than all if it fills up.

    `pairs[station, class]` is the scope of that class at that station, if there are such scopes.
    `roles` has each station's if the rows are long, and is None if not.
    """
    timed, raw, network, classes = clock.timed, clock.raw, clock.network, clock.classes
    done, now, arrived = np.uint64(0), clock.now, clock.arrived
    edge, room = edges[clock.slice + 1], len(steps) - 2 * len(scopes) - 4
    while done < np.uint64(len(moves)) and clock.count < room:
        row = moves[done]
        crosses = row.time > edge * TIE if timed else arrived >= edge
        if crosses or (raw and row.time > now):
            if raw:
                clock.position = min(now * TIE if timed else arrived, edge / TIE)
                _start_afresh(scopes, clock)
            if timed or not crosses:
                now = max(edge, now) if crosses else row.time
            _catch_up(scopes, clock, steps, now)
            if crosses:
                clock.slice, clock.position = clock.slice + 1, edge
                edge = edges[clock.slice + 1]
                _start_afresh(scopes, clock)
            continue
        now, arrived = max(row.time, now), max(arrived, row.customer)
        here = np.uint32(row.station + network)
        change = (np.int64(row.waiting) << SHIFT) + row.serving - scopes[here].state
        if roles is not None:
            _follow_long(scopes, here, clock, pairs, steps, now, change, row, roles[row.station])
        else:
            leaves = np.int64(row.event == LEAVES)
            moves_on = leaves + (row.event == ROUTED)
            _move(scopes, here, clock, steps, now, change, moves_on, _SHORT)
            if network:
                _move(scopes, np.uint32(0), clock, steps, now, change, leaves, _SHORT)
            if row.class_id < classes:
                own = np.uint32(clock.first_class + row.class_id)
                _move(scopes, own, clock, steps, now, change, leaves, _SHORT)
                if network:
                    own = pairs[row.station, row.class_id]
                    _move(scopes, own, clock, steps, now, change, moves_on, _SHORT)
            if scopes[here].station:
                # Whoever finishes a service after the shift is on duty, though not planned.
                on_duty = np.int64(max(row.planned, row.serving + row.down))
                _follow_staff(scopes, here, clock, steps, now, on_duty << 32 | _plan(row))
        done += np.uint64(1)
    _catch_up(scopes, clock, steps, now)
    clock.now, clock.arrived = now, arrived
    return int(np.int64(done))


@inline
def _follow_long(
    scopes: Any,
    here: Any,
    clock: Any,
    pairs: Any,
    steps: Any,
    now: float,
    change: Any,
    row: Any,
    role: Any,
) -> None:
    """End to end, those present are jobs and not tasks, and only real servers are busy."""
    busy = row.busy - scopes[here].busy
    late, event = np.int64(row.event == LEAVES_LATE), row.event
    moves_on = late + (event == LEAVES) + (event == ROUTED) + (event == FREED)
    _move(scopes, here, clock, steps, now, change, moves_on, busy)
    if clock.network and row.class_id < clock.classes:
        _move(scopes, pairs[row.station, row.class_id], clock, steps, now, change, moves_on, busy)
    if row.task:
        waiting = (change + (1 << SHIFT - 1)) >> SHIFT
        change = (waiting << SHIFT) - waiting
    busy *= role == SERVICE
    leaves = (late << SHIFT) + (event == LEAVES and row.task == 0)
    if clock.network and role != SHARED_POOL:
        _move(scopes, np.uint32(0), clock, steps, now, change, leaves, busy)
    if row.first_class < clock.classes:
        own = np.uint32(clock.first_class + row.first_class)
        _move(scopes, own, clock, steps, now, change, leaves, busy)
    if scopes[here].station:
        _follow_staff(scopes, here, clock, steps, now, np.int64(row.on_duty) << 32 | _plan(row))


@inline
def _catch_up(scopes: Any, clock: Any, steps: Any, now: float) -> None:
    for scope in range(len(scopes)):
        _stay(scopes, np.uint32(scope), clock, steps, now)


@inline
def _stay(scopes: Any, index: Any, clock: Any, steps: Any, now: float) -> None:
    _move(scopes, index, clock, steps, now, _SAME, _SAME, _SAME)


@inline
def _start_afresh(scopes: Any, clock: Any) -> None:
    for scope in scopes:
        scope.first = clock.count


@inline
def _plan(row: Any) -> Any:
    return np.int64(row.down) << 16 | np.int64(row.planned)


@inline
def _follow_staff(scopes: Any, here: Any, clock: Any, steps: Any, now: float, staff: Any) -> None:
    if staff != scopes[here].staff:
        for index in range(len(scopes)):
            if scopes[index].station == scopes[here].station:
                _stay(scopes, np.uint32(index), clock, steps, now)
                scopes[index].staff, scopes[index].first = staff, clock.count


@inline
def _move(
    scopes: Any,
    index: Any,
    clock: Any,
    steps: Any,
    now: float,
    change: Any,
    departs: Any,
    busy: Any,
) -> None:
    """`change` is that of the state, and `busy` that of the busy servers."""
    scope = scopes[index]
    state = scope.state
    servers = 0 if busy == _SHORT else scope.busy
    slot = (state + 37 * (state >> SHIFT) + 101 * servers) & (SLOTS - 1)
    step = steps[scope.pieces[slot]]
    alike = step.state == state and (busy == _SHORT or step.busy == servers)
    if scope.pieces[slot] < scope.first or not alike:
        scope.pieces[slot], step = clock.count, steps[clock.count]
        step.state, step.busy, step.scope, step.position = state, scope.busy, index, clock.position
        step.time, step.departures, step.staff = 0.0, 0, scope.staff
        clock.count += 1
    step.time += now - scope.since
    step.departures += departs
    scope.state, scope.since = state + change, now
    if busy != _SHORT:
        scope.busy += busy
