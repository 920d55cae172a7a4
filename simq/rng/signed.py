"""Distributions with negative values, for `simq rng`. Those of a config are never negative."""

from typing import Any

from numpy.random import Generator

from simq.config.section import Number, Problem
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions import FAMILIES, Distribution, Sampler, methods, parse
from simq.variates.distributions.continuous import Normal, Triangular, Uniform


class SignedNormal(Normal):
    mean: Number

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sampler(self, rng: Generator) -> Sampler:
        standard = methods.standard_normal(self.stream(rng), self.method)
        return VariateBuffer(lambda n: self.mean + self.sd * standard(n))


class SignedUniform(Uniform):
    low: Number | None = None
    high: Number | None = None
    mean: Number | None = None

    def check(self) -> None:
        if self.ends[1] <= self.ends[0]:
            raise Problem("high must be above low; for a constant, write just the number")


class SignedTriangular(Triangular):
    low: Number
    mode: Number
    high: Number


_SIGNED: dict[str, type[Distribution]] = {
    "normal": SignedNormal,
    "uniform": SignedUniform,
    "triangular": SignedTriangular,
}


def parse_signed(data: Any, context: dict[str, Any]) -> tuple[Distribution, float]:
    """A distribution, and the shift still to be added. With `truncate`, it is as in a config."""
    name = str(data.get("dist")).lower() if isinstance(data, dict) else ""
    if name not in FAMILIES or data.get("truncate") is not None:
        return parse(data, context), 0.0
    family = _SIGNED.get(name) or FAMILIES[name]
    distribution = family.model_validate({**data, "dist": name}, context=context)
    return distribution, distribution.offset
