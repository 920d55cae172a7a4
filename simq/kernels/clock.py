"""Simulated time in floating point: sums that do not drift, and instants that count as one."""

import math
from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.kernels.jit import bare_kernel, inline

# An instant t is not later than u if t <= u * TIE: 0.1 + 0.1 + 0.1 and 0.3 are one instant.
TIE = 1 + 2.0**-48
TIE_BITS = 32  # the most by which that changes the bit pattern of an instant


@inline
def add(instant: float, residue: float, span: float) -> tuple[float, float]:
    """Kahan's sum: instant + span, and what rounding left over, to be passed to the next sum."""
    span += residue
    later = instant + span
    return later, span - (later - instant)


@inline
def precedes(records: Any, first: Any, second: Any) -> bool:
    """By their `key` and, where keys differ only by rounding, by their `order`."""
    a, b = records[first], records[second]
    if a.key != b.key and abs(a.key - b.key) > (TIE - 1) * min(abs(a.key), abs(b.key)):
        return a.key < b.key
    return a.order < b.order


@inline
def sooner(departure: float, arrival: float) -> tuple[np.uint64, float]:
    """1 if the departure is first, else 0, and when. At one instant it is, at the arrival's time.

    That is a coin toss, so it is worked out by arithmetic and not by a branch. Doubles that are not
    negative are ordered as their bit patterns.
    """
    pattern = np.float64(arrival).view(np.int64)
    lead = np.float64(departure).view(np.int64) - pattern
    earlier = pattern + (lead & ((lead + TIE_BITS) >> 63))
    return np.uint64(lead <= TIE_BITS), np.int64(earlier).view(np.float64)


@bare_kernel
def accumulate(gaps: Floats, clock: Floats) -> None:
    """Turn gaps into instants, in place. `clock` holds the running sum and its rounding errors."""
    total, error = clock[0], clock[1]
    latest = total + error
    for i in range(len(gaps)):
        # Errors are summed apart, so that each step waits for one addition and not Kahan's four.
        later = total + gaps[i]
        error += gaps[i] - (later - total)
        total = later
        latest = max(latest, total + error) if total < math.inf else total
        gaps[i] = latest
    clock[0], clock[1] = total, error
