"""The event loop: take the earliest event, handle it, and start whoever can start."""

from typing import Any

from simq.kernels.events.batches import handle_batch
from simq.kernels.events.cancelling import call_off, cancel_visit
from simq.kernels.events.disciplines import SHARED_FINISH
from simq.kernels.events.event_list import is_over, next_event, schedule, something_is_due
from simq.kernels.events.holding import release_held, stop_coming
from simq.kernels.events.losses import renege, tries_again
from simq.kernels.events.pools import note_freed
from simq.kernels.events.routing import arrive, expect, go_on
from simq.kernels.events.rows import HELD, INDEX, JOINS, LEAVES_LATE, RENEGED, ROUTED, SERVED
from simq.kernels.events.servers import free_server
from simq.kernels.events.service import (
    begin_visit,
    end_service,
    leave_station,
    start_whoever_can,
    try_to_join,
)
from simq.kernels.events.sharing import resume_sharing, suspend_sharing
from simq.kernels.events.staffing import handle_staffing, open_pools
from simq.kernels.events.state import (
    ARRIVAL,
    AWAY,
    CANCELLATION,
    DEPARTURE,
    HOLDING,
    NIL,
    OF_STAFF,
    RELEASE,
    RENEGING,
    RETRY,
    SERVING,
    TIMEOUT,
    TRANSFER,
    WAITING,
    State,
)
from simq.kernels.events.steps import note, take
from simq.kernels.events.tasks import enter, time_out
from simq.kernels.jit import bare_kernel, inline, only_with
from simq.kernels.reference import by_reference


@bare_kernel
def advance(given: State, rows: int) -> bool:
    """Go on until a pause, or until a table has that many rows. False: the run is over."""
    state = by_reference(given)
    run = state.run
    if not run.opened:
        run.opened = True
        open_pools(state)
        for source in range(1, len(state.sources)):
            expect(state, INDEX(source), take(state, INDEX(source)))
    while run.unsettled == NIL or start_whoever_can(state):
        free = not run.pause and max(run.move_rows, run.visit_rows, run.customer_rows) < rows
        # Moving on is an event, so that the departures of this instant make room first.
        # If nothing else is due, it need not go by way of the list.
        kind, owner, run.moving = TRANSFER, run.moving, NIL
        if owner != NIL and (not free or something_is_due(state)):
            state.customers[owner].event = schedule(state, TRANSFER, owner, 0.0)
            owner = NIL
        if owner == NIL:
            if not free:
                break
            if is_over(state):
                return False
            kind, owner = next_event(state)
        run.kind = kind
        if kind == ARRIVAL:
            if run.drain and run.arrived >= run.last:
                continue
            owner = arrive(state, owner)
        if (OF_STAFF >> kind) & 1:
            handle_staffing(state, kind, owner)
        elif kind > ARRIVAL:
            handle_batch(state, kind, owner)
        else:
            _handle_customer(state, kind, owner)
    return True


@inline
def _handle_customer(state: State, kind: Any, who: Any) -> None:
    """Each kind has its steps, and gives an outcome. What follows from that is common to all."""
    run, customer = state.run, state.customers[who]
    _prepare(state, kind, who)
    station_class = state.station_classes[customer.station_class]
    station = state.stations[station_class.station]
    run.current, run.unsettled = customer.visit.customer, station_class.station
    customer.event = customer.onward = NIL
    suspend_sharing(state, station)
    if kind == DEPARTURE:
        outcome = end_service(state, who, station_class, station)
    elif kind == RENEGING:
        renege(state, who, station_class, station)
        outcome = RENEGED
    elif kind in (CANCELLATION, RELEASE, TIMEOUT):
        outcome = _cut_short(state, kind, who, station_class, station)
    else:
        if kind != RETRY:
            begin_visit(state, customer, station_class, station)
        initial = kind == ARRIVAL and run.current <= 0
        outcome = try_to_join(state, who, station_class, station, initial)
    frees = _leaves_server(state, customer, station, outcome)
    frees = frees and leave_station(state, who, station_class, station)
    station.changed = run.now
    if resume_sharing(state, station):
        run.unsettled = NIL
    note(state, _move(state, customer, outcome), customer, station)
    if frees:
        note_freed(state, state.pools[customer.pool])
        free_server(state, customer, state.pools[customer.pool])
    release_held(state, station)
    if outcome not in (JOINS, HELD) and not tries_again(state, who, station_class, outcome):
        go_on(state, who, outcome)


@only_with("extended")
def _prepare(state: State, kind: Any, who: Any) -> None:
    if kind in (ARRIVAL, TRANSFER):
        stop_coming(state, who)
        enter(state, state.customers[who])
    elif kind == CANCELLATION:
        call_off(state, who)


@only_with("extended", otherwise=SERVED)
def _cut_short(state: State, kind: Any, who: Any, station_class: Any, station: Any) -> Any:
    """The end of a hold, of an attempt or of a task."""
    customer = state.customers[who]
    if kind != RELEASE:
        return _give_up(state, kind, who, station_class, station)
    customer.onward, customer.visit.hold_time = customer.bound, state.run.now - customer.since
    return SERVED


@only_with("tasks", otherwise=SERVED)
def _give_up(state: State, kind: Any, who: Any, station_class: Any, station: Any) -> Any:
    if kind == TIMEOUT:
        return time_out(state, who, station_class)
    return cancel_visit(state, who, station_class, station)


@only_with("extended", otherwise=lambda state, customer, station, outcome: outcome == SERVED)
def _leaves_server(state: State, customer: Any, station: Any, outcome: Any) -> bool:
    """This also sets the customer's new stage."""
    leaves = customer.stage >= SERVING and outcome != HELD
    customer.stage = HOLDING if outcome == HELD else AWAY
    if outcome == JOINS:
        customer.stage = SERVING if station.rank == SHARED_FINISH else WAITING
    return bool(leaves)


def _routed_or_not(state: State, customer: Any, outcome: Any) -> Any:
    return outcome if customer.onward == NIL else ROUTED


@only_with("tasks", otherwise=_routed_or_not)
def _move(state: State, customer: Any, outcome: Any) -> Any:
    """How a row of events names the outcome."""
    if customer.onward != NIL:
        return ROUTED
    for_nobody = customer.visit.task != 0 and customer.parent == NIL and not customer.forked
    return LEAVES_LATE if for_nobody and outcome == SERVED else outcome
