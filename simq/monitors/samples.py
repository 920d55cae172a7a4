"""Series with an observation for each customer or slot."""

from itertools import pairwise

import numpy as np

from simq.arrays import Flags, Floats, Ints
from simq.compiled.clock import TIE
from simq.series import Axis, Series, View


def positions(axis: Axis, customer: Ints, arrival: Floats) -> Floats:
    """Where customers, numbered from 1, stand on the axis. Those up to number 0 stand before it."""
    if axis.timed:
        return np.where(customer > 0, arrival * TIE, -1.0)
    return customer - 1.0


def indicator(position: Floats, flags: Flags, view: View) -> Series:
    """The series of 1s and 0s, condensed to two observations a slice. Positions are in order."""
    if view.edges is None or not len(flags):
        return Series(position, flags.astype(float))
    first, last = view.edges.searchsorted(position[[0, -1]], "right")
    bounds = [0, *position.searchsorted(view.edges[first:last]).tolist(), len(flags)]
    starts, ones, zeros = [], [], []
    for start, stop in pairwise(bounds):
        if start < stop:
            starts.append(start)
            ones.append(count := np.count_nonzero(flags[start:stop]))
            zeros.append(stop - start - count)
    value = np.zeros(2 * len(starts))
    value[: len(starts)] = 1
    return Series(position[starts + starts], value, np.array(ones + zeros, float))
