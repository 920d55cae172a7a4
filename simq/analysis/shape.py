"""The shape of a sample: how skewed it is, and how heavy its tail."""

import math

import numpy as np

from simq.core.arrays import Floats

FEWEST_EXCESSES = 12  # a fit to fewer says nothing about a tail
SHAPE_Z = 1.7  # times 1 / sqrt(n), which is about the shape's standard error


def skewness(residuals: Floats) -> float:
    scaled = residuals / (np.abs(residuals).max(initial=0) or 1)
    squares = scaled * scaled
    second, third = (float(powers.sum()) / scaled.size for powers in (squares, squares * scaled))
    return third / (math.pow(second, 1.5) or 1)


def pareto_shape(values: Floats) -> float:
    """Of a generalised Pareto fit to the upper half, by Hosking and Wallis's (1987) moments.

    It is 0, as for an exponential tail, unless it is significantly more. Ties with the median are
    left out: as excesses of 0 they would make whole numbers look heavy.
    """
    if len(values) < 2 * FEWEST_EXCESSES:
        return 0.0
    ordered = np.sort(values)
    excess = ordered - ordered[len(ordered) // 2]
    excess = excess[excess > 1e-9 * np.abs(ordered)]
    if len(excess) < FEWEST_EXCESSES:
        return 0.0
    mean, weighted = excess.mean(), np.mean(excess * np.linspace(1, 0, len(excess)))
    shape = 2 - mean / max(mean - 2 * weighted, 1e-9 * mean)
    return float(shape) if shape > SHAPE_Z / math.sqrt(len(excess)) else 0.0
