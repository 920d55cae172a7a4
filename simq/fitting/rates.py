"""From counts by day and period to a schedule of rates and a daily factor.

The count of day d in period p is Poisson with mean B_d m_p. The factors B_d are independent, and
gamma with mean 1 (see Avramidis, Deslauriers and L'Ecuyer, 2004).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from simq.core.arrays import Flags, Floats
from simq.core.errors import Notice
from simq.core.text import counted
from simq.fitting.days import DAY, DayCounts
from simq.fitting.independence import ALARM
from simq.fitting.options import Fitting
from simq.fitting.rates_report import DailyFactor, ScheduleReport
from simq.fitting.result import Estimate

BUSY = 10  # where a usual day has so many arrivals, chance empties one day in 22,000
STRAY = 0.05  # of a usual day's arrivals: a few people call even on a holiday
MISSED = 7  # where so many arrivals are expected, chance brings none once in 1,100 times
FEW_DAYS = 10  # with fewer, the factor's standard deviation is not known within 25%
LEAST_MEAN = 5  # of a period's count, for Pearson's statistic to be near chi-square
BURSTY = 1.25  # times Poisson's variance; less is harmless, even where it is significant


class Observed(NamedTuple):
    """Which of the counts tell about an ordinary day."""

    cells: Flags  # by day and period
    closed: Flags  # by day

    @property
    def whole(self) -> Flags:
        return np.asarray(self.cells.all(axis=1))

    @property
    def partial(self) -> Flags:
        return ~self.whole & ~self.closed


def fit_schedule(log: DayCounts, asked: Fitting) -> ScheduleReport:
    everything = Observed(np.ones(log.counts.shape, bool), np.zeros(len(log.counts), bool))
    observed = everything if asked.all_days else _observed(log)
    totals = log.counts.sum(axis=1)
    means = _mean_counts(log.counts, observed, asked.level)
    return ScheduleReport(
        log,
        np.where(observed.closed, "closed", np.where(observed.whole, "whole", "partial")).tolist(),
        [Estimate(*row) for row in (means / log.periods.width).tolist()],
        _factor(totals[observed.whole], asked.level),
        asked.level,
        asked.time_unit,
        [*log.notices, *_left_out(log, observed), *_model_warnings(log, observed.whole)],
    )


def _observed(log: DayCounts) -> Observed:
    """Leave out days that were closed, and the part of a day before or after the log."""
    totals = log.counts.sum(axis=1)
    usual = np.median(totals[totals > 0])
    closed = (totals < STRAY * usual) & (usual >= BUSY)
    cells = np.repeat(~closed[:, None], log.periods.number, axis=1)
    days, period = np.flatnonzero(~closed), np.arange(log.periods.number)
    firsts = days[np.diff(log.runs[days], prepend=-1) != 0]
    lasts = days[np.diff(log.runs[days], append=-1) != 0]
    missed = MISSED * max(len(days) - 1, 1)  # on all the other days together
    late = firsts[log.first.beyond[firsts] >= missed]
    early = lasts[log.last.beyond[lasts] >= missed]
    cells[late] &= period > log.first.period[late, None]
    cells[early] &= period < log.last.period[early, None]
    return Observed(cells, closed)


def _mean_counts(counts: Floats, observed: Observed, level: float) -> Floats:
    """Each period's mean over the days that observed it, and the two ends of its interval.

    The interval is the score interval of a Poisson mean, which holds for counts near 0 too.
    Where the counts vary more between the days than Poisson's would, that variance is used.
    """
    days = observed.cells.sum(axis=0)
    # A log from noon to noon has half of one period on its first day, and half on its last.
    used = observed.cells | ((days == 0) & ~observed.closed[:, None])
    mean = (counts * used).sum(axis=0) / days.clip(1)
    variance = ((counts - mean) ** 2 * observed.cells).sum(axis=0) / (days - 1).clip(1)
    dispersion = np.maximum(variance / np.where(mean > 0, mean, 1), 1)
    quantile = stats.t.ppf((1 + level) / 2, np.where(days > 1, days - 1, np.inf))
    spread = quantile**2 * dispersion / days.clip(1)
    middle, half = mean + spread / 2, np.sqrt(spread * mean + spread**2 / 4)
    return np.column_stack([mean, (middle - half).clip(0), middle + half])


def _factor(totals: Floats, level: float) -> DailyFactor | None:
    """By moments: a day's total has the variance m + (m s)^2, if the factor has the std s.

    The test of s = 0 is Fisher's, of the index of dispersion.
    """
    if (n := len(totals)) < 2 or not totals.any():
        return None
    mean, variance = float(totals.mean()), float(totals.var(ddof=1))
    p = float(special.chdtrc(n - 1, (n - 1) * variance / mean))

    def std(variance: float) -> float:
        return math.sqrt(max(variance - mean, 0)) / mean

    # The sample variance as a chi-square, with fewer degrees for the gamma's kurtosis of 6 s^2
    degrees = 2 / (2 / (n - 1) + 6 * std(variance) ** 2 / n)
    lower, upper = degrees / special.chdtri(degrees, [(1 - level) / 2, (1 + level) / 2])
    low, high = lower * variance, upper * max(variance, mean)  # which is the least it can be
    estimate = Estimate(std(variance), std(low), std(high))
    return DailyFactor(mean, math.sqrt(variance), p, p < 1 - level and variance > mean, estimate)


def _left_out(log: DayCounts, observed: Observed) -> Iterator[Notice]:
    day = log.periods.cycle_name
    for code, rows, what in (
        ("closed-days", observed.closed, "with no arrivals or hardly any, as closed"),
        ("partial-days", observed.partial, "in part, since the log starts late or ends early"),
    ):
        if count := int(rows.sum()):
            names = ", ".join(map(log.label, np.flatnonzero(rows)[:3])) + ", ..." * (count > 3)
            fix = f"to count every {day} in full, give --all-days"
            yield Notice(code, f"left out {counted(count, day)} {what} ({names}); {fix}")


def _model_warnings(log: DayCounts, whole: Flags) -> Iterator[Notice]:
    """Warnings where the whole days do not agree with the model."""
    day, counts, starts = log.periods.cycle_name, log.counts[whole], log.starts[whole]
    totals = counts.sum(axis=1)
    if len(totals) < FEW_DAYS:
        cause = f"{counted(len(totals), f'whole {day}')} cannot show well how much {day}s differ"
        if len(log.counts) == 1:
            cause += ", nor whether the log has all of its first and last period"
        yield Notice("few-days", f"{cause}; use a log of {FEW_DAYS} or more")
    elif np.ptp(totals):
        if log.dated and day == "day" and _weekdays_differ(totals, starts // DAY % 7):
            cause = "the days of the week differ, and this schedule is their average"
            yield Notice("weekdays", f"{cause}; for a schedule of the week, give --cycle 7d")
        if np.ptp(starts) and (trend := stats.spearmanr(starts, totals)).pvalue < ALARM:
            cause = f"the {day}s grow {'busier' if trend.statistic > 0 else 'quieter'} over the log"
            fix = f"to plan for the present, choose the latest {day}s with --where"
            yield Notice("drift", f"{cause}; {fix}")
    if (ratio := _burstiness(counts)) > BURSTY:
        yield Notice(
            "bursty",
            f"within a {day}, the counts have {ratio:.1f} times the variance of Poisson arrivals, "
            "so this schedule may give waits that are too short; replay the log to compare",
        )


def _weekdays_differ(totals: Floats, weekdays: Floats) -> bool:
    """An F test on square roots, which give counts of any size about the same variance."""
    groups = [totals[weekdays == weekday] for weekday in np.unique(weekdays)]
    if len(groups) < 2:
        return False
    if not any(map(np.ptp, groups)):  # all the variation is between them
        return True
    return bool(stats.f_oneway(*map(np.sqrt, groups)).pvalue < ALARM)


def _burstiness(counts: Floats) -> float:
    """Pearson's statistic of days by periods, over its degrees; 1 if chance explains it."""
    counts = counts[:, counts.sum(axis=0) >= LEAST_MEAN * len(counts)]
    counts = counts[counts.any(axis=1)]
    if min(counts.shape) < 2:
        return 1.0
    test = stats.chi2_contingency(counts, correction=False)
    return float(test.statistic / test.dof) if test.pvalue < ALARM else 1.0
