"""The event loop of the textbook: customers arrive, wait, are served, and move on or leave.

It is for open models in which nobody is lost, and each line is served in order of arrival or of
priority. There it writes the same rows as the general loop, in little more than half the time.
"""

import math
from typing import Any

from simq.kernels.clock import TIE, add
from simq.kernels.events.event_list import is_over, put_on_list, something_is_due, take_off_list
from simq.kernels.events.plain_state import TRANSIT, PlainState
from simq.kernels.events.routing import end_visit, start_record
from simq.kernels.events.rows import INDEX, JOINS, LEAVES, ROUTED, SERVED
from simq.kernels.events.service import begin_visit
from simq.kernels.events.state import ARRIVAL, DEPARTURE, KIND_SHIFT, NIL
from simq.kernels.events.steps import choose, new_customer, note, note_start, take
from simq.kernels.jit import bare_kernel, inline
from simq.kernels.reference import by_reference


@bare_kernel
def advance(given: PlainState, rows: int) -> bool:
    """Go on until a pause, or until a table has that many rows. False: the run is over."""
    state: Any = by_reference(given)
    run = state.run
    if not run.opened:
        run.opened = True
        for source in range(1, len(state.sources)):
            _expect(state, INDEX(source))
    while not run.pause and max(run.move_rows, run.visit_rows, run.customer_rows) < rows:
        if is_over(state):
            return False
        index = run.event_list
        event = state.events[index]
        run.now, run.residue, kind = event.key, event.residue, event.order >> KIND_SHIFT
        if kind == DEPARTURE:
            who = _depart(state, index)
        elif kind == ARRIVAL:
            who = _arrive(state, index)
        else:
            who = _end_transit(state)
        if who != NIL:
            _join(state, who)
    return True


@inline
def _expect(state: Any, source: Any) -> None:
    instant = take(state, source)
    if instant < math.inf:
        put_on_list(state, source, instant)
    else:
        take_off_list(state, source)


@inline
def _arrive(state: Any, source: Any) -> Any:
    """Returns the new customer, or NIL if the run takes no more."""
    if state.run.drain and state.run.arrived >= state.run.last:
        take_off_list(state, source)
        return NIL
    who = new_customer(state)
    state.customers[who].station_class = state.sources[source].station_class
    start_record(state, state.customers[who])
    _expect(state, source)
    return who


@inline
def _join(state: Any, who: Any) -> None:
    customer = state.customers[who]
    own = state.station_classes[customer.station_class]
    station = state.stations[own.station]
    state.run.current = customer.visit.customer
    begin_visit(state, customer, own, station)
    customer.visit.attempts, customer.visit.retry_delay, customer.visit.wait = 1, 0.0, 0.0
    station.present += 1
    note(state, JOINS, customer, station)
    if station.present <= station.servers:
        server = station.idle
        station.idle = state.events[server].next_idle
        _start_service(state, who, server, station)
    else:
        _append(state, state.lines[own.line], who)


@inline
def _start_service(state: Any, who: Any, server: Any, station: Any) -> None:
    run, customer, event = state.run, state.customers[who], state.events[server]
    time, event.residue = add(run.now, run.residue, customer.remaining)
    run.sequence += 1
    event.order = DEPARTURE << KIND_SHIFT | run.sequence
    event.owner, event.station_class = who, customer.station_class
    put_on_list(state, server, time)
    station.serving += 1
    note_start(state, customer, station)


@inline
def _depart(state: Any, server: Any) -> Any:
    """Returns the customer if it joins another station at once, else NIL."""
    event = state.events[server]
    who, own = event.owner, state.station_classes[event.station_class]
    customer, station = state.customers[who], state.stations[event.station]
    onward = customer.onward = choose(state, own.first_route, own.routing)
    station.present -= 1
    station.serving -= 1
    note(state, LEAVES if onward == NIL else ROUTED, customer, station)
    if station.present >= station.servers:
        _start_service(state, _next_in_line(state, station), server, station)
    else:
        event.next_idle, station.idle = station.idle, server
        take_off_list(state, server)
    if end_visit(state, who, SERVED):
        return NIL
    if something_is_due(state):  # then the other departures of this instant go first
        _begin_transit(state, who)
        return NIL
    return who


@inline
def _next_in_line(state: Any, station: Any) -> Any:
    line = station.line
    while state.lines[line].first == NIL:
        line = INDEX(line + 1)
    who = _pop(state, state.lines[line])
    now, visit = state.run.now, state.customers[who].visit
    visit.wait = now - visit.arrival if now > visit.arrival * TIE else 0.0
    return who


@inline
def _begin_transit(state: Any, who: Any) -> None:
    """It keeps its own instant, which may differ from that of the others by rounding."""
    customer = state.customers[who]
    customer.since, customer.remaining = add(state.run.now, state.run.residue, 0.0)
    _append(state, state.lines[TRANSIT], who)
    _expect_transit(state)


@inline
def _end_transit(state: Any) -> Any:
    who = _pop(state, state.lines[TRANSIT])
    _expect_transit(state)
    return who


@inline
def _expect_transit(state: Any) -> None:
    index, who = INDEX(len(state.sources)), state.lines[TRANSIT].first
    if who == NIL:
        take_off_list(state, index)
    else:
        state.events[index].residue = state.customers[who].remaining
        put_on_list(state, index, state.customers[who].since)


@inline
def _append(state: Any, line: Any, who: Any) -> None:
    empty = line.first == NIL
    state.customers[NIL if empty else line.last].onward = who  # a write to NIL is harmless
    state.customers[who].onward, line.first, line.last = NIL, who if empty else line.first, who


@inline
def _pop(state: Any, line: Any) -> Any:
    who = line.first
    line.first = state.customers[who].onward
    return who
