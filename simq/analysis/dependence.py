"""How much correlated observations are worth."""

import math

import numpy as np
from scipy import special

from simq.analysis.summaries import BatchSums, RunSummaries
from simq.core.arrays import Floats

_ENOUGH_RUNS = 1000  # more would sharpen an autocovariance by nothing that matters
_FEW_FOR_FFT = 256  # values; up to here, setting up the transforms costs more than the plain sums
LEAST_VARIANCE = 0.01  # of that of independent values: negative covariances may cancel it all
NEIGHBOURS_Z = 2.3  # standard errors of a lag-1 correlation: 2% of independent series pass it
# Batches of independent values vary as sigma^2 / their size. That is tested on the slices and on a
# few long batches, at a strict level, since skewed values give the statistic a long tail.
LONG_BATCHES = 16
SPREAD_LEVEL = 1e-4
MOST_SPREAD = 2.2  # times what is expected: the 0.5% point for the long batches


def autocovariance(residuals: Floats) -> Floats:
    """At each lag k, sum(x[i] x[i + k]) / n, averaged over the runs in the rows."""
    runs, n = residuals.shape
    if runs == 1 and n <= _FEW_FOR_FFT:
        return np.correlate(residuals[0], residuals[0], "full")[n - 1 :] / n
    spectrum = np.fft.rfft(residuals[:_ENOUGH_RUNS], 2 * n)
    return np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:n] / n


def significant(covariance: Floats) -> Floats:
    """The autocovariances that stand out of the noise: Geyer's (1992) initial monotone sequence.

    In a reversible process the sums of adjacent pairs are positive and falling. So a rise is
    levelled, and the sequence ends at the first sum that is not positive.
    """
    kept: list[float] = []
    values, lowest = covariance.tolist(), math.inf
    for lag in range(0, len(values), 2):  # a loop, as it usually ends after a few lags
        pair = values[lag : lag + 2]
        if (total := sum(pair)) <= 0 and lag:
            break
        lowest = min(lowest, total)
        kept += [value * (lowest / total) for value in pair] if total > 0 else pair
    return np.array(kept)


def long_run_variance(covariance: Floats) -> float:
    """n Var(mean of n): the variance, and twice each covariance. Never less than a little of it."""
    variance = float(covariance[0])
    return max(2 * float(covariance.sum()) - variance, LEAST_VARIANCE * variance)


def variance_of_sum(covariance: list[float], n: int) -> float:
    """Of n consecutive values, in which there are n - k pairs at each lag k."""
    pairs = sum([(n - lag) * value for lag, value in enumerate(covariance[:n])])
    return max(2 * pairs - n * covariance[0], LEAST_VARIANCE * n * covariance[0])


def batch_variance(cells: BatchSums) -> float:
    """The variance of sum(total) / sum(weight) if the cells are independent."""
    n = np.count_nonzero(cells.weight)
    if n < 2:
        return math.nan
    return float(
        (cells.residuals**2).sum() / (cells.total_weight * cells.total_weight) * n / (n - 1)
    )


def neighbours_correlate(cells: BatchSums, z: float) -> bool:
    """Whether the lag-1 correlation within runs is more than z standard errors from 0."""
    residuals = cells.residuals
    squares = float((residuals**2).sum())
    if residuals.shape[1] < 2 or residuals.size < 4 or not squares:
        return False
    pairs = residuals[:, 1:] * residuals[:, :-1]
    correlation = float(pairs.sum()) / squares + 1 / residuals.size  # the estimate's own bias
    return abs(correlation) > z * math.sqrt(pairs.size) / residuals.size


def spectral_rise(residuals: Floats, frequencies: int) -> float:
    """By how many standard errors the spectrum rises towards 0, over so many lowest frequencies.

    A series that forgets has a flat spectrum there, and one with long memory a power of the
    frequency. This is the score test of Lobato and Robinson (1998), on the runs' mean periodogram.
    """
    spectrum = np.fft.rfft(residuals[:_ENOUGH_RUNS])[:, 1 : frequencies + 1]
    power, place = np.mean(abs(spectrum) ** 2, axis=0), np.log(np.arange(1, frequencies + 1))
    place -= place.mean()
    return float(-(place @ power) / (power.mean() or 1) / math.sqrt(place @ place))


def looks_independent(summaries: RunSummaries) -> bool:
    """Whether samples pass for independent, from one slice to the next and over long stretches."""
    if summaries.metric.kind != "samples":
        return False
    if not summaries.variance > 0:
        return True
    if neighbours_correlate(summaries.cells, NEIGHBOURS_Z):
        return False
    n = summaries.cells.total_weight
    for cells in (summaries.cells, summaries.cells.coarsened(LONG_BATCHES)):
        freedom = np.count_nonzero(cells.weight) - 1
        if 1 < freedom < n / 2:
            spread = freedom * batch_variance(cells) * n / summaries.variance
            plausible = SPREAD_LEVEL < special.chdtrc(freedom, spread) < 1 - SPREAD_LEVEL
            if not plausible or spread > MOST_SPREAD * freedom:
                return False
    return True
