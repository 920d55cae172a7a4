"""The constant, the families on whole numbers, and tables."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator
from scipy import special

from simq.config.section import Count, NonNegative, Probability, Problem
from simq.config.times import Rate, TimeOrZero
from simq.core.arrays import Floats
from simq.variates.distributions import methods
from simq.variates.distributions.base import Family, Sampler, check_probabilities, choose, need
from simq.variates.distributions.measures import Atoms


class Constant(Family):
    value: TimeOrZero | None = None
    mean: TimeOrZero | None = None
    rate: Rate | None = None
    forms = ("value", "mean", "rate")
    methods = ()

    @property
    def integer(self) -> bool:
        return self.expectation.is_integer()

    def moments(self) -> tuple[float, float]:
        return 1 / self.rate if self.rate else self.value or self.mean or 0.0, 0.0

    def draw(self, rng: Generator, n: int) -> Floats:
        return np.full(n, self.expectation)

    def between(self, low: float, high: float) -> Atoms:
        return Atoms(np.array([self.expectation]), np.ones(1)).between(low, high)


class Discrete(Family):
    values: list[TimeOrZero]
    probabilities: list[Probability]
    forms = ("values probabilities",)

    def check(self) -> None:
        check_probabilities(self.probabilities, len(self.values), "values")

    @cached_property
    def table(self) -> Atoms:
        return Atoms(np.array(self.values), np.array(self.probabilities) / sum(self.probabilities))

    def between(self, low: float, high: float) -> Atoms:
        return self.table.between(low, high)

    @property
    def integer(self) -> bool:
        return all(value.is_integer() for value in self.values)

    def moments(self) -> tuple[float, float]:
        return self.table.moments()

    def draw(self, rng: Generator, n: int) -> Floats:
        return np.asarray(self.table.values[choose(self.table.weights, rng.random(n))])


class _Counting(Family):
    @property
    def integer(self) -> bool:
        return True

    @property
    def least(self) -> float:
        return 0.0

    def recursion(self) -> tuple[float, Callable[[int], float]]:
        """p(0), and p(k + 1) / p(k) as a function of k, counting from the least value."""
        raise NotImplementedError

    @cached_property
    def _cumulative(self) -> Floats:
        return methods.cumulative(*self.recursion())

    @model_validator(mode="after")
    def _recursion_works(self) -> Self:
        if self.method == "recursive":
            _ = self._cumulative
        return self

    def sampler(self, rng: Generator) -> Sampler:
        if self.method != "recursive":
            return super().sampler(rng)
        sums = self._cumulative
        return lambda n: np.add(self.least, np.searchsorted(sums, rng.random(n), "right"))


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
    methods = ("inversion", "recursive")

    def recursion(self) -> tuple[float, Callable[[int], float]]:
        first = math.exp(special.xlog1py(self.n, -self.p))
        return first, lambda k: (self.n - k) / (k + 1) * self.p / (1 - self.p) if self.n else 0

    def laplace(self, s: float) -> float:
        return math.exp(special.xlog1py(self.n, self.p * math.expm1(-s)))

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
    methods = ("inversion", "recursive", "exponential")

    @property
    def least(self) -> float:
        return float(self.start)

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

    def recursion(self) -> tuple[float, Callable[[int], float]]:
        return self.success, lambda k: 1 - self.success

    def laplace(self, s: float) -> float:
        p = self.success
        return math.exp(-s * self.start) * p / (p - (1 - p) * math.expm1(-s))

    def draw(self, rng: Generator, n: int) -> Floats:
        """The method `exponential` is inversion: round down an exponential of rate -ln(1 - p)."""
        return np.add(rng.geometric(self.success, n), self.least - 1)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.geom(self.success, loc=self.start - 1)


class Poisson(_Counting):
    """A count. Poisson arrivals have exponential gaps instead."""

    mean: NonNegative
    forms = ("mean",)
    methods = ("inversion", "recursive", "counting")

    @classmethod
    def _fix(cls, key: str, value: Any, known: list[str]) -> str:
        if key in ("rate", "lambda"):
            return "for Poisson arrivals write dist: exponential; for a count, mean"
        return super()._fix(key, value, known)

    def check(self) -> None:
        if self.mean > 1e15:
            raise Problem("this is too large to count; keep it under 1e15", "mean")
        if self.method == "counting" and self.mean > 10_000:
            raise Problem(
                "this method is too slow for a mean above 10,000; use inversion", "method"
            )

    def recursion(self) -> tuple[float, Callable[[int], float]]:
        return math.exp(-self.mean), lambda k: self.mean / (k + 1)

    def laplace(self, s: float) -> float:
        return math.exp(self.mean * math.expm1(-s))

    def sampler(self, rng: Generator) -> Sampler:
        if self.method == "counting":
            return methods.counting(rng, self.mean)
        return super().sampler(rng)

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.poisson(self.mean, n).astype(float)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.poisson(self.mean)
