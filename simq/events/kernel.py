"""The event loop: take the earliest event, move its customer, and let the station serve."""

import math
from typing import Any

from simq.compiled.clock import TIE
from simq.compiled.jit import bare_kernel, inline
from simq.events.admission import admission
from simq.events.disciplines import enqueue, expose, next_in_line, outranks
from simq.events.heap import meld, remove
from simq.events.layout import (
    ARRIVAL,
    BLOCKED,
    DEPARTURE,
    JOINS,
    KIND_SHIFT,
    NIL,
    PREEMPTED,
    PS,
    RANDOM,
    RENEGED,
    RENEGING,
    RETRY,
    ROUTED,
    SERVED,
    SRPT,
    STARTS,
    TRANSFER,
    State,
)
from simq.events.steps import note, schedule, take


@bare_kernel
def advance(state: State, rows: int) -> bool:
    """Go on until a pause, or until a table has that many rows. False: the run is over."""
    run = state.run
    while run.unopened != NIL:
        _expect(state, run.unopened, take(state, run.unopened))
        run.unopened -= 1
    while not run.pause and max(run.events, run.visits, run.trips) < rows:
        who = run.agenda
        timer, customer = state.timers[who], state.customers[who]
        if timer.key * TIE >= run.horizon:
            run.last = min(run.last, run.arrived)
        if who == NIL or (run.arrived >= run.last and run.awaited == 0):
            return False
        run.agenda = remove(state.timers, who, who)
        run.now, run.residue, kind = timer.key, customer.residue, timer.order >> KIND_SHIFT
        if kind == ARRIVAL:
            if run.drain and run.arrived >= run.last:
                continue
            _arrive(run, customer)
            _expect(state, customer.source, take(state, customer.source))
        run.current = customer.trip.customer

        lane = state.lanes[customer.lane]
        station = state.stations[lane.station]
        if station.discipline == PS and station.present:
            _suspend_sharing(state, who, station)
        if kind <= RENEGING:
            outcome = _depart(state, who, lane, station, kind)
        else:
            outcome = _attempt(state, who, lane, station, kind)
        station.changed = run.now
        onward = _route(state, customer, lane) if outcome == SERVED else NIL
        move = outcome if onward == NIL else ROUTED
        note(state, move, customer, station)
        if outcome != JOINS and not (outcome >= BLOCKED and _retries(state, who, lane)):
            _end_visit(state, who, outcome, onward)

        if station.discipline == PS:
            _resume_sharing(state, station)
        elif station.present > station.serving:
            if station.discipline >= SRPT and station.serving == station.servers:
                _preempt(state, station)
            if station.serving < station.servers:
                _start(state, station)
    return True


@inline
def _expect(state: State, source: Any, instant: float) -> None:
    """Schedule an arrival. Those of one instant come in the order of their sources."""
    run = state.run
    if instant == math.inf:
        return
    if run.free == NIL:
        run.used += 1
        run.free = run.used
        if run.used + 3 > len(state.customers):
            run.pause = True
    who = run.free
    customer, timer = state.customers[who], state.timers[who]
    run.free = customer.next_free
    customer.source, customer.lane, customer.residue = source, state.supplies[source].lane, 0.0
    timer.key, timer.order = instant, ARRIVAL << KIND_SHIFT | source
    run.agenda = meld(state.timers, run.agenda, who)


@inline
def _arrive(run: Any, customer: Any) -> None:
    run.arrived += 1
    trip, visit = customer.trip, customer.visit
    trip.customer = visit.customer = run.arrived
    trip.interarrival = visit.interarrival = max(run.now - run.latest, 0.0)
    trip.arrival = trip.entry = visit.entry = run.now
    trip.found, trip.attempts, trip.refusals = run.present, 0, 0
    trip.retry_delay = trip.service = trip.wait = trip.sojourn = 0.0
    run.latest, customer.present = run.now, True
    run.present += 1
    run.awaited += run.arrived <= run.last


@inline
def _attempt(state: State, who: Any, lane: Any, station: Any, kind: Any) -> Any:
    run, customer = state.run, state.customers[who]
    visit = customer.visit
    if kind != RETRY:  # drawn for the refused too, so that the n-th to come has the n-th value
        visit.arrival, visit.found, visit.attempts, visit.refusals = run.now, station.present, 0, 0
        visit.station, visit.group = lane.station - 1, lane.group
        visit.service = customer.remaining = take(state, lane.service)
        if lane.patience != NIL:
            customer.patience = take(state, lane.patience)
    visit.attempts += 1
    visit.retry_delay = run.now - visit.arrival
    placed = kind == ARRIVAL and visit.customer <= 0  # there from the start
    outcome = JOINS if placed else admission(state, lane, station)
    if outcome != JOINS:
        visit.refusals += outcome >= BLOCKED
        visit.wait = visit.sojourn = math.nan
        return outcome
    run.sequence += 1
    customer.ticket, visit.wait = run.sequence, 0.0
    enqueue(state, who, lane, station)
    customer.impatient = lane.patience != NIL and station.present >= station.servers
    if customer.impatient:
        schedule(state, who, RENEGING, customer.patience)
    station.present += 1
    lane.present += 1
    if station.discipline == PS:
        station.serving = min(station.present, station.servers)
    return JOINS


