"""A point's summaries by period: as they were stored, from its traces, or from finer slices."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simq.analysis.datasets import Dataset, needs_trace
from simq.analysis.point import EXACT_VALUES, FINE_BITS, PointAnalysis
from simq.analysis.summaries import FIELDS, RunSummaries, ratio
from simq.core.arrays import Floats, Ints
from simq.core.errors import InputError
from simq.core.profile import Metric
from simq.storage.summary.periods import SLIVER, Folding, Periods
from simq.storage.summary.slicing import EXACT, Slicing
from simq.storage.summary.tally import Tally

Bins = dict[str, np.ndarray]
Mapper = Callable[[Callable[[int], Any], list[int]], Iterable[Any]]  # like `map`


@dataclass
class PeriodSums:
    analysis: PointAnalysis  # of the whole runs
    periods: Periods
    wanted: list[Metric]  # which one pass over the traces is to give
    distributions: bool  # whether that pass keeps their histograms, which are large
    each_run: Mapper = map
    _summaries: dict[str, RunSummaries] = field(default_factory=dict)
    _traced: dict[tuple[str, int], Tally] = field(default_factory=dict)  # by metric and run
    _bins: tuple[str, Bins] = ("", {})  # of the latest metric, in order of part

    def of(self, metric: Metric) -> RunSummaries:
        """The slices of all the periods."""
        if metric.name not in self._summaries:
            self._summaries[metric.name] = self._load(self.analysis.profile.metric(metric.name))
        return self._summaries[metric.name]

    def of_period(self, index: int, metric: Metric, edges: Floats) -> RunSummaries:
        """That period's batches, as if they were the slices of a run with these edges."""
        whole = self.of(metric)
        own = slice(index * self.periods.batches, (index + 1) * self.periods.batches)
        parts = whole.slicing.parts[own]

        def bins() -> Bins:
            every = self._bins_of(whole)
            rows = slice(*every["part"].searchsorted([parts[0], parts[-1] + 1]))
            return {name: values[rows] for name, values in every.items()}

        arrays = {name: getattr(whole, name)[:, own] for name in FIELDS}
        return RunSummaries(metric, Slicing(edges, parts, whole.slicing.bits), bins=bins, **arrays)

    def _bins_of(self, whole: RunSummaries) -> Bins:
        if self._bins[0] != whole.metric.name:
            bins = whole.bins()
            order = bins["part"].argsort(kind="stable")
            self._bins = whole.metric.name, {name: values[order] for name, values in bins.items()}
        return self._bins[1]

    @cached_property
    def _folding(self) -> Folding:
        return Folding(self.periods)

    def _load(self, metric: Metric) -> RunSummaries:
        dataset = self.analysis.dataset
        if self.analysis.must_read_traces(metric):
            return self._from_traces(dataset, metric)
        groups = defaultdict(list)
        for run in dataset.replications:
            stored = dataset.stored_periods(run)
            traced = self.periods not in stored and dataset.only([run]).traced()
            groups[traced, () if traced else tuple(stored)].append(run)
        parts = [
            self._from_traces(dataset.only(runs), metric)
            if traced
            else self._from_summaries(dataset.only(runs), metric, stored)
            for (traced, stored), runs in groups.items()
        ]
        return _stacked(parts, np.concatenate([*groups.values()]))

    def _from_summaries(
        self, dataset: Dataset, metric: Metric, stored: tuple[Periods, ...]
    ) -> RunSummaries:
        if self.periods in stored:
            return dataset.summary_by(self.periods, metric)
        for finer in stored:
            if (
                into := self._slices_of(*finer.stretches(), len(finer) * finer.batches)
            ) is not None:
                return _merged(dataset.summary_by(finer, metric), into, self.periods)
        whole = dataset.summary(metric)
        count = len(whole.slicing)
        if (into := self._slices_of(whole.edges, np.arange(count), count)) is not None:
            return _merged(whole, into, self.periods)
        has = f"hold periods of {stored[0].width:g}" if stored else "were simulated without it"
        fix = "give the same --every to simq replicate, or simulate with --trace parquet"
        raise InputError(
            f"--every: these results {has}, and have no trace from which to compute other "
            f"periods; {fix}"
        )

    def _slices_of(self, edges: Floats, slices: Ints, count: int) -> Ints | None:
        """The slice of ours that each of theirs lies in, or -1. None if one is split."""
        ours, margin = self._folding.edges, 1000 * SLIVER * np.diff(edges)
        if edges[0] - margin[0] > ours[0] or edges[-1] + margin[-1] < ours[-1]:
            return None
        first, last = self._folding.slices(edges[:-1] + margin), edges[1:] - margin
        if np.any(ours.searchsorted(edges[:-1] + margin) != ours.searchsorted(last)):
            return None
        return _as_function(slices, first.astype(np.int64), count)

    def _from_traces(self, dataset: Dataset, metric: Metric) -> RunSummaries:
        runs = dataset.replications
        if (metric.name, runs[0]) not in self._traced:
            metrics = {m.name: m for m in [metric, *self.wanted] if m.name not in self._summaries}
            self._traced |= self._read_traces(dataset, [*metrics.values()], self.distributions)

        def summaries(tallies: dict[tuple[str, int], Tally]) -> RunSummaries:
            own = [tallies.pop((metric.name, run)) for run in runs]
            return RunSummaries.of(metric, self._slicing, own)

        found = summaries(self._traced)
        if self.distributions:
            return found
        return replace(
            found, bins=lambda: summaries(self._read_traces(dataset, [metric], True)).bins()
        )

    @cached_property
    def _slicing(self) -> Slicing:
        """Values are rounded as in a stored summary, unless the traces were asked for."""
        analysis = self.analysis
        if not (analysis.request.from_traces or analysis.profile.from_file):
            return self.periods.slicing(Slicing.of(analysis.profile.axis).bits)
        values = analysis.axis.observations * len(analysis.dataset.replications)
        return self.periods.slicing(EXACT if values <= EXACT_VALUES else FINE_BITS)

    def _read_traces(
        self, dataset: Dataset, metrics: list[Metric], distributions: bool
    ) -> dict[tuple[str, int], Tally]:
        analysis, folding, slicing = self.analysis, self._folding, self._slicing

        def of_run(run: int) -> dict[tuple[str, int], Tally]:
            tallies = analysis.tallies(run, metrics, analysis.axis, slicing, folding)
            return {
                (name, run): tally if distributions else tally._replace(bins=tally.bins[:0].copy())
                for name, tally in tallies.items()
            }

        found = self.each_run(of_run, dataset.replications)
        return {key: tally for tallies in found for key, tally in tallies.items()}


