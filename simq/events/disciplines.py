"""Who is served next. A line is a heap, and a discipline is little more than the key of it."""

import math
from typing import Any

from simq.compiled.clock import TIE
from simq.compiled.jit import inline
from simq.events.heap import adopt, meld, precedes, remove
from simq.events.layout import (
    FIFO,
    LIFO,
    NIL,
    PREEMPTIVE,
    PRIORITY,
    PS,
    RANDOM,
    SJF,
    SRPT,
    WFQ,
    WRR,
    Need,
    State,
)
from simq.events.steps import take


@inline
def enqueue(state: State, who: Any, lane: Any, station: Any, elaborate: Need) -> None:
    customer, place, rule = state.customers[who], state.places[who], station.discipline
    place.key, place.order = 0.0, -customer.ticket if rule == LIFO else customer.ticket
    customer.since = state.run.now
    if (rule == PRIORITY) | (rule == PREEMPTIVE):
        place.key = lane.priority
    elif (rule == SJF) | (rule == SRPT):
        place.key = customer.remaining
    elif rule == RANDOM:  # exponential clocks have no memory, so each is as likely to be first
        place.key = station.virtual - math.log(1 - take(state, station.chance))
    elif elaborate is not None and rule == PS:
        # The service that anyone here from time 0 will have had when this one leaves.
        customer.since = station.virtual
        place.key = state.run.now - station.virtual + customer.remaining
    elif elaborate is not None and rule == WFQ:
        _follow_fluid(state.lanes, station, state.run.now)
        lane.finish = max(lane.finish, station.virtual) + customer.remaining / lane.weight
        place.key = lane.finish

    # Hung under its predecessor, a lane that is served in order is a list, at O(1) a step.
    holder = state.lanes[lane.waits_in]
    if lane.newest != NIL and (rule == FIFO or precedes(state.places[lane.newest], place)):
        adopt(state.places, lane.newest, who)
    else:
        holder.line = meld(state.places, holder.line, who)
    lane.newest = who


@inline
def leave_line(state: State, who: Any, lane: Any) -> None:
    holder = state.lanes[lane.waits_in]
    holder.line = remove(state.places, holder.line, who)
    if lane.newest == who:
        lane.newest = NIL


@inline
def _follow_fluid(lanes: Any, station: Any, now: float) -> None:
    """Bring up to date the virtual time of the fluid system that WFQ imitates, in which the
    classes with work left share the servers by weight (Parekh and Gallager, 1993)."""
    work = (now - station.tagged) * station.servers
    station.tagged = now
    while work > 0:
        weights, soonest = 0.0, math.inf
        for i in range(station.first, station.last + 1):
            if lanes[i].finish > station.virtual:
                weights, soonest = weights + lanes[i].weight, min(soonest, lanes[i].finish)
        if weights == 0:
            return
        needed = (soonest - station.virtual) * weights
        station.virtual = soonest if needed <= work else station.virtual + work / weights
        work -= needed


@inline
def next_in_line(lanes: Any, station: Any) -> Any:
    if station.discipline == WRR:
        while lanes[station.turn].line == NIL or station.credit < 1:
            station.turn = station.first if station.turn == station.last else station.turn + 1
            station.credit = lanes[station.turn].weight
        station.credit -= 1
    return lanes[station.turn].line


@inline
def expose(state: State, who: Any, station: Any) -> None:
    """Rank one who starts service among those who may be preempted."""
    place = state.places[who]
    place.key = -(state.timers[who].key if station.discipline == SRPT else place.key)
    place.order = -place.order
    station.victims = meld(state.places, station.victims, who)


@inline
def outranks(key: float, victim: Any, station: Any, now: float) -> bool:
    """Whether the key of one who waits is good enough to preempt."""
    if station.discipline == SRPT:
        key = (now + key) * TIE
    return key < -victim.key
