"""Judging from the data whether an interval for a steady-state mean can be trusted.

The numbers are in thresholds.py, and docs/background/warnings.md explains the rules.
"""

import math
from dataclasses import dataclass

import numpy as np

from simq.analysis import thresholds, warnings
from simq.analysis.dependence import (
    autocovariance,
    batch_variance,
    long_run_variance,
    looks_independent,
    significant,
    spectral_rise,
    variance_of_sum,
)
from simq.analysis.shape import pareto_shape, skewness
from simq.analysis.summaries import BatchSums, RunSummaries, even_starts, ratio
from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.profile import Profile
from simq.core.speed import cached_property


@dataclass(frozen=True)
class Diagnosis:
    """Of a metric whose slices before `start` are warm-up."""

    whole: RunSummaries
    start: int
    profile: Profile

    @cached_property
    def kept(self) -> RunSummaries:
        return self.whole.between(self.start)

    @property
    def total_weight(self) -> float:
        """The number of observations that are kept; or the time, for an average over time."""
        return self.kept.cells.total_weight

    @cached_property
    def cells(self) -> BatchSums:
        return self.kept.cells.coarsened(thresholds.CELLS)

    @cached_property
    def varies(self) -> bool:
        if self.kept.metric.kind == "counts":
            return bool(self.kept.total.any())
        least, most = self.kept.extremes
        return least < most

    @cached_property
    def independent(self) -> bool:
        return self.profile.independent or self.one_value_a_run or looks_independent(self.kept)

    @cached_property
    def one_value_a_run(self) -> bool:
        counted = self.kept.metric.kind == "samples" and self.kept.runs > 1
        return counted and bool(self.kept.weight.sum(axis=1).max() <= 1)

    @property
    def many_independent(self) -> bool:
        """Whether each run is the mean of so many independent values that it is near normal."""
        return self.profile.independent and self.total_weight >= thresholds.CELLS

    @property
    def steady(self) -> bool:
        """Whether a steady state is sought, so that a run can be too short."""
        return not (self.profile.terminating or self.profile.independent or self.one_value_a_run)

    @property
    def by_runs(self) -> bool:
        """Whether each run is one outcome, which the stretches within it say little about."""
        return self.kept.runs > 1 and not (self.steady and self.profile.ergodic)

    @cached_property
    def _own_residuals(self) -> Floats:
        """About each run's own mean."""
        weight, total = self.cells
        means = np.nan_to_num(ratio(total.sum(axis=1), weight.sum(axis=1)))
        return np.asarray(total - means[:, None] * weight)

    @cached_property
    def ergodic(self) -> bool:
        """False if the runs differ far more than their own fluctuations explain."""
        runs, size = self.cells.weight.shape
        if (
            not self.profile.ergodic
            or runs < thresholds.FEWEST_RUNS_TO_DIFFER
            or size < thresholds.FEWEST_CELLS_TO_DIFFER
        ):
            return self.profile.ergodic
        covariance = significant(autocovariance(self._own_residuals))
        within = long_run_variance(covariance)
        between = float(np.sum(self.cells.residuals.sum(axis=1) ** 2)) / (runs - 1) / size
        quick = within <= covariance[0] * max(
            size / thresholds.QUICK_FORGETTING, thresholds.NEARLY_INDEPENDENT
        )
        return not (between > thresholds.RUNS_DIFFER * within and quick)

    @cached_property
    def covariance(self) -> Floats:
        """Of the cells' residuals, out to the last lag that matters."""
        residuals = self.cells.residuals if self.ergodic else self._own_residuals
        return significant(autocovariance(residuals))

    @cached_property
    def error(self) -> float:
        """The standard error of the mean: steadier than that of a few batches or runs."""
        total = long_run_variance(self.covariance) * self.cells.weight.size
        return math.sqrt(total) / self.cells.total_weight

    @cached_property
    def effective(self) -> float:
        """How many independent observations would tell as much."""
        if self.profile.independent or not self.error:
            return self.total_weight if self.profile.independent else math.inf
        worth = self.kept.variance if self.kept.metric.kind != "counts" else math.inf
        correlated_cells = long_run_variance(self.covariance) / self.covariance[0]
        # Quick noise on top of a slow drift hides the drift from the variance, but not from cells.
        drifts = correlated_cells > thresholds.CORRELATED_CELLS
        by_cells = self.cells.weight.size / correlated_cells if drifts else math.inf
        return float(min(worth / self.error**2, by_cells))

    @cached_property
    def correlation_time(self) -> float:
        """How far apart on the axis two observations must be to be nearly independent."""
        return float(self.kept.edges[-1] - self.kept.edges[0]) * self.kept.runs / self.effective

    @cached_property
    def skewness(self) -> float:
        return skewness(self.cells.residuals)

    @cached_property
    def wanted(self) -> float:
        """The effective observations that make the mean normal enough."""
        skewed = (
            thresholds.EFFECTIVE_SKEWED
            if self.kept.runs > 1
            else thresholds.EFFECTIVE_SKEWED_SINGLE
        )
        ends = [thresholds.SYMMETRIC, thresholds.SKEWED], [thresholds.EFFECTIVE_SYMMETRIC, skewed]
        return float(np.interp(abs(self.skewness), *ends))

    @property
    def mean_skewness(self) -> float:
        """Of the estimate."""
        of_cells = min(max(self.skewness, -thresholds.MOST_SKEWNESS), thresholds.MOST_SKEWNESS)
        root = math.sqrt(self.effective) or 1e-100  # 0 if the values differ by rounding alone
        return min(max(thresholds.EXCURSIONS * of_cells / root, -1), 1)

    @cached_property
    def events(self) -> float:
        """The independent events that would give the mean its relative error."""
        return effective_events(self.cells.mean, self.error, self.kept.metric.probability)

    @cached_property
    def bias(self) -> float:
        """What the start adds to the error of the mean, in standard errors."""
        if self.cells.weight.shape[1] < thresholds.FEWEST_CELLS_FOR_BIAS or not self.error:
            return 0.0
        bias = max(self._seen_bias(), self._remaining_bias())
        if not bias or self.kept.runs == 1:
            return bias
        between = math.sqrt(batch_variance(self.cells.coarsened(1)))
        if between <= thresholds.ROUNDING * abs(self.cells.mean):
            return 0.0  # the runs agree, as periodic ones may
        return bias if self.ergodic else bias * self.error / max(self.error, between)

    @property
    def tolerable_bias(self) -> float:
        """A skewed mean already shifts Student's interval, by Johnson's term; bias adds to that."""
        shift = thresholds.JOHNSON * abs(self.mean_skewness) if self.kept.runs > 1 else 0
        return max(thresholds.TOLERABLE_BIAS - shift, thresholds.TOLERABLE_BIAS / 2)

    def _seen_bias(self) -> float:
        """The largest effect of a first stretch that differs significantly from the rest."""
        runs, size = self.cells.weight.shape
        late = BatchSums(*(array[:, size // 2 :] for array in self.cells))
        # A strong transient inflates the whole run's variance; the second half's is then surer.
        tests = [(self.covariance, thresholds.BIAS_Z + runs**-0.5)]
        if size >= thresholds.FEWEST_CELLS_FOR_LATE and late.total_weight:
            tests.append((significant(autocovariance(late.residuals)), thresholds.LATE_BIAS_Z))
        excesses = self.cells.residuals.sum(axis=0).cumsum().tolist()
        bias = 0.0
        for covariance, z in tests:
            lags = covariance.tolist()  # they are few, so NumPy would only slow the sums down
            for first in (2**k for k in range(int(math.log2(size)))):
                excess, rest = abs(excesses[first - 1]), 1 - first / size
                if excess > z * math.sqrt(runs * rest * variance_of_sum(lags, first)):
                    error = math.sqrt(runs * size * long_run_variance(covariance))
                    bias = max(bias, excess / rest / error if error else math.inf)
        return bias

    def _remaining_bias(self) -> float:
        """What is left, after the warm-up, of the first slice's distance from the mean.

        It lasts for that slice and part of a correlation time more. This catches a bias too
        diffuse for a test to see.
        """
        runs, variance, edges = self.kept.runs, self.kept.variance, self.whole.edges
        if not variance > 0 or self.kept.metric.kind == "counts" or not self.correlation_time:
            return 0.0
        opening = BatchSums(self.whole.weight[:, :1], self.whole.total[:, :1])
        from_runs = runs >= thresholds.FEWEST_RUNS_FOR_NOISE
        noise = batch_variance(opening) if from_runs else variance / runs
        distance = opening.mean - self.cells.mean
        square = (distance * distance - thresholds.OPENING_Z**2 * noise) / variance
        if not square > 0:  # also if the first slice is empty
            return 0.0
        lasting = thresholds.LASTING + (
            0 if self.start else (edges[1] - edges[0]) / self.correlation_time
        )
        fading = math.exp(-(edges[self.start] - edges[0]) / self.correlation_time)
        return math.sqrt(square / self.effective) * lasting * fading * runs

    @cached_property
    def growing(self) -> bool:
        """Whether the mean over the runs rises to the end, and about as fast as at first."""
        count, half = thresholds.GROWTH_STRETCHES, thresholds.GROWTH_STRETCHES // 2
        slow = self.effective < thresholds.EFFECTIVE_OF_GROWTH * self.kept.runs
        if self.kept.metric.exact.mean is not None or not slow or self.independent:
            return False
        weight, total = self.cells.coarsened(count)
        curve = ratio(total.sum(axis=0), weight.sum(axis=0))
        if len(curve) < count or np.isnan(curve).any():
            return False
        early, late = curve[half - 1] - curve[0], curve[-1] - curve[half]
        rises = np.count_nonzero(np.diff(curve) > 0)
        steady = rises >= count - 2 and curve[half:].min() > curve[: half - 1].max()
        return bool(steady and late > thresholds.STILL_GROWING * early > 0)

    @cached_property
    def tail_shape(self) -> float:
        """1 / a if the tail falls as x^-a, from the maxima of stretches that hardly correlate."""
        if self.kept.metric.kind == "counts" or not self.varies:
            return 0.0
        stretches = max(int(min(self.effective / 2, 2 * thresholds.CELLS) / self.kept.runs), 1)
        most = np.where(self.kept.weight > 0, self.kept.most, -math.inf)
        most = np.maximum.reduceat(most, even_starts(most.shape[1], stretches), axis=1)
        return pareto_shape(most[most > -math.inf])

    @property
    def peak(self) -> float:
        """How many standard deviations the largest value is above the mean."""
        return (self.kept.extremes[1] - self.cells.mean) / math.sqrt(self.kept.variance)

    @property
    def of_backlogs(self) -> bool:
        """Whether the mean rests on a limited number of long excursions."""
        many = self.effective > thresholds.EFFECTIVE_AS_INDEPENDENT
        return not (self.by_runs or self.independent or many)

    def heavy_tailed(self, power: int) -> bool:
        """Whether the mean of that power of the values has too few moments to be normal."""
        if not self.of_backlogs:
            return power * self.tail_shape > thresholds.INFINITE_VARIANCE
        return self.tail_shape > thresholds.HEAVY_BACKLOG

    @cached_property
    def long_memory(self) -> bool:
        """Whether correlation lasts far longer than the series' own correlation time explains.

        It is asked of data from outside. In a model, the config shows what would cause it.
        """
        size = self.cells.weight.shape[1]
        outside = self.profile.from_file or self.profile.replayed
        if not (outside and self.steady and self.varies) or size < 4 * thresholds.FEWEST_WAVES:
            return False
        counted = self.kept.metric.kind != "counts" and self.error
        worth = self.kept.variance / self.error**2 if counted else self.effective
        waves = max(worth / self.kept.runs / thresholds.WAVE, thresholds.FEWEST_WAVES)
        rise = spectral_rise(self.cells.residuals, int(min(waves, size / 4)))
        return rise > thresholds.LONG_MEMORY_Z

    @cached_property
    def repeats(self) -> bool:
        """Whether long stretches agree far better than chance allows, as in a periodic run."""
        metric, n = self.kept.metric, self.total_weight
        if metric.kind != "samples" or metric.exact.mean is not None:
            return False
        if n < thresholds.FEWEST_TO_REPEAT or self.profile.replayed:
            return False
        stretches = self.cells.coarsened(thresholds.REPEAT_STRETCHES)
        spread = n * batch_variance(BatchSums(*(array[:, 1:] for array in stretches)))
        return spread < thresholds.REPEATS * self.kept.variance

    def notices(self) -> list[Notice]:
        """The warnings that apply to every statistic of the metric."""
        if not self.varies or self.profile.independent or self.one_value_a_run:
            return []
        if self.profile.terminating and not self.profile.replayed:
            return [warnings.ONE_TERMINATING_RUN] if self.kept.runs == 1 else []
        found = [warnings.GROWING] if self.growing else []
        size = len(self.whole.slicing)
        rare = self.kept.metric.probability and self.events < thresholds.HARDLY_ANY_EVENTS
        if self.bias > self.tolerable_bias and not rare:
            long_cut = self.start > thresholds.LONG_CUT * size
            found.append(warnings.LONG_TRANSIENT if long_cut else warnings.TRANSIENT)
        if self.short:
            found.append(warnings.SHORT_RUN)
        return found

    @property
    def short(self) -> bool:
        runs = self.kept.runs
        if self.profile.from_file and self.independent and self.total_weight < thresholds.CELLS:
            few = self.total_weight < thresholds.COCHRAN * self.skewness**2
            return few and abs(self.skewness) > thresholds.COCHRAN_FROM
        probability = self.kept.metric.probability
        excess = 0 if probability else max(abs(self.skewness) - thresholds.LONG_TAIL, 0)
        long_tail = min(thresholds.EFFECTIVE_LONG_TAIL * excess**2, thresholds.EFFECTIVE_ENOUGH)
        if self.effective < max(self.wanted, long_tail, thresholds.EFFECTIVE_A_RUN * runs):
            return True
        lopsided = self.skewness > thresholds.SKEWED and self.kept.extremes[0] >= 0
        return lopsided and not probability and self.events < thresholds.EVENTS


def effective_events(mean: float, error: float, probability: bool) -> float:
    """A count of k independent events has the relative error 1 / sqrt(k)."""
    distance = min(mean, 1 - mean) if probability else abs(mean)
    return (distance / error) ** 2 if error else math.inf if distance else 0.0
