"""Intervals side by side, and the mean's interval as the cut or the amount of data changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simq.analysis.diagnosis import Diagnosis
from simq.analysis.estimates import row
from simq.analysis.methods import default_method
from simq.analysis.point import Sample
from simq.analysis.row import Row
from simq.analysis.statistics import Mean
from simq.analysis.summaries import FIELDS, RunSummaries
from simq.report.plots import experiments, marks
from simq.report.plots.canvas import figure
from simq.report.plots.marks import ACCENT, DATA, EXACT
from simq.report.rounding import interval_heading, plain_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MEAN = Mean("mean")
# Those that need no second pass over the traces.
QUICK_METHODS = ("z-biased", "z", "z-chi2", "t", "batch-means", "autocorrelation")
POINTS = 30  # of a curve of intervals
MOST_STATISTICS = 3


def side_by_side(sample: Sample, reported: Sequence[Row]) -> "Figure | None":
    """The report's intervals, if it has several of one statistic; else the mean by each method."""
    groups: dict[str, list[Row]] = {}
    for one in filter(_bounded, reported):
        groups.setdefault(f"{one.statistic} of {one.extras.get('of', '')}", []).append(one)
    groups = {name: rows for name, rows in groups.items() if len(rows) > 1}
    if not groups:
        means = (one for one in reported if one.statistic == "mean" and "period" not in one.extras)
        others = [one for one in means if one.method in ("controls", "splitting")]
        usual = [row(sample, MEAN, method) for method in QUICK_METHODS]
        groups["mean of "] = list(filter(_bounded, usual + others))
    shown = list(groups.items())[:MOST_STATISTICS]
    if not shown[0][1]:
        return None
    if "experiment" in shown[0][1][0].extras:
        return experiments.by_method(sample, {n.removesuffix(" of "): rows for n, rows in shown})
    heights = [0.7 + min(0.25 * len(rows), 4) for _, rows in shown]
    drawn = figure(6.4, 1 + sum(heights))
    marks.set_title(drawn, sample, f"{interval_heading(shown[0][1][0])}s side by side")
    panels = drawn.subplots(len(shown), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (name, rows) in zip(panels, shown, strict=True):
        _bars(axes, rows)
        axes.set_xlabel(f"{name.rstrip()} {marks.quantity(sample)}".replace("means ", "means of "))
    marks.add_legend(drawn)
    return drawn


def _bounded(one: Row) -> bool:
    return one.low is not None and one.high is not None


def _bars(axes: "Axes", rows: Sequence[Row]) -> None:
    exact = rows[0].exact
    for y, one in enumerate(rows):
        misses = exact is not None and not one.covers(exact)
        colour = ACCENT if misses else DATA
        ends = np.array([one.low, one.high])
        axes.plot(ends, [y, y], "|-", color=colour, label="misses the exact value" * misses)
        face = "white" if one.notices else colour
        axes.plot(np.array(one.estimate), y, "o", color=colour, markersize=4, mfc=face)
    if exact is not None:
        axes.axvline(exact, **EXACT)
    marks.explain_hollow(axes, rows)
    axes.set_yticks(range(len(rows)), [str(one.method) for one in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(False, axis="y")


def against_cut(sample: Sample) -> "Figure":
    whole, start = sample.diagnosis.whole, sample.diagnosis.start
    cuts = whole.edges.searchsorted(np.linspace(0, 0.75 * whole.edges[-1], POINTS))
    cuts = np.union1d(np.minimum(cuts, len(whole.slicing) - 2), [start])
    rows = [_mean(sample, whole, int(cut)) for cut in cuts]
    title, unit = "the interval against the cut", f"cut from each run ({sample.axis.unit})"
    return _curve(sample, title, unit, whole.edges[cuts], rows, sample.axis.warmup)


def against_replications(sample: Sample) -> "Figure | None":
    """The interval as more runs are used. The warm-up stays that of all the runs."""
    whole = sample.diagnosis.whole
    if whole.runs < 4:
        return None
    fewest = max(3, whole.runs // 10)  # the widest intervals would make the rest too small to see
    counts = fewest + np.array(marks.spread(whole.runs - fewest + 1, POINTS))
    loaded = (replace(whole, **{name: getattr(whole, name)[:n] for name in FIELDS}) for n in counts)
    rows = [_mean(sample, summaries, sample.diagnosis.start) for summaries in loaded]
    return _curve(sample, "the interval against the number of runs", "runs", counts, rows)


def against_length(sample: Sample) -> "Figure | None":
    """The interval as the run gets longer, where there are too few runs to vary their number."""
    whole, start = sample.diagnosis.whole, sample.diagnosis.start
    size = len(sample.kept.slicing)
    if whole.runs >= 4 or size < 16:
        return None
    fewest = max(8, size // 10)
    stops = start + fewest + np.array(marks.spread(size - fewest + 1, POINTS))
    rows = [_mean(sample, whole.between(0, int(stop)), start) for stop in stops]
    title, unit = "the interval against the run's length", f"length ({sample.axis.unit})"
    return _curve(sample, title, unit, whole.edges[stops], rows)


def _mean(sample: Sample, summaries: RunSummaries, start: int) -> Row:
    other = Sample(sample.analysis, Diagnosis(summaries, start, sample.analysis.profile), [])
    return row(other, MEAN, default_method(sample, MEAN))


def _curve(
    sample: Sample, title: str, unit: str, x: np.ndarray, rows: list[Row], cut: float = 0
) -> "Figure":
    drawn, axes = marks.panel(sample, title)
    marks.band(axes, x, rows, DATA, f"estimate, {interval_heading(rows[0])} by {rows[0].method}")
    marks.mark_exact(axes, rows[0].exact)
    marks.explain_hollow(axes, rows)
    if cut:
        axes.axvline(cut, color=ACCENT, linewidth=1, label=f"warm-up of {plain_number(cut)}")
    axes.locator_params("x", integer=unit == "runs")
    axes.set(xlabel=unit, ylabel=f"mean of {marks.quantity(sample)}")
    marks.add_legend(drawn, 2)
    return drawn
