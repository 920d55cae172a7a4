"""The methods: each gives an interval for one statistic of one sample, or says why it cannot."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from simq.analysis import intervals, thresholds, warnings
from simq.analysis.cycles import cycle_sums
from simq.analysis.datasets import needs_trace
from simq.analysis.dependence import (
    NEIGHBOURS_Z,
    autocovariance,
    batch_variance,
    long_run_variance,
    neighbours_correlate,
    significant,
)
from simq.analysis.intervals import Values
from simq.analysis.method_table import METHODS
from simq.analysis.point import Sample
from simq.analysis.runs import RunEstimate
from simq.analysis.statistics import Mean, Quantile, RunMaximum, Share, Spread, Statistic
from simq.analysis.summaries import BatchSums, even_starts
from simq.core.arrays import Floats, Ints
from simq.core.derived import DerivedMetric
from simq.core.errors import Notice
from simq.core.series import Series

FEWEST_CYCLES = 10  # the variance of fewer is a guess, and the ratio's bias is not small
FEWEST_FOR_Z = 30  # the textbooks' rule: from here on, z is within 5% of t
NOT_NORMAL = 11  # Jarque and Bera's statistic passes it in about 1% of normal samples
BATCH_WORTH = 100  # effective observations in a batch, which makes neighbours nearly independent
FEWEST_BATCHES, MOST_BATCHES = 10, 32  # Schmeiser (1982): fewer are wide, more gain little
BRIEF_BATCH = 5  # effective observations: neighbours correlate, whether or not a test sees it
DOUBTFUL_BATCH = 10  # up to here, the test of neighbours decides


class Refusal(Exception):
    """The method does not apply to these data: why, and what to do."""


@dataclass
class Interval:
    n: int
    estimate: float
    low: float = math.nan
    high: float = math.nan
    error: float = math.nan  # the standard error, on the statistic's own scale
    notices: list[Notice] = field(default_factory=list)
    joint_level: float | None = None


def default_method(sample: Sample, statistic: Statistic) -> str:
    profile, diagnosis, runs = sample.analysis.profile, sample.diagnosis, sample.kept.runs
    if isinstance(statistic, RunMaximum):
        return "skewed-t" if runs > 1 else "t"
    # A few cycles cannot show that days are alike, so a period has them for its batches.
    lone_file = profile.from_file and runs == 1 and not profile.cycle and diagnosis.independent
    if profile.independent or diagnosis.one_value_a_run or lone_file:
        if METHODS["binomial"].fits(sample, statistic):
            return "binomial"
        if runs == 1 and sample.metric.kind == "samples":
            return "t"
    # A run's own variance or quantile is biased, and more runs do not fix that; pooling does.
    if runs == 1 or not isinstance(statistic, Mean | Share):
        return "batch-means"
    if diagnosis.by_runs:
        return "skewed-t"
    # Stopping at a precision favours results that are luckily low and narrow. Student's t then
    # covers 93% to 94%; batch means make up for that by their allowance for skewness.
    if sample.analysis.dataset.sequential:
        return "batch-means"
    return "t" if sample.kept.cells.equal_runs else "ratio"  # of equal runs, the two are the same


def ratio(sample: Sample, statistic: Statistic) -> Interval:
    return _over_runs(sample, statistic, skewed=False)


def skewed_t(sample: Sample, statistic: Statistic) -> Interval:
    return _over_runs(sample, statistic, skewed=True)


def _over_runs(sample: Sample, statistic: Statistic, skewed: bool) -> Interval:
    runs = RunEstimate.of(statistic.cells(sample))
    if runs.n < 2:
        return Interval(runs.n, runs.estimate, notices=[warnings.TOO_FEW_VALUES])
    ends = runs.ends(sample.analysis.request.level, skewed)
    return Interval(runs.n, runs.estimate, *ends, runs.error)


def z_known(sample: Sample, statistic: Statistic) -> Interval:
    return _textbook(sample, statistic, intervals.z_known, sample.analysis.request.sigma, fewest=1)


def z_biased(sample: Sample, statistic: Statistic) -> Interval:
    return _variance_as_known(_textbook(sample, statistic, intervals.z_biased))


def z(sample: Sample, statistic: Statistic) -> Interval:
    return _variance_as_known(_textbook(sample, statistic, intervals.z))


def _variance_as_known(interval: Interval) -> Interval:
    if 1 < interval.n < FEWEST_FOR_Z:
        interval.notices.append(warnings.NARROW)
    return interval


def z_chi2(sample: Sample, statistic: Statistic) -> Interval:
    request = sample.analysis.request
    beta = request.beta or 1 - request.level
    interval = _textbook(sample, statistic, intervals.z_chi2, beta)
    if interval.n > 1:
        interval.joint_level = round(request.level - beta, 12)
    return interval


def t(sample: Sample, statistic: Statistic) -> Interval:
    return _textbook(sample, statistic, intervals.t)


def _textbook(
    sample: Sample,
    statistic: Statistic,
    half_width: Callable[..., float],
    *setting: float | None,
    fewest: int = 2,
) -> Interval:
    """Over the replications; or over the observations, if there is one run."""
    single = sample.kept.runs == 1 and not isinstance(statistic, RunMaximum)
    values = _observations(sample, statistic) if single else Values.of(statistic.each_run(sample))
    estimate = statistic.estimate(sample) if single else values.mean
    if values.n < fewest:
        return Interval(values.n, estimate, notices=[warnings.TOO_FEW_VALUES])
    half = half_width(values, sample.analysis.request.level, *setting)
    interval = Interval(values.n, estimate, estimate - half, estimate + half, values.error)
    if single:
        interval = _around(sample, statistic, values.n, values.error, half)
        interval.notices = _assuming_independence(sample)
    elif isinstance(statistic, Mean | Share):
        pooled = statistic.estimate(sample)
        noise = thresholds.SUMMED_ROUNDING * abs(pooled)
        if abs(estimate - pooled) > max(thresholds.TOLERABLE_BIAS * values.error, noise):
            interval.notices.append(warnings.UNEQUAL_RUNS)
    return interval


def _observations(sample: Sample, statistic: Statistic) -> Values:
    """The outcomes of a single run's observations, as if they were independent."""
    if sample.metric.kind != "samples":
        fix = "use replications, or --method batch-means"
        raise Refusal(f"an average over time in one run has no independent values; {fix}")
    n = round(sample.kept.cells.total_weight)
    if isinstance(statistic, Mean):
        return Values(n, sample.kept.cells.mean, sample.kept.variance)
    bins = sample.histogram
    outcome = statistic.outcome(sample, bins.value)
    mean = float(np.average(outcome, weights=bins.weight))
    variance = float(np.average((outcome - mean) ** 2, weights=bins.weight))
    return Values(n, mean, variance * n / (n - 1) if n > 1 else math.nan)


