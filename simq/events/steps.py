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
def note(state: State, move: Any, customer: Any, station: Any) -> None:
    """A row of the table `events`: who did what, and the state of the station after it."""
    run, visit = state.run, customer.visit
    row = state.events[run.events]
    row.time, row.event, row.customer = run.now, move, visit.customer
    row.group, row.station = visit.group, visit.station
    row.waiting, row.serving = station.present - station.serving, station.serving
    run.events += 1
