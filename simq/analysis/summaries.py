"""One metric's summaries over the replications, as arrays of runs by slices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.core.profile import Metric
from simq.core.speed import cached_property
from simq.storage.summary.slicing import EXACT, WHOLE, Slicing
from simq.storage.summary.tally import Tally

FIELDS = ("weight", "total", "squares", "least", "most")


@dataclass(frozen=True, eq=False)
class BatchSums:
    """Runs by stretches of a run. The quantity estimated is sum(total) / sum(weight).

    It keeps what it computes, because an interval and its warnings ask for it dozens of times.
    """

    weight: Floats
    total: Floats

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.weight, self.total))

    @classmethod
    def of_values(cls, values: Floats) -> "BatchSums":
        """One value for each run, or NaN if it has none."""
        return cls((~np.isnan(values))[:, None] * 1.0, np.nan_to_num(values)[:, None])

    @property
    def equal_runs(self) -> bool:
        """Whether every run has the same weight, but for rounding."""
        weights = self.weight.sum(axis=1)
        return bool(np.ptp(weights) <= 1e-9 * weights.max())

    @cached_property
    def total_weight(self) -> float:
        return float(self.weight.sum())

    @cached_property
    def mean(self) -> float:
        return float(self.total.sum()) / self.total_weight if self.total_weight > 0 else np.nan

    @cached_property
    def residuals(self) -> Floats:
        """Their sum, over the total weight, is the error of the mean: it varies as they do."""
        return self.total - self.mean * self.weight

    def grouped(self, starts: Ints) -> "BatchSums":
        """With each run's cells added up from each start to the next."""
        return BatchSums(*(np.add.reduceat(array, starts, axis=1) for array in self))

    def coarsened(self, count: int) -> "BatchSums":
        """With at most that many cells a run, as nearly equal as may be."""
        size = self.weight.shape[1]
        return self if size <= count else self.grouped(even_starts(size, count))


@dataclass(frozen=True)
class Histogram:
    """Bins in order of value, each with its run and its part, counted from the first kept."""

    value: Floats
    weight: Floats
    run: Ints
    part: Ints
    runs: int
    error: float  # a value is off by at most this share of itself

    def cells(self, outcome: Floats) -> BatchSums:
        """For the mean of a quantity that has that value in each bin."""
        parts = int(self.part.max(initial=0)) + 1
        cell, size = self.run * parts + self.part, self.runs * parts
        sums = (np.bincount(cell, w, size) for w in (self.weight, self.weight * outcome))
        return BatchSums(*(total.reshape(self.runs, parts).astype(float) for total in sums))

    def by_run(self) -> Iterator["Histogram"]:
        order = np.argsort(self.run, kind="stable")
        for own in np.split(order, self.run[order].searchsorted(np.arange(1, self.runs))):
            arrays = self.value[own], self.weight[own], self.run[own] * 0, self.part[own]
            yield Histogram(*arrays, 1, self.error)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.weight)

    def quantile(self, p: float) -> float:
        """The least value with at least that share of the weight at or below it."""
        if not len(self.value):
            return np.nan
        index = self._cumulative.searchsorted(p * self._cumulative[-1] * (1 - 1e-12))
        return float(self.value[min(index, len(self.value) - 1)])


@dataclass(frozen=True)
class RunSummaries:
    metric: Metric
    slicing: Slicing
    weight: Floats
    total: Floats
    squares: Floats
    least: Floats
    most: Floats
    # The fields of BIN, and `run`. They are large and seldom wanted, so they are loaded on demand.
    bins: Callable[[], dict[str, np.ndarray]]

    @classmethod
    def of(cls, metric: Metric, slicing: Slicing, tallies: Sequence[Tally]) -> Self:
        def bins() -> dict[str, np.ndarray]:
            run = np.repeat(np.arange(len(tallies)), [len(tally.bins) for tally in tallies])
            fields = ("value", "weight", "part")
            return {f: np.concatenate([t.bins[f] for t in tallies]) for f in fields} | {"run": run}

        arrays = {field: np.array([tally.slices[field] for tally in tallies]) for field in FIELDS}
        return cls(metric, slicing, bins=bins, **arrays)

    @property
    def runs(self) -> int:
        return len(self.weight)

    @property
    def edges(self) -> Floats:
        return self.slicing.edges

    @cached_property
    def cells(self) -> BatchSums:
        return BatchSums(self.weight, self.total)

    def between(self, start: int, stop: int | None = None) -> Self:
        """Those slices only. Its histogram keeps the parts that lie wholly among them."""
        stop = len(self.slicing) if stop is None else stop
        if (start, stop) == (0, len(self.slicing)):
            return self
        parts = self.slicing.parts
        slicing = Slicing(self.edges[start : stop + 1], parts[start:stop], self.slicing.bits)

        def bins() -> dict[str, np.ndarray]:
            every = self.bins()
            kept = ~np.isin(every["part"], np.concatenate([parts[:start], parts[stop:]]))
            return {name: values[kept] for name, values in every.items()}

        arrays = {field: getattr(self, field)[:, start:stop] for field in FIELDS}
        return replace(self, slicing=slicing, bins=bins, **arrays)

    @cached_property
    def histogram(self) -> Histogram:
        bins = self.bins()
        order = np.lexsort((bins["run"], bins["value"]))  # the same, however runs share files
        value, weight, run, part = (
            bins[name][order] for name in ("value", "weight", "run", "part")
        )
        bits = self.slicing.kept_bits(self.metric.integer)
        exact = bits == EXACT or (self.metric.integer and np.all(np.abs(value) <= 2 ** (WHOLE + 1)))
        first = part.min() if len(part) else 0
        value = np.clip(value, *self.extremes)
        return Histogram(
            value, weight, run, part - first, self.runs, 0 if exact else 0.5 ** (bits + 1)
        )

    @cached_property
    def extremes(self) -> tuple[float, float]:
        seen = self.weight > 0
        least, most = self.least[seen].min(initial=np.inf), self.most[seen].max(initial=-np.inf)
        return float(least), float(most)

    def deviations(self, centre: Floats | float) -> Floats:
        """Each slice's sum of squares about that centre."""
        means = np.divide(
            self.total, self.weight, np.zeros(self.total.shape), where=self.weight > 0
        )
        return np.asarray(self.squares + self.weight * (means - centre) ** 2)

    @cached_property
    def variance(self) -> float:
        """Of the observations themselves: over n - 1 for samples, over the time for steps."""
        divisor = self.cells.total_weight - (self.metric.kind == "samples")
        return float(self.deviations(self.cells.mean).sum()) / divisor if divisor > 0 else np.nan


def ratio(total: Floats | float, weight: Floats | float) -> Floats:
    """NaN where there is no weight."""
    return np.divide(total, weight, np.full(np.shape(total), np.nan), where=np.greater(weight, 0))


def even_starts(size: int, groups: int) -> Ints:
    groups = min(groups, size)
    return np.arange(groups) * size // groups