def _assuming_independence(sample: Sample) -> list[Notice]:
    return [] if sample.diagnosis.independent else [warnings.CORRELATED]


def _around(sample: Sample, statistic: Statistic, n: int, error: float, half: float) -> Interval:
    """From the standard error and half-width of the mean outcome."""
    if math.isnan(half):
        return Interval(n, statistic.estimate(sample), notices=[warnings.TOO_FEW_VALUES])
    low, high = statistic.ends(sample, half)
    if half and not isinstance(statistic, Mean | Share):
        error *= (high - low) / (2 * half)
    return Interval(n, statistic.estimate(sample), low, high, error)


def binomial(sample: Sample, statistic: Statistic) -> Interval:
    """Exact for independent observations: a share by its count, a quantile by order statistics."""
    level, n = sample.analysis.request.level, round(sample.kept.cells.total_weight)
    estimate = statistic.estimate(sample)
    if isinstance(statistic, Quantile):
        ranks = intervals.quantile_ranks(statistic.p, n, level)
        low, high = (sample.histogram.quantile(k / n) if 1 <= k <= n else math.nan for k in ranks)
        error = (high - low) / (2 * intervals.z_quantile(level))
    else:
        low, high = intervals.binomial(round(estimate * n), n, level)
        error = math.sqrt(estimate * (1 - estimate) / max(n - 1, 1))
    open_ended = [warnings.FEW_EVENTS] if math.isnan(low + high) else []
    return Interval(n, estimate, low, high, error, _assuming_independence(sample) + open_ended)


