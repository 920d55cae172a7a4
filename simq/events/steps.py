"""The small steps that events are made of: draw a number, schedule an event, write a row."""

from typing import Any

from simq.compiled.clock import add
from simq.compiled.jit import inline
from simq.events.heap import meld
from simq.events.layout import KIND_SHIFT, State


@inline
def take(state: State, index: Any) -> float:
    """The next number of a supply. An event may take one from each."""
    supply = state.supplies[index]
    value: float = state.variates[supply.next]
    supply.next += 1
    if supply.next == supply.stop:
        state.run.pause = True
    return value


@inline
def schedule(state: State, who: Any, kind: Any, delay: float) -> None:
    run, timer = state.run, state.timers[who]
    timer.key, state.customers[who].residue = add(run.now, run.residue, delay)
    run.sequence += 1
    timer.order = kind << KIND_SHIFT | run.sequence
    run.agenda = meld(state.timers, run.agenda, who)


@inline
def note(events: Any, now: float, move: Any, customer: Any, lane: Any, station: Any) -> None:
    """A row of the table `events`: who did what, and the state of the station after it."""
    row = events.rows
    events.time[row], events.event[row], events.customer[row] = now, move, customer.number
    events.group[row], events.station[row] = lane.group, lane.station - 1
    events.waiting[row], events.serving[row] = station.present - station.serving, station.serving
    events.rows += 1


@inline
def write(table: Any, now: float, outcome: Any, customer: Any, lane: Any, stay: Any) -> None:
    """A row of the table `visits` or `customers`."""
    row = table.rows
    table.customer[row], table.outcome[row] = customer.number, outcome
    table.group[row], table.station[row] = lane.group, lane.station - 1
    table.entry[row], table.interarrival[row] = customer.trip.arrival, customer.interarrival
    table.arrival[row], table.departure[row], table.found[row] = stay.arrival, now, stay.found
    table.attempts[row], table.refusals[row] = stay.attempts, stay.refusals
    table.retry_delay[row], table.service[row] = stay.retry_delay, stay.service
    table.wait[row], table.sojourn[row] = stay.wait, stay.sojourn
    table.rows += 1
