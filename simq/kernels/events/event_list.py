"""The event list. An event is a time, a kind, a sequence number and an owner.

The list is a tournament between the records of events. Its final is the lowest node above all the
records that were ever used, so a short list needs few comparisons.
"""

from typing import Any

import numpy as np

from simq.kernels.clock import TIE, add
from simq.kernels.events.state import KIND_SHIFT, NIL, State
from simq.kernels.jit import inline
from simq.kernels.tournament import APART, NEVER, Node, replay


@inline
def put_on_list(state: State, index: Any, time: float) -> None:
    """Give the event of that record its time, or a new one."""
    state.events[index].key = time
    _play(state, index, np.float64(time).view(np.int64), np.int64(index))


@inline
def take_off_list(state: State, index: Any) -> None:
    _play(state, index, NEVER + APART * np.int64(index), np.int64(NIL))


@inline
def _play(state: State, index: Any, time: Any, winner: Any) -> None:
    leaves = len(state.matches) >> 1
    leaf, final = Node(leaves + index - 1), Node(leaves >> state.run.rounds)
    state.run.event_list = replay(state.matches, leaf, final, time, winner, state.events)[1]


@inline
def schedule_at(state: State, time: float, residue: float, order: Any, owner: Any) -> Any:
    run = state.run
    if run.free_event == NIL:
        run.rounds += run.events_used >> run.rounds
        run.events_used += 1
        run.free_event = run.events_used
        run.pause |= run.events_used + 2 * run.spare > len(state.events)
    index = run.free_event
    event = state.events[index]
    run.free_event = event.owner
    event.residue, event.order, event.owner = residue, order, owner
    put_on_list(state, index, time)
    return index


@inline
def schedule(state: State, kind: Any, owner: Any, delay: float) -> Any:
    """Returns the event, by which it can be cancelled."""
    run = state.run
    time, residue = add(run.now, run.residue, delay)
    run.sequence += 1
    return schedule_at(state, time, residue, kind << KIND_SHIFT | run.sequence, owner)


@inline
def cancel(state: State, index: Any) -> None:
    """Take an event off the list. Its record will be used again."""
    run = state.run
    take_off_list(state, index)
    state.events[index].owner, run.free_event = run.free_event, index


@inline
def next_event(state: State) -> tuple[Any, Any]:
    """Move the clock on to the earliest event, and return its kind and owner."""
    run = state.run
    event = state.events[run.event_list]
    run.now, run.residue = event.key, event.residue
    kind, owner = event.order >> KIND_SHIFT, event.owner
    cancel(state, run.event_list)
    return kind, owner


@inline
def something_is_due(state: State) -> bool:
    run = state.run
    return bool(run.event_list != NIL and state.events[run.event_list].key <= run.now * TIE)


@inline
def is_over(state: State) -> bool:
    run = state.run
    if state.events[run.event_list].key * TIE >= run.horizon:
        run.last = min(run.last, run.arrived)
    return bool(run.event_list == NIL or (run.arrived >= run.last and run.awaited == 0))
