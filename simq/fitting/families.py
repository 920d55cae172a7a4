"""The families that can be fitted: their parameters as configs name them, and first guesses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from simq.core.arrays import Floats
from simq.fitting.sample import FitSample

# How a parameter is found. The first three are searched for, each on its own scale.
POSITIVE, PROBABILITY, LOCATION = "positive", "probability", "location"
WHOLE = "whole"  # the best of the first guesses
END = "end"  # an end of the support, put at the data's extreme

Guesses = list[tuple[float, ...]]


@dataclass(frozen=True)
class FitFamily:
    name: str
    parameters: dict[str, str]
    scipy: Any  # its distribution, not frozen: freezing costs more than a fit to a small sample
    arguments: Callable[..., tuple[Any, ...]]  # from the parameters to SciPy's
    guesses: Callable[[FitSample], Guesses]
    suits: Callable[[FitSample], bool] = lambda sample: True  # whether it is tried by default
    signed: bool = False  # it takes negative values, and needs no shift

    @property
    def discrete(self) -> bool:
        return hasattr(self.scipy, "pmf")


class TwoPhases:
    """The hyperexponential distribution, with those of SciPy's methods that fitting uses."""

    def logpdf(self, x: Floats, p: Floats, a: Floats, b: Floats) -> Any:
        density = np.logaddexp(np.log(p / a) - x / a, np.log((1 - p) / b) - x / b)
        return np.where(x < 0, -np.inf, density)

    def sf(self, x: Floats, p: Floats, a: Floats, b: Floats) -> Any:
        return p * np.exp(-np.maximum(x, 0) / a) + (1 - p) * np.exp(-np.maximum(x, 0) / b)

    def cdf(self, x: Floats, p: Floats, a: Floats, b: Floats) -> Any:
        return -p * np.expm1(-np.maximum(x, 0) / a) - (1 - p) * np.expm1(-np.maximum(x, 0) / b)

    def ppf(self, q: Floats, p: Any, a: Any, b: Any) -> Any:
        x = np.geomspace(1e-9 * min(a, b), 30 * max(a, b), 4000)
        return np.interp(q, self.cdf(x, p, a, b), x)

    def mean(self, p: float, a: float, b: float) -> float:
        return p * a + (1 - p) * b

    def rvs(self, p: float, a: float, b: float, size: int, random_state: Any) -> Any:
        return random_state.exponential(np.where(random_state.random(size) < p, a, b))


def _log_moments(sample: FitSample) -> tuple[float, float]:
    logs = np.log(sample.positive)
    mu = sample.average(logs)
    return mu, math.sqrt(sample.average((logs - mu) ** 2))


