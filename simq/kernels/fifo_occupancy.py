"""The walk through arrivals and departures, in order of time, that gives the number present."""

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.kernels.clock import TIE, sooner
from simq.kernels.jit import bare_kernel, inline

Index = np.uint64  # unsigned, which spares each access a test for an index from the end
ONE, MANY = Index(1), Index(64)
Place = tuple[Index, Index, float]  # how many have arrived, how many have left, and the time
Walked = tuple[Place, Index, Index]  # with the lowest and the highest level so far


@bare_kernel
def walk(
    arrival: Floats,
    departure: Floats,
    stop_index: Ints,
    stop_time: Floats,
    now: float,
    present: int,
    spent: Floats,
    departed: Floats,
    pieces: Floats,
) -> int:
    """Walk from `now` to each stop in turn: past `stop_index` arrivals, and on to `stop_time`.

    `departure` is sorted and ends in inf. Fills in how many `departed` before each stop, and the
    three rows of `pieces`: the stop, a number present, and the time spent with that number since
    the stop before. Returns the count of pieces.

    `spent` is scratch: zeros, one for each arrival and departure and one more. Its index is a level
    that starts in the middle, since customers with no service leave just before they arrive.
    """
    middle = Index(len(departure))
    i = j = count = Index(0)
    for stop in range(len(stop_time)):
        before, last = j, Index(stop_index[stop])
        low = high = middle + i - j
        if i + MANY < last:
            # A step has to wait for the one before it. So both halves are walked at once.
            half = (i + last) >> ONE
            early, late = (i, j, now), _just_after(arrival, departure, half, j)
            while early[0] < half and late[0] < last:
                early, low, high = _step(arrival, departure, spent, early, low, high)
                late, low, high = _step(arrival, departure, spent, late, low, high)
            _, low, high = _walk_to(half, arrival, departure, spent, early, low, high)
            i, j, now = late
        (i, j, now), low, high = _walk_to(last, arrival, departure, spent, (i, j, now), low, high)
        end, high = stop_time[stop], max(high, middle + i - j)
        while departure[j] <= end * TIE and j + ONE < middle:
            then = departure[j] if departure[j] * TIE < end else end
            spent[middle + i - j] += then - now
            now, j = then, j + ONE
        spent[middle + i - j] += end - now
        now, departed[stop] = end, j - before
        for k in range(np.int64(min(low, middle + i - j)), np.int64(high) + 1):
            if spent[k] > 0:
                pieces[0, count], pieces[2, count] = stop, spent[k]
                pieces[1, count] = max(k - len(departure) + present, 0)
                count += ONE
            spent[k] = 0.0
    return int(np.int64(count))


@inline
def _step(
    arrival: Floats, departure: Floats, spent: Floats, place: Place, low: Index, high: Index
) -> Walked:
    """Pass the next arrival or departure."""
    i, j, now = place
    level = Index(len(departure)) + i - j
    leaves, then = sooner(departure[j], arrival[i])
    spent[level] += then - now
    return (i + ONE - leaves, j + leaves, then), min(low, level), max(high, level)


@inline
def _walk_to(
    last: Index, arrival: Floats, departure: Floats, spent: Floats, place: Place, low: Index,
    high: Index,
) -> Walked:  # fmt: skip
    while place[0] < last:
        place, low, high = _step(arrival, departure, spent, place, low, high)
    return place, low, high


@inline
def _just_after(arrival: Floats, departure: Floats, arrived: Index, gone: Index) -> Place:
    """Where the walk is after so many arrivals, by bisection. At least `gone` have left."""
    now, most = arrival[arrived - ONE], Index(len(departure)) - ONE
    while gone < most:
        middle = (gone + most) >> ONE
        leaves, _ = sooner(departure[middle], now)
        gone, most = (middle + ONE, most) if leaves else (gone, middle)
    return arrived, gone, now