def _as_function(keys: Ints, values: Ints, size: int) -> Ints | None:
    """The value of each key, or -1 if it has none. None if a key has two."""
    table = np.full(size, -1)
    table[keys] = values
    return table if np.array_equal(table[keys], values) else None


def _merged(fine: RunSummaries, into: Ints, periods: Periods) -> RunSummaries:
    """With each slice added to that one of the periods', or left out where that is -1."""
    slicing = periods.slicing(fine.slicing.bits)

    def gathered(rule: np.ufunc, values: Floats, nothing: float = 0) -> Floats:
        merged = np.full((len(slicing) + 1, fine.runs), nothing, float)  # the last takes the -1s
        rule.at(merged, into, np.where(fine.weight > 0, values, nothing).T if nothing else values.T)
        return merged[:-1].T

    weight, total = gathered(np.add, fine.weight), gathered(np.add, fine.total)
    squares = gathered(np.add, fine.deviations(np.nan_to_num(ratio(total, weight))[:, into]))
    least, most = gathered(np.minimum, fine.least, np.inf), gathered(np.maximum, fine.most, -np.inf)

    def bins() -> Bins:
        parts, theirs = np.append(slicing.parts, -1)[into], fine.slicing.parts
        if (part_of := _as_function(theirs, parts, theirs[-1] + 1)) is None:
            raise InputError(needs_trace("the distribution within these periods"))
        every = fine.bins()
        return every | {"part": part_of[every["part"]]}

    return RunSummaries(fine.metric, slicing, weight, total, squares, least, most, bins)


def _stacked(parts: list[RunSummaries], runs: Ints) -> RunSummaries:
    """The runs of them all, whose numbers these are, in order of number."""
    if len(parts) == 1:
        return parts[0]
    order = runs.argsort()

    def bins() -> Bins:
        each = [part.bins() for part in parts]
        firsts = np.cumsum([0, *(part.runs for part in parts[:-1])])
        run = np.concatenate([own["run"] + first for own, first in zip(each, firsts, strict=True)])
        joined = {name: np.concatenate([own[name] for own in each]) for name in each[0]}
        return joined | {"run": order.argsort()[run]}

    arrays = {name: np.vstack([getattr(part, name) for part in parts])[order] for name in FIELDS}
    slicing = min((part.slicing for part in parts), key=lambda slicing: slicing.bits)
    return RunSummaries(parts[0].metric, slicing, bins=bins, **arrays)
