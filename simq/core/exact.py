"""Exact results: moments and, where known, the distribution. They are stored as plain data."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from simq.core.arrays import Floats


@dataclass(frozen=True)
class ProbabilityTable:
    """On first, first + 1, ...; past the table each probability is `ratio` times the last."""

    first: int
    probabilities: list[float]
    ratio: float = 0.0
    kind: Literal["table"] = "table"

    @property
    def _beyond(self) -> float:
        return self.probabilities[-1] * self.ratio / (1 - self.ratio)

    def moments(self) -> tuple[float, float]:
        mean, variance = table_moments(np.array(self.probabilities), self.ratio)
        return self.first + mean, variance

    def tail(self, x: Floats | float) -> Floats:
        """P(X > x)."""
        at_least = np.cumsum([self._beyond, *self.probabilities[::-1]])[::-1]
        index = np.maximum(np.floor(x) + 1 - self.first, 0)
        within = np.minimum(index, len(self.probabilities))
        return np.asarray(at_least[within.astype(int)] * self.ratio ** (index - within))

    def quantile(self, p: float) -> float:
        return float(round(_invert(self, p)))


def table_moments(p: Floats, ratio: float) -> tuple[float, float]:
    """The mean and variance of a `ProbabilityTable` on 0, 1, ..."""
    x, odds = np.arange(len(p), dtype=float), ratio / (1 - ratio)
    beyond, its_mean = float(p[-1]) * odds, len(p) + odds  # of the geometric part
    mean = float(p.dot(x)) + beyond * its_mean
    x -= mean
    return mean, float(p.dot(x * x)) + beyond * ((its_mean - mean) ** 2 + odds / (1 - ratio))


@dataclass(frozen=True)
class GammaMixture:
    """A mixture of gammas, each (weight, shape, rate); what the weights leave is an atom at 0."""

    terms: list[tuple[float, float, float]] = field(default_factory=list)
    kind: Literal["gamma-mixture"] = "gamma-mixture"

    def moments(self) -> tuple[float, float]:
        mean = sum(weight * shape / rate for weight, shape, rate in self.terms)
        square = sum(weight * shape * (shape + 1) / rate**2 for weight, shape, rate in self.terms)
        return mean, square - mean**2

    def tail(self, x: Floats | float) -> Floats:
        """P(X > x)."""
        weight, shape, rate = np.array(self.terms).reshape(-1, 3).T
        above = special.gammaincc(shape, np.multiply.outer(np.maximum(x, 0), rate)) @ weight
        return np.where(np.less(x, 0), 1.0, above)

    def quantile(self, p: float) -> float:
        return _invert(self, p)


ExactDistribution = ProbabilityTable | GammaMixture


@dataclass(frozen=True)
class Exact:
    """What theory knows of a metric in the steady state. Never an approximation."""

    mean: float | None = None
    variance: float | None = None
    law: ExactDistribution | None = None  # its distribution; results are stored with this name

    @classmethod
    def of(cls, law: ExactDistribution) -> "Exact":
        return cls(*law.moments(), law)

    @classmethod
    def finite(cls, mean: float | None, variance: float | None = None) -> "Exact":
        """Moments, of which the infinite ones are left out."""
        return cls(_if_finite(mean), _if_finite(variance))

    @classmethod
    def indicator(cls, probability: float) -> "Exact":
        return cls(probability, probability * (1 - probability))


def _if_finite(moment: float | None) -> float | None:
    return moment if moment is not None and math.isfinite(moment) else None


def _invert(law: ExactDistribution, p: float) -> float:
    """The least x >= 0 with P(X <= x) >= p, by bisection."""
    allowed = (1 - p) * (1 + 1e-14)  # so that rounding cannot push a quantile off a step
    if law.tail(0.0) <= allowed:
        return 0.0
    low, high = 0.0, law.moments()[0] / (1 - p) + 1e-300  # Markov's inequality
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if law.tail(middle) <= allowed else (middle, high)
    return high
