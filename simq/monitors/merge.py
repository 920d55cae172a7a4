"""The walk through arrivals and departures, in order of time, that gives the number present."""

import numpy as np

from simq.arrays import Flags, Floats, Ints
from simq.compiled.clock import TIE
from simq.compiled.jit import kernel


@kernel
def walk(
    arrival: Floats,
    blocked: Flags,
    departure: Floats,
    stop_index: Ints,
    stop_time: Floats,
    now: float,
    present: int,
    found: Floats,
    departed: Floats,
    pieces: Floats,
) -> int:
    """Walk from `now` to each stop in turn: past `stop_index` arrivals, and on to `stop_time`.

    `departure` is sorted and ends in inf. Fills in how many each arrival `found`, how many
    `departed` before each stop, and the three rows of `pieces`: the stop, a number present, and
    the time spent with that number since the stop before. Returns the count of pieces.
    """
    # Which event is next is a coin toss, so it is worked out by arithmetic and not by a branch.
    # Doubles that are not negative are ordered as their bit patterns, which compare faster.
    latest, leaving = (arrival * TIE).view(np.int64), departure.view(np.int64)
    # Time spent at each level, where a level is the number present plus `floor`. The floor leaves
    # room for customers with no service, who leave just before they arrive.
    floor = len(departure) - present
    spent = np.zeros(len(departure) + len(arrival) + 1)
    level = np.uint64(len(departure))
    i = j = count = np.uint64(0)
    one = np.uint64(1)
    for stop in range(len(stop_time)):
        low = high = level
        before = j
        while i < np.uint64(stop_index[stop]):
            leaves = np.uint64(leaving[j] <= latest[i])
            then = departure[j] if departure[j] * TIE < arrival[i] else arrival[i]
            spent[level] += then - now
            now = then
            found[i] = np.int64(level) - floor
            level = level + (np.uint64(not blocked[i]) & (one - leaves)) - leaves
            low, high = min(low, level), max(high, level)
            i, j = i + one - leaves, j + leaves
        end = stop_time[stop]
        while departure[j] <= end * TIE and j + one < np.uint64(len(departure)):
            then = departure[j] if departure[j] * TIE < end else end
            spent[level] += then - now
            now = then
            level, j = level - one, j + one
        spent[level] += end - now
        now = end
        departed[stop] = j - before
        for k in range(np.int64(min(low, level)), np.int64(high) + 1):
            if spent[k] > 0:
                pieces[0, count], pieces[1, count] = stop, max(k - floor, 0)
                pieces[2, count] = spent[k]
                count += one
            spent[k] = 0.0
    return int(np.int64(count))
