"""A day, or a cycle, period by period: the arrivals, the servers and the metrics."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from simq.analysis.periods import ByPeriod
from simq.analysis.point import PointAnalysis
from simq.analysis.questions import Quantity
from simq.analysis.request import Request
from simq.analysis.row import Row
from simq.analysis.statistics import Mean
from simq.core.arrays import Flags, Floats
from simq.core.profile import metric_name
from simq.core.text import describe
from simq.core.timetable import Clock
from simq.core.units import SECONDS
from simq.report.plots import marks
from simq.report.plots.canvas import COLOURS, figure
from simq.report.plots.marks import DATA, GREY, PALE, WARNED
from simq.report.rounding import interval_heading
from simq.storage.summary.slicing import PARTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEWEST_PERIODS = 20  # where no --every is given
MOST_TICKS = 9
MOST_STAFFS = 3
_ON_A_CLOCK = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440]  # minutes


def by_default_periods(analysis: PointAnalysis) -> ByPeriod:
    """Periods for a figure without --every: the stored ones, round ones, or the summary's parts."""
    dataset, axis, profile = analysis.dataset, analysis.axis, analysis.profile
    span, cycle = min(profile.cycle or math.inf, axis.length - axis.warmup), None
    if stored := dataset.stored_periods(dataset.replications[0]):
        width, cycle = stored[-1].width, stored[-1].cycle
    elif dataset.traced():
        width = max(
            step for step in _steps(span, profile.time_unit) if step <= span / FEWEST_PERIODS
        )
    else:
        width = span / PARTS
    asked = analysis.request
    warmup = None if asked.warmup in ("mcr", "mser5") else asked.warmup
    kept: dict[str, Any] = {"warmup": warmup, "first": asked.first, "above": asked.above}
    request = Request(asked.level, metrics=asked.metrics, every=width, cycle=cycle, **kept)
    return ByPeriod(PointAnalysis(dataset, request))


def _steps(span: float, unit: str | None) -> list[float]:
    """Round lengths, from far below the span to above it."""
    minute = float(60 / SECONDS[unit]) if unit else math.nan
    if FEWEST_PERIODS <= span / minute <= 1440 * MOST_TICKS:
        return [minutes * minute for minutes in _ON_A_CLOCK]
    scale = 1440 * minute if span / minute > 1440 else 1
    power = scale * 10.0 ** math.floor(math.log10(span / scale) - 2)
    return [step * power for step in (1, 2, 5, 10, 20, 50, 100, 200)]


def day(by_period: ByPeriod, quantities: list[Quantity]) -> "Figure":
    profile, bounds = by_period.whole.profile, by_period.periods.bounds
    series = [list(by_period.rows(profile.metric(q.metric), q)) for q in quantities]
    extras = series[0][0].extras
    counted = next((key for key in ("arrivals", "count") if extras.get(key) is not None), None)
    heights = [2] * bool(counted) + [2] * bool(profile.rosters) + [3] * len(series)
    drawn = figure(7.2, 1.2 + 0.62 * sum(heights))
    panels = list(
        drawn.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights).flat
    )
    if counted:
        panels[0].stairs(_extra(series[0], counted), bounds, fill=True, color=PALE)
        panels[0].set_ylabel("arrivals\nin the period" if counted == "arrivals" else "values")
    if profile.rosters:
        _servers(panels[bool(counted)], by_period, series[0])
    for axes, quantity, rows in zip(panels[-len(series) :], quantities, series, strict=True):
        _metric(axes, by_period, quantity, rows)
    values = [_extra(series[0], counted or ""), *(marks.numbers(s, "estimate") for s in series)]
    _time_axis(panels[-1], by_period, np.nan_to_num(values).any(axis=0))
    drawn.align_ylabels()
    point = marks.label(describe(by_period.whole.dataset.parameters), 70)
    cycles = len(by_period.periods.cycles)
    names = marks.label(", ".join(map(str, quantities)), 46)
    title = f"{names}: period by period" + f", over {cycles:,} cycles" * (cycles > 1)
    drawn.suptitle(f"{title}\n{point}".strip(), fontsize=11)
    marks.add_legend(drawn)
    return drawn


def _extra(rows: list[Row], key: str) -> Floats:
    return np.array([row.extras.get(key) for row in rows], float)


def _servers(axes: "Axes", by_period: ByPeriod, rows: list[Row]) -> None:
    profile, bounds = by_period.whole.profile, by_period.periods.bounds
    metrics = {metric.name: metric for metric in profile.metrics}
    for scope, colour in zip(
        profile.rosters, ["black", *COLOURS[2 : 1 + MOST_STAFFS]], strict=False
    ):
        where = f" at {marks.label(scope, 16)}" if scope else ""
        planned = _extra(rows, metric_name("planned_servers", scope))
        axes.stairs(planned, bounds, baseline=None, color=colour, lw=1.4, label=f"planned{where}")
        if busy := metrics.get(metric_name("busy_servers", scope)):
            means = marks.numbers(
                by_period.rows(busy, Quantity(busy.name, Mean("mean"))), "estimate"
            )
            axes.stairs(means, bounds, fill=True, color=colour, alpha=0.15, label=f"busy{where}")
    axes.set_ylabel("servers")
    axes.set_ylim(bottom=0)
    axes.locator_params("y", integer=True)


def _metric(axes: "Axes", by_period: ByPeriod, quantity: Quantity, rows: list[Row]) -> None:
    bounds, profile = by_period.periods.bounds, by_period.whole.profile
    axes.use_sticky_edges = False
    estimate, low, high = (marks.numbers(rows, field) for field in ("estimate", "low", "high"))
    if np.isfinite(high - low).any():
        left, widths = bounds[:-1], np.diff(bounds)
        axes.bar(
            left, high - low, widths, low, align="edge", color=PALE, label=interval_heading(rows[0])
        )
    axes.hlines(estimate, bounds[:-1], bounds[1:], color=DATA, label="estimate")
    warned = np.array([bool(row.notices) for row in rows]) & ~np.isnan(estimate)
    if warned.any():
        middles = (bounds[:-1] + bounds[1:])[warned] / 2
        axes.plot(middles, estimate[warned], color=GREY, label="with a warning", **WARNED)
    for target in (target for target in by_period.targets if target.quantity == quantity):
        marks.mark_target(axes, target.limit)
    dimension = quantity.statistic.unit_of(profile.metric(quantity.metric)).dimension
    axes.set_ylabel(marks.with_unit(marks.label(str(quantity), 24), profile.time_unit, dimension))


def _time_axis(axes: "Axes", by_period: ByPeriod, active: Flags) -> None:
    """Label the time axis. Of the closed hours at each end, only one period is shown."""
    bounds, unit = by_period.periods.bounds, by_period.whole.profile.time_unit
    if len(busy := np.flatnonzero(active)):
        bounds = bounds[max(busy[0] - 1, 0) : busy[-1] + 3]
    clock, span = Clock.of(by_period.spans, unit), bounds[-1] - bounds[0]
    axes.set_xlim(bounds[0], bounds[-1])
    axes.set_xlabel("time" + " in the cycle" * bool(by_period.periods.cycle))
    if clock.minute:
        step = min(step for step in _steps(span, unit) if span / step < MOST_TICKS + 1)
        ticks = step * np.arange(math.ceil(bounds[0] / step), bounds[-1] / step + 1e-9)
        axes.set_xticks(ticks, [clock.instant(tick).replace(" ", "\n") for tick in ticks])
    elif unit:
        axes.set_xlabel(f"{axes.get_xlabel()} ({unit})")
