"""First come, first served, without an event list (Kiefer and Wolfowitz, 1955).

A customer starts when it has arrived and the earliest server is free, and its departure is when
that server is free again. Nobody who comes later can change that.
"""

import math

from simq.arrays import Floats, Ints
from simq.compiled.clock import TIE, add
from simq.compiled.heap import replace_least
from simq.compiled.jit import kernel


@kernel
def serve(
    arrival: Floats,
    service: Floats,
    free: Floats,
    residues: Floats,
    limited: bool,
    starts: Floats,
    oldest: Ints,
    wait: Floats,
    departure: Floats,
) -> int:
    """Fill in `wait` and `departure`, NaN for whoever is blocked, and return how many are.

    `free` is a heap of the instants at which the servers fall free. If the waiting room is
    `limited`, `starts` is a ring with a place for each of its seats, holding when the latest
    customers start. Starts are in order, so the room is full if the oldest is still to come.
    """
    blocked = 0
    seat = oldest[0]
    single = len(free) == 3  # one server needs no heap, and its state stays in registers
    earliest, residue = free[1], residues[1]
    for i in range(len(arrival)):
        now = arrival[i]
        waits = earliest > now * TIE
        if limited and waits and (len(starts) == 0 or starts[seat] > now * TIE):
            wait[i] = departure[i] = math.nan
            blocked += 1
            continue
        start = earliest if waits else now
        earliest, residue = add(start, residue if waits else 0.0, service[i])
        wait[i], departure[i] = start - now, earliest
        if len(starts):
            starts[seat] = start
            seat = seat + 1 if seat + 1 < len(starts) else 0
        if not single:
            replace_least(free, residues, earliest, residue)
            earliest, residue = free[1], residues[1]
    free[1], residues[1] = earliest, residue
    oldest[0] = seat
    return blocked
