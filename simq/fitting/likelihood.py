"""Maximum likelihood by Newton's method, and intervals from the curvature at the maximum."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Literal

import numpy as np
from scipy import special

from simq.core.arrays import Floats
from simq.fitting.families import END, LOCATION, POSITIVE, PROBABILITY, WHOLE, FitFamily
from simq.fitting.fitted import FittedDistribution
from simq.fitting.sample import FitSample

STEP = 1e-4  # of the finite differences
LENGTHS = 4.0 ** -np.arange(6)  # of a Newton step, all tried at once
MOST_STEPS = 60  # of Newton's method, which usually needs a few
LEAST_CURVATURE = 1e-2  # at a flatter maximum a standard error is above 10, and says nothing
Shift = float | Literal["auto"]
Ends = tuple[float, float]


def estimate(
    family: FitFamily, sample: FitSample, shift: Shift, tolerance: float = 1e-12
) -> FittedDistribution | None:
    """The member of the family that makes the sample likeliest; None if none makes it possible."""
    if len(sample.values) < 2:
        return None
    free = shift == "auto" and not family.signed and END not in family.parameters.values()
    shifts = _shifts(family, sample) if free else [0.0 if shift == "auto" else float(shift)]
    maxima = [
        maximize(FittedDistribution(family, guess, each, free), sample, tolerance)
        for each in shifts
        if family.signed or sample.values[0] >= each
        for guess in family.guesses(sample.shifted(-each))
    ]
    fitted, likelihood = max(maxima, key=lambda pair: pair[1], default=(None, -math.inf))
    return fitted if math.isfinite(likelihood) else None


def _shifts(family: FitFamily, sample: FitSample) -> list[float]:
    """Shifts to try. They keep clear of the least value, where the likelihood may be unbounded."""
    least = float(sample.values[0])
    if family.discrete:
        return np.unique(np.round(np.linspace(0, least, 12))).tolist()
    lowest = sample.values[:5]
    spacing = max(np.ptp(lowest) / len(lowest), least - sample.low[0])
    if not spacing < least:
        return [0.0]
    farthest = min(least, 5 * math.sqrt(sample.variance))
    return [0.0, *np.maximum(least - np.geomspace(spacing, farthest, 10), 0).tolist()]


def maximize(
    fitted: FittedDistribution, sample: FitSample, tolerance: float = 1e-12
) -> tuple[FittedDistribution, float]:
    """The nearest maximum over the parameters that can vary smoothly, and its log-likelihood."""
    for _ in range(MOST_STEPS):
        likelihood, slope, curvature = _derivatives(
            fitted, lambda trial: trial.log_likelihood(sample)
        )
        if not (len(slope) and np.isfinite(curvature).all()):
            break
        # With the eigenvalues' absolute values, the step goes uphill even far from the maximum.
        sizes, directions = np.linalg.eigh(curvature)
        step = directions @ (directions.T @ slope / np.maximum(np.abs(sizes), 1e-6))
        if slope @ step < tolerance:
            break
        steps = np.outer(LENGTHS, step / max(1, np.abs(step).max() / 2))
        reached = np.nan_to_num(_moved(fitted, steps).log_likelihood(sample), nan=-np.inf)
        if reached.max() <= likelihood:
            break
        fitted, likelihood = _moved(fitted, steps[reached.argmax()]), float(reached.max())
    return fitted, likelihood if math.isfinite(likelihood) else -math.inf


def _searched(fitted: FittedDistribution) -> list[int]:
    kinds = fitted.family.parameters.values()
    return [index for index, kind in enumerate(kinds) if kind not in (WHOLE, END)]


def _moved(fitted: FittedDistribution, steps: Floats) -> FittedDistribution:
    """The distribution after a step, or after each row of steps, on scales that have no bounds."""
    parameters, kinds = list(fitted.parameters), list(fitted.family.parameters.values())
    for index, step in zip(_searched(fitted), steps.T, strict=True):
        step, value = step[:, None] if steps.ndim == 2 else step, parameters[index]
        if kinds[index] == POSITIVE:
            parameters[index] = value * np.exp(step)
        elif kinds[index] == PROBABILITY:
            parameters[index] = special.expit(special.logit(value) + step)
        elif kinds[index] == LOCATION:  # in units of the spread, which is the next parameter
            parameters[index] = value + step * fitted.parameters[index + 1]
    return replace(fitted, parameters=tuple(parameters))


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Points round the origin, and the matrix that fits a quadratic to values at them."""
    points = np.array([p for p in product((-1.0, 0, 1), repeat=size) if np.count_nonzero(p) < 3])
    squares = (points[:, :, None] * points[:, None, :]).reshape(len(points), size**2) / 2
    return points, np.linalg.pinv(np.column_stack([np.ones(len(points)), points, squares]))


def _derivatives(
    fitted: FittedDistribution, function: Callable[[FittedDistribution], Floats]
) -> tuple[float, Floats, Floats]:
    """Value, slope and curvature, from one call of the function."""
    size = len(_searched(fitted))
    points, fitter = _stencil(size)
    values = function(_moved(fitted, points * STEP)).ravel()
    value = float(values[len(values) // 2])
    terms = fitter @ (values - value)
    return value, terms[1 : size + 1] / STEP, terms[size + 1 :].reshape(size, size) / STEP**2


class Uncertainty:
    """Wald intervals, on the scales of the search so that they respect each parameter's range."""

    def __init__(self, fitted: FittedDistribution, sample: FitSample, level: float) -> None:
        self.fitted, self.sample, self.level = fitted, sample, level
        self.z = float(special.ndtri((1 + level) / 2))
        self.covariance: Floats | None = None
        if _searched(fitted):
            *_, curvature = _derivatives(fitted, lambda trial: trial.log_likelihood(sample))
            if (
                np.isfinite(curvature).all()
                and np.linalg.eigvalsh(-curvature).min() > LEAST_CURVATURE
            ):
                self.covariance = np.asarray(np.linalg.inv(-curvature), float)

    def of_parameter(self, index: int) -> Ends | None:
        name, kind = list(self.fitted.family.parameters.items())[index]
        if kind == END and name != "start":
            return self._of_end(name)
        if self.covariance is None or index not in (searched := _searched(self.fitted)):
            return None
        step = self.z * np.sqrt(np.diag(self.covariance)) * np.equal(searched, index)
        low, high = (float(_moved(self.fitted, each).parameters[index]) for each in (-step, step))
        return low, high

    def _of_end(self, name: str) -> Ends:
        """For an end of the uniform, or the Pareto's scale.

        The end lies beyond the data's extreme, by a distance whose distribution is known exactly.
        """
        first, second = self.fitted.parameters
        stretch = (1 - self.level) ** (-1 / (self.sample.size - 1)) - 1
        width = float(self.sample.high[0] - self.sample.low[0])
        if name == "scale":
            return second * math.exp(-stretch / first), second + width
        reach = (second - first) * stretch
        return (first - reach, first + width) if name == "low" else (second - width, second + reach)

    def of_probability(self, probability: Callable[[FittedDistribution], Floats]) -> Ends | None:
        """By the delta method on log(-log p), which is nearly linear in a tail's parameters."""
        p = float(probability(self.fitted))
        if self.covariance is None or not 0 < p < 1:
            return None
        _, slope, _ = _derivatives(self.fitted, lambda trial: np.log(-np.log(probability(trial))))
        factor = np.exp(self.z * np.sqrt(slope @ self.covariance @ slope))
        return float(p**factor), float(p ** (1 / factor))
