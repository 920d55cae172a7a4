"""The intervals of many experiments, a panel for each method, and how many of them cover."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from simq.analysis.point import Sample
from simq.analysis.row import Row
from simq.report.plots import marks
from simq.report.plots.canvas import figure
from simq.report.plots.marks import ACCENT, DATA
from simq.report.rounding import interval_heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_INTERVALS = 100  # across the figure
CUT_OFF = 0.02  # the share of ends that may leave the panel, so that the rest can be seen


def by_method(sample: Sample, statistics: dict[str, list[Row]]) -> "Figure":
    """The panels of one statistic share their scale, so that widths can be compared."""
    panels: dict[tuple[str, str], list[Row]] = {}
    for statistic, rows in statistics.items():
        for row in rows:
            panels.setdefault((statistic, str(row.method)), []).append(row)
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 4 else 3
    lines, most = math.ceil(len(panels) / columns), MOST_INTERVALS // columns
    drawn = figure(6.4 if columns < 3 else 7.6, 3.6 if lines == 1 else 1.1 + 1.9 * lines)
    grid = list(drawn.subplots(lines, columns, squeeze=False).flat)
    scales: dict[str, Axes] = {}
    for i, (axes, ((statistic, method), rows)) in enumerate(
        zip(grid, panels.items(), strict=False)
    ):
        if statistic in scales:
            axes.sharey(scales[statistic])
        if statistic not in scales or i % columns == 0:
            axes.set_ylabel(statistic)
        scales.setdefault(statistic, axes)
        _intervals(axes, rows[:most])
        axes.set_title(method + _coverage(rows), fontsize=9)
        if i + columns >= len(panels):
            axes.set_xlabel("experiment" + f" (the first {most})" * (len(rows) > most))
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    for statistic, axes in scales.items():
        _limit(axes, statistics[statistic])
    rows = next(iter(panels.values()))
    count = sample.analysis.request.experiments
    title = f"the {interval_heading(rows[0])}s of {count:,} experiments"
    marks.set_title(drawn, sample, title)
    marks.add_legend(drawn)
    return drawn


def _limit(axes: "Axes", rows: Sequence[Row]) -> None:
    low = np.quantile(marks.numbers(rows, "low"), CUT_OFF, method="lower")
    high = np.quantile(marks.numbers(rows, "high"), 1 - CUT_OFF, method="higher")
    exact = [] if rows[0].exact is None else [rows[0].exact]
    shown = np.concatenate([[low, high], exact, marks.numbers(rows, "estimate")])
    if 0 < (margin := 0.08 * np.ptp(shown)) < math.inf:
        axes.set_ylim(shown.min() - margin, shown.max() + margin)


def _coverage(rows: Sequence[Row]) -> str:
    if (exact := rows[0].exact) is None:
        return ""
    return f": {sum(row.covers(exact) for row in rows):,} of {len(rows):,} cover"


def _intervals(axes: "Axes", rows: Sequence[Row]) -> None:
    exact, x = rows[0].exact, np.array([row.extras["experiment"] for row in rows])
    low, estimate, high = (marks.numbers(rows, field) for field in ("low", "estimate", "high"))
    misses = np.array([exact is not None and not row.covers(exact) for row in rows])
    warned = np.array([bool(row.notices) for row in rows])
    for own, colour, name in ((~misses, DATA, ""), (misses, ACCENT, "misses the exact value")):
        if own.any():
            axes.vlines(x[own], low[own], high[own], color=colour, label=name)
            axes.plot(x[own], estimate[own], "o", color=colour, markersize=4)
            axes.plot(x[own & warned], estimate[own & warned], color=colour, **marks.WARNED)
    marks.mark_exact(axes, exact)
    marks.explain_hollow(axes, rows)
    axes.locator_params("x", integer=True, nbins=5)
    axes.grid(False, axis="x")
