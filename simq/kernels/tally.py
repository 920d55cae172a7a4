"""The pass over a block of observations that updates moments and histogram.

It takes a stride of values at a time, in short loops that become vector instructions. Each place
in the stride has sums of its own, so no machine's vector width changes the order of additions.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simq.core.arrays import Floats, Ints
from simq.kernels import tally_layout
from simq.kernels.jit import bare_kernel, inline
from simq.kernels.search import bisect
from simq.kernels.slices import end_of_slice
from simq.kernels.tally_layout import COLUMNS, DROPPED, ELSEWHERE, LOWEST, NO_HISTOGRAM, ZERO

# Indices are unsigned, which spares each access a test for one that counts from the end.
Index = np.uint64
ONE, STRIDE = Index(1), Index(tally_layout.STRIDE)
ONES = np.ones(STRIDE)
NOT_A_NUMBER = np.float64(np.nan).view(np.int64)  # no value's bits, so no tag is 0


@bare_kernel
def tally(
    position: Floats,
    value: Floats,
    weight: Floats,
    edges: Floats,
    parts: Ints,
    bits: int,
    slices: NDArray[Any],
    table: Ints,
    cache: NDArray[Any],
    bins: NDArray[Any],
    used: int,
    scratch: NDArray[Any],
) -> int:
    """Add the observations to `slices` and the histogram; `weight` is empty if all are 1.

    A long run has a `table`, in which ordinary values are simply counted. Any other value, rounded
    to `bits`, has one slot in `cache`. A bin that is in the way moves to `bins`, after those that
    are `used`, so any range of values fits. Returns how many are used then.
    """
    own, moved, stop = scratch[0], Index(used), Index(0)
    tabled = len(table) > 0 and len(weight) == 0
    while (start := stop) < Index(len(value)):
        s = bisect(edges, position[start], True) - 1
        if not 0 <= s < len(slices):
            stop += ONE
            continue
        stop = end_of_slice(position, start, edges[s], edges[s + 1])
        shift = value[start]  # differences from a value nearby keep their digits under an offset
        part, places = parts[s], min(stop - start, STRIDE)
        least, most = math.inf, -math.inf
        if slices[s]["weight"] > 0:
            least, most = slices[s]["least"], slices[s]["most"]
        for k in range(places):
            own["count"][k] = own["first"][k] = own["second"][k] = 0.0
        while start < stop:
            end = min(start + STRIDE, stop)
            x, w = value[start:end], weight[start:end] if len(weight) else ONES
            _add_moments(own, x, w, shift)
            least, most = _extremes(x, w, least, most)
            if bits != NO_HISTOGRAM and (not tabled or _count(own, x, table[part])):
                for k in range(len(x)):
                    if w[k] > 0 and (not tabled or own["column"][k] == ELSEWHERE):
                        moved += _cache(x[k], w[k], bits, part, cache, bins[moved])
            start = end
        _merge(slices[s], own, places, shift, least, most)
    return int(np.int64(moved))


@inline
def _add_moments(own: Any, x: Floats, w: Floats, shift: float) -> None:
    for k in range(len(x)):
        value, weight = x[k], w[k]
        own["count"][k] += weight
        own["first"][k] += weight * (value - shift)
        own["second"][k] += weight * (value - shift) * (value - shift)


@inline
def _extremes(x: Floats, w: Floats, least: float, most: float) -> tuple[float, float]:
    """Few strides set a record, and to ask whether one does is quicker than to find it."""
    records = 0
    for k in range(len(x)):
        records += (x[k] < least) | (x[k] > most)
    for k in range(len(x) if records else 0):
        if w[k] > 0:
            least, most = min(least, x[k]), max(most, x[k])
    return least, most


@inline
def _count(own: Any, x: Floats, counts: Ints) -> bool:
    """Count the values in the table, and say whether any lie elsewhere."""
    for k in range(len(x)):
        pattern = np.float64(x[k]).view(np.int64)
        column = ((pattern + (1 << DROPPED - 1)) >> DROPPED) - LOWEST
        listed = (column > ELSEWHERE) & (column < COLUMNS)
        own["column"][k] = column if listed else ELSEWHERE if pattern else ZERO
    for k in range(len(x)):
        counts[own["column"][k]] += 1
    elsewhere, counts[ELSEWHERE] = counts[ELSEWHERE], 0
    return bool(elsewhere > 0)


@inline
def _cache(x: float, weight: float, bits: int, part: int, cache: Any, evicted: Any) -> Index:
    """Add to the value's slot, and return 1 if a bin had to move from there to `evicted`."""
    half, kept = (1 << (52 - bits)) >> 1, -(1 << (52 - bits))
    # A slot comes from the leading bits, so neighbours share a line of memory. They are counted
    # from -1 and folded, or 0 would share a slot with 2, and whole numbers with each other.
    coarse, fold, mask = 52 - min(bits, 14), Index(52 if bits < 14 else 6), Index(len(cache) - 1)
    key = (np.float64(x).view(np.int64) + (half - (1 << coarse))) & kept
    slot = (Index(key >> coarse) ^ (Index(key >> coarse) >> fold)) & mask
    tag = key ^ (part << coarse) ^ NOT_A_NUMBER  # the part in bits that the slot fixes
    held, moved = cache[slot], Index(0)
    if held["tag"] != tag:
        moved = _evict(held, evicted)
        held["value"], held["part"] = np.int64(key + (1 << coarse)).view(np.float64), part
        held["tag"], held["weight"] = tag, 0.0
    held["weight"] += weight
    return moved


@inline
def _evict(held: Any, evicted: Any) -> Index:
    evicted["value"], evicted["weight"] = held["value"], held["weight"]
    evicted["part"] = held["part"]
    return Index(held["weight"] > 0)


@bare_kernel
def evict_all(cache: NDArray[Any], bins: NDArray[Any], used: int) -> int:
    for held in cache:
        used += int(np.int64(_evict(held, bins[used])))
    return used


@bare_kernel
def add_counts(position: Floats, value: Floats, time: Floats, edges: Floats, slices: Any) -> None:
    for i in range(len(position)):
        s = bisect(edges, position[i], True) - 1
        if 0 <= s < len(slices):
            slices[s]["total"] += value[i]
            slices[s]["weight"] += time[i]


@inline
def _merge(into: Any, own: Any, places: Index, shift: float, least: float, most: float) -> None:
    """Pool the places' sums with a slice's moments (Chan, Golub and LeVeque, 1979)."""
    weight = first = second = 0.0
    for k in range(places):
        weight += own["count"][k]
        first += own["first"][k]
        second += own["second"][k]
    if weight == 0:
        return
    total, squares = weight * shift + first, max(second - first * first / weight, 0.0)
    if into["weight"] > 0:
        apart = total / weight - into["total"] / into["weight"]
        squares += apart * apart * weight * into["weight"] / (weight + into["weight"])
    into["weight"] += weight
    into["total"] += total
    into["squares"] += squares
    into["least"], into["most"] = least, most
