"""How a metric moves along a run: its path, its warm-up, and its autocorrelation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simq.analysis.dependence import autocovariance, significant
from simq.analysis.stack import ratio
from simq.analysis.study import Sample
from simq.analysis.warmup import averaged_curve, group_of, marginal_errors
from simq.arrays import Floats
from simq.plots import marks
from simq.plots.canvas import figure
from simq.plots.marks import ACCENT, DATA, GREY, PALE
from simq.report.table import plainly
from simq.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 600  # across a figure; more would only add ink
CORRELATED = 1 << 20  # observations give an autocorrelation to about the width of its line
CORRELATED_RUNS = 100


class Path(NamedTuple):
    """Consecutive stretches of one run."""

    start: Floats
    least: Floats
    mean: Floats
    most: Floats


def path(sample: Sample) -> "Figure":
    """The first run. A step function is drawn against time, whatever the run is counted in."""
    whole, dataset = sample.diagnosis.whole, sample.study.dataset
    clocked = sample.axis.timed or (
        sample.metric.kind != "samples" and sample.study.request.above is None
        and not sample.study.profile.independent
    )  # fmt: skip
    summed = clocked and not sample.axis.timed
    edges = np.append(0, whole.weight[0].cumsum()) if summed else whole.edges
    means = ratio(whole.total[0], whole.weight[0])
    if sample.metric.kind == "counts":
        course = Path(edges[:-1], means, means, means)
    elif dataset.traced():
        course = traced_path(sample, summed)
    else:
        least, most = np.where(whole.weight[0] > 0, [whole.least[0], whole.most[0]], np.nan)
        course = Path(edges[:-1], least, means, most)
    drawn, axes = marks.panel(sample, f"The path of run {dataset.replications[0]}")
    x = np.append(course.start, edges[-1])
    ranged = bool(np.any(course.least < course.most))
    if ranged:
        axes.stairs(course.most, x, baseline=course.least, fill=True, color=PALE, label="range")
    if ranged or sample.metric.kind != "samples":
        axes.stairs(course.mean, x, baseline=None, color=DATA, label="local mean" * ranged)
    else:
        axes.plot(course.start, course.mean, ".-", color=DATA, linewidth=0.6, markersize=3)
    marks.mark_exact(axes, sample.metric.exact.mean)
    cut = f"warm-up of {plainly(sample.axis.warmup)} {sample.axis.unit}".removesuffix(" time")
    marks.mark_cut(axes, edges[0], edges[sample.diagnosis.start], cut)
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    axes.set(xlabel="time" if clocked else sample.axis.unit, ylabel=marks.quantity(sample))
    marks.add_legend(drawn)
    return drawn


def traced_path(sample: Sample, summed: bool) -> Path:
    """Each block is reduced as it is read, and keeps its peaks. `summed` adds up the time."""
    study, metric = sample.study, sample.metric
    size = math.ceil(study.axis.observations / POINTS)
    parts, now = [np.empty((4, 0))], 0.0
    for block in study.dataset.blocks(study.dataset.replications[0], metric.name, study.axis):
        x, value, weight = study.restricted(block, metric)
        weight = np.ones(len(x)) if weight is None else weight
        if summed:
            x, now = now + weight.cumsum() - weight, now + weight.sum()
        order = np.argsort(x, kind="stable")
        order = order[weight[order] > 0]
        x, value, weight = x[order], value[order], weight[order]
        starts = np.arange(0, len(x), size)
        mean = np.add.reduceat(value * weight, starts) / np.add.reduceat(weight, starts)
        least, most = np.minimum.reduceat(value, starts), np.maximum.reduceat(value, starts)
        parts.append(np.array([x[starts], least, mean, most]))
    stretches = np.hstack(parts)
    return Path(*stretches[:, np.argsort(stretches[0], kind="stable")])


def warmup(sample: Sample) -> "Figure | None":
    """Welch's plot, over the curve whose lowest point the marginal rules cut at."""
    whole, profile = sample.diagnosis.whole, sample.study.profile
    if len(whole.slicing) < 8 or profile.independent:
        return None
    drawn = figure(6.4, 5)
    marks.entitle(drawn, sample, "Welch's plot, and the marginal confidence rule")
    top, bottom = drawn.subplots(2, sharex=True, height_ratios=(2, 1))
    starts = np.arange(0, len(whole.slicing), math.ceil(len(whole.slicing) / (4 * POINTS)))
    cells, edges = whole.cells.grouped(starts), np.append(whole.edges[starts], whole.edges[-1])
    x = (edges[:-1] + edges[1:]) / 2
    top.plot(x, averaged_curve(cells), color=PALE, label=f"mean of {counted(whole.runs, 'run')}")
    smooth = moving_average(cells.total.sum(axis=0), cells.weight.sum(axis=0), len(x) // 40 + 1)
    top.plot(x, smooth, color=DATA, label="its moving average")
    marks.mark_exact(top, sample.metric.exact.mean)
    top.set_ylabel(marks.quantity(sample))

    rule = "mser5" if sample.study.request.warmup == "mser5" else "mcr"
    slices, errors = marginal_errors(whole, group_of(whole, rule))
    cuts, best = whole.edges[slices], int(np.argmin(errors))
    shown = np.union1d(marks.spread(len(cuts), POINTS), [best])
    bottom.plot(cuts[shown], errors[shown], color=ACCENT)
    lowest = f"{rule} is least at {plainly(cuts[best])}"
    bottom.plot(cuts[best], errors[best], "v", color=ACCENT, label=lowest)
    bottom.set(xlabel=sample.axis.unit, ylabel="marginal error\nafter a cut here")
    for axes in (top, bottom):
        cut = sample.axis.warmup
        marks.mark_cut(axes, whole.edges[0], cut, f"warm-up of {plainly(cut)}")
    bottom.margins(x=0.01)
    marks.add_legend(drawn)
    return drawn


def moving_average(total: Floats, weight: Floats, reach: int) -> Floats:
    """Welch's: the window stays centred, so it narrows at the start, and stops short of the end."""
    index = np.arange(len(total))
    half = np.minimum(index, reach)
    first, last = index - half, np.minimum(index + half + 1, len(total))
    totals, weights = (np.append(0, array.cumsum()) for array in (total, weight))
    average = ratio(totals[last] - totals[first], weights[last] - weights[first])
    return np.where(index + half < len(total), average, np.nan)


def autocorrelation(sample: Sample) -> "Figure | None":
    """Of the observations if there is a trace, and otherwise of the slices' means."""
    if not sample.diagnosis.varies:
        return None
    kept, unit, title = sample.kept, sample.axis.unit, "Autocorrelation"
    if sample.metric.kind == "counts" or not sample.study.dataset.traced():
        step, runs = float(np.diff(kept.edges).mean()), list(kept.cells.residuals[:CORRELATED_RUNS])
        title += f" of means over {step:,.4g} {'units of time' if sample.axis.timed else unit}"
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
    """From the mean, run by run until there are enough. A step function is read every `step`."""
    room = CORRELATED
    for replication in sample.study.dataset.replications[:CORRELATED_RUNS]:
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
