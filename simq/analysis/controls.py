"""Control variates: the waits, minus the part of their noise that the inputs explain.

A control is a series whose true mean is 0 (see models/queue/controls.py). Where one came out high,
the waits did too, and a regression says by how much. What it leaves is a new series with the same
true mean as the waits and far less noise, to which the usual method for a mean applies.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from simq.analysis import thresholds
from simq.analysis.control_sums import control_sums, lacks_controls
from simq.analysis.dependence import batch_variance
from simq.analysis.diagnosis import Diagnosis
from simq.analysis.method_table import METHODS
from simq.analysis.methods import Interval, Refusal, default_method
from simq.analysis.point import Sample
from simq.analysis.statistics import Mean, Statistic
from simq.analysis.summaries import BatchSums, even_starts, ratio
from simq.core.arrays import Floats

CELLS = 256  # that the regression is fitted to: long ones, but many for its six coefficients
FEWEST_CELLS = 16
COLLINEAR = 1e-10  # a share of the variance, below which a control only repeats the others
MOST_WIDER = 1.2  # times the plain interval; then the fit has failed, and that one is given

# With fewer effective events behind the mean wait, the fit is a little too low and what it leaves
# is skewed. Student's t over the runs then misses too often (M/M/10 at load 0.5).
EVENTS_FOR_T = 400
_MEAN = Mean("mean")


@dataclass(frozen=True)
class ControlledDiagnosis(Diagnosis):
    """The error and the bias come from the new series, and the correlation from the plain one."""

    plain: Diagnosis  # of the waits

    @cached_property
    def varies(self) -> bool:
        return self.plain.varies

    @cached_property
    def independent(self) -> bool:
        return self.plain.independent

    @cached_property
    def ergodic(self) -> bool:
        return self.plain.ergodic

    @cached_property
    def effective(self) -> float:
        return self.plain.effective

    @cached_property
    def events(self) -> float:
        return self.plain.events

    @cached_property
    def growing(self) -> bool:
        return False  # the load is known to be below 1

    @cached_property
    def repeats(self) -> bool:
        return False

    def heavy_tailed(self, power: int) -> bool:
        """Long services matter only as far as the controls leave them in."""
        return self.skewness > thresholds.LONG_TAIL and self.plain.heavy_tailed(power)

    def _remaining_bias(self) -> float:
        """As for any series, but a bias that the plain interval would hide may now matter."""
        runs, edges, memory = self.kept.runs, self.whole.edges, self.correlation_time
        opening = BatchSums(self.whole.weight[:, :1], self.whole.total[:, :1])
        if not (memory and opening.weight.any()):
            return 0.0
        noise = float(np.mean(self.kept.cells.residuals**2)) * runs / opening.weight.sum() ** 2
        if runs >= thresholds.FEWEST_RUNS_FOR_NOISE:
            noise = float(np.nan_to_num(batch_variance(opening), nan=noise))
        square = (opening.mean - self.cells.mean) ** 2 - thresholds.OPENING_Z**2 * noise
        lasting = thresholds.LASTING * memory + (0 if self.start else edges[1] - edges[0])
        lasting *= math.exp(-(edges[self.start] - edges[0]) / memory)
        return float(math.sqrt(max(square, 0)) * lasting / np.ptp(self.kept.edges) / self.error)


def _can_be_fitted(waits: Diagnosis) -> bool:
    return waits.varies and bool(np.count_nonzero(waits.kept.weight) >= FEWEST_CELLS)


def suits(sample: Sample) -> bool:
    """Whether it may be the default. Not for a sojourn, if waits are too rare for the fit."""
    if lacks_controls(sample.analysis) or not sample.diagnosis.steady:
        return False
    waits = sample.analysis.diagnosis_of("wait")
    assert waits
    if not _can_be_fitted(waits):
        return False
    return sample.metric.name in ("wait", "queue_length") or sample.diagnosis.short >= waits.short


def interval(sample: Sample, statistic: Statistic) -> Interval:
    """Of a sample that `controlled` has made."""
    if reason := lacks_controls(sample.analysis):
        raise Refusal(reason)
    waits = sample.analysis.diagnosis_of("wait")
    if not waits or np.count_nonzero(waits.kept.weight) < FEWEST_CELLS:
        raise Refusal(
            "there are too few customers to estimate the control variates; make the run longer"
        )
    found = _usual(sample)
    found.estimate, found.low = max(found.estimate, 0), max(found.low, 0)
    found.high = max(found.high, 0)
    return found


def _usual(sample: Sample) -> Interval:
    method, diagnosis = default_method(sample, _MEAN), sample.diagnosis
    rough = isinstance(diagnosis, ControlledDiagnosis) and diagnosis.events < EVENTS_FOR_T
    if rough and method in ("t", "ratio"):
        method = "skewed-t"
    return METHODS[method].interval(sample, _MEAN)


def controlled(sample: Sample) -> Sample:
    """The sample as it is, if the method does not apply or would only do harm."""
    analysis = sample.analysis
    if isinstance(sample.diagnosis, ControlledDiagnosis) or lacks_controls(analysis):
        return sample
    waits = analysis.sample(analysis.profile.metric("wait"))
    plain, moments = waits.diagnosis, analysis.profile.input_moments
    if not (_can_be_fitted(plain) and sample.kept.weight.any()):
        return sample
    assert moments
    weight = plain.whole.weight
    total = less_controls(plain.whole.cells, control_sums(analysis, plain.whole), plain.start)
    # A sojourn is a wait and a service, and Little's law turns either into a number present.
    if sample.metric.name in ("sojourn", "in_system"):
        total = total + moments.service * weight
    if sample.metric.kind == "steps":
        total = total / moments.gap
    series = replace(plain.whole, metric=sample.metric, total=total)
    diagnosis = ControlledDiagnosis(series, plain.start, plain.profile, plain)
    narrowed = Sample(analysis, diagnosis, waits.notices)
    ours, theirs = _usual(narrowed), _usual(sample)
    wider = ours.high - ours.low > MOST_WIDER * (theirs.high - theirs.low)
    return sample if wider else narrowed


def less_controls(waits: BatchSums, controls: Floats, start: int) -> Floats:
    """The totals of runs by slices, less their regression on controls by runs by slices.

    The coefficients are fitted to the same data, from slice `start` on, which hides some of the
    error. So each cell is moved to have the error that the jackknife finds by leaving it out. The
    jackknife's correction of bias is not made: under long tails it adds far more than it removes.
    """
    runs, size = waits.weight[:, start:].shape
    starts = even_starts(size, max(CELLS // runs, 1))
    cells = np.array([np.add.reduceat(a[:, start:], starts, 1) for a in (*waits, *controls)])
    cells = cells.reshape(len(cells), -1)
    firsts = even_starts(cells.shape[1], CELLS)  # of very many runs, several are left out at once
    groups = [cells[:, a:b] for a, b in pairwise([*firsts, None])]
    sums = np.array([group.sum(axis=1) for group in groups])
    products = np.array([group @ group.T for group in groups])

    [slopes], [mean] = _fit(sums.sum(axis=0)[None], products.sum(axis=0)[None])
    total = waits.total - np.tensordot(slopes, controls, 1)
    weights = sums[:, 0]
    if np.count_nonzero(weights) < 2:
        return np.asarray(total)
    _, left_out = _fit(sums.sum(axis=0) - sums, products.sum(axis=0) - products)
    errors = (mean - left_out) * (weights.sum() - weights)
    wanted = (mean - errors.sum() / weights.sum()) * weights + errors
    moves = np.nan_to_num(ratio(wanted - (sums[:, 1] - sums[:, 2:] @ slopes), weights))
    of_cell = moves.repeat(np.diff([*firsts, cells.shape[1]])).reshape(runs, -1)
    total[:, start:] += of_cell.repeat(np.diff([*starts, size]), axis=1) * waits.weight[:, start:]
    return np.asarray(total)


def _fit(sums: Floats, products: Floats) -> tuple[Floats, Floats]:
    """Least squares, for each of several sets of cells: the slopes, and the controlled mean.

    A set is given by the sums of its weights, totals and controls, and those of their products.
    """
    means = sums / sums[:, :1]
    less_mean = np.eye(sums.shape[1]) - means[:, :, None] * np.eye(sums.shape[1])[0]
    centred = less_mean @ products @ less_mean.swapaxes(1, 2)
    variance, square = (np.diagonal(p, 0, 1, 2)[:, 2:] for p in (centred, products))
    scale = np.where(variance > COLLINEAR * square, variance, math.inf) ** -0.5
    correlation = centred[:, 2:, 2:] * scale[:, :, None] * scale[:, None, :]
    inverse = np.linalg.pinv(correlation, COLLINEAR, hermitian=True)
    slopes = scale * np.einsum("sij,sj->si", inverse, scale * centred[:, 2:, 1])
    return slopes, means[:, 1] - np.sum(slopes * means[:, 2:], axis=1)
