"""The one pass over a block of observations that updates both moments and histogram."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simq.arrays import Floats, Ints
from simq.compiled.jit import inline, kernel
from simq.compiled.search import bisect


@kernel
def tally(
    position: Floats,
    value: Floats,
    weight: Floats,
    edges: Floats,
    parts: Ints,
    bits: int,
    slices: NDArray[Any],
    bins: NDArray[Any],
    evicted: NDArray[Any],
) -> int:
    """Add the observations to `slices` and `bins`; `weight` is empty if all are 1.

    `bins` is a cache: a rounded value has one slot, and a bin that is in the way moves to
    `evicted`. So any range of values fits, at an array's speed. Returns how many moved.
    """
    pattern = value.view(np.int64)
    half = (1 << (52 - bits)) >> 1
    mask = -(1 << (52 - bits))
    slot_mask = (
        len(bins) - 1
    ) & 0xFFFFFF  # the constant tells the compiler that it is not negative
    weighted = len(weight) > 0
    moved = 0
    start = 0
    while start < len(value):
        s = bisect(edges, position[start], True) - 1
        if not 0 <= s < len(slices):
            start += 1
            continue
        low, high, part = edges[s], edges[s + 1], parts[s]
        # Sums of differences from a value nearby keep their digits under a large offset.
        shift = value[start]
        count = first = second = 0.0
        least, most = math.inf, -math.inf
        i = np.uint64(start)  # unsigned: no test for an index from the end
        while i < np.uint64(len(value)) and low <= position[i] < high:
            x, w = value[i], weight[i] if weighted else 1.0
            rounded = (pattern[i] + half) & mask
            i += np.uint64(1)
            if weighted and w <= 0:
                continue
            count += w
            first += w * (x - shift)
            second += w * (x - shift) * (x - shift)
            least = x if x < least else least
            most = x if x > most else most

            held = bins[
                (rounded >> (52 - bits)) & slot_mask if bits < 14 else _spread(rounded) & slot_mask
            ]
            if held["pattern"] != rounded or held["part"] != part:
                evicted[moved] = held
                moved += held["weight"] > 0
                held["pattern"], held["part"], held["weight"] = rounded, part, 0.0
            held["weight"] += w
        if count > 0:
            squares = max(second - first * first / count, 0.0)
            _merge(slices[s], count, count * shift + first, squares, least, most)
        start = int(np.int64(i))
    return moved


@inline
def _spread(pattern: int) -> int:
    """A slot for values whose last bits are mostly 0, as whole numbers' are."""
    return (pattern >> 50) ^ (pattern >> 44) ^ (pattern >> 38)


@inline
def _merge(
    into: Any, weight: float, total: float, squares: float, least: float, most: float
) -> None:
    """Pool two sets of moments (Chan, Golub and LeVeque, 1979)."""
    if into["weight"] > 0:
        apart = total / weight - into["total"] / into["weight"]
        squares += apart * apart * weight * into["weight"] / (weight + into["weight"])
        least, most = min(least, into["least"]), max(most, into["most"])
    into["weight"] += weight
    into["total"] += total
    into["squares"] += squares
    into["least"], into["most"] = least, most
