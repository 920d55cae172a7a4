"""The pass over a block of observations that updates moments and histogram."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simq.arrays import Floats, Ints
from simq.compiled.jit import bare_kernel, inline
from simq.compiled.search import bisect

# Indices are unsigned, which spares each access a test for one that counts from the end.
Index = np.uint64
ONE, STRIDE = Index(1), Index(256)


@bare_kernel
def tally(
    position: Floats,
    value: Floats,
    weight: Floats,
    edges: Floats,
    parts: Ints,
    bits: int,
    slices: NDArray[Any],
    cache: NDArray[Any],
    bins: NDArray[Any],
    evicted: NDArray[Any],
) -> int:
    """Add the observations to `slices` and the histogram; `weight` is empty if all are 1.

    A value, rounded to `bits`, has one slot: its tag and weight in `cache`, and in `bins` the rest,
    which is seldom touched. A bin that is in the way moves to `evicted`, so any range of values
    fits, at an array's speed. Returns how many moved.
    """
    half, kept = (1 << (52 - bits)) >> 1, -(1 << (52 - bits))
    # A slot comes from the leading bits, so neighbours share a line of memory. They are counted
    # from -1 and folded, or 0 would share a slot with 2, and whole numbers with each other.
    coarse, fold, mask = 52 - min(bits, 14), Index(52 if bits < 14 else 6), Index(len(cache) - 1)
    moved, stop = Index(0), Index(0)
    while (start := stop) < Index(len(value)):
        s = bisect(edges, position[start], True) - 1
        if not 0 <= s < len(slices):
            stop += ONE
            continue
        stop = _end_of_slice(position, start, edges[s], edges[s + 1])
        salt = parts[s] << coarse  # in bits that the slot fixes, so one tag tells value and part
        shift = value[start]  # differences from a value nearby keep their digits under an offset
        count = first = second = 0.0
        least, most = math.inf, -math.inf
        for i in range(start, stop):
            x, w = value[i], weight[i] if len(weight) else 1.0
            if w <= 0:
                continue
            count += w
            first += w * (x - shift)
            second += w * (x - shift) * (x - shift)
            least = x if x < least else least
            most = x if x > most else most

            key = (np.float64(x).view(np.int64) + (half - (1 << coarse))) & kept
            slot = (Index(key >> coarse) ^ (Index(key >> coarse) >> fold)) & mask
            held = cache[slot]
            if held["tag"] != key ^ salt:
                old, new = evicted[moved], bins[slot]
                old["value"], old["part"] = new["value"], new["part"]
                old["weight"] = held["weight"]
                moved += Index(held["weight"] > 0)
                new["value"], new["part"] = np.int64(key + (1 << coarse)).view(np.float64), parts[s]
                held["tag"], held["weight"] = key ^ salt, 0.0
            held["weight"] += w
        if count > 0:
            squares = max(second - first * first / count, 0.0)
            _merge(slices[s], count, count * shift + first, squares, least, most)
    return int(np.int64(moved))


@inline
def _end_of_slice(position: Floats, i: Index, low: float, high: float) -> Index:
    size = Index(len(position))
    while i + STRIDE < size and low <= position[i + STRIDE] < high:
        outside = 0
        for k in range(i, i + STRIDE):  # with no early exit, this becomes vector instructions
            outside += (position[k] < low) | (position[k] >= high)
        if outside:
            break
        i += STRIDE
    while i < size and low <= position[i] < high:
        i += ONE
    return i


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
