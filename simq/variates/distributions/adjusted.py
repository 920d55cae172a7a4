"""`shift` and `truncate`, which any distribution takes. The shift comes first."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import model_serializer

from simq.config.section import Problem
from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions.base import Distribution, Sampler
from simq.variates.distributions.measures import Measure

LEAST_KEPT = 1e-3  # values outside the bounds are drawn again, which is too slow below this share
MOVED = 0.01  # a change of the mean that gets a warning; at load 0.9 it changes the wait by a tenth


class Adjusted(Distribution):
    base: Distribution

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        return self.base.model_dump(exclude_none=True)

    @cached_property
    def part(self) -> Measure:
        """What is kept of the base, before the shift."""
        return self.base.between(*self.bounds_before_shift)

    @property
    def untruncated_mean(self) -> float:
        return self.base.untruncated_mean + self.offset

    @property
    def integer(self) -> bool:
        return self.base.integer and self.offset.is_integer()

    @property
    def tail_index(self) -> float:
        return self.base.tail_index if self.bounds[1] == math.inf else math.inf

    def moments(self) -> tuple[float, float]:
        mean, variance = self._moments_before_shift
        return mean + self.offset, variance

    @cached_property
    def _moments_before_shift(self) -> tuple[float, float]:
        if not self.truncate:
            return self.base.moments()
        mean, variance = self.part.moments()
        index = self.tail_index
        return mean if index > 1 else math.inf, variance if index > 2 else math.inf

    def third_moment(self) -> float:
        if self.truncate or self.base.signed:
            return self.part.third_moment(self.offset)
        (mean, variance), c = self.base.moments(), self.offset
        return self.base.third_moment() + c * (3 * (variance + mean * mean + c * mean) + c * c)

    def laplace(self, s: float) -> float:
        if self.truncate or self.offset < 0 or self.base.signed:
            return self.part.laplace(s, self.offset)
        return math.exp(-s * self.offset) * self.base.laplace(s)

    def tail(self, x: float) -> float:
        low, high = self.bounds_before_shift
        return self.base.between(max(x - self.offset, low), high).mass / self.part.mass

    def sampler(self, rng: Generator) -> Sampler:
        draw, (low, high) = self.base.sampler(rng), self.bounds_before_shift

        def kept(n: int) -> Floats:
            values = draw(n)
            return np.clip(values[(low <= values) & (values <= high)] + self.offset, *self.bounds)

        return VariateBuffer(kept)


def adjusted(base: Distribution) -> Distribution:
    """The distribution with its shift and truncation applied, checked never to be negative."""
    may_be_negative = base.signed or base.offset < 0
    if may_be_negative and not (base.truncate and base.truncate.low is not None):
        below = base.between(-math.inf, math.nextafter(base.bounds_before_shift[0], -math.inf))
        if below.mass > 0:
            raise Problem("this can be negative; add truncate: {low: 0} to draw those values again")
    result = base
    if base.truncate or base.shift:
        result = Adjusted(base=base, shift=base.shift, truncate=base.truncate)
        if base.truncate and not (kept := result.part.mass) >= LEAST_KEPT:
            fix = f"widen the bounds to keep {LEAST_KEPT:.1%} or more"
            raise Problem(f"this keeps {100 * kept:.2g}% of the distribution; {fix}", "truncate")
    if math.isnan(result.expectation):
        raise Problem("its mean cannot be computed exactly; bound it with truncate: {high: ...}")
    return result


def moved_mean(distribution: Distribution, key: str) -> Iterator[Notice]:
    """A warning if truncation leaves the mean far from the one that the parameters give."""
    before, after = distribution.untruncated_mean, distribution.expectation
    if abs(after - before) > MOVED * abs(before):
        cause = "values outside the bounds of truncate are drawn again"
        fix = f"if you meant {before:.4g}, change the parameters or the bounds"
        if not distribution.truncate:
            cause = "negative values of the normal are drawn again"
            fix = "dist: gamma takes the same mean and sd, and is never negative"
        change = f"which moves the mean from {before:.4g} to {after:.4g}"
        yield Notice("truncated", f"{key}: {cause}, {change}; {fix}")
