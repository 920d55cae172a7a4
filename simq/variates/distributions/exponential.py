"""The exponential distribution, and those made of its sums and mixtures."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from simq.config.section import Positive, PositiveCount, Probability, Problem
from simq.config.times import Rate, Time
from simq.core.arrays import Floats
from simq.variates.distributions import methods
from simq.variates.distributions.base import Family, Sampler, check_probabilities, choose, need
from simq.variates.distributions.integration import quadrature
from simq.variates.distributions.measures import Atoms


class Exponential(Family):
    rate: Rate | None = None
    mean: Time | None = None
    forms = ("rate", "mean")

    @property
    def memoryless(self) -> bool:
        return True

    def moments(self) -> tuple[float, float]:
        mean = self.mean or 1 / need(self.rate)
        return mean, mean**2

    def third_moment(self) -> float:
        return 6 * self.expectation**3

    def draw(self, rng: Generator, n: int) -> Floats:
        # The kernel is faster than NumPy, but a short run should not wait for it to load.
        if n >= 4096 and type(rng) is np.random.Generator:
            from simq.kernels import ziggurat

            if ziggurat.USABLE and isinstance(rng.bit_generator, np.random.SFC64):
                return ziggurat.exponentials(rng, n, self.expectation)
        values = rng.standard_exponential(n)  # then scaled in place: faster than rng.exponential
        values *= self.expectation
        return values

    def laplace(self, s: float) -> float:
        return 1 / (1 + s * self.expectation)

    def scipy(self) -> Any:
        from scipy import stats

        return stats.expon(scale=self.expectation)


class _GammaFamily(Family):
    @property
    def parameters(self) -> tuple[float, float]:
        """Shape and scale."""
        raise NotImplementedError

    @property
    def memoryless(self) -> bool:
        return self.parameters[0] == 1

    def moments(self) -> tuple[float, float]:
        shape, scale = self.parameters
        return shape * scale, shape * scale**2

    def third_moment(self) -> float:
        shape, scale = self.parameters
        return shape * (shape + 1) * (shape + 2) * scale * scale * scale

    def draw(self, rng: Generator, n: int) -> Floats:
        return rng.gamma(*self.parameters, n)

    def laplace(self, s: float) -> float:
        shape, scale = self.parameters
        return float(np.exp(-shape * np.log1p(s * scale)))

    def scipy(self) -> Any:
        from scipy import stats

        return stats.gamma(self.parameters[0], scale=self.parameters[1])


class Gamma(_GammaFamily):
    shape: Positive | None = None
    scale: Time | None = None
    rate: Rate | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("shape scale", "shape rate", "shape mean", "mean sd")

    @property
    def parameters(self) -> tuple[float, float]:
        shape = self.shape or (need(self.mean) / need(self.sd)) ** 2
        return shape, self.mean / shape if self.mean else self.scale or 1 / need(self.rate)


class Erlang(_GammaFamily):
    """The sum of k exponential stages. `rate` is that of one stage; `mean` is that of the sum."""

    k: PositiveCount | None = None
    rate: Rate | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("k mean", "k rate", "mean sd")
    methods = ("inversion", "sum")

    @property
    def parameters(self) -> tuple[float, float]:
        k = self.k or round((need(self.mean) / need(self.sd)) ** 2)
        return k, self.mean / k if self.mean else 1 / need(self.rate)

    def check(self) -> None:
        if self.sd and abs((k := (need(self.mean) / self.sd) ** 2) - round(k)) > 1e-4 * k:
            raise Problem(f"this mean and sd need {k:.4g} stages; use dist: gamma", "sd")
        if self.method == "sum" and self.parameters[0] > 10_000:
            raise Problem(
                "adding more than 10,000 stages would take too long; use inversion", "method"
            )

    def sampler(self, rng: Generator) -> Sampler:
        if self.method != "sum":
            return super().sampler(rng)
        k, scale = self.parameters
        sums = methods.sum_of_exponentials(rng, int(k))
        return lambda n: scale * sums(n)


class Hyperexponential(Family):
    """A mixture of exponentials. `mean` and `sd` give the two phases with balanced means."""

    probabilities: list[Probability] | None = None
    means: list[Time] | None = None
    rates: list[Rate] | None = None
    mean: Time | None = None
    sd: Time | None = None
    forms = ("probabilities means", "probabilities rates", "mean sd")
    methods = ("composition",)

    def check(self) -> None:
        if self.probabilities is not None:
            check_probabilities(self.probabilities, len(self.means or self.rates or []), "phases")
        elif not 1 <= need(self.sd) / need(self.mean) <= 1e6:
            raise Problem("sd must be 1 to a million times the mean; for less use gamma", "sd")

    @cached_property
    def phases(self) -> tuple[Floats, Floats]:
        """Probabilities and means."""
        if self.probabilities is None:
            scv = (need(self.sd) / need(self.mean)) ** 2
            p = (1 + np.array([1, -1]) * np.sqrt((scv - 1) / (scv + 1))) / 2
            return p, need(self.mean) / (2 * p)
        means = np.array(self.means) if self.means else 1 / np.array(self.rates)
        return np.array(self.probabilities) / sum(self.probabilities), means

    def moments(self) -> tuple[float, float]:
        p, means = self.phases
        mean = float(p @ means)
        return mean, float(2 * p @ means**2) - mean**2

    def third_moment(self) -> float:
        p, means = self.phases
        return float(6 * p @ means**3)

    def draw(self, rng: Generator, n: int) -> Floats:
        p, means = self.phases
        phase, u = rng.random((n, 2)).T
        return np.asarray(-np.log(1 - u) * means[choose(p, phase)])

    def laplace(self, s: float) -> float:
        p, means = self.phases
        return float(p @ (1 / (1 + s * means)))

    def between(self, low: float, high: float) -> Atoms:
        from scipy import stats

        p, means = self.phases
        values, weights, orders = zip(
            *(quadrature(stats.expon(scale=mean), low, high) for mean in means), strict=True
        )
        shares = np.repeat(p, [len(each) for each in weights])
        return Atoms(np.concatenate(values), shares * np.concatenate(weights), min(orders))
