"""Simulated time in floating point: sums that do not drift, and instants that count as one."""

import math

from simq.arrays import Floats
from simq.compiled.jit import inline, kernel

# An instant t is not later than u if t <= u * TIE: 0.1 + 0.1 + 0.1 and 0.3 are one instant.
TIE = 1 + 2.0**-48


@inline
def add(instant: float, residue: float, span: float) -> tuple[float, float]:
    """Kahan's sum: instant + span, and what rounding left over, to be passed to the next sum."""
    span += residue
    later = instant + span
    return later, span - (later - instant)


@kernel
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