def _gamma(sample: FitSample) -> Guesses:
    """An approximation to the root of log(shape) - digamma(shape) = s (Minka, 2002)."""
    mean = sample.average(sample.positive)
    s = max(-sample.average(np.log(sample.positive / mean)), 1e-15)
    shape = (3 - s + math.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    return [(shape, mean / shape)]


def _erlang(sample: FitSample) -> Guesses:
    [(shape, _)] = _gamma(sample)
    return [(k, sample.mean) for k in sorted({max(math.floor(shape), 1), math.ceil(shape)})]


def _weibull(sample: FitSample) -> Guesses:
    """From the mean and the standard deviation of the logarithms (Menon, 1963)."""
    mu, sigma = _log_moments(sample)
    shape = math.pi / math.sqrt(6) / sigma
    return [(shape, math.exp(mu + np.euler_gamma / shape))]


def _pareto(sample: FitSample) -> Guesses:
    scale = float(sample.low[0])
    return [(1 / sample.average(np.log(sample.positive / scale)), scale)] if scale > 0 else []


def _uniform(sample: FitSample) -> Guesses:
    low = max(sample.low[0], 0) if sample.values[0] >= 0 else sample.low[0]
    return [(float(low), float(sample.high[-1]))]


def _hyperexponential(sample: FitSample) -> Guesses:
    """The likelihood has several peaks, so there are several guesses.

    Each cuts the data at a quantile, and takes the two parts for the two phases.
    """
    guesses: Guesses = []
    for share in (0.3, 0.8, 0.98):
        short = sample.values <= min(float(sample.quantile(share)), sample.values[-2])
        p = sample.average(short)
        a, b = sample.average(short * sample.positive), sample.average(~short * sample.positive)
        guesses.append((p, a / p, b / (1 - p)))
    return guesses


def _binomial(sample: FitSample) -> Guesses:
    """For each n the best p is mean / n; n is at most 20 times the largest value."""
    largest = sample.values[-1]
    ns = np.unique(np.round(largest + np.append(0, np.geomspace(1, 19 * largest, 100))))[:, None]
    likelihoods = stats.binom.logpmf(np.round(sample.values), ns, sample.mean / ns) @ sample.counts
    n = int(ns[likelihoods.argmax(), 0])
    return [(n, sample.mean / n)]


def _geometric(sample: FitSample) -> Guesses:
    start = int(sample.low[0] > 0)
    return [(1 / (sample.mean + 1 - start), start)]


def _negative_binomial(sample: FitSample) -> Guesses:
    p = min(sample.mean / sample.variance, 0.95)
    return [(sample.mean * p / (1 - p), p)]


def _more_variable_than_exponential(sample: FitSample) -> bool:
    return sample.variance > sample.mean**2


FAMILIES = {
    family.name: family
    for family in [
        FitFamily(
            "exponential",
            {"mean": POSITIVE},
            stats.expon,
            lambda mean: (0, mean),
            lambda sample: [(sample.mean,)],
        ),
        FitFamily(
            "gamma",
            {"shape": POSITIVE, "scale": POSITIVE},
            stats.gamma,
            lambda shape, scale: (shape, 0, scale),
            _gamma,
        ),
        FitFamily(
            "erlang",
            {"k": WHOLE, "mean": POSITIVE},
            stats.gamma,
            lambda k, mean: (k, 0, mean / k),
            _erlang,
            suits=lambda sample: 1.5 < _gamma(sample)[0][0] < 100,
        ),
        FitFamily(
            "lognormal",
            {"mu": LOCATION, "sigma": POSITIVE},
            stats.lognorm,
            lambda mu, sigma: (sigma, 0, np.exp(mu)),
            lambda sample: [_log_moments(sample)],
        ),
        FitFamily(
            "weibull",
            {"shape": POSITIVE, "scale": POSITIVE},
            stats.weibull_min,
            lambda shape, scale: (shape, 0, scale),
            _weibull,
        ),
        FitFamily(
            "hyperexponential",
            {"probability": PROBABILITY, "mean_1": POSITIVE, "mean_2": POSITIVE},
            TwoPhases(),
            lambda *parameters: parameters,
            _hyperexponential,
            suits=_more_variable_than_exponential,
        ),
        FitFamily(
            "pareto",
            {"shape": POSITIVE, "scale": END},
            stats.pareto,
            lambda shape, scale: (shape, 0, scale),
            _pareto,
        ),
        FitFamily(
            "rayleigh",
            {"scale": POSITIVE},
            stats.rayleigh,
            lambda scale: (0, scale),
            lambda sample: [(math.sqrt(sample.average(sample.values**2) / 2),)],
        ),
        FitFamily(
            "normal",
            {"mean": LOCATION, "sd": POSITIVE},
            stats.norm,
            lambda mean, sd: (mean, sd),
            lambda sample: [(sample.mean, math.sqrt(sample.variance))],
            signed=True,
        ),
        FitFamily(
            "uniform",
            {"low": END, "high": END},
            stats.uniform,
            lambda low, high: (low, np.nextafter(high - low, np.inf)),
            _uniform,
            signed=True,
        ),
        FitFamily(
            "bernoulli",
            {"p": PROBABILITY},
            stats.bernoulli,
            lambda p: (p,),
            lambda sample: [(sample.mean,)],
            suits=lambda sample: sample.values[-1] == 1,
        ),
        FitFamily(
            "geometric",
            {"p": PROBABILITY, "start": END},
            stats.geom,
            lambda p, start: (p, start - 1),
            _geometric,
        ),
        FitFamily(
            "poisson",
            {"mean": POSITIVE},
            stats.poisson,
            lambda mean: (mean,),
            lambda sample: [(sample.mean,)],
        ),
        FitFamily(
            "binomial",
            {"n": WHOLE, "p": PROBABILITY},
            stats.binom,
            lambda n, p: (n, p),
            _binomial,
            suits=lambda sample: sample.variance < sample.mean and sample.values[-1] > 1,
        ),
        FitFamily(
            "negative-binomial",
            {"n": POSITIVE, "p": PROBABILITY},
            stats.nbinom,
            lambda n, p: (n, p),
            _negative_binomial,
            suits=lambda sample: sample.variance > sample.mean,
        ),
    ]
}
