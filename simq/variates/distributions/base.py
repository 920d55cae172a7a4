"""What every distribution offers: variates for the kernels, and facts for the exact results."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from simq.config.section import Number, Problem, Section
from simq.config.times import TIME, TimeOrZero
from simq.core.arrays import Floats
from simq.core.errors import suggest
from simq.core.profile import SlowChange
from simq.variates.distributions.integration import lattice, quadrature
from simq.variates.distributions.measures import Measure
from simq.variates.generators.inversion import inverting

# Gives the next n variates as a new array of doubles; fewer only when a replay runs out.
# The sequence must not depend on the sizes in which it is asked for.
Sampler = Callable[[int], Floats]


class Bounds(Section):
    """The least and the greatest value that are kept."""

    low: TimeOrZero | None = None
    high: TimeOrZero | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.given("low", "high"):
            raise Problem("there are no bounds; give low, high or both")
        if self.high is not None and self.high < (self.low or 0):
            raise Problem("high is below low; swap them", "high")
        return self


class Distribution(Section):
    """A source of numbers that are never negative.

    A subclass describes itself without `shift` and `truncate`, which `parse` then applies.
    """

    method: str | None = None
    shift: Annotated[Number, TIME] | None = None
    truncate: Bounds | None = None

    methods: ClassVar[tuple[str, ...]] = ("inversion",)  # what `method` may be
    independent: ClassVar[bool] = True  # the variates are independent and alike
    stationary: ClassVar[bool] = True  # they do not depend on the time of day
    signed: ClassVar[bool] = False  # they may be negative until they are truncated

    @model_validator(mode="after")
    def _has_the_method(self) -> Self:
        if self.method not in (None, *self.methods):
            fix = suggest(self.method, self.methods) if self.methods else "leave it out"
            raise Problem(f'this distribution has no method "{self.method}"; {fix}', "method")
        return self

    @property
    def offset(self) -> float:
        return self.shift or 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = (self.truncate.low, self.truncate.high) if self.truncate else (None, None)
        return low or 0.0, math.inf if high is None else high

    @property
    def bounds_before_shift(self) -> tuple[float, float]:
        """With a margin for rounding, so that 0.1 shifted by 0.2 is within a bound of 0.3."""
        low, high = self.bounds
        margin = 2.0**-50 * abs(self.offset)
        return low - self.offset - margin, high - self.offset + margin

    def stream(self, rng: Generator) -> Generator:
        """The stream to draw from. With a `method`, only its uniforms are used."""
        return inverting(rng.random) if self.method else rng

    def sampler(self, rng: Generator) -> Sampler:
        return partial(self.draw, self.stream(rng))

    def draw(self, rng: Generator, n: int) -> Floats:
        """n variates. A distribution that keeps state between draws overrides `sampler` instead."""
        raise NotImplementedError

    def moments(self) -> tuple[float, float]:
        """Mean and variance: inf where infinite, NaN where not known exactly."""
        raise NotImplementedError

    def third_moment(self) -> float:
        """E[X^3], which the variance of a wait needs; NaN where not known exactly."""
        return self.whole.third_moment() if self.independent else math.nan

    def scipy(self) -> Any:
        """The same as a frozen distribution of scipy.stats, which is slow to import."""
        raise NotImplementedError

    @cached_property
    def expectation(self) -> float:
        return self.moments()[0]

    @property
    def untruncated_mean(self) -> float:
        return self.expectation

    @property
    def integer(self) -> bool:
        """Whether it gives whole numbers only."""
        return False

    @property
    def memoryless(self) -> bool:
        """Whether it is the exponential distribution."""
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

    def slow_changes(self) -> list[SlowChange]:
        """How the rate of an arrival process changes, in units of time."""
        return []

    def laplace(self, s: float) -> float:
        """E[exp(-sX)] of an independent distribution."""
        return self.whole.laplace(s)

    def between(self, low: float, high: float) -> Measure:
        """The part of an independent distribution from low to high, both included."""
        return (lattice if self.integer else quadrature)(self.scipy(), low, high)

    def tail(self, x: float) -> float:
        """P(X >= x) of an independent distribution."""
        return self.between(x, math.inf).mass

    @cached_property
    def whole(self) -> Measure:
        return self.between(-math.inf, math.inf)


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


def check_rising(values: list[float], key: str) -> None:
    for i, (earlier, later) in enumerate(pairwise(values), 1):
        if not earlier < later:
            raise Problem(f"{later:g} follows {earlier:g}; put them in rising order", key, i)


def choose(probabilities: Floats, uniforms: Floats) -> Any:
    """Inversion of a table: the index that each uniform falls on."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative / cumulative[-1], uniforms, side="right")
