"""Tests of the hypothesis that numbers are independent and uniform on [0, 1).

They follow Knuth, The Art of Computer Programming, volume 2, sections 3.3.1 and 3.3.2.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from simq.core.arrays import Floats, Ints

EXPECTED = 10  # a chi-square cell expects more than this many
GAP_SHARE = 0.3  # the gap test separates the numbers below this from the rest


class Score(NamedTuple):
    """A statistic, and the chance that truly random numbers give a smaller or a larger one.

    Both are kept because 1 - below has no digits left far out in the upper tail.
    """

    statistic: float
    below: float
    above: float


class Test(NamedTuple):
    score: Callable[[Floats], Score]
    fewest: int  # with fewer numbers, the statistic does not follow its distribution


def _pearson(observed: Ints, expected: Floats | float, degrees: int) -> Score:
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    return Score(statistic, special.chdtr(degrees, statistic), special.chdtrc(degrees, statistic))


def equal_cells(uniforms: Floats, dimension: int, most: int) -> Score:
    """Pearson's chi-square of tuples that do not overlap, in at most `most` cells a side."""
    count = len(uniforms) // dimension
    side = min(most, int(((count - 1) / EXPECTED) ** (1 / dimension)))
    digits = (uniforms[: count * dimension] * side).astype(np.int64).reshape(count, dimension)
    cells = side**dimension
    observed = np.bincount(digits @ side ** np.arange(dimension), minlength=cells)
    return _pearson(observed, count / cells, cells - 1)


def kolmogorov_smirnov(uniforms: Floats) -> Score:
    """The greatest distance D between the empirical distribution and the diagonal.

    With Vrbik's (2018) correction, sqrt(n) D follows Kolmogorov's limit for small n too.
    """
    n = len(uniforms)
    excess = np.sort(uniforms) - np.arange(n) / n
    distance = float(max(excess.max(), 1 / n - excess.min()))
    x = math.sqrt(n) * distance
    above = special.kolmogorov(x + 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n))
    return Score(distance, 1 - above, above)


def run_lengths(uniforms: Floats, p: float) -> tuple[Ints, Ints]:
    """The lengths of the unbroken runs below p, and of the gaps between them.

    Both are geometric from 1. A run ends with chance 1 - p and a gap with chance p, so their
    means are 1 / (1 - p) and 1 / p. The last stretch is cut short, and left out.
    """
    low = uniforms < p
    lengths = np.diff(np.flatnonzero(low[1:] != low[:-1]), prepend=-1)
    return (lengths[::2], lengths[1::2]) if low[0] else (lengths[1::2], lengths[::2])


def gap(uniforms: Floats) -> Score:
    """Pearson's chi-square of the lengths of runs and of gaps, the long ones pooled."""
    usual = len(uniforms) * GAP_SHARE * (1 - GAP_SHARE)  # the expected number of each
    observed, expected = [], []
    for lengths, end in zip(
        run_lengths(uniforms, GAP_SHARE), (1 - GAP_SHARE, GAP_SHARE), strict=True
    ):
        cells = 2 + int(math.log(EXPECTED / (usual * min(end, 1 - end)), 1 - end))
        chances = (1 - end) ** np.arange(cells) * np.append(np.full(cells - 1, end), 1)
        observed.append(np.bincount(np.minimum(lengths, cells) - 1, minlength=cells))
        # Far too few runs is a failure too, so at least half the usual number are expected.
        expected.append(max(len(lengths), usual / 2) * chances)
    counts = np.concatenate(observed)
    return _pearson(counts, np.concatenate(expected), len(counts) - 2)


def serial_correlation(uniforms: Floats) -> Score:
    """The correlation of each number with the next: nearly normal, mean -1/n, variance 1/n."""
    n = len(uniforms)
    centred = uniforms - uniforms.mean()
    varies = uniforms.min() < uniforms.max()
    rho = float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2)) if varies else 1.0
    z = (rho + 1 / n) * math.sqrt(n)
    return Score(rho, special.ndtr(z), special.ndtr(-z))


TESTS = {
    "chi-square": Test(partial(equal_cells, dimension=1, most=100), 100),
    "kolmogorov-smirnov": Test(kolmogorov_smirnov, 20),
    "gap": Test(gap, 500),
    "serial-correlation": Test(serial_correlation, 50),
    "pairs": Test(partial(equal_cells, dimension=2, most=100), 200),
    "triples": Test(partial(equal_cells, dimension=3, most=30), 300),
}
