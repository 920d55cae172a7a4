"""Derived metrics by the delta method.

Near the estimates m[i] of its parts, a formula f is nearly linear, so its error is the sum of
(df/dm[i]) times the error of m[i]. Each stretch of each run adds a known amount to those errors.
Their sums are the series of a new metric, with the mean f(m), to which the methods for a mean
apply. The parts of one stretch are added up first, and that allows for their correlation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simq.analysis import thresholds, warnings
from simq.analysis.diagnosis import Diagnosis
from simq.analysis.summaries import RunSummaries, even_starts, ratio
from simq.core.arrays import Floats
from simq.core.derived import DerivedMetric, Formula
from simq.core.errors import Notice

_STEP = 1e-30  # of the complex step, as a share of the value; its error goes as the square


@dataclass(frozen=True)
class DerivedDiagnosis(Diagnosis):
    """Its series has no single observations, so the diagnoses of its parts are combined."""

    parts: Sequence[Diagnosis]
    slopes: Sequence[float]  # of the formula, in each part
    own_notices: list[Notice]

    @cached_property
    def _varying(self) -> list[Diagnosis]:
        return [part for part in self.parts if part.varies and not part.kept.metric.fixed]

    @cached_property
    def varies(self) -> bool:
        return bool(self._varying)

    @cached_property
    def independent(self) -> bool:
        return all(part.independent for part in self._varying)

    @cached_property
    def one_value_a_run(self) -> bool:
        return self.varies and all(part.one_value_a_run for part in self._varying)

    @cached_property
    def ergodic(self) -> bool:
        return self.profile.ergodic and all(part.ergodic for part in self._varying)

    @cached_property
    def effective(self) -> float:
        return min((part.effective for part in self._varying), default=math.inf)

    @cached_property
    def growing(self) -> bool:
        rising = (part for part, slope in zip(self.parts, self.slopes, strict=True) if slope > 0)
        return any(part.varies and part.growing for part in rising)


def linearised(
    metric: DerivedMetric, parts: Sequence[Diagnosis], like: Diagnosis
) -> DerivedDiagnosis:
    """The parts have the slices and the cut of `like`. Without a value, it has no weight."""
    whole, start = like.whole, like.start
    means = [part.kept.cells.mean for part in parts]
    value = metric.formula.number(*means)
    weight = np.tile(np.diff(whole.edges), (whole.runs, 1))
    total, slopes, notices = np.zeros_like(weight), [0.0] * len(parts), []
    if math.isfinite(value):
        slopes = _slopes(metric.formula, means)
        errors = [_errors(part) for part in parts]
        error = sum(
            (slope * own for slope, own in zip(slopes, errors, strict=True)), total[:, start:]
        )
        total = value * weight
        total[:, start:] += error * weight[:, start:].sum()
        if _bends(metric.formula, means, slopes, errors):
            notices.append(warnings.NONLINEAR)
    if not (math.isfinite(value) and np.abs(total).max() < thresholds.LARGEST_DERIVED):
        weight, total = np.zeros_like(weight), np.zeros_like(weight)
        notices = [] if np.isnan(means).any() else [warnings.NO_VALUE]
    unknown = np.full(weight.shape, math.inf)
    series = RunSummaries(metric, whole.slicing, weight, total, 0 * weight, -unknown, unknown, dict)
    return DerivedDiagnosis(series, start, like.profile, parts, slopes, notices)


def _slopes(formula: Formula, means: list[float]) -> list[float]:
    """Im f(m + ih) / h is the derivative, with no loss of digits (Squire and Trapp, 1998)."""
    steps = _STEP * np.where(means, np.abs(means), 1)
    return [*(np.imag(formula(*(np.array(means)[:, None] + 1j * np.diag(steps)))) / steps)]


def _errors(part: Diagnosis) -> Floats:
    """What each kept slice adds to the error of the mean; of several runs, by the jackknife."""
    cells, runs = part.kept.cells, part.kept.runs
    own = cells.weight.sum(axis=1, keepdims=True)
    others = (own.sum() - own) * runs / (runs - 1) if runs > 1 else own
    errors = np.nan_to_num(ratio(cells.residuals, others)) * (not part.kept.metric.fixed)
    return np.asarray(errors - errors.mean())


def _bends(formula: Formula, means: list[float], slopes: list[float], errors: list[Floats]) -> bool:
    """Whether the formula is far from linear within the parts' errors, as by a divisor near 0.

    The errors of n runs or batches, times the root of n, are typical errors of the estimates.
    """
    if not errors:
        return False
    runs, size = errors[0].shape
    starts = even_starts(size, 1 if runs > 1 else thresholds.BATCHES_FOR_BEND)
    sums = [np.add.reduceat(own, starts, axis=1).ravel() for own in errors]
    moves = np.array(sums) * math.sqrt(len(sums[0]))
    value, linear = formula(*means), np.dot(slopes, moves)
    try:
        rest = formula(*(np.array(means)[:, None] + moves)) - value - linear
    except ZeroDivisionError:
        return True
    noise = thresholds.SUMMED_ROUNDING * (abs(value) + np.abs(np.multiply(slopes, means)).sum())
    return not np.abs(rest).mean() <= thresholds.TOLERABLE_BEND * np.abs(linear).mean() + noise


def limit_of(diagnosis: DerivedDiagnosis) -> float | None:
    """What it tends to as those of its parts that are unbounded grow; None if that is not clear."""
    metric = diagnosis.whole.metric
    assert isinstance(metric, DerivedMetric)
    kept = (part.kept for part in diagnosis.parts)
    limit = metric.formula.number(
        *(part.cells.mean if part.metric.unbounded == "none" else math.inf for part in kept)
    )
    return None if math.isnan(limit) else limit