def chi2(sample: Sample, statistic: Statistic) -> Interval:
    """The spread of the replications' means; or of the observations, if there is one run."""
    assert isinstance(statistic, Spread)
    mean = Mean("mean")
    if sample.kept.runs > 1:
        each = mean.each_run(sample)
        values, notices = Values.of(each), []
        points, weights = each[~np.isnan(each)], np.ones(values.n)
    else:
        values, notices = _observations(sample, mean), _assuming_independence(sample)
        points, weights = sample.histogram.value, sample.histogram.weight
    if values.n < 2:
        return Interval(values.n, math.nan, notices=[warnings.TOO_FEW_VALUES])
    if values.variance and not _looks_normal((points - values.mean), weights):
        notices.append(warnings.NOT_NORMAL)
    power = 2 * statistic.power
    low, high = intervals.sigma_interval(values, sample.analysis.request.level)
    return Interval(
        values.n, values.variance**statistic.power, low**power, high**power, notices=notices
    )


def _looks_normal(deviations: Floats, weights: Floats) -> bool:
    """Jarque and Bera's test of skewness and kurtosis."""
    scaled = deviations / math.sqrt(np.average(deviations**2, weights=weights))
    skew, kurtosis = (np.average(scaled**k, weights=weights) for k in (3, 4))
    return bool(weights.sum() / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4) < NOT_NORMAL)


def moments(sample: Sample, statistic: Statistic) -> Interval:
    """The variance from an interval for E[x] and one for E[x^2], over runs or else batches."""
    assert isinstance(statistic, Spread)
    kept = sample.kept
    if kept.runs > 1:
        starts = np.zeros(1, np.int64)
    else:
        each = sample.diagnosis.independent and kept.weight.max() == 1
        starts = np.arange(len(kept.slicing)) if each else _batch_starts(sample, kept.cells)
    first = _batch_values(kept.cells.grouped(starts))
    second = _batch_values(BatchSums(kept.weight, kept.deviations(0.0)).grouped(starts))
    if first.n < 2:
        return Interval(first.n, statistic.estimate(sample), notices=[warnings.TOO_FEW_VALUES])
    ends = intervals.variance_from_moments(first, second, sample.analysis.request.level)
    low, high = (max(end, 0) ** statistic.power for end in ends)
    return Interval(first.n, max(second.mean - first.mean**2, 0) ** statistic.power, low, high)


def _batch_values(batches: BatchSums) -> Values:
    n = int(np.count_nonzero(batches.weight))
    return Values(n, batches.mean, n * batch_variance(batches))


def batch_means(sample: Sample, statistic: Statistic) -> Interval:
    """Student's t over batches. They are weighted by their sizes, so no observation is dropped."""
    cells = statistic.cells(sample)
    batches = cells.grouped(_batch_starts(sample, cells))
    values = _batch_values(batches)
    half = intervals.t(values, sample.analysis.request.level)
    interval = _around(sample, statistic, values.n, values.error, half)
    diagnosis = sample.diagnosis
    if sample.analysis.request.batches is None and isinstance(statistic, Mean) and half > 0:
        # Johnson's (1978) term for a skewed mean, on the side where intervals fall short.
        z = intervals.z_quantile(sample.analysis.request.level)
        allowance = diagnosis.mean_skewness * (2 * z * z + 1) / 6 * values.error
        if sample.analysis.dataset.sequential:
            allowance *= 2  # stopping at a precision shifts it as much again
        floor = 0 if sample.kept.extremes[0] >= 0 else -math.inf
        interval.low = max(interval.low + min(allowance, 0), floor)
        interval.high += max(allowance, 0)
    if batches.weight.shape[1] > 1 and diagnosis.varies and not diagnosis.independent:
        worth = diagnosis.effective / values.n
        doubtful = worth < DOUBTFUL_BATCH and neighbours_correlate(batches, NEIGHBOURS_Z)
        if worth < BRIEF_BATCH or doubtful:
            interval.notices.append(warnings.CORRELATED_BATCHES)
    return interval


