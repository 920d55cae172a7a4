"""The constant, the families on whole numbers, and tables."""

import math
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from simq.arrays import Floats
from simq.config.section import Count, NonNegative, Positive, Probability, Problem
from simq.distributions.base import Family, check_probabilities, choose, need


class Constant(Family):
    value: NonNegative | None = None
    mean: NonNegative | None = None
    rate: Positive | None = None
    forms = ("value", "mean", "rate")

    @property
    def integer(self) -> bool:
        return self.expectation.is_integer()

    def moments(self) -> tuple[float, float]:
        return 1 / self.rate if self.rate else self.value or self.mean or 0.0, 0.0

    def third_moment(self) -> float:
        return self.expectation**3

    def draw(self, rng: Generator, n: int) -> Floats:
        return np.full(n, self.expectation)

    def laplace(self, s: float) -> float:
        return math.exp(-s * self.expectation)


class Discrete(Family):
    values: list[NonNegative]
    probabilities: list[Probability]
    forms = ("values probabilities",)

    def check(self) -> None:
        check_probabilities(self.probabilities, len(self.values), "values")

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        return np.array(self.values), np.array(self.probabilities) / sum(self.probabilities)

    @property
    def integer(self) -> bool:
        return all(value.is_integer() for value in self.values)

    def moments(self) -> tuple[float, float]:
        values, p = self.atoms
        mean = float(p @ values)
        return mean, float(p @ (values - mean) ** 2)

    def draw(self, rng: Generator, n: int) -> Floats:
        values, p = self.atoms
        return np.asarray(values[choose(p, rng.random(n))])


class _Counting(Family):
    @property
    def integer(self) -> bool:
        return True


class Bernoulli(_Counting):
    p: Probability
    forms = ("p",)

    def moments(self) -> tuple[float, float]:
        return self.p, self.p * (1 - self.p)

    def draw(self, rng: Generator, n: int) -> Floats:
        return (rng.random(n) < self.p).astype(float)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.bernoulli(self.p)


class Binomial(_Counting):
    n: Count
    p: Probability
    forms = ("n p",)

    def moments(self) -> tuple[float, float]:
        return self.n * self.p, self.n * self.p * (1 - self.p)

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.binomial(self.n, self.p, n).astype(float)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.binom(self.n, self.p)


class Geometric(_Counting):
    """Trials up to the first success, or with `start: 0` the failures before it."""

    p: Probability | None = None
    mean: NonNegative | None = None
    start: Literal[0, 1] = 1
    forms = ("p", "mean")

    @property
    def success(self) -> float:
        return need(self.p) if self.mean is None else 1 / (self.mean + 1 - self.start)

    def check(self) -> None:
        if self.mean is not None and self.mean < self.start:
            raise Problem("this geometric starts at 1; raise the mean, or add start: 0", "mean")
        if self.success < 1e-15:
            raise Problem("a success would never come; raise p")

    def moments(self) -> tuple[float, float]:
        p = self.success
        return 1 / p - 1 + self.start, (1 - p) / p**2

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.geometric(self.success, n) + (self.start - 1.0)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.geom(self.success, loc=self.start - 1)


class Poisson(_Counting):
    """A count. Poisson arrivals have exponential gaps instead."""

    mean: NonNegative
    forms = ("mean",)

    def check(self) -> None:
        if self.mean > 1e15:
            raise Problem("this is too large to count; keep it under 1e15", "mean")

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.poisson(self.mean, n).astype(float)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.poisson(self.mean)
