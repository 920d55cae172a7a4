"""Arrival processes whose rate changes: their base, and the one that follows a Markov chain."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.random import Generator

from simq.config.section import LARGEST, Number, Problem
from simq.config.times import RATE, RateOrZero, Time
from simq.core.arrays import Floats
from simq.core.profile import SlowChange
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions.base import Family, Sampler, choose

_MAX_SWITCHES = 1e4  # for each arrival, on average
_MAX_STATES = 100


class Process(Family):
    """Gaps that are neither independent nor identically distributed."""

    rates: list[RateOrZero]
    independent = False

    def check_rates(self, rates: list[float], place: str) -> None:
        if not any(rate >= 1 / LARGEST for rate in rates):
            raise Problem("nobody would ever arrive; give a rate above 0", place)
        for key in self.given("shift", "truncate"):
            raise Problem("the gaps of this process are set by its rates; leave this out", key)


class MarkovModulated(Process):
    """A Markov-modulated Poisson process (Fischer and Meier-Hellstern, 1993).

    `switching[i][j]` is the rate from state i to state j. `durations` are instead the mean stays
    in states that follow each other in a ring. The chain starts in its steady state.
    """

    durations: list[Time] | None = None
    switching: list[list[Annotated[Number, RATE]]] | None = None
    forms = ("rates durations", "rates switching")
    methods = ()

    def check(self) -> None:
        self.check_rates(self.rates, "rates")
        n, (key,) = len(self.rates), self.given("durations", "switching")
        if not 2 <= n <= _MAX_STATES:
            raise Problem(f"give a rate for each of 2 to {_MAX_STATES} states", "rates")
        if any(len(row) != n for row in [getattr(self, key), *(self.switching or [])]):
            shape = f"{n} rows of {n}" if self.switching is not None else f"{n} durations"
            raise Problem(f"there are {n} states; give {shape}", key)
        for i, row in enumerate(self.switching or []):
            others = self._transition_rates[i]
            if others.min() < 0 or (row[i] and not math.isclose(-row[i], others.sum())):
                fix = "give rates of 0 or more, and on the diagonal 0 or minus their sum"
                raise Problem(f"this is not a row of a Markov chain; {fix}", key, i)
        if not np.linalg.matrix_power(
            (self._transition_rates > 0) | np.eye(n, dtype=bool), n
        ).all():
            raise Problem("some state cannot be reached from another; connect them all", key)
        if (
            not self._steady_state @ self._transition_rates.sum(1) * self.expectation
            <= _MAX_SWITCHES
        ):
            message = f"the state changes over {_MAX_SWITCHES:,.0f} times for each arrival"
            raise Problem(f"{message}; use dist: exponential at the average rate", key)

    @cached_property
    def _transition_rates(self) -> Floats:
        if self.durations:
            return np.roll(np.diag(1 / np.array(self.durations)), 1, axis=1)
        return np.array(self.switching) * (1 - np.eye(len(self.rates)))

    @cached_property
    def _steady_state(self) -> Floats:
        """The share of time in each state, by the method of Grassmann, Taksar and Heyman (1985).

        It never subtracts, so it loses no digits where the rates differ greatly.
        """
        rates_between = self._transition_rates.copy()
        for k in range(len(rates_between) - 1, 0, -1):
            rates_between[:k, k] /= rates_between[k, :k].sum()
            rates_between[:k, :k] += np.outer(rates_between[:k, k], rates_between[k, :k])
        shares = np.ones(len(rates_between))
        for k in range(1, len(rates_between)):
            shares[k] = shares[:k] @ rates_between[:k, k]
        return shares / shares.sum()

    def moments(self) -> tuple[float, float]:
        """E[gap^2] is 2 E[gap] E[time from a random instant to the next arrival]."""
        mean = 1 / float(self._steady_state @ self.rates)
        leaving = np.diag(self._transition_rates.sum(1) + self.rates) - self._transition_rates
        wait = float(self._steady_state @ np.linalg.solve(leaving, np.ones(len(leaving))))
        return mean, 2 * mean * wait - mean**2

    def slow_changes(self) -> list[SlowChange]:
        stays = self._steady_state * self._transition_rates.sum(1)  # that begin in a unit of time
        changes = [
            SlowChange(f"stays in state {i}", 1 / n) for i, n in enumerate(stays.tolist(), 1)
        ]
        return changes * (len(set(self.rates)) > 1)

    def sampler(self, rng: Generator) -> Sampler:
        from simq.kernels.mmpp import walk

        # An event in state i leads to state j; one that leads to i itself is an arrival.
        cumulative = np.cumsum(self._transition_rates + np.diag(self.rates), axis=1)
        state, waited = int(choose(self._steady_state, rng.random(1))[0]), 0.0

        def gaps(n: int) -> Floats:
            nonlocal state, waited
            values, state, waited = walk(cumulative, rng.random((n, 2)), state, waited)
            return values

        return VariateBuffer(gaps)
