"""Who is served next. A waiting line is a heap, and a discipline is little more than its key."""

import math
from typing import Any

from simq.kernels.clock import precedes
from simq.kernels.events.batches import stop_batch_timer
from simq.kernels.events.disciplines import (
    CHANCE,
    EARLIEST,
    FLUID_FINISH,
    LATEST,
    LEAST_WORK,
    PRIORITY,
    SHARED_FINISH,
)
from simq.kernels.events.heap import adopt, meld, remove
from simq.kernels.events.sharing import fluid_finish, shared_finish
from simq.kernels.events.state import NIL, State
from simq.kernels.events.steps import take
from simq.kernels.jit import inline


@inline
def rank(state: State, customer: Any, station_class: Any, station: Any) -> float:
    """The lowest is served first. Among equals, the ticket decides."""
    if station.rank == PRIORITY:
        return station_class.priority
    if station.rank == LEAST_WORK:
        return customer.remaining
    if station.rank == CHANCE:  # exponential clocks have no memory: each is as likely to be first
        return station.virtual - math.log(1 - take(state, station.chance))
    if station.rank == SHARED_FINISH:
        return shared_finish(state, customer, station)
    if station.rank == FLUID_FINISH:
        return fluid_finish(state, customer, station_class, station)
    return 0.0


@inline
def enqueue(state: State, who: Any, station_class: Any, station: Any) -> None:
    customer, place = state.customers[who], state.places[who]
    customer.since = state.run.now
    place.key = rank(state, customer, station_class, station)
    place.order = -customer.ticket if station.rank == LATEST else customer.ticket
    # Hung under its predecessor, a class that is served in order is a list, at O(1) a step.
    holder, newest = state.station_classes[station_class.waits_in], station_class.newest
    if newest != NIL and (station.rank == EARLIEST or precedes(state.places, newest, who)):
        adopt(state.places, newest, who)
    else:
        holder.line = meld(state.places, holder.line, who)
    station_class.newest = who


@inline
def put_first(state: State, who: Any, station_class: Any) -> None:
    """At the head of the line, behind only those who were put there and came before it."""
    customer, place = state.customers[who], state.places[who]
    customer.since, place.key, place.order = state.run.now, -math.inf, customer.ticket
    holder = state.station_classes[station_class.waits_in]
    holder.line = meld(state.places, holder.line, who)


@inline
def leave_line(state: State, who: Any, station_class: Any) -> None:
    holder = state.station_classes[station_class.waits_in]
    holder.line = remove(state.places, holder.line, who)
    if station_class.newest == who:
        station_class.newest = NIL
    stop_batch_timer(state, who, station_class)


@inline
def take_next(state: State, station: Any) -> Any:
    """Take the customer whose turn it is out of the line."""
    classes = state.station_classes
    if station.rotates:
        while classes[station.turn].line == NIL or station.credit < 1:
            station.turn = station.first if station.turn == station.last else station.turn + 1
            station.credit = classes[station.turn].weight
        station.credit -= 1
    who = classes[station.turn].line
    if station.rank == CHANCE:
        station.virtual = max(station.virtual, state.places[who].key)
    leave_line(state, who, classes[state.customers[who].station_class])
    return who
