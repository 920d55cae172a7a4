"""Series with an observation for each customer or slot."""

import numpy as np

from simq.arrays import Flags, Floats, Ints
from simq.compiled.clock import TIE
from simq.compiled.jit import bare_kernel
from simq.compiled.search import bisect
from simq.series import Axis, Series, View


def positions(axis: Axis, customer: Ints, arrival: Floats) -> Floats:
    """Where customers, numbered from 1, stand on the axis. Those up to number 0 stand before it."""
    if axis.timed:
        return np.where(customer > 0, arrival * TIE, -1.0)
    position = customer.astype(float)
    position -= 1
    return position


def indicator(position: Floats, flags: Flags, view: View) -> Series:
    """The series of 1s and 0s, condensed to two observations a slice. Positions are in order."""
    if view.edges is None or not len(flags):
        return Series(position, flags.astype(float))
    condensed = np.empty((3, 2 * min(len(view.edges) + 1, len(flags))))
    count = _count_flags(position, flags, view.edges, condensed)
    return Series(*condensed[:, :count])


@bare_kernel
def _count_flags(position: Floats, flags: Flags, edges: Floats, condensed: Floats) -> int:
    """Fill in the rows position, value and weight, and return how many columns that took."""
    start = count = 0
    while start < len(flags):
        edge = bisect(edges, position[start], True)
        stop = bisect(position, edges[edge], False) if edge < len(edges) else len(flags)
        within = flags[start:stop]
        ones = 0
        for i in range(len(within)):
            ones += within[i]
        for value in range(2):
            condensed[0, count], condensed[1, count] = position[start], value
            condensed[2, count] = ones if value else len(within) - ones
            count += 1
        start = stop
    return count