def _batch_starts(sample: Sample, cells: BatchSums) -> Ints:
    request, diagnosis = sample.analysis.request, sample.diagnosis
    runs, size = cells.weight.shape
    count = request.batches
    if count is None:
        in_all = min(max(diagnosis.effective / BATCH_WORTH, FEWEST_BATCHES), MOST_BATCHES)
        pooled = runs > 1 and (sample.analysis.profile.terminating or not diagnosis.ergodic)
        count = 1 if pooled else max(int(in_all / runs), 1)
    elif count > size:
        raise Refusal(f"these data can be cut into at most {size} batches; ask for fewer --batches")
    if request.batch_by is None or (request.batch_by == "time") == sample.axis.timed:
        return even_starts(size, count)
    # Across the axis: by the time that the slices took, or by the observations in them.
    kinds = ("samples",) if request.batch_by == "count" else ("steps", "counts")
    ruler = next((m for m in sample.analysis.profile.metrics if m.kind in kinds and m.stored), None)
    if ruler is None:
        raise Refusal(f"these data cannot be measured by {request.batch_by}; leave --batch-by out")
    measure = sample.analysis.sample(ruler).kept.cells.coarsened(size).weight.sum(axis=0)
    if not measure.any():  # as when all come at one instant
        return even_starts(size, count)
    middles = (np.cumsum(measure) - measure / 2) / measure.sum()
    return np.unique(np.minimum(middles.searchsorted(np.arange(count) / count), size - 1))


def regenerative(sample: Sample, statistic: Statistic) -> Interval:
    """Cycles (Y, W) are independent, and the ratio r has the variance Var(Y - r W) / (n E[W]^2)."""
    analysis = sample.analysis
    if reason := analysis.profile.no_regeneration:
        raise Refusal(f"{reason}; use --method batch-means")
    if isinstance(sample.metric, DerivedMetric):
        raise Refusal("it does not work with derived metrics; use --method batch-means")
    if not analysis.dataset.traced():
        raise Refusal(needs_trace("the regenerative method"))
    centre = statistic.cells(sample).mean

    def residual(block: Series) -> Floats:
        weight = 1.0 if block.weight is None else block.weight
        if sample.metric.kind == "counts":
            return block.value - centre * weight
        return (statistic.outcome(sample, block.value) - centre) * weight

    n, weight, squares = cycle_sums(sample, residual)
    if n < FEWEST_CYCLES or not weight:
        cause = f"fewer than {FEWEST_CYCLES} regeneration cycles occurred"
        raise Refusal(f"{cause}; make the run longer, or use --method batch-means")
    error = math.sqrt(squares * n / (n - 1)) / weight
    return _around(
        sample, statistic, n, error, intervals.t_quantile(analysis.request.level, n - 1) * error
    )


def autocorrelation(sample: Sample, statistic: Statistic) -> Interval:
    """Var(mean) = sigma^2 / n (1 + 2 sum (1 - k/n) rho[k]), over the slices' residuals."""
    cells = statistic.cells(sample)
    runs, size = cells.weight.shape
    if size < 4:
        return _around(sample, statistic, size, math.nan, math.nan)
    covariance = significant(autocovariance(cells.residuals))
    if sample.analysis.request.acf == "standard":  # the other estimate's n - k cancels this factor
        covariance = covariance * (1 - np.arange(len(covariance)) / size)
    error = math.sqrt(long_run_variance(covariance) * runs * size) / float(cells.weight.sum())
    freedom = max(runs * size / (2 * len(covariance) - 1), 1)  # those of a truncated lag window
    half = intervals.t_quantile(sample.analysis.request.level, freedom) * error
    return _around(sample, statistic, runs * size, error, half)
