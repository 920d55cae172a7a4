"""Checks that data are independent and steady: tests of correlation and of drift, and thinning."""

import numpy as np
from scipy import special, stats

from simq.analysis.dependence import autocovariance
from simq.core.arrays import Floats

LAGS = 10
ALARM = 0.01  # about the share of independent, steady samples that get each warning
NEGLIGIBLE = 0.05  # a correlation that thinning may leave
BATCHES, PERIODS = 40, 8  # of the test for drift


def correlations(values: Floats, lags: int) -> Floats:
    """At lags 1 and up: sum (x_i - m)(x_{i+k} - m) over sum (x_i - m)^2."""
    covariances = autocovariance((values - values.mean())[None])
    return np.asarray(covariances[1 : lags + 1] / covariances[0])


def ranks_of(runs: list[Floats]) -> Floats:
    """The tests are made on ranks, so that a heavy tail raises no false alarm."""
    return np.asarray(stats.rankdata(np.concatenate(runs)))


def correlated(ranks: Floats) -> bool:
    """Ljung and Box's test (1978): n (n + 2) sum r_k^2 / (n - k), against chi-square."""
    n = len(ranks)
    lags = np.arange(1, min(LAGS, n // 5) + 1)
    statistic = n * (n + 2) * np.sum(correlations(ranks, len(lags)) ** 2 / (n - lags))
    return bool(special.chdtrc(len(lags), statistic) < ALARM)


def drifts(ranks: Floats, lengths: list[int]) -> bool:
    """Whether eight periods differ more than the batches within them do: an F test.

    Batches absorb short-lived correlation. Batch k holds the k-th part of every run.
    """
    if max(lengths) < BATCHES:
        return False
    batch = np.concatenate([np.arange(length) * BATCHES // length for length in lengths])
    means = (np.bincount(batch, ranks) / np.bincount(batch)).reshape(PERIODS, -1)
    between, within = means.shape[1] * means.mean(1).var(ddof=1), means.var(1, ddof=1).mean()
    return bool(between > within * special.fdtri(PERIODS - 1, BATCHES - PERIODS, 1 - ALARM))


def thinning(runs: list[Floats]) -> int:
    """The first lag at which the correlation is negligible; 1 if there is none to be seen.

    Among thousands of values even that little can be seen, and then the lag is doubled.
    """
    ranks = ranks_of(runs)
    if not correlated(ranks):
        return 1
    sizes = np.abs(correlations(ranks, len(ranks) // 10 + 1))
    small = (sizes[:-1] < NEGLIGIBLE) & (sizes[1:] < NEGLIGIBLE)
    if not small.any():
        return len(sizes) - 1
    lag = int(small.argmax()) + 1
    enough_left = 2 * lag < len(sizes)
    return 2 * lag if enough_left and correlated(ranks_of([run[::lag] for run in runs])) else lag
