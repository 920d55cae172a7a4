"""What every distribution offers: variates for the kernels, and facts for the exact results."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from simq.arrays import Floats
from simq.config.section import Problem, Section

# Gives the next n variates as a new array of doubles; fewer only when a replay runs out.
# The sequence must not depend on the sizes in which it is asked for.
Sampler = Callable[[int], Floats]


class Distribution(Section):
    """A source of numbers that are never negative."""

    independent: ClassVar[bool] = True  # the variates are independent and alike

    def sampler(self, rng: Generator) -> Sampler:
        return partial(self.draw, rng)

    def draw(self, rng: Generator, n: int) -> Floats:
        """n variates. A distribution that keeps state between draws overrides `sampler` instead."""
        raise NotImplementedError

    def moments(self) -> tuple[float, float]:
        """Mean and variance: inf where infinite, NaN where not known exactly."""
        raise NotImplementedError

    def third_moment(self) -> float:
        """E[X^3], which the variance of a wait needs; NaN where not known exactly."""
        return math.nan

    def scipy(self) -> Any:
        """The same law as a frozen distribution of scipy.stats, which is slow to import."""
        raise NotImplementedError

    @property
    def expectation(self) -> float:
        return self.moments()[0]

    @property
    def integer(self) -> bool:
        """Whether it gives whole numbers only."""
        return False

    @property
    def memoryless(self) -> bool:
        """Whether it is the exponential law."""
        return False

    @property
    def constant(self) -> bool:
        return self.independent and self.moments()[1] == 0

    @property
    def random(self) -> bool:
        """Whether one replication's variates differ from another's."""
        return not self.constant

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def size(self) -> int | None:
        """How many values a replay holds."""
        return None

    def laplace(self, s: float) -> float:
        """E[exp(-sX)] of an independent distribution."""
        values, weights = self.atoms
        return float(weights @ np.exp(-s * values))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """Values and weights that integrate a smooth, bounded function against this law."""
        law = self.scipy()
        if self.integer:
            values = np.arange(law.ppf(1e-16), law.isf(1e-16) + 1)
            return values, law.pmf(values)
        # The tanh-sinh rule over the quantile function, whose ends it is made for.
        t = np.linspace(-3, 3, 20_001)
        u = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
        weights = np.cosh(t) * u * (1 - u)
        return law.ppf(u), weights / weights.sum()


class Family(Distribution):
    """A distribution with named parameters, which may be given in several forms."""

    dist: str
    forms: ClassVar[tuple[str, ...]]  # each lists keys that fix the distribution: "shape scale"

    @model_validator(mode="after")
    def _given_in_one_form(self) -> Self:
        forms = [form.split() for form in self.forms]
        given = self.given(*dict.fromkeys(key for form in forms for key in form))
        if set(given) not in map(set, forms):
            choices = "; or ".join(" and ".join(form) for form in forms)
            got = f"got {', '.join(given)}" if given else "got no parameters"
            raise Problem(f"{self.dist} {got}; give {choices}")
        try:
            self.check()
            self.moments()
        except (OverflowError, ZeroDivisionError):
            raise Problem("these parameters are too extreme to compute with; change them") from None
        return self

    def check(self) -> None:
        """Raise a Problem if the parameters do not fit together."""


class Reservoir:
    """A sampler over a source that gives more or fewer values than it is asked for."""

    def __init__(self, source: Callable[[int], Floats]) -> None:
        self._source = source
        self._held: Floats = np.empty(0)

    def __call__(self, n: int) -> Floats:
        parts, held = [self._held], len(self._held)
        while held < n:
            parts.append(self._source(n - held))
            held += len(parts[-1])
        values = np.concatenate(parts) if len(parts) > 1 else self._held
        self._held = values[n:]
        return values[:n].copy()


def need(value: float | None) -> float:
    """A parameter that the form in use is known to have."""
    assert value is not None
    return value


def check_probabilities(probabilities: list[float], count: int, of: str) -> None:
    if len(probabilities) != count:
        message = f"{len(probabilities)} probabilities for {count} {of}; give one for each"
        raise Problem(message, "probabilities")
    if abs((total := math.fsum(probabilities)) - 1) > 1e-6:
        raise Problem(f"they add up to {total:.7g}; make them add up to 1", "probabilities")


def choose(probabilities: Floats, uniforms: Floats) -> Any:
    """Inversion of a table: the index that each uniform falls on."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative / cumulative[-1], uniforms, side="right")
