"""First come, first served, without an event list (Kiefer and Wolfowitz, 1955).

A customer starts when it has arrived and the earliest server is free, and its departure is when
that server is free again. Nobody who comes later can change that.
"""

import math
from typing import Any

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.kernels.clock import TIE, add
from simq.kernels.jit import bare_kernel
from simq.kernels.tournament import Node, replay


@bare_kernel
def serve_alone(
    arrival: Floats, service: Floats, clock: Floats, wait: Floats, departure: Floats
) -> None:
    """One server and unlimited room (Lindley, 1952).

    `clock` holds the latest departure, and apart from it the rounding errors of its busy period.
    So each step waits for just one maximum and one sum of the step before.
    """
    total, error = clock[0], clock[1]
    for i in range(len(arrival)):
        now, free = arrival[i], total + error
        wait[i] = free - now if free > now * TIE else 0.0
        start, error = max(total, now), error if total > now else 0.0
        total = start + service[i]
        error += service[i] - (total - start)
        departure[i] = total + error
    clock[0], clock[1] = total, error


@bare_kernel
def serve(
    arrival: Floats,
    service: Floats,
    matches: Any,
    residues: Floats,
    limited: bool,
    starts: Floats,
    oldest: Ints,
    wait: Floats,
    departure: Floats,
) -> int:
    """Fill in `wait` and `departure`, NaN for whoever is blocked, and return how many are.

    `matches` are the tournament of the instants at which the servers fall free. If the
    waiting room is `limited`, `starts` is a ring with a place for each of its seats, holding when
    the latest customers start. Starts are in order, so it is full if the oldest is still to come.
    """
    blocked = 0
    seat = oldest[0]
    server = matches[1].winner
    earliest: float = np.int64(matches[1].time).view(np.float64)
    residue = residues[server]
    for i in range(len(arrival)):
        now = arrival[i]
        waits = earliest > now * TIE
        if limited and waits and (len(starts) == 0 or starts[seat] > now * TIE):
            wait[i] = departure[i] = math.nan
            blocked += 1
            continue
        start = max(earliest * waits, now)  # not a branch: whether one waits cannot be foreseen
        earliest, residue = add(start, residue * waits, service[i])
        wait[i], departure[i] = start - now, earliest
        if len(starts):
            starts[seat] = start
            seat = seat + 1 if seat + 1 < len(starts) else 0
        if len(matches) > 2:  # a lone server's state stays in registers
            residues[server] = residue
            time = np.float64(earliest).view(np.int64)
            time, server = replay(matches, Node(server), Node(1), time, server, None)
            earliest, residue = np.int64(time).view(np.float64), residues[Node(server)]
    matches[1].time, residues[server] = np.float64(earliest).view(np.int64), residue
    oldest[0] = seat
    return blocked
