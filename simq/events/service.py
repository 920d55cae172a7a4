"""A visit to a station: joining it, being served, interrupted or sharing, and leaving."""

import math
from typing import Any

from simq.compiled.clock import TIE
from simq.compiled.jit import inline
from simq.events.admission import admission
from simq.events.disciplines import enqueue, expose, leave_line, next_in_line, outranks
from simq.events.heap import remove
from simq.events.layout import (
    ARRIVAL,
    BLOCKED,
    DEPARTURE,
    JOINS,
    NIL,
    PREEMPTED,
    PS,
    RANDOM,
    RENEGED,
    RENEGING,
    RETRY,
    SERVED,
    SRPT,
    STARTS,
    Need,
    State,
)
from simq.events.steps import note, schedule, take


@inline
def attempt(
    state: State, who: Any, lane: Any, station: Any, kind: Any, losses: Need, elaborate: Need
) -> Any:
    run, customer = state.run, state.customers[who]
    visit = customer.visit
    if kind != RETRY:  # drawn for the refused too, so that the n-th to come has the n-th value
        visit.arrival, visit.found, visit.attempts, visit.refusals = run.now, station.present, 0, 0
        visit.station, visit.group = lane.station - 1, lane.group
        visit.service = customer.remaining = take(state, lane.service)
        if losses is not None and lane.patience != NIL:
            customer.patience = take(state, lane.patience)
    visit.attempts += 1
    visit.retry_delay = run.now - visit.arrival
    if losses is not None and (kind != ARRIVAL or visit.customer > 0):  # else it is there at 0
        outcome = admission(state, lane, station)
        if outcome != JOINS:
            visit.refusals += outcome >= BLOCKED
            visit.wait = math.nan
            return outcome
    run.sequence += 1
    customer.ticket, visit.wait = run.sequence, 0.0
    enqueue(state, who, lane, station, elaborate)
    if losses is not None and lane.patience != NIL and station.present >= station.servers:
        customer.impatient = True
        schedule(state, who, RENEGING, customer.patience)
    station.present += 1
    lane.present += 1
    if elaborate is not None and station.discipline == PS:
        station.serving = min(station.present, station.servers)
    return JOINS


@inline
def start(state: State, station: Any, losses: Need, elaborate: Need) -> None:
    run, who = state.run, next_in_line(state.lanes, station)
    customer = state.customers[who]
    lane = state.lanes[customer.lane]
    leave_line(state, who, lane)
    if losses is not None and customer.impatient:
        run.agenda, customer.impatient = remove(state.timers, run.agenda, who), False
    if run.now > customer.since * TIE:
        customer.visit.wait += run.now - customer.since
    schedule(state, who, DEPARTURE, customer.remaining)
    if elaborate is not None and station.discipline >= SRPT:
        expose(state, who, station)
    elif station.discipline == RANDOM:
        station.virtual = state.places[who].key
    station.serving += 1
    note(state, STARTS, customer, station)


@inline
def preempt(state: State, station: Any, elaborate: Need) -> None:
    run, who = state.run, station.victims
    best = state.places[state.lanes[station.turn].line]
    if station.serving < station.servers or not outranks(
        best.key, state.places[who], station, run.now
    ):
        return
    customer = state.customers[who]
    lane = state.lanes[customer.lane]
    run.agenda = remove(state.timers, run.agenda, who)
    station.victims = remove(state.places, who, who)
    customer.remaining = max(state.timers[who].key - run.now, 0.0)
    enqueue(state, who, lane, station, elaborate)
    station.serving -= 1
    note(state, PREEMPTED, customer, station)


@inline
def suspend_sharing(state: State, who: Any, station: Any) -> None:
    """Under processor sharing only the next to finish is on the event list, between events."""
    run, first = state.run, state.lanes[station.turn].line
    if run.now > station.changed * TIE:
        station.virtual += (run.now - station.changed) * (1 - station.serving / station.present)
    if first != who:
        run.agenda = remove(state.timers, run.agenda, first)


@inline
def resume_sharing(state: State, station: Any) -> None:
    if station.present:
        first = state.lanes[station.turn].line
        remaining = max(state.places[first].key - (state.run.now - station.virtual), 0.0)
        schedule(state, first, DEPARTURE, remaining * station.present / station.serving)


@inline
def depart(
    state: State, who: Any, lane: Any, station: Any, kind: Any, losses: Need, elaborate: Need
) -> Any:
    customer = state.customers[who]
    visit = customer.visit
    station.present -= 1
    lane.present -= 1
    if losses is not None and kind == RENEGING:
        leave_line(state, who, lane)
        customer.impatient = False
        visit.wait = customer.patience
        return RENEGED
    station.serving -= 1
    if elaborate is not None and station.discipline == PS:
        leave_line(state, who, lane)
        station.serving = min(station.present, station.servers)
        visit.wait = station.virtual - customer.since
    elif elaborate is not None and station.discipline >= SRPT:
        station.victims = remove(state.places, station.victims, who)
    return SERVED
