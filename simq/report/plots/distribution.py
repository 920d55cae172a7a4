"""The distribution of a metric's kept observations, against its exact distribution."""

from typing import TYPE_CHECKING

import numpy as np

from simq.analysis.point import Sample
from simq.analysis.summaries import Histogram
from simq.core.arrays import Floats
from simq.report.plots import marks
from simq.report.plots.canvas import figure
from simq.report.plots.marks import DATA, EXACT, PALE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BINS = 50
POINTS = 400  # of a curve
OUTSIDE = 0.002  # the share at either end that may be left out, so that the rest can be seen


def histogram(sample: Sample) -> "Figure":
    law, zero = sample.metric.exact.law, share_at_zero(sample)
    drawn, axes = marks.panel(sample, "histogram")
    edges, logarithmic = bin_edges(sample, zero)
    seen = shares_in(sample, edges)
    note = f", and {zero:.1%} at 0" if zero else ""
    axes.stairs(seen, edges, fill=True, color=PALE, label="observed" + note)
    axes.vlines(edges[1:-1], 0, np.minimum(seen[1:], seen[:-1]), color="white", linewidth=0.6)
    axes.stairs(seen, edges, color=DATA, linewidth=0.8)
    if law is not None:
        middles = np.sqrt(edges[:-1] * edges[1:]) if logarithmic else (edges[:-1] + edges[1:]) / 2
        note = f", and {1 - float(law.tail(0.0)):.1%} at 0" if zero else ""
        axes.plot(middles, -np.diff(law.tail(edges)), "ko", markersize=3, label="exact" + note)
    whole = "time" if sample.metric.kind == "steps" else "observations"
    outside = 1 - zero - seen.sum()
    note = f" ({outside * 100:.2g}% lie outside)" if outside > 1e-9 else ""
    axes.set(xlabel=marks.quantity(sample) + note, ylabel=f"share of {whole}")
    if logarithmic:
        axes.set_xscale("log")
    else:
        axes.locator_params("x", integer=sample.metric.integer)
    marks.add_legend(drawn)
    return drawn


def share_at_zero(sample: Sample) -> float:
    """The share who do not wait. Their bar would be far too high, so the legend gives it."""
    bins = sample.histogram
    if sample.metric.integer or bins.value[0] != 0 or bins.value[-1] == 0:
        return 0.0
    zero = float(_shares_up_to(bins, np.zeros(1))[0])
    return zero if zero > 0.01 else 0.0


def shares_in(sample: Sample, edges: Floats) -> Floats:
    return np.diff(_shares_up_to(sample.histogram, edges, smooth=sample.histogram.error > 0))


def bin_edges(sample: Sample, zero: float) -> tuple[Floats, bool]:
    """Round edges, half way between whole numbers; or geometric ones if the data span decades."""
    from matplotlib.ticker import MaxNLocator

    bins, (least, most) = sample.histogram, sample.kept.extremes
    shares = zero + (1 - zero) * np.array([OUTSIDE, 0.5, 1 - OUTSIDE])
    low, median, high = map(bins.quantile, shares)
    width = sample.analysis.request.bin_width
    if low > 0 and high > 50 * median and not (sample.metric.integer or width):
        return np.geomspace(low * (1 - 1e-9), high, BINS + 1), True
    low, high = (low, high) if low < high else (least, most)
    near = (high - low) / 5
    low, high = (least if low - least < near else low), (most if most - high < near else high)
    size = sample.kept.weight.sum() if sample.metric.kind == "samples" else np.inf
    count = int(np.clip(2.5 * size ** (1 / 3), 5, BINS))
    if not width or (high - low) / width > 20 * BINS:
        ticks = MaxNLocator(count, steps=[1, 2, 4, 5, 10]).tick_values(low, high)
        width = float(ticks[1] - ticks[0])
    offset = 0.0
    if sample.metric.integer:
        width, offset = max(float(round(width)), 1), 0.5
    edges = (
        np.arange(np.floor((low + offset) / width), (high + offset) / width + 1) * width - offset
    )
    edges = edges.round(3 - int(np.floor(np.log10(width))))  # so that 0.3 is 0.3, as in the data
    if not zero and edges[0] >= low:
        edges[0] = np.nextafter(low, -np.inf)  # bins are open on the left
    return edges, False


def ecdf(sample: Sample) -> "Figure":
    """The distribution function, and its tail on a logarithmic scale to show rare values."""
    bins, law = sample.histogram, sample.metric.exact.law
    shares = np.append(np.linspace(0, 1, POINTS), 1 - np.geomspace(1e-9, 1, POINTS))
    x = np.unique([bins.quantile(share) for share in shares])
    below = _shares_up_to(bins, x)
    drawn = figure(6.4, 3.6)
    marks.set_title(drawn, sample, "the distribution function, and its tail")
    left, right = drawn.subplots(1, 2)
    left.step(np.append(x[0], x), np.append(0, below), where="post", color=DATA, label="observed")
    right.step(x, 1 - np.append(below[:-1], below[-2]), where="post", color=DATA)
    right.set(yscale="log", ylabel="P(X > x)")
    right.set_ylim(right.get_ylim())  # the exact tail may fall far below all that was seen
    if law is not None:
        grid = np.linspace(x[0], x[-1], POINTS)
        grid = np.unique(grid.round()) if sample.metric.integer else grid
        style = EXACT | {"drawstyle": "steps-post" if sample.metric.integer else "default"}
        left.plot(grid, 1 - law.tail(grid), **style)
        right.plot(grid, law.tail(grid), **style)
    left.set(ylabel="P(X ≤ x)", ylim=(0, 1.03))
    for axes in (left, right):
        axes.set_xlabel(marks.quantity(sample))
        if x[0] > 0 and x[-1] > 200 * bins.quantile(0.5):
            axes.set_xscale("log")
        else:
            axes.locator_params("x", nbins=5, integer=sample.metric.integer)
    marks.add_legend(drawn)
    return drawn


def has_distribution(sample: Sample) -> bool:
    """A rate has no distribution, and that of a yes-or-no metric says no more than its mean."""
    metric = sample.metric
    if metric.kind == "counts" or (metric.probability and metric.integer):
        return False
    return bool(sample.histogram.value[0] < sample.histogram.value[-1])


def _shares_up_to(bins: Histogram, x: Floats, smooth: bool = False) -> Floats:
    """P(X <= x). If smooth, each value's weight is spread over what rounds to it."""
    values, starts = np.unique(bins.value, return_index=True)
    shares = np.append(0, np.add.reduceat(bins.weight, starts).cumsum())
    shares /= shares[-1]
    if not smooth:
        return np.asarray(shares[values.searchsorted(x, "right")])
    reach = np.ldexp(bins.error, np.frexp(values)[1] - 1) * (values != 0)
    knots = np.maximum.accumulate(np.column_stack([values - reach, values + reach]).ravel())
    return np.asarray(np.interp(x, np.clip(knots, *values[[0, -1]]), shares.repeat(2)[1:-1]))
