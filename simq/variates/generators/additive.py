"""The additive, or lagged Fibonacci, generator."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from simq.core.errors import InputError
from simq.variates.generators.base import (
    SEARCH_STEPS,
    Condition,
    Cycle,
    Generator,
    Seed,
    Words,
    check_modulus,
    in_blocks,
)
from simq.variates.generators.primes import order, prime_factors

_MAX_LAG = 100  # 2^k - 1 must be factored to tell the period, which is quick up to here


@dataclass(frozen=True)
class Additive(Generator):
    """x[n] = (x[n - j] + x[n - k]) mod m. Lags (1, 2) give Fibonacci's own sequence.

    The seed is the first k values, or one number from which the default generator makes them.
    """

    lags: tuple[int, ...] = (24, 55)
    m: int = 2**32

    def __post_init__(self) -> None:
        check_modulus(self.m)
        if len(self.lags) != 2 or not 1 <= self.lags[0] < self.lags[1] <= _MAX_LAG:
            raise InputError(
                f"lags must be two rising numbers from 1 to {_MAX_LAG}, such as 24 and 55"
            )

    @property
    def formula(self) -> str:
        return f"x[n] = (x[n-{self.lags[0]}] + x[n-{self.lags[1]}]) mod {self.m}"

    def seed_from(self, key: int) -> int:
        return key

    def _first_values(self, seed: Seed) -> list[int]:
        k = self.lags[1]
        if isinstance(seed, int):
            values = [int(word) % self.m for word in np.random.SFC64(seed).random_raw(k)]
            return [(values[0] | 1) % self.m or 1, *values[1:]]  # all even would stay even
        if len(seed) != k:
            raise InputError(f"seed: give one number, or the first {k} values, not {len(seed)}")
        return [self.state(value) for value in seed]

    def _advance(self, window: deque[int]) -> Iterator[int]:
        j, m = self.lags[0], self.m
        while True:
            x = (window[-j] + window.popleft()) % m
            window.append(x)
            yield x

    def integers(self, seed: Seed) -> Callable[[int], Words]:
        return in_blocks(self._advance(deque(self._first_values(seed))))

    def cycle(self, seed: Seed, steps: int = SEARCH_STEPS) -> Cycle | None:
        """The recurrence also runs backwards, so there is no tail: the first values return."""
        if (longest := self.longest_period) and all(c.holds for c in self.conditions(seed)):
            return Cycle(0, longest)
        first = deque(self._first_values(seed))
        window = first.copy()
        for step, _ in zip(range(1, steps + 1), self._advance(window), strict=False):
            if window == first:
                return Cycle(0, step)
        return None

    @property
    def longest_period(self) -> int | None:
        """2^(e-1) (2^k - 1) for m = 2^e and k > 2 (Brent, 1994)."""
        k = self.lags[1]
        return self.m // 2 * (2**k - 1) if self.m.bit_count() == 1 and k > 2 else None

    def conditions(self, seed: Seed) -> list[Condition]:
        if self.longest_period is None:
            return []
        j, k = self.lags
        return [
            Condition(f"x^{k} + x^{j} + 1 is primitive modulo 2", _is_primitive(j, k)),
            Condition("a first value is odd", any(x % 2 for x in self._first_values(seed))),
        ]


@cache
def _is_primitive(j: int, k: int) -> bool:
    """Whether x has order 2^k - 1 modulo x^k + x^j + 1. Bit i of an integer stands for x^i."""

    def returns(exponent: int) -> bool:
        power = 1
        for bit in f"{exponent:b}":
            power = int("0".join(f"{power:b}"), 2) << int(bit)  # squaring mod 2 spreads the bits
            while high := power >> k:
                power ^= (high << k) ^ (high << j) ^ high
        return power == 1

    return returns(2**k - 1) and order(returns, prime_factors(2**k - 1)) == 2**k - 1
