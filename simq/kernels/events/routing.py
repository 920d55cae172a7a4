"""A customer's way: into the system, from station to station, and out."""

import math
from typing import Any

from simq.kernels.events.dispatch import dispatch, pick
from simq.kernels.events.event_list import schedule_at
from simq.kernels.events.rows import CANCELLED, INDEX, NO_LIMIT, REGION, SERVED, SERVICE
from simq.kernels.events.state import ARRIVAL, AWAY, KIND_SHIFT, NIL, ROUTING, State
from simq.kernels.events.steps import choose, class_at, new_customer, take
from simq.kernels.events.tasks import end_task, leaves_region
from simq.kernels.jit import inline, only_with


@inline
def expect(state: State, source: Any, instant: float) -> None:
    """Schedule an arrival. Those of one instant come in the order of their sources."""
    if instant < math.inf:
        schedule_at(state, instant, 0.0, ARRIVAL << KIND_SHIFT | source, source)


@inline
def arrive(state: State, source: Any) -> Any:
    """Returns the new customer."""
    who = new_customer(state)
    customer = state.customers[who]
    customer.source, customer.station_class = source, state.sources[source].station_class
    _choose_class(state, customer, state.sources[source])
    start_record(state, customer)
    expect(state, source, take(state, source))
    return who


@inline
def start_record(state: State, customer: Any) -> None:
    """Of one who has just arrived."""
    run = state.run
    run.arrived += 1
    total, visit = customer.total, customer.visit
    own = state.station_classes[customer.station_class]
    total.customer = visit.customer = run.arrived
    total.interarrival = visit.interarrival = max(run.now - run.latest, 0.0)
    total.arrival = total.entry = visit.entry = run.now
    total.found, total.class_id = run.present - run.tasks - 1, own.class_id
    total.attempts, total.refusals, total.answered = 0, 0, NO_LIMIT
    total.retry_delay = total.service = total.wait = total.sojourn = 0.0
    _start_long_record(state, customer, own)
    run.latest = run.now
    run.awaited += run.arrived <= run.last


@only_with("operations")
def _choose_class(state: State, customer: Any, source: Any) -> None:
    if source.shares != NIL:
        offset = choose(state, source.first_share, source.shares)
        customer.station_class = source.station_class + offset


@only_with("extended")
def _start_long_record(state: State, customer: Any, own: Any) -> None:
    total, visit = customer.total, customer.visit
    total.own_size = visit.own_size = 0.0 if own.sizes == NIL else take(state, own.sizes)
    total.hold_time = total.timed_attempts = total.timeouts = total.task = visit.task = 0
    customer.bound = customer.parent = customer.tasks = customer.region = NIL
    customer.stage, customer.within, customer.forked = AWAY, 0, False


@inline
def route(state: State, customer: Any, station_class: Any) -> Any:
    """The next station class, or NIL on leaving, or on coming home in a closed network."""
    index = _next_station(state, station_class)
    if index == NIL:
        return NIL
    onward = class_at(state, index, _next_class(state, station_class))
    source = state.sources[customer.source]
    return NIL if source.closed and onward == source.station_class else onward


def _by_routing(state: State, own: Any) -> Any:
    return choose(state, own.first_route, own.routing)


@only_with("extended", otherwise=_by_routing)
def _next_station(state: State, own: Any) -> Any:
    if own.rule != ROUTING:
        return dispatch(state, own)
    index = choose(state, own.first_route, own.routing)
    station = state.stations[index]
    return INDEX(index + pick(state, station.spread, station.copies)) if station.copy_id else index


@only_with("extended", otherwise=lambda state, own: own.class_id)
def _next_class(state: State, own: Any) -> Any:
    return choose(state, own.first_become, own.becomes)


@inline
def go_on(state: State, who: Any, outcome: Any) -> None:
    """End the visit. In a closed network, whoever leaves comes back at once."""
    source = state.customers[who].source
    if end_visit(state, who, outcome) and state.sources[source].closed:
        expect(state, source, state.run.now)


@inline
def end_visit(state: State, who: Any, outcome: Any) -> bool:
    """Write the visit's row, and send the customer onward or out. True if a job has left."""
    run, customer = state.run, state.customers[who]
    visit, leaves = customer.visit, customer.onward == NIL or leaves_region(state, customer)
    awaited = visit.customer <= run.last
    sojourn = visit.wait + _after_waiting(state, customer, outcome)
    # A record is copied to its row first and completed there: a copy of fresh fields would stall.
    if leaves:
        state.customer_rows[run.customer_rows] = customer.total if run.network else visit
    total = state.customer_rows[run.customer_rows] if leaves else customer.total
    total.departure, total.outcome = run.now, outcome
    total.sojourn += sojourn
    if run.network:
        state.visit_rows[run.visit_rows] = visit
        row = state.visit_rows[run.visit_rows]
        row.departure, row.outcome, row.sojourn = run.now, outcome, sojourn
        run.visit_rows += awaited
        if not _add_tasks(state, customer, total):
            total.answered = max(total.answered, visit.answered)
            total.attempts += visit.attempts
            total.refusals += visit.refusals
            total.service += visit.service
        total.station = visit.station
        total.retry_delay += visit.retry_delay
        total.wait += visit.wait
    if not leaves:
        customer.station_class, run.moving = customer.onward, who
        return False
    job = not end_task(state, who, total)
    run.customer_rows += awaited and job
    run.awaited -= awaited
    run.present -= 1
    customer.present, customer.onward, run.free_customer = False, run.free_customer, who
    return job


def _service_if_served(state: State, customer: Any, outcome: Any) -> float:
    return customer.visit.service if outcome == SERVED else 0.0


@only_with("extended", otherwise=_service_if_served)
def _after_waiting(state: State, customer: Any, outcome: Any) -> float:
    role = state.stations[state.station_classes[customer.station_class].station].role
    served = outcome in (SERVED, CANCELLED) or role != SERVICE
    return customer.visit.hold_time + (customer.visit.service if served else 0.0)


@only_with("extended", otherwise=False)
def _add_tasks(state: State, customer: Any, total: Any) -> bool:
    """In place of a service, add the times of the decisive task. False if it had a service."""
    visit, times = customer.visit, customer.decisive
    station = state.stations[state.station_classes[customer.station_class].station]
    role = station.role
    total.hold_time += visit.hold_time
    if visit.task:  # its customer was present all the while
        total.wait += visit.retry_delay
    if role == SERVICE or (role == REGION and math.isnan(visit.wait)):
        return bool(station.instant)
    total.attempts += role == REGION
    total.service += times.service
    total.hold_time += times.hold_time
    total.retry_delay += times.retry_delay
    total.wait += times.wait
    total.sojourn += 0 * times.wait  # NaN if the task was refused
    return True
