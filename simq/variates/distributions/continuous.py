"""The continuous families, except those that are built from the exponential."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from simq.config.section import Number, Positive, Problem
from simq.config.times import Time, TimeOrZero
from simq.core.arrays import Floats
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions import methods
from simq.variates.distributions.base import Family, Sampler, need
from simq.variates.distributions.measures import Atoms, Measure, Pieces


class Uniform(Family):
    low: TimeOrZero | None = None
    high: TimeOrZero | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("low high", "mean sd")

    @property
    def ends(self) -> tuple[float, float]:
        if self.mean is None:
            return need(self.low), need(self.high)
        half = need(self.sd) * math.sqrt(3)
        return self.mean - half, self.mean + half

    def check(self) -> None:
        low, high = self.ends
        if low < 0:
            raise Problem(f"this would reach down to {low:.4g}; keep sd under mean / 1.732", "sd")
        if high <= low:
            raise Problem("high must be above low; for a constant, write just the number")

    def moments(self) -> tuple[float, float]:
        low, high = self.ends
        return (low + high) / 2, (high - low) ** 2 / 12

    def third_moment(self) -> float:
        low, high = self.ends
        return (low + high) * (low**2 + high**2) / 4

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.uniform(*self.ends, n)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.uniform(self.ends[0], self.ends[1] - self.ends[0])


class Triangular(Family):
    low: TimeOrZero
    mode: TimeOrZero
    high: TimeOrZero
    forms = ("low mode high",)
    methods = ("inversion", "rejection")

    def check(self) -> None:
        if not self.low <= self.mode <= self.high or self.low == self.high:
            raise Problem("these are out of order; make low <= mode <= high, and low < high")

    def moments(self) -> tuple[float, float]:
        left, width = self.mode - self.low, self.high - self.low
        return (self.low + self.mode + self.high) / 3, (left**2 + width**2 - left * width) / 18

    @property
    def _corners(self) -> tuple[Floats, Floats]:
        x = np.unique([self.low, self.mode, self.high])
        return x, (x == self.mode).astype(float)

    def sampler(self, rng: Generator) -> Sampler:
        if self.method == "rejection":
            return methods.rejection(rng, *self._corners)
        return super().sampler(rng)

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.triangular(self.low, self.mode, self.high, n)

    def between(self, low: float, high: float) -> Measure:
        return Pieces.joining(*self._corners).between(low, high)

    def scipy(self) -> Any:
        from scipy import stats

        width = self.high - self.low
        return stats.triang((self.mode - self.low) / width, self.low, width)


class Normal(Family):
    """Truncated at 0: a negative variate is drawn again, which raises the mean above `mean`."""

    mean: TimeOrZero
    sd: Time
    forms = ("mean sd",)
    methods = ("inversion", "box-muller", "polar", "sum-of-12")

    @property
    def untruncated_mean(self) -> float:
        return self.mean

    def moments(self) -> tuple[float, float]:
        if self.method == "sum-of-12":
            return self.whole.moments()
        z = self.mean / self.sd
        hazard = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / float(special.ndtr(z))
        return self.mean + self.sd * hazard, self.sd**2 * (1 - z * hazard - hazard**2)

    def third_moment(self) -> float:
        if self.method == "sum-of-12":
            return super().third_moment()
        mean, variance = self.moments()
        return self.mean * (variance + mean**2) + 2 * self.sd**2 * mean

    def sampler(self, rng: Generator) -> Sampler:
        standard = methods.standard_normal(self.stream(rng), self.method)

        def kept(n: int) -> Floats:
            values = self.mean + self.sd * standard(n)
            return values[values >= 0]

        return VariateBuffer(kept)

    def between(self, low: float, high: float) -> Measure:
        if self.method != "sum-of-12":
            return super().between(low, high)
        zero, low, high = ((x - self.mean) / self.sd for x in (0, max(low, 0), high))
        z, weights, _ = methods.sum_of_12_between(low, high)
        positive = methods.sum_of_12_between(zero, math.inf).mass
        return Atoms(self.mean + self.sd * z, weights / positive)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.truncnorm(-self.mean / self.sd, math.inf, self.mean, self.sd)


class Lognormal(Family):
    """`mu` and `sigma` are of the logarithm; `mean` and `sd` are of the variate."""

    mu: Number | None = None
    sigma: Positive | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("mean sd", "mu sigma")
    methods = ("inversion", "box-muller", "polar")

    @property
    def parameters(self) -> tuple[float, float]:
        if self.mean is None:
            return need(self.mu), need(self.sigma)
        variance = math.log1p((need(self.sd) / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def moments(self) -> tuple[float, float]:
        mu, sigma = self.parameters
        mean = math.exp(mu + sigma**2 / 2)
        return mean, mean**2 * math.expm1(sigma**2)

    def third_moment(self) -> float:
        mean, variance = self.moments()
        root = mean + variance / mean
        return root * root * root

    def sampler(self, rng: Generator) -> Sampler:
        mu, sigma = self.parameters
        standard = methods.standard_normal(self.stream(rng), self.method)
        return lambda n: np.exp(mu + sigma * standard(n))

    def scipy(self) -> Any:
        from scipy import stats

        return stats.lognorm(self.parameters[1], scale=math.exp(self.parameters[0]))


class _ShapeAndScale(Family):
    shape: Positive | None = None
    scale: Time | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("shape scale", "shape mean", "mean sd")

    def unit_moment(self, shape: float, order: int) -> float:
        """E[X^order] at scale 1."""
        raise NotImplementedError

    def shape_for(self, scv: float) -> float:
        """The shape with this squared coefficient of variation."""
        raise NotImplementedError

    @cached_property
    def parameters(self) -> tuple[float, float]:
        shape = self.shape or self.shape_for((need(self.sd) / need(self.mean)) ** 2)
        return shape, self.scale or need(self.mean) / self.unit_moment(shape, 1)

    def check(self) -> None:
        if self.parameters[0] < 0.1:
            raise Problem("the variates would overflow; use a shape of 0.1 or more")
        if self.parameters[1] == 0:
            raise Problem("with this shape the mean is infinite; give scale instead", "mean")

    def moments(self) -> tuple[float, float]:
        shape, scale = self.parameters
        first, second = self.unit_moment(shape, 1), self.unit_moment(shape, 2)
        return scale * first, scale**2 * (second - first**2) if second < math.inf else math.inf

    def third_moment(self) -> float:
        shape, scale = self.parameters
        return self.unit_moment(shape, 3) * scale * scale * scale


class Weibull(_ShapeAndScale):
    def unit_moment(self, shape: float, order: int) -> float:
        return math.gamma(1 + order / shape)

    def shape_for(self, scv: float) -> float:
        """By bisection, since there is no formula."""
        low, high = 0.05, 1e6
        while low < (shape := math.sqrt(low * high)) < high:  # the variation falls with the shape
            varied = self.unit_moment(shape, 2) / self.unit_moment(shape, 1) ** 2 > 1 + scv
            low, high = (shape, high) if varied else (low, shape)
        return shape

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.weibull(self.parameters[0], n) * self.parameters[1]

    def scipy(self) -> Any:
        from scipy import stats

        return stats.weibull_min(self.parameters[0], scale=self.parameters[1])


class Pareto(_ShapeAndScale):
    """P(X > x) = (scale / x)^shape, from `scale` upwards."""

    def unit_moment(self, shape: float, order: int) -> float:
        return shape / (shape - order) if shape > order else math.inf

    def shape_for(self, scv: float) -> float:
        return 1 + math.sqrt(1 + 1 / scv)

    @property
    def tail_index(self) -> float:
        return self.parameters[0]

    def draw(self, rng: Generator, n: int) -> Floats:
        return (1 + rng.pareto(self.parameters[0], n)) * self.parameters[1]

    def scipy(self) -> Any:
        from scipy import stats

        return stats.pareto(self.parameters[0], scale=self.parameters[1])


class Rayleigh(Family):
    scale: Time | None = None
    mean: Time | None = None
    forms = ("scale", "mean")

    @property
    def sigma(self) -> float:
        return self.scale or need(self.mean) / math.sqrt(math.pi / 2)

    def moments(self) -> tuple[float, float]:
        return self.sigma * math.sqrt(math.pi / 2), self.sigma**2 * (2 - math.pi / 2)

    def third_moment(self) -> float:
        return 3 * self.expectation * self.sigma**2

    def draw(self, rng: Generator, n: int) -> Floats:
        return np.asarray(rng.rayleigh(self.sigma, n))

    def scipy(self) -> Any:
        from scipy import stats

        return stats.rayleigh(scale=self.sigma)
