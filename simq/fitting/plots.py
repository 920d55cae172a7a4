"""A fit's plots: its data beside the best families, or the rates of a schedule."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simq.core.arrays import Floats
from simq.core.text import printable
from simq.fitting.rates_report import ScheduleReport
from simq.fitting.result import Fit, FitReport
from simq.fitting.sample import FitSample
from simq.report.plots.canvas import COLOURS, figure, save
from simq.report.plots.marks import add_legend, label, spread
from simq.report.plots.places import named_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN = 3  # families
POINTS = 400  # of a Q-Q plot
FEW = 50  # values, which can each be marked
TITLES = {
    "histogram": "histogram and fits",
    "qq": "Q-Q plots",
    "correlation": "correlation by lag",
    "empirical": "the empirical distribution",
}
OF_FITS, OF_SCHEDULES = tuple(TITLES), ("schedule",)


def save_plots(
    report: FitReport | ScheduleReport,
    folder: Path,
    file_format: str = "png",
    figures: Sequence[str] = (),
) -> None:
    if isinstance(report, ScheduleReport):
        save(schedule(report), folder, "fit-schedule", file_format)
        return
    fits = [report.leading, *(fit for fit in report.fits if fit is not report.leading)][:SHOWN]
    drawings: dict[str, Callable[[], Figure]] = {
        "histogram": partial(histogram, report, fits),
        "qq": partial(quantiles, report, fits),
        "correlation": partial(correlations, report),
        "empirical": partial(empirical, report),
    }
    # The data themselves are the choice when they are few, or when no family fits them.
    usual = OF_FITS if report.best is None or report.sample.size <= FEW else OF_FITS[:-1]
    for name in named_figures(figures, OF_FITS) or usual:
        if name == "correlation" and not report.data["correlations"]:
            if name in figures:
                note = "--figure correlation is not drawn: it needs more values, in their order"
                logging.getLogger("simq").warning(note)
            continue
        with np.errstate(all="ignore"):  # an open bin has no width, and a density may have a pole
            drawn = drawings[name]()
        drawn.suptitle(f"{label(report.name, 36)}: {TITLES[name]}", fontsize=11)
        save(drawn, folder, f"fit-{name}", file_format)


def empirical(report: FitReport) -> "Figure":
    """The function that `dist: empirical` or `dist: grouped` draws from, and the leading fit."""
    sample, drawn = report.sample, figure()
    axes, few = drawn.subplots(), report.sample.size <= FEW
    if sample.edges is not None:
        x = sample.edges[np.isfinite(sample.edges)]
        below = np.append(0, sample.cumulative)[sample.high.searchsorted(x, "right")]
        name, few = "linear within each bin", len(x) <= FEW
    else:  # tied values rise straight up, from the first of their ranks to the last
        last = sample.counts.cumsum() - 1
        own = spread(len(last), 5 * POINTS)
        ranks = np.column_stack([last - sample.counts + 1, last])[own].ravel()
        x, below = sample.values[own].repeat(2), ranks / (sample.size - 1)
        name = "linear between the values"
        if few:
            steps = np.append(sample.values[0], sample.values), np.append(0, sample.cumulative)
            axes.step(*steps, where="post", color="#9aa1a9", lw=1, label="share of the data")
    axes.plot(x, below, "o-" if few else "-", markersize=3.5, label=name)
    shares = np.linspace(0.001, 0.999, POINTS)
    fitted = report.leading.fitted.quantile(shares)
    axes.set_xscale("log" if _spans_decades(sample) and x[0] > 0 else "linear")
    axes.set_xlim(axes.get_xlim())  # the fit reaches beyond the data
    axes.plot(fitted, shares, "--", color=COLOURS[1], lw=1, label=report.leading.label)
    axes.set(xlabel=printable(report.name), ylabel="P(X ≤ x)", ylim=(-0.02, 1.02))
    axes.legend(loc="lower right")
    return drawn


def histogram(report: FitReport, fits: list[Fit]) -> "Figure":
    """Each distribution is shown by the share that it expects in the same bins."""
    sample, drawn = report.sample, figure()
    axes = drawn.subplots()
    edges, logarithmic = _edges(sample)
    widths = np.diff(edges) if sample.edges is not None else 1
    seen = np.histogram(sample.values, edges, weights=sample.counts)[0] / sample.size
    axes.stairs(seen / widths, edges, fill=True, color="#c9ced4", label="data")
    middles = np.sqrt(edges[1:] * edges[:-1]) if logarithmic else (edges[1:] + edges[:-1]) / 2
    for fit, colour, line in zip(fits, COLOURS, ("o-", "s--", "^:"), strict=False):
        expected = np.diff(fit.fitted.below(edges, sample)) / widths
        axes.plot(middles, expected, line, color=colour, markersize=3, label=fit.label)
    beyond = 1 - seen.sum()
    note = f" ({100 * beyond:.2g}% of the data lie outside)" if beyond > 1e-9 else ""
    axes.set(xscale="log" if logarithmic else "linear", xlabel=printable(report.name) + note)
    axes.set(ylabel="density" if sample.edges is not None else "share in each bin", ylim=(0, None))
    add_legend(drawn, 2)
    return drawn


def _spans_decades(sample: FitSample) -> bool:
    return bool(sample.values[0] > 0 and sample.quantile(0.995) > 20 * sample.quantile(0.5))


def _edges(sample: FitSample) -> tuple[Floats, bool]:
    """The histogram's edges, and whether its axis is logarithmic.

    On a linear axis, a bin of rounded data is a whole number of steps wide.
    """
    if sample.edges is not None:
        return sample.edges[np.isfinite(sample.edges)], False
    bins = int(np.clip(2 * sample.size ** (1 / 3), 6, 60))
    if _spans_decades(sample):
        return np.geomspace(sample.low[0], sample.high[-1] * (1 + 1e-9), bins + 1), True
    step, low = sample.resolution, sample.low[0]
    high = max(float(sample.quantile(0.998)), sample.values[1]) + step / 2
    if not step:
        return np.linspace(low, high, bins + 1), False
    width = step * max(round((high - low) / max(bins, 20) / step), 1)
    return np.arange(low, high + width - step / 2, width), False


def quantiles(report: FitReport, fits: list[Fit]) -> "Figure":
    sample, drawn = report.sample, figure(1 + 2.8 * len(fits), 3.4)
    if sample.edges is not None:
        shares, seen = sample.cumulative[:-1], sample.high[:-1]
    else:
        inward = np.geomspace(1, sample.size / 2, POINTS // 4)  # every point of the far tails
        ranks = np.concatenate([np.linspace(1, sample.size, POINTS), inward, sample.size - inward])
        shares = (np.unique(ranks.round()) - 0.5) / sample.size
        seen = sample.quantile(shares)
    panels: Any = drawn.subplots(1, len(fits), squeeze=False)[0]
    for axes, fit, colour in zip(panels, fits, COLOURS, strict=False):
        axes.plot(seen[[0, -1]], seen[[0, -1]], color="#666666", linewidth=0.8)
        axes.plot(fit.fitted.quantile(shares), seen, "o", color=colour, markersize=2.5)
        axes.set(title=fit.label, xlabel="quantile of the fit")
        if _spans_decades(sample) and fit.fitted.quantile(shares[0]) > 0:
            axes.set(xscale="log", yscale="log")
    panels[0].set_ylabel(printable(report.name))
    return drawn


def correlations(report: FitReport) -> "Figure":
    values, drawn = report.data["correlations"], figure(6.4, 3.2)
    axes, band = drawn.subplots(), 1.96 / np.sqrt(report.data["n"])
    lags = range(1, len(values) + 1)
    axes.axhspan(-band, band, color="#c9ced4", label="95% of independent data")
    axes.bar(lags, values, 0.3, label=printable(report.name))
    axes.set(xlabel="lag", ylabel="correlation", xticks=lags)
    drawn.legend(loc="outside lower center", ncols=2)
    return drawn


def schedule(report: ScheduleReport) -> "Figure":
    """The rates through the cycle, above the total of each day."""
    log, drawn, day = report.log, figure(7.2, 5.6), report.log.periods.cycle_name
    above, below = drawn.subplots(2, height_ratios=[3, 2])
    rates, low, high = np.array([list(map(report.shown, rate)) for rate in report.rates]).T
    edges, interval = np.arange(len(rates) + 1), f"{100 * report.level:g}% interval"
    above.stairs(high, edges, baseline=low, fill=True, color="#c9ced4", label=interval)
    above.stairs(rates, edges, baseline=None, color=COLOURS[0], linewidth=1.4, label="rate")
    parts = next((n for n in (7, 8, 6, 5, 4) if len(rates) % n == 0), 4)
    ticks = sorted({len(rates) * k // parts for k in range(parts + 1)})
    above.set_xticks(ticks, [report.instant(tick).removesuffix(" 00:00") for tick in ticks])
    above.set(xlim=(0, len(rates)), ylim=(0, None), ylabel=report.rate_name)
    above.legend()
    drawn.suptitle(f"The rate of arrivals through the {day}", fontsize=11)

    totals, uses = log.counts.sum(axis=1), np.array(report.uses)
    for use, colour, marker in zip(("whole", "partial", "closed"), COLOURS, "o^x", strict=False):
        if len(rows := np.flatnonzero(uses == use)):
            below.plot(rows, totals[rows], marker, color=colour, markersize=4, label=use)
    ticks = np.unique(np.linspace(0, len(totals) - 1, 5).astype(int)).tolist()
    below.set_xticks(ticks, [printable(log.label(tick))[:20] for tick in ticks])
    below.set(ylabel=f"arrivals a {day}", ylim=(-0.05 * totals.max(), 1.1 * totals.max()))
    below.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
    return drawn
