"""One dataset under one request: which observations of each metric are kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import dropwhile

import numpy as np

from simq.analysis import warnings
from simq.analysis.amounts import in_unit_of
from simq.analysis.datasets import Dataset, needs_trace
from simq.analysis.delta import linearised
from simq.analysis.diagnosis import Diagnosis
from simq.analysis.request import Request
from simq.analysis.slow import Shortfall, shortfall
from simq.analysis.summaries import Histogram, RunSummaries
from simq.analysis.warmup import automatic_cut, marginal_cut
from simq.core.arrays import Floats
from simq.core.derived import DerivedMetric, own_metrics
from simq.core.errors import InputError, Notice
from simq.core.exact import Exact
from simq.core.profile import Metric
from simq.core.series import Axis, Series, View
from simq.core.speed import cached_property
from simq.core.units import has_unit
from simq.kernels.tally_layout import NO_HISTOGRAM
from simq.storage.summary.periods import Folding
from simq.storage.summary.slicing import EXACT, Slicing
from simq.storage.summary.tally import Summary, Tally

FINE_SLICES = 1 << 16  # a run of up to so many observations can have a slice for each
FINE_CELLS = 1 << 20  # over all runs
EXACT_VALUES = 2e6  # of more observations, the histogram is rounded to FINE_BITS
FINE_BITS = 10


class PointAnalysis:
    def __init__(self, dataset: Dataset, request: Request) -> None:
        self.notices = list(dataset.notices)
        if dataset.profile.replayed and len(dataset.replications) > 1:
            dataset = dataset.only(dataset.replications[:1])
            self.notices.append(warnings.REPLAYED)
        self.dataset, self.request, self.profile = dataset, request, dataset.profile
        self.axis = self._axis()
        self._loaded: dict[str, RunSummaries] = {}
        self._diagnosed: dict[str, Diagnosis] = {}
        self.control_sums: Floats | None = None  # once control_sums.py has loaded them
        self.expected: list[Metric] = []  # those that will be asked for, in order, if that is known
        self._ahead: dict[str, RunSummaries] = {}

    def _axis(self) -> Axis:
        """The run as the request would have it."""
        axis, warmup, first = self.profile.axis, self.request.warmup, self.request.first
        if has_unit(warmup):
            if not axis.timed:
                raise InputError(f"--warmup: it counts {axis.unit}, as the run does; give a number")
            warmup = in_unit_of(self.profile, str(warmup), "--warmup")
        if isinstance(warmup, str):
            axis = replace(axis, warmup=0, auto_warmup=warmup == "auto")
        elif warmup is not None:
            axis = replace(axis, warmup=warmup, auto_warmup=False)
        if not axis.timed and (axis.warmup % 1 or (first or 0) % 1):
            raise InputError(f"--warmup and --first count {axis.unit}; give whole numbers")
        axis = replace(axis, length=min(first or math.inf, axis.length))
        if axis.warmup >= axis.length:
            cause = f"a warm-up of {axis.warmup:g} leaves nothing of {axis.length:g} ({axis.unit})"
            if first == axis.length:
                raise InputError(f"--first: {cause}; keep more, or cut less with --warmup")
            raise InputError(f"--warmup: {cause}; cut less")
        return axis

    def sample(self, metric: Metric) -> "Sample":
        if isinstance(metric, DerivedMetric):
            return self._derived(metric)
        summaries = self.summaries(metric)
        notices = []
        if self.request.warmup in ("mcr", "mser5"):
            start, at_edge = marginal_cut(summaries, str(self.request.warmup))
            notices = [warnings.LONG_TRANSIENT] if at_edge else []
        else:
            cut = self._automatic_warmup if self.axis.auto_warmup else self.axis.warmup
            edges = summaries.edges
            start = min(int(edges.searchsorted(cut * (1 - 1e-12))), len(edges) - 2)
            ends = (edges[start], cut), (edges[-1], self.axis.length)
            moved = not all(math.isclose(edge, asked, rel_tol=1e-12) for edge, asked in ends)
            notices = [warnings.ROUNDED] if moved and not self.axis.auto_warmup else []
        return Sample(self, Diagnosis(summaries, start, self.profile), notices)

    def _derived(self, metric: DerivedMetric) -> "Sample":
        """All its parts get the longest of their cuts. One with no parts borrows the slices."""
        parts = [self.sample(self.profile.metric(name)) for name in metric.formula.parts]
        cuts = parts or [self.sample(self.profile.metrics[0])]
        like = max((part.diagnosis for part in cuts), key=lambda diagnosis: diagnosis.start)
        parts = [replace(p, diagnosis=replace(p.diagnosis, start=like.start)) for p in parts]
        if self.request.above is not None and parts:
            metric = replace(metric, exact=Exact(), fixed=False)
        diagnosis = linearised(metric, [part.diagnosis for part in parts], like)
        notices = [*diagnosis.own_notices, *(notice for part in parts for notice in part.notices)]
        return Sample(self, diagnosis, notices, list(zip(parts, diagnosis.slopes, strict=True)))

    def diagnosis_of(self, name: str) -> Diagnosis | None:
        """Of a metric that tells something about another, if the model has it."""
        metric = next((m for m in self.profile.metrics if m.name == name and m.stored), None)
        if metric and self.request.above is None and name not in self._diagnosed:
            self._diagnosed[name] = self.sample(metric).diagnosis
        return self._diagnosed.get(name)

    @cached_property
    def shortfall(self) -> Shortfall | None:
        return shortfall(self.profile, self.axis, len(self.dataset.replications))

    @cached_property
    def _automatic_warmup(self) -> float:
        """One cut for the whole system, so that it does not depend on which metrics are asked.

        Where there are customers, their number and the model's first metric speak for the rest.
        """
        if self.profile.independent or self.profile.terminating:
            return 0.0
        shown = [m for m in own_metrics(self.profile) if m.shown and not m.fixed]
        judged = [m for m in shown if not m.scope] or shown
        if present := [m for m in judged if m.base == "in_system" and not m.scope]:
            judged = [judged[0], *present]
        loaded = (self.summaries(metric) for metric in judged)
        return max((float(s.edges[automatic_cut(s, self.profile)]) for s in loaded), default=0.0)

    def summaries(self, metric: Metric) -> RunSummaries:
        """From the summaries if they will do, else from the traces."""
        if self.request.above is not None:
            metric = replace(metric, exact=Exact(), fixed=False)
        if metric.name not in self._loaded:
            if sum(summaries.weight.size for summaries in self._loaded.values()) > FINE_CELLS:
                self.forget()
            self._loaded[metric.name] = self._load(metric)
        return self._loaded[metric.name]

    def forget(self) -> None:
        """Let go of the summaries; they are loaded again if they are wanted."""
        self._loaded.clear()
        self._diagnosed.clear()
        self.control_sums = None

    def _load(self, metric: Metric) -> RunSummaries:
        request, traced = self.request, self.dataset.traced
        if not self.must_read_traces(metric):
            as_run = self.profile.axis
            recut = (self.axis.warmup, self.axis.length) != (as_run.warmup, as_run.length)
            if not ((recut or request.warmup in ("mcr", "mser5")) and traced()):
                return self._shortened(self.dataset.summary(metric))
        fine = request.warmup in ("mcr", "mser5") or self.profile.from_file
        if fine or set(request.statistics) - {"mean", "std", "variance"}:
            return self.summarised(metric, self.axis, fine)
        if metric.name not in self._ahead:
            self._read_ahead(metric)
        return replace(self._ahead.pop(metric.name), metric=metric)

    def _read_ahead(self, first: Metric) -> None:
        """One pass over the traces for several metrics' moments. A histogram takes another."""
        slicing = self._slicing(self.axis, False)
        later = dropwhile(lambda metric: metric.name != first.name, self.expected)
        ahead = [metric for metric in later if not isinstance(metric, DerivedMetric)][1:]
        if not (first.stored or self.request.from_traces or self.request.above is not None):
            ahead = [metric for metric in ahead if not metric.stored]
        room = 2 * FINE_CELLS // (len(slicing) * len(self.dataset.replications))
        metrics = [first, *[m for m in ahead if m.name not in self._loaded | self._ahead][:room]]
        tallies = self._each_run(metrics, self.axis, replace(slicing, bits=NO_HISTOGRAM))
        for metric in metrics:
            moments = RunSummaries.of(metric, slicing, [own[metric.name] for own in tallies])
            self._ahead[metric.name] = replace(moments, bins=cache(partial(self._bins, metric)))

    def _bins(self, metric: Metric) -> dict[str, np.ndarray]:
        return self.summarised(metric, self.axis, False).bins()

    def _shortened(self, summaries: RunSummaries) -> RunSummaries:
        stop = int(summaries.edges.searchsorted(self.axis.length * (1 + 1e-12), "right")) - 1
        if stop < 1 or summaries.edges[stop - 1] < self.axis.warmup * (1 - 1e-12):
            raise InputError(needs_trace("such a short part of the run"))
        return summaries.between(0, stop)

    def must_read_traces(self, metric: Metric) -> bool:
        """Whether the stored summaries cannot be used. Then it is an error if there is no trace."""
        if self.request.from_traces:
            reason = "--from-traces"
        elif self.request.above is not None:
            reason = "--above"
        elif not metric.stored:
            reason = f"the metric {metric.name}"
        else:
            return False
        self.require_trace(reason)
        return True

    def require_trace(self, what: str) -> None:
        if not self.dataset.traced():
            raise InputError(needs_trace(what))

    def summarised(self, metric: Metric, axis: Axis, fine: bool) -> RunSummaries:
        """A new summary from the traces. A fine one has up to a slice for each observation."""
        slicing = self._slicing(axis, fine)
        tallies = self._each_run([metric], axis, slicing)
        return RunSummaries.of(metric, slicing, [own[metric.name] for own in tallies])

    def _slicing(self, axis: Axis, fine: bool) -> Slicing:
        runs, slices = len(self.dataset.replications), None
        if fine:
            slices = max(min(FINE_SLICES, FINE_CELLS // runs), 32)
            slices = min(slices, 4096, max(int(axis.observations), 32)) if axis.timed else slices
        return Slicing.of(
            axis, slices, EXACT if axis.observations * runs <= EXACT_VALUES else FINE_BITS
        )

    def _each_run(
        self, metrics: list[Metric], axis: Axis, slicing: Slicing
    ) -> list[dict[str, Tally]]:
        return [self.tallies(run, metrics, axis, slicing) for run in self.dataset.replications]

    def tallies(
        self,
        run: int,
        metrics: list[Metric],
        axis: Axis,
        slicing: Slicing,
        folding: Folding | None = None,
    ) -> dict[str, Tally]:
        """Of one run, from its trace. With a `folding`, the slices are those of its periods."""
        named = {metric.name: metric for metric in metrics}
        edges = np.union1d([0], folding.edges) if folding else slicing.edges
        summary = Summary(metrics, slicing, axis.observations, folding)
        for name, block in self.dataset.series(run, axis, View(named, edges)):
            if name in named:
                summary.add(name, self.restricted(block, named[name]))
        return summary.tallies()

    def restricted(self, block: Series, metric: Metric) -> Series:
        if self.request.above is None or metric.kind == "counts":
            return block
        return block.where(block.value > self.request.above)


@dataclass(frozen=True)
class Sample:
    """The kept observations of one metric."""

    analysis: PointAnalysis
    diagnosis: Diagnosis
    notices: list[Notice]  # about the cut
    parts: Sequence[tuple["Sample", float]] = ()  # of a derived metric, each with its slope

    @property
    def kept(self) -> RunSummaries:
        return self.diagnosis.kept

    @property
    def metric(self) -> Metric:
        return self.kept.metric

    @property
    def axis(self) -> Axis:
        """With the warm-up that was cut."""
        edges = self.kept.edges
        return replace(self.analysis.axis, warmup=edges[0], length=edges[-1], auto_warmup=False)

    @cached_property
    def histogram(self) -> Histogram:
        parts, start = self.diagnosis.whole.slicing.parts, self.diagnosis.start
        splits_a_part = start > 0 and parts[start] == parts[start - 1]
        if splits_a_part and self.analysis.dataset.traced():
            summaries = self.analysis.summarised(self.metric, self.axis, fine=False)
            return summaries.between(int(np.argmax(summaries.slicing.parts > 0))).histogram
        if not len(self.kept.histogram.value):
            raise InputError(needs_trace("the distribution over such a short part of the run"))
        return self.kept.histogram

    def blocks(self, replication: int) -> Iterator[Series]:
        """Each kept observation by itself, from the trace."""
        for block in self.analysis.dataset.blocks(replication, self.metric.name, self.axis):
            kept = block.where(block.position >= self.axis.warmup)
            yield self.analysis.restricted(kept, self.metric)
