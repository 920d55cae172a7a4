"""How a metric moves along a run: its path, its warm-up, and its autocorrelation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simq.analysis.dependence import autocovariance, significant
from simq.analysis.point import Sample
from simq.analysis.summaries import ratio
from simq.analysis.warmup import averaged_curve, group_of, marginal_errors
from simq.core.arrays import Flags, Floats
from simq.core.text import counted
from simq.report.plots import marks
from simq.report.plots.canvas import figure
from simq.report.plots.marks import ACCENT, DATA, GREY, PALE
from simq.report.rounding import plain_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 600  # across a figure; more could not be seen
TRACED = 100_000  # observations; for a longer run, the summary shows as much as the trace
CORRELATED = 1 << 19  # observations; with so many, the error is no wider than the line
CORRELATED_RUNS = 100


class Stretches(NamedTuple):
    """Consecutive stretches of one run."""

    start: Floats
    weight: Floats
    total: Floats
    least: Floats
    most: Floats

    def reduced(self, width: float, alone: Flags) -> "Stretches":
        """Joined into stretches of about that width, which keep their peaks."""
        fresh = np.diff(np.floor(self.start / width), prepend=-1) > 0
        starts = np.flatnonzero(fresh | alone)
        rules = (np.fmin, np.add, np.add, np.fmin, np.fmax)
        return Stretches(*(rule.reduceat(a, starts) for rule, a in zip(rules, self, strict=True)))


def path(sample: Sample) -> "Figure":
    """The first run. A step function is drawn against time, whatever the run is counted in."""
    whole, analysis, kind = sample.diagnosis.whole, sample.analysis, sample.metric.kind
    unbroken = kind != "samples" and analysis.request.above is None
    summed = unbroken and not sample.axis.timed and not analysis.profile.independent
    edges = np.append(0, whole.weight[0].cumsum()) if summed else whole.edges
    width = edges[-1] / POINTS or 1
    if kind != "counts" and analysis.axis.observations <= TRACED and analysis.dataset.traced():
        stretches = _from_trace(sample, summed)
    else:
        least, most = np.where(whole.weight[0] > 0, [whole.least[0], whole.most[0]], np.nan)
        stretches = Stretches(edges[:-1], whole.weight[0], whole.total[0], least, most)
    stretches = stretches.reduced(width, np.diff(stretches.start, append=edges[-1]) > width)

    drawn, axes = marks.panel(sample, f"the path of run {analysis.dataset.replications[0]}")
    x, mean = np.append(stretches.start, edges[-1]), ratio(stretches.total, stretches.weight)
    ranged = kind != "counts" and bool(np.any(stretches.least < stretches.most))
    if ranged and not sample.metric.probability:  # whose range is always 0 to 1
        axes.stairs(
            stretches.most, x, baseline=stretches.least, fill=True, color=PALE, label="range"
        )
    if ranged or kind != "samples":
        axes.stairs(mean, x, baseline=None, color=DATA, label="local mean" * ranged, lw=0.9)
    else:
        axes.plot(stretches.start, mean, ".-", color=DATA, linewidth=0.6, markersize=3)
    marks.mark_exact(axes, sample.metric.exact.mean)
    cut = f"warm-up of {plain_number(sample.axis.warmup)} {marks.axis_unit(sample)}"
    marks.mark_cut(axes, edges[0], edges[sample.diagnosis.start], cut)
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    axes.set(xlabel="time" if summed else sample.axis.unit, ylabel=marks.quantity(sample))
    marks.add_legend(drawn)
    return drawn


def _from_trace(sample: Sample, summed: bool) -> Stretches:
    """A stretch for each observation. `summed` places the steps by the time that they add up to."""
    analysis, parts = sample.analysis, [np.empty((3, 0))]
    for block in analysis.dataset.blocks(
        analysis.dataset.replications[0], sample.metric.name, analysis.axis
    ):
        x, value, weight = analysis.restricted(block, sample.metric)
        parts.append(np.array([x, value, np.ones(len(x)) if weight is None else weight]))
    rows = np.hstack(parts)
    rows = rows[:, rows[2] > 0]
    x, value, weight = rows[:, np.argsort(rows[0], kind="stable")]
    return Stretches(
        np.append(0, weight.cumsum())[:-1] if summed else x, weight, value * weight, value, value
    )


def can_warm_up(sample: Sample) -> bool:
    return len(sample.diagnosis.whole.slicing) >= 8 and not sample.analysis.profile.independent


def warmup(sample: Sample) -> "Figure":
    """Welch's plot. Below it is the curve whose lowest point the marginal rules choose."""
    whole, profile = sample.diagnosis.whole, sample.analysis.profile
    drawn = figure(6.4, 5)
    marks.set_title(drawn, sample, "Welch's plot, and the marginal rule")
    top, bottom = drawn.subplots(2, sharex=True, height_ratios=(2, 1))
    starts = np.arange(0, len(whole.slicing), math.ceil(len(whole.slicing) / (4 * POINTS)))
    cells, edges = whole.cells.grouped(starts), np.append(whole.edges[starts], whole.edges[-1])
    x = (edges[:-1] + edges[1:]) / 2
    top.plot(x, averaged_curve(cells), color=PALE, label=f"mean of {counted(whole.runs, 'run')}")
    # The last slice holds all the emptying, which would pull down each window that reached it.
    drains = profile.settings.get("drain") and sample.metric.kind != "samples"
    before = len(x) - bool(drains and whole.edges[-1] == profile.axis.length)
    total, weight = (sums.sum(axis=0)[:before] for sums in (cells.total, cells.weight))
    smooth = moving_average(total, weight, len(x) // 40 + 1)
    if before < len(x):
        top.plot(x[-1], averaged_curve(cells)[-1], "s", color=GREY, ms=4, label="while it empties")
    top.plot(x[:before], smooth, color=DATA, label="its moving average")
    marks.mark_exact(top, sample.metric.exact.mean)
    top.set_ylabel(marks.quantity(sample))

    rule = "mser5" if sample.analysis.request.warmup == "mser5" else "mcr"
    slices, errors = marginal_errors(whole, group_of(whole, rule))
    cuts, best = whole.edges[slices], int(np.argmin(errors))
    shown = np.union1d(marks.spread(len(cuts), POINTS), [best])
    bottom.plot(cuts[shown], errors[shown], color=ACCENT)
    lowest = f"{rule} would cut at {plain_number(cuts[best])}"
    bottom.plot(cuts[best], errors[best], "v", color=ACCENT, label=lowest)
    bottom.set(xlabel=sample.axis.unit, ylabel="marginal error\nafter a cut here")
    for axes in (top, bottom):
        cut = sample.axis.warmup
        marks.mark_cut(axes, whole.edges[0], cut, f"warm-up of {plain_number(cut)}")
    bottom.margins(x=0.01)
    marks.add_legend(drawn)
    return drawn


def moving_average(total: Floats, weight: Floats, reach: int) -> Floats:
    """Welch's moving average. The window stays centred, so it is narrower at the start.

    The result is NaN where the window would pass the end.
    """
    index = np.arange(len(total))
    half = np.minimum(index, reach)
    first, last = index - half, np.minimum(index + half + 1, len(total))
    totals, weights = (np.append(0, array.cumsum()) for array in (total, weight))
    average = ratio(totals[last] - totals[first], weights[last] - weights[first])
    return np.where(index + half < len(total), average, np.nan)


def autocorrelation(sample: Sample) -> "Figure | None":
    """Of the observations if there is a trace, and otherwise of the slices' means."""
    kept, unit, title = sample.kept, sample.axis.unit, "autocorrelation"
    if sample.metric.kind == "counts" or not sample.analysis.dataset.traced():
        step, runs = float(np.diff(kept.edges).mean()), list(kept.cells.residuals[:CORRELATED_RUNS])
        title += f" of means over {plain_number(float(f'{step:.2g}'))} {marks.axis_unit(sample)}"
    elif sample.metric.kind == "steps":
        step = float(kept.weight.sum(axis=1).max()) / max(sample.axis.observations, POINTS)
        unit, runs = "time", list(_deviations(sample, step))
    else:
        step, unit, runs = 1, "observations", list(_deviations(sample, None))
    products = np.zeros(max(map(len, runs), default=0))
    for run in filter(len, runs):
        products[: len(run)] += autocovariance(run[None]) * len(run)
    if len(products) < 8 or not products[0] > 0:
        return None
    lags = np.arange(min(max(len(significant(products)) * 3 // 2, 30), len(products) // 2) + 1)
    lags = lags[marks.spread(len(lags), POINTS)]
    correlation = products[lags] / products[0]
    drawn, axes = marks.panel(sample, title)
    noise = 1.96 / math.sqrt(sum(map(len, runs)))
    axes.axhspan(-noise, noise, color=GREY, alpha=0.25, lw=0, label="95% of independent data")
    if len(lags) <= 60:
        axes.vlines(lags * step, 0, correlation, color=DATA, linewidth=1)
    axes.plot(lags * step, correlation, "o" if len(lags) <= 60 else "-", color=DATA, markersize=3)
    axes.set(xlabel=f"lag ({unit})", ylabel=f"correlation of {marks.quantity(sample)}")
    marks.add_legend(drawn)
    return drawn


def _deviations(sample: Sample, step: float | None) -> Iterator[Floats]:
    """Deviations from the mean, until there are enough. A step function is read every `step`."""
    room = CORRELATED
    for replication in sample.analysis.dataset.replications[:CORRELATED_RUNS]:
        held, now = [np.empty(0)], 0.0
        for _, value, weight in sample.blocks(replication):
            if step and weight is not None:
                ends = np.cumsum(np.append(now, weight))
                value, now = value.repeat(np.diff(np.ceil(ends / step)).astype(int)), ends[-1]
            held.append(value[:room])
            room -= len(held[-1])
            if not room:
                break
        yield np.concatenate(held) - sample.kept.cells.mean
        if not room:
            return
