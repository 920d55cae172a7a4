"""Pearson's and Kolmogorov and Smirnov's tests, allowing for parameters fitted to the same data."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from simq.core.arrays import Floats
from simq.fitting.fitted import FittedDistribution
from simq.fitting.likelihood import Shift, estimate, maximize
from simq.fitting.sample import FitSample

LEAST_EXPECTED = 5  # in a cell, for Pearson's statistic to be near chi-square
MOST_RESAMPLES, ENOUGH_WORSE = 399, 20  # with these, a p-value of 5% or less takes all resamples
REFIT_TOLERANCE = 3e-3  # of log-likelihood: a refit stops within a twentieth of a standard error
LARGEST_RESAMPLE = 1000  # sqrt(n) D is very near its limiting distribution by then


FitVerdict = Literal["fits", "rejected", "untested"]


class Pearson(NamedTuple):
    statistic: float
    cells: int
    degrees: int
    p: float | None  # None if no degree of freedom is left


class Kolmogorov(NamedTuple):
    statistic: float
    p: float


def verdict(p_values: list[float | None], level: float) -> FitVerdict:
    """A test with no degree of freedom has no p-value. It cannot reject a fit, nor support it."""
    if any(p is not None and p <= 1 - level + 1e-12 for p in p_values):
        return "rejected"
    return "untested" if None in p_values else "fits"


def pearson(fitted: FittedDistribution, sample: FitSample) -> Pearson:
    """Sum (observed - expected)^2 / expected, against chi-square on cells - 1 - parameters."""
    edges = _edges(fitted, sample)
    expected = sample.size * fitted.below(edges, sample)
    observed = np.append(0, np.cumsum(sample.counts))[np.searchsorted(sample.values, edges)]
    kept, last = [], 0.0
    for index, below in enumerate(expected):  # pool cells until each expects enough
        if min(below - last, sample.size - below) >= LEAST_EXPECTED - 1e-6:
            kept.append(index)
            last = below
    observed_counts, expected_counts = (
        np.diff([0, *counts[kept], sample.size]) for counts in (observed, expected)
    )
    statistic, degrees = (
        float(np.sum((observed_counts - expected_counts) ** 2 / expected_counts)),
        len(kept) - fitted.regular,
    )
    p = float(special.chdtrc(degrees, statistic)) if degrees > 0 else None
    return Pearson(statistic, len(expected_counts), max(degrees, 0), p)


def _edges(fitted: FittedDistribution, sample: FitSample) -> Floats:
    """About 2 n^0.4 equally likely cells (Moore, 1986). No edge cuts through a step of rounding."""
    if sample.edges is not None:
        return sample.edges[np.isfinite(sample.edges)]
    cells = max(min(round(2 * sample.size**0.4), sample.size // LEAST_EXPECTED), 2)
    edges, step = fitted.quantile(np.arange(1, cells) / cells), sample.resolution
    if not step:
        return edges
    if np.ptp(sample.values) < 4 * cells * step:  # few enough for a cell each
        return np.arange(sample.low[0], sample.high[-1] + step / 2, step)
    return np.unique((np.floor(edges / step) + 0.5) * step)


def distance(fitted: FittedDistribution, sample: FitSample) -> float:
    """The greatest difference between the two distribution functions, at the cells' edges."""
    high = fitted.below(sample.high, sample)
    exact = not sample.resolution and sample.edges is None
    low = high if exact else fitted.below(sample.low, sample)
    before = sample.cumulative - sample.counts / sample.size
    return float(max(np.abs(sample.cumulative - high).max(), np.abs(before - low).max()))


def kolmogorov(fitted: FittedDistribution, sample: FitSample) -> Kolmogorov:
    """The p-value is a parametric bootstrap's: draw from the distribution, round alike, fit again.

    Kolmogorov's table is for known parameters, and would almost never reject a fitted
    one. Drawing stops once enough resamples fit worse than the data, which keeps the p-value
    exact (Besag and Clifford, 1991).
    """
    statistic = distance(fitted, sample)
    observed = _scaled(statistic, sample.size)
    if (bound := float(special.kolmogorov(observed))) < 1 / (MOST_RESAMPLES + 1):
        return Kolmogorov(statistic, bound)  # even the table, which is too lenient, rejects it
    # Seeded by the data: a file always gets the same p-value, and other files other numbers.
    rng = np.random.default_rng(np.array([sample.mean, sample.variance]).view(np.uint64))
    size, worse = min(sample.size, LARGEST_RESAMPLE), 0
    for drawn in range(1, MOST_RESAMPLES + 1):
        resample = sample.like(fitted.draw(size, rng), rng)
        worse += _scaled(distance(_refitted(fitted, resample), resample), size) >= observed - 1e-12
        if worse == ENOUGH_WORSE:
            return Kolmogorov(statistic, worse / drawn)
    return Kolmogorov(statistic, (worse + 1) / (MOST_RESAMPLES + 1))


def _scaled(statistic: float, n: int) -> float:
    """sqrt(n) D, with the term that makes its distribution nearly the same for every n."""
    return math.sqrt(n) * statistic + 1 / (6 * math.sqrt(n))


def _refitted(fitted: FittedDistribution, sample: FitSample) -> FittedDistribution:
    if fitted.family.name == "hyperexponential":  # the fit is a far better start than its guesses
        return maximize(fitted, sample, REFIT_TOLERANCE)[0]
    shift: Shift = "auto" if fitted.free_shift else fitted.shift
    return estimate(fitted.family, sample, shift, REFIT_TOLERANCE) or fitted
