"""The small steps that all handlers use: draw a number, make a choice, and write a row."""

from typing import Any

import numpy as np

from simq.kernels.buffers import is_empty, next_value
from simq.kernels.events.rows import INDEX, SHARED_POOL, STARTS
from simq.kernels.events.state import NIL, State
from simq.kernels.jit import inline, only_with


@inline
def take(state: State, buffer: Any) -> float:
    """The next number of a buffer. A step may take one from each, and then the kernel can pause."""
    cursor = state.cursors[buffer]
    value = next_value(cursor, state.variates)
    if is_empty(cursor):
        state.run.pause = True
    return value


@inline
def choose(state: State, choice: Any, uniforms: Any) -> Any:
    """A target from the choices that start there. Without uniforms, the first is sure."""
    if uniforms != NIL:
        uniform = take(state, uniforms)
        while uniform >= state.choices[choice].probability:
            choice += 1
    return state.choices[choice].target


@inline
def class_at(state: State, index: Any, class_id: Any) -> Any:
    """The station class of that class at the station of that index."""
    station = state.stations[index]
    return INDEX(station.first + state.choices[station.offsets + INDEX(class_id)].target)


@inline
def new_customer(state: State) -> Any:
    """A record that is not in use."""
    run = state.run
    if run.free_customer == NIL:
        run.customers_used += 1
        run.free_customer = run.customers_used
        run.pause |= run.customers_used + 2 * run.spare > len(state.customers)
    who = run.free_customer
    customer = state.customers[who]
    run.free_customer, customer.present = customer.onward, True
    run.present += 1
    return who


@only_with("extended")
def set_stage(state: State, customer: Any, stage: Any) -> None:
    customer.stage = stage


@inline
def note(state: State, move: Any, customer: Any, station: Any) -> None:
    """A row of the table `events`: who did what, and the state of the station after it."""
    row = _new_row(state, move, station)
    row.customer, row.class_id = customer.visit.customer, customer.visit.class_id
    _add_task(state, row, customer)


@inline
def note_start(state: State, customer: Any, station: Any) -> None:
    """If no trace is kept, a start is added to the row before it, where that changes no metric."""
    run = state.run
    if run.untraced and run.move_rows:
        row = state.move_rows[INDEX(run.move_rows - 1)]
        if row.class_id == customer.visit.class_id and _same_scopes(state, row, customer, station):
            _set_counts(state, row, station)
            return
    note(state, STARTS, customer, station)


@only_with("extended", otherwise=True)
def _same_scopes(state: State, row: Any, customer: Any, station: Any) -> bool:
    """In other models, the row before a start is always of its station and instant."""
    return bool(
        row.station == station.label
        and row.time == state.run.now
        and row.first_class == customer.total.class_id
        and row.task == customer.visit.task
    )


@inline
def note_servers(state: State, move: Any, pool: Any) -> None:
    """A row about the servers of a pool. It has the customer 0, and a class beyond the last."""
    station = state.stations[pool.station]
    if station.role == SHARED_POOL:
        station.present = station.serving = pool.busy
    row = _new_row(state, move, station)
    row.customer, row.class_id = 0, state.run.classes
    _add_nobody(state, row)


@inline
def _new_row(state: State, move: Any, station: Any) -> Any:
    run = state.run
    row = state.move_rows[run.move_rows]
    row.time, row.event, row.station = run.now, move, station.label
    _set_counts(state, row, station)
    run.move_rows += 1
    return row


@inline
def _set_counts(state: State, row: Any, station: Any) -> None:
    row.waiting, row.serving = station.present - station.serving, station.serving
    _add_servers(state, row, station)
    _add_copies(state, row, station)


@only_with("operations")
def _add_servers(state: State, row: Any, station: Any) -> None:
    pool = state.pools[station.pool]
    row.planned = 0 if pool.closed else min(pool.on_shift, 65_535)
    row.down = 0 if pool.closed else pool.on_shift - pool.servers


@only_with("extended")
def _add_copies(state: State, row: Any, station: Any) -> None:
    """Whoever finishes a service after the shift is on duty, though not planned."""
    row.copy_id = station.copy_id
    row.busy = 0 if station.instant else row.serving - station.batch.mates
    row.on_duty = max(row.planned, row.busy + row.down)
    if station.copy_id:
        planned, down, on_duty = np.int32(row.planned), np.int32(row.down), np.int32(row.on_duty)
        sums = state.stations[station.first_copy].sums
        for i, count in enumerate((row.waiting, row.serving, row.busy, planned, down, on_duty)):
            sums[i] += count - station.noted[i]
            station.noted[i] = count
        row.waiting, row.serving, row.busy = sums[0], sums[1], sums[2]
        row.planned, row.down, row.on_duty = sums[3], sums[4], sums[5]


@only_with("extended")
def _add_task(state: State, row: Any, customer: Any) -> None:
    row.task, row.first_class = customer.visit.task, customer.total.class_id


@only_with("extended")
def _add_nobody(state: State, row: Any) -> None:
    row.task, row.first_class = 0, state.run.classes
