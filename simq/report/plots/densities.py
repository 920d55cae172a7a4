"""Distributions compared: of all customers and of those who wait, or of several run lengths."""

import math
from typing import TYPE_CHECKING

import numpy as np

from simq.analysis.estimates import row
from simq.analysis.methods import default_method
from simq.analysis.point import Sample
from simq.analysis.statistics import Mean
from simq.core.arrays import Floats
from simq.core.profile import Metric, Profile, metric_name
from simq.report.plots import marks
from simq.report.plots.canvas import figure
from simq.report.plots.distribution import bin_edges, has_distribution, share_at_zero, shares_in
from simq.report.plots.marks import ACCENT, DATA, EXACT
from simq.report.rounding import plain_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DELAYED = "_delayed"
POINTS = 300  # of an exact curve
MOST_LENGTHS = 9


def of_delayed(profile: Profile, metric: Metric) -> Metric | None:
    """The same metric of only those who wait, if the model has it."""
    return _find(profile, metric.base.removesuffix("_seen") + DELAYED, metric.scope)


def of_all(profile: Profile, metric: Metric) -> Metric | None:
    """For a metric of only those who wait, the same metric of all customers."""
    if profile.from_file or not metric.base.endswith(DELAYED):
        return None
    return _find(profile, metric.base.removesuffix(DELAYED), metric.scope)


def _find(profile: Profile, base: str, scope: str) -> Metric | None:
    found = (metric for metric in profile.metrics if metric.name == metric_name(base, scope))
    return None if profile.from_file else next(found, None)


def with_delayed(sample: Sample) -> "Figure":
    """All customers and those who wait, in the same bins. The second needs a trace."""
    analysis, samples = sample.analysis, [sample]
    if (metric := of_delayed(analysis.profile, sample.metric)) and analysis.dataset.traced():
        delayed = analysis.sample(metric)
        samples += [delayed] if delayed.kept.weight.any() and has_distribution(delayed) else []
    names = ["observed"]
    if len(samples) > 1:
        names = ["over all time" if sample.metric.kind == "steps" else "all customers"]
        names += ["found by those who wait" if sample.metric.integer else "those who wait"]
    title = _y_label(sample) + ", for all and for those who wait" * (len(samples) > 1)
    drawn, axes = marks.panel(sample, title)
    edges, logarithmic = bin_edges(sample, share_at_zero(sample))
    for i, (one, name, colour) in enumerate(zip(samples, names, (DATA, ACCENT), strict=False)):
        zero = share_at_zero(one)
        name += f", and {zero:.1%} at 0" if zero else ""
        _density(axes, one, edges, logarithmic, colour, name, (i, len(samples)))
    axes.set(xlabel=marks.quantity(sample), ylabel=_y_label(sample))
    marks.add_legend(drawn)
    return drawn


def by_length(samples: list[Sample]) -> "Figure":
    """A panel for each length, on the same axes, with the mean that it gives."""
    samples = [samples[i] for i in marks.spread(len(samples), MOST_LENGTHS)]
    longest, columns = samples[-1], 2 if len(samples) in (2, 4) else 3
    lines = math.ceil(len(samples) / columns)
    drawn = figure(7.2, 1.3 + 2.5 * lines)
    marks.set_title(drawn, longest, "from the first part of each run")
    grid = drawn.subplots(lines, columns, sharex=True, sharey=True, squeeze=False)
    edges, logarithmic = bin_edges(longest, share_at_zero(longest))
    for axes, sample in zip(grid.flat, samples, strict=False):
        if sample.kept.weight.any():
            _density(axes, sample, edges, logarithmic, DATA, "observed", (0, 1))
        axes.set_title(_panel_title(sample), fontsize=9)
        axes.set_xlabel(marks.quantity(sample))
        axes.tick_params(labelbottom=True)
    for axes in grid.flat[len(samples) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(_y_label(longest))
    marks.add_legend(drawn)
    return drawn


def _panel_title(sample: Sample) -> str:
    head = f"first {plain_number(sample.axis.length)} {marks.axis_unit(sample)}"
    if not sample.kept.weight.any():
        return f"{head}\nnothing observed"
    mean = row(sample, Mean("mean"), default_method(sample, Mean("mean")))
    text = f"{head}\nmean {mean.estimate:.4g}"
    if mean.exact and mean.estimate is not None:
        text += f", error {mean.estimate / mean.exact - 1:+.1%}"
    return text + (f"\n{zero:.1%} at 0" if (zero := share_at_zero(sample)) else "")


def _y_label(sample: Sample) -> str:
    return "probability" if sample.metric.integer else "density"


def _density(
    axes: "Axes",
    sample: Sample,
    edges: Floats,
    logarithmic: bool,
    colour: str,
    name: str,
    place: tuple[int, int],
) -> None:
    """Draw one distribution. `place` is (index, count), for bars that stand side by side."""
    widths, law = np.diff(edges), sample.metric.exact.law
    if not sample.metric.integer and not share_at_zero(sample) and edges[0] == 0:
        edges = np.append(np.nextafter(0, -1), edges[1:])  # a few zeros belong to the first bin
    seen = shares_in(sample, edges) / widths
    if sample.metric.integer:
        width = 0.84 * widths / place[1]
        x = edges[:-1] + 0.08 * widths + (place[0] + 0.5) * width
        axes.bar(x, seen, width, color=colour, alpha=0.75, label=name)
        if law is not None:
            axes.plot(x, -np.diff(law.tail(edges)) / widths, "ko", markersize=2, label="exact")
        axes.locator_params("x", integer=True)
        return
    axes.stairs(seen, edges, fill=True, color=colour, alpha=0.15)
    axes.stairs(seen, edges, color=colour, linewidth=1.2, label=name)
    if law is not None:
        start = max(edges[0], 0) if edges[0] > -1e-300 else edges[0]  # without the atom at 0
        grid = (np.geomspace if logarithmic else np.linspace)(start, edges[-1], POINTS)
        axes.plot((grid[1:] + grid[:-1]) / 2, -np.diff(law.tail(grid)) / np.diff(grid), **EXACT)
    if logarithmic:
        axes.set(xscale="log", yscale="log")