@inline
def _retries(state: State, who: Any, lane: Any) -> bool:
    if lane.retry == NIL or state.customers[who].visit.attempts >= lane.max_attempts:
        return False
    if take(state, lane.retry) >= lane.retry_probability:
        return False
    schedule(state, who, RETRY, take(state, lane.retry_delay))
    return True


@inline
def _start(state: State, station: Any) -> None:
    run, who = state.run, next_in_line(state.lanes, station)
    customer = state.customers[who]
    lane = state.lanes[customer.lane]
    _leave_line(state, who, lane)
    if customer.impatient:
        run.agenda, customer.impatient = remove(state.timers, run.agenda, who), False
    if run.now > customer.since * TIE:
        customer.visit.wait += run.now - customer.since
    schedule(state, who, DEPARTURE, customer.remaining)
    if station.discipline >= SRPT:
        expose(state, who, station)
    elif station.discipline == RANDOM:
        station.virtual = state.places[who].key
    station.serving += 1
    note(state, STARTS, customer, station)


@inline
def _leave_line(state: State, who: Any, lane: Any) -> None:
    holder = state.lanes[lane.waits_in]
    holder.line = remove(state.places, holder.line, who)
    if lane.newest == who:
        lane.newest = NIL


@inline
def _preempt(state: State, station: Any) -> None:
    run, who = state.run, station.victims
    best = state.places[state.lanes[station.turn].line]
    if not outranks(best.key, state.places[who], station, run.now):
        return
    customer = state.customers[who]
    lane = state.lanes[customer.lane]
    run.agenda = remove(state.timers, run.agenda, who)
    station.victims = remove(state.places, who, who)
    customer.remaining = max(state.timers[who].key - run.now, 0.0)
    enqueue(state, who, lane, station)
    station.serving -= 1
    note(state, PREEMPTED, customer, station)


@inline
def _suspend_sharing(state: State, who: Any, station: Any) -> None:
    """Under processor sharing only the next to finish is on the event list, between events."""
    run, first = state.run, state.lanes[station.turn].line
    if run.now > station.changed * TIE:
        station.virtual += (run.now - station.changed) * (1 - station.serving / station.present)
    if first != who:
        run.agenda = remove(state.timers, run.agenda, first)


@inline
def _resume_sharing(state: State, station: Any) -> None:
    if station.present:
        first = state.lanes[station.turn].line
        remaining = max(state.places[first].key - (state.run.now - station.virtual), 0.0)
        schedule(state, first, DEPARTURE, remaining * station.present / station.serving)


@inline
def _depart(state: State, who: Any, lane: Any, station: Any, kind: Any) -> Any:
    customer = state.customers[who]
    visit = customer.visit
    station.present -= 1
    lane.present -= 1
    if kind == RENEGING or station.discipline == PS:
        _leave_line(state, who, lane)
    elif station.discipline >= SRPT:
        station.victims = remove(state.places, station.victims, who)
    if kind == RENEGING:
        visit.wait = visit.sojourn = customer.patience
        return RENEGED
    station.serving -= 1
    if station.discipline == PS:
        station.serving = min(station.present, station.servers)
        visit.wait = station.virtual - customer.since
    visit.sojourn = visit.wait + visit.service
    return SERVED


@inline
def _route(state: State, customer: Any, lane: Any) -> Any:
    """The next lane, or NIL where the trip ends: outside, or back home in a closed network."""
    choice = lane.first_route
    if lane.routing != NIL:
        uniform = take(state, lane.routing)
        while uniform >= state.choices[choice].probability:
            choice += 1
    onward, source = state.choices[choice].lane, state.supplies[customer.source]
    return NIL if source.closed and onward == source.lane else onward


@inline
def _end_visit(state: State, who: Any, outcome: Any, onward: Any) -> None:
    run, customer = state.run, state.customers[who]
    stay = customer.visit
    stay.departure, stay.outcome = run.now, outcome
    awaited = stay.customer <= run.last
    if run.network:
        state.visits[run.visits] = stay
        run.visits += awaited
        visit, stay = stay, customer.trip
        stay.departure, stay.outcome = run.now, outcome
        stay.station, stay.group = visit.station, visit.group
        stay.attempts += visit.attempts
        stay.refusals += visit.refusals
        stay.retry_delay += visit.retry_delay
        stay.service += visit.service
        stay.wait += visit.wait
        stay.sojourn += visit.sojourn
    if onward != NIL:  # an event, so that the departures of this instant make room first
        customer.lane = onward
        schedule(state, who, TRANSFER, 0.0)
        return
    state.trips[run.trips] = stay
    run.trips += awaited
    run.awaited -= awaited
    run.present -= 1
    customer.present, customer.next_free, run.free = False, run.free, who
    if state.supplies[customer.source].closed:
        _expect(state, customer.source, run.now)
