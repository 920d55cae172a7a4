"""Poisson arrivals whose rate follows the clock, on days that may be busier or quieter."""

import math
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from simq.config.section import Problem
from simq.config.times import Rate, RateOrZero
from simq.core.arrays import Floats
from simq.core.profile import SlowChange
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions.base import Distribution, Sampler
from simq.variates.distributions.processes import Process
from simq.variates.distributions.steps import Steps

FEWEST_A_DAY = 0.1  # arrivals; with fewer, a run would mostly draw the factors of empty days
_CHUNK = 1024


def _factor(data: Any, info: ValidationInfo) -> Distribution:
    from simq.variates.distributions import parse

    factor = parse(data, {**(info.context or {}), "no_time": True})
    if not (factor.independent and 0 < factor.expectation < math.inf):
        raise Problem("give a distribution with a mean above 0, such as gamma with mean 1")
    return factor


Factor = Annotated[
    Distribution,
    PlainValidator(_factor),
    PlainSerializer(lambda factor: factor.model_dump(exclude_none=True)),
    WithJsonSchema({"$comment": "distribution"}),
]


class Schedule(Steps, Process):
    """After the last rate nobody comes, unless the schedule repeats.

    A `factor` is drawn for each day, or cycle, and multiplies its rates.
    """

    rates: list[RateOrZero] | None = None  # type: ignore[assignment]
    scale: Rate | None = None  # the rate that a 1 in the file stands for, such as 1/h
    factor: Factor | None = None

    forms = ("rates", "file")
    listed = "rates"
    stationary = False

    def check(self) -> None:
        self.check_steps()
        self.check_rates(self.levels, self.source_key)
        if self.factor and self.repeat and self.length / self.expectation < FEWEST_A_DAY:
            message = f"a cycle brings under {FEWEST_A_DAY} arrivals, which is too few for a factor"
            raise Problem(f"{message}; leave this out", "factor")

    @cached_property
    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """Of each step with arrivals: its start, its rate, and the number expected by its end."""
        starts, rates = np.append(0, self.ends[:-1]), np.array(self.levels)
        busy = rates > 0
        return starts[busy], rates[busy], np.cumsum(rates[busy] * (self.ends - starts)[busy])

    def moments(self) -> tuple[float, float]:
        """The inverse of the average rate, which gives the load. The gaps are not all alike."""
        _, rates, expected = self._steps
        factor = self.factor.expectation if self.factor else 1
        if expected[-1] == math.inf:
            return 1 / float(rates[-1] * factor), math.nan
        return float(self.ends[self.ends < math.inf][-1] / expected[-1] / factor), math.nan

    @property
    def tail_index(self) -> float:
        return self.factor.tail_index if self.factor else math.inf

    def slow_changes(self) -> list[SlowChange]:
        random = self.factor is not None and self.factor.random
        varies = self.repeat and (random or len(set(self.levels)) > 1)
        return [SlowChange("cycles", self.length, random)] * varies

    def _instants(self, unit: Floats) -> Floats:
        """When so many arrivals are expected: the inverse of the integrated rate (Cinlar, 1975)."""
        starts, rates, expected = self._steps
        cycles, unit = np.divmod(unit, expected[-1]) if self.repeat else (None, unit)
        step = np.minimum(np.searchsorted(expected, unit, side="right"), len(rates) - 1)
        instants = starts[step] + (unit - np.append(0, expected)[step]) / rates[step]
        if cycles is not None:
            return np.asarray(instants + cycles * self.length)
        return np.where(unit < expected[-1], instants, math.inf)

    def sampler(self, rng: Generator) -> Sampler:
        if self.factor is None:
            return self.daily_sampler(rng, None)
        gaps = self.daily_sampler(rng, self.factor.sampler(rng))
        # Gaps and factors share a stream. A fixed size keeps their order the same for every n.
        return VariateBuffer(lambda n: gaps(_CHUNK))

    def daily_sampler(self, rng: Generator, factors: Sampler | None) -> Sampler:
        """A Poisson process of rate 1, whose instants are then mapped to the clock."""
        rng = self.stream(rng)
        days = factors and _Days(factors, self._steps[2][-1] if self.repeat else math.inf)
        reached, latest = 0.0, 0.0  # the last arrival, at rate 1 and on the clock

        def gaps(n: int) -> Floats:
            nonlocal reached, latest
            unit = np.cumsum(np.append(reached, rng.standard_exponential(n)))
            expected = days.without_factors(unit[1:]) if days and n else unit[1:]
            instants = np.maximum.accumulate(np.append(latest, self._instants(expected)))
            reached, latest = unit[-1], instants[-1]
            later, earlier = instants[1:], instants[:-1]
            return np.subtract(later, earlier, out=np.full(n, math.inf), where=later < math.inf)

        return gaps


class _Days:
    """The factors of the days that are not yet over. At factor 1, a day has `volume` arrivals."""

    def __init__(self, draw: Sampler, volume: float) -> None:
        self.draw, self.volume = draw, volume
        self.factors = draw(1)
        self.first, self.passed = 0, 0.0  # the day of the first of those, and the factors before

    def without_factors(self, unit: Floats) -> Floats:
        """Where `unit` arrivals are expected with the factors, how many would be without them."""
        if self.volume == math.inf:  # the one day never ends
            return np.asarray(unit / max(self.factors[0], 1e-200))
        scaled = unit / self.volume
        while (bounds := np.cumsum([self.passed, *self.factors]))[-1] <= scaled[-1]:
            self.factors = np.append(self.factors, self.draw(len(self.factors)))
        day = bounds.searchsorted(scaled, "right") - 1
        plain = self.volume * (self.first + day + (scaled - bounds[day]) / self.factors[day])
        self.first, self.passed = self.first + day[-1], bounds[day[-1]]
        self.factors = self.factors[day[-1] :]
        return np.asarray(plain)
