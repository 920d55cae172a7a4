"""Data as cells with counts: exact values, rounded values and grouped counts in one form."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simq.core.arrays import Flags, Floats

MOST_CELLS = 20_000  # beyond this, a search for parameters works on a condensed sample


@dataclass(frozen=True)
class FitSample:
    """`counts[i]` values lie between `low[i]` and `high[i]`, and `values[i]` stands for them."""

    values: Floats
    counts: Floats
    low: Floats
    high: Floats
    resolution: float = 0  # the values are multiples of it; 0 if they are exact or grouped
    blurred: bool = False  # they are gaps between instants that were rounded
    edges: Floats | None = None  # of all the bins, where the data came grouped

    @classmethod
    def of(cls, data: Floats, resolution: float = 0, blurred: bool = False) -> "FitSample":
        if resolution:
            data = np.round(data / resolution) * resolution
        values, counts = np.unique(data, return_counts=True)
        half = resolution / 2
        return cls(values, counts.astype(float), values - half, values + half, resolution, blurred)

    @classmethod
    def grouped(cls, edges: Floats, counts: Floats) -> "FitSample":
        """The outermost edges may be infinite; such a bin stands half a bin beyond the next."""
        finite = edges[np.isfinite(edges)]
        width = np.ptp(finite) / max(len(finite) - 1, 1)
        closed = np.clip(edges, finite[0] - width, finite[-1] + width)
        middles, seen = (closed[:-1] + closed[1:]) / 2, counts > 0
        return cls(middles[seen], counts[seen], edges[:-1][seen], edges[1:][seen], edges=edges)

    def like(self, data: Floats, rng: np.random.Generator) -> "FitSample":
        """Other data, recorded the way these were."""
        if self.edges is not None:
            edges = np.unique([-np.inf, *self.edges, np.inf])
            return FitSample.grouped(edges, np.histogram(data, edges)[0].astype(float))
        if self.blurred:
            data = data + self.resolution * rng.uniform(-0.5, 0.5, len(data))
        return FitSample.of(data, self.resolution, self.blurred)

    def without_zeros(self) -> "FitSample":
        kept = self.values != 0
        low, high = self.low[kept], self.high[kept]
        return replace(self, values=self.values[kept], counts=self.counts[kept], low=low, high=high)

    def shifted(self, by: float) -> "FitSample":
        return replace(self, values=self.values + by, low=self.low + by, high=self.high + by)

    @cached_property
    def size(self) -> int:
        return int(self.counts.sum())

    def average(self, of: Floats | Flags) -> float:
        return float(self.counts @ of / self.size)

    @cached_property
    def mean(self) -> float:
        return self.average(self.values)

    @cached_property
    def variance(self) -> float:
        """With n as the divisor, as likelihood has it."""
        return self.average((self.values - self.mean) ** 2)

    @cached_property
    def cumulative(self) -> Floats:
        return np.cumsum(self.counts) / self.size

    def quantile(self, p: float | Floats) -> Floats:
        return np.asarray(self.values[np.searchsorted(self.cumulative[:-1], p)])

    @cached_property
    def positive(self) -> Floats:
        """The values with a rounded 0 moved inside its cell, for first guesses by logarithms."""
        return np.where(self.values > 0, self.values, np.maximum(self.high / 2, 1e-300))

    @cached_property
    def spread(self) -> float:
        return min(math.sqrt(self.variance), float(self.quantile(0.75) - self.quantile(0.25)))

    def narrow(self, start: float) -> Flags:
        """The cells whose probability is close to density times width, as textbooks assume.

        That fails if the rounding is coarse. It also fails near the `start` of the distribution,
        where a density may be 0 or infinite.
        """
        if not self.resolution:
            return self.low == self.high
        clear = (self.low[0] > start) | (np.abs(self.values - start) > 3 * self.resolution)
        return np.asarray(clear & (self.spread > 10 * self.resolution))

    @cached_property
    def condensed(self) -> "FitSample":
        """Neighbours merged at their mean, in ever smaller groups towards the two ends.

        A million values then cost what 20,000 do, and the log-likelihood moves by under 0.1.
        """
        n = len(self.values)
        if n <= 2 * MOST_CELLS or self.edges is not None:
            return self
        inward = np.geomspace(1, n / 2, MOST_CELLS // 4)
        places = np.concatenate([np.linspace(0, n - 1, MOST_CELLS), inward, n - inward])
        starts = np.unique(places.astype(int))
        counts = np.add.reduceat(self.counts, starts)
        values = np.add.reduceat(self.counts * self.values, starts) / counts
        half = self.resolution / 2
        return replace(self, values=values, counts=counts, low=values - half, high=values + half)


def resolution_of(data: Floats) -> float:
    """The largest decimal step of which all the data are multiples; 0 if there is none."""
    largest = float(np.abs(data).max())
    for decimals in range(16):
        if not 0 < largest * 10**decimals < 1e13:
            break
        if all(_whole(part * 10**decimals) for part in (data[:100], data)):
            return int(np.gcd.reduce(np.round(data * 10**decimals).astype(np.int64))) / 10**decimals
    return 0.0


def to_digits(number: float, digits: int) -> float:
    """Rounded to so many significant digits, and an int if that leaves it whole."""
    rounded = float(f"{number:.{digits}g}")
    return int(rounded) if abs(rounded) < 1e15 and rounded.is_integer() else rounded


def _whole(scaled: Floats) -> bool:
    return bool(np.all(np.abs(scaled - np.round(scaled)) <= 1e-15 * np.abs(scaled)))


def has_atom_at_zero(sample: FitSample) -> bool:
    """Whether there are more zeros than rounding can explain, as among waits.

    The lowest tenth of the other values shows how many fall in one step of rounding near 0.
    Over five times as many zeros are too many.
    """
    if sample.values[0] != 0:
        return False
    zeros = sample.counts[0]
    if not sample.resolution:
        return True
    tenth = float(sample.quantile((zeros + 0.1 * (sample.size - zeros)) / sample.size))
    in_one_step = 0.1 * (sample.size - zeros) * sample.resolution / tenth
    return bool(tenth > 1.5 * sample.resolution and zeros > 5 * in_one_step + 2)
