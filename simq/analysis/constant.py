"""Intervals of metrics that hardly varied. An event that was not seen may still be possible."""

from simq.analysis import intervals, thresholds, warnings
from simq.analysis.methods import Interval
from simq.analysis.point import Sample
from simq.analysis.statistics import Mean, Share, Statistic


def saw_nothing(sample: Sample, statistic: Statistic) -> bool:
    certain = isinstance(statistic, Share) and not 0 < statistic.estimate(sample) < 1
    return certain or not sample.diagnosis.varies


def without_events(sample: Sample, statistic: Statistic, interval: Interval) -> Interval:
    """A probability gets the bound for independent observations, and anything else no interval."""
    sure = sample.analysis.profile.replayed or confirmed(sample, statistic, interval)
    bare = Interval(interval.n, interval.estimate, notices=[] if sure else [warnings.FEW_EVENTS])
    of_probability = isinstance(statistic, Mean) and sample.metric.probability
    if (of_probability or isinstance(statistic, Share)) and interval.estimate in (0, 1):
        counted = sample.metric.kind == "samples"
        n = (
            sample.kept.cells.total_weight
            if counted
            else max(sample.analysis.dataset.observations(), 1)
        )
        bare.low, bare.high = intervals.binomial(
            interval.estimate * n, n, sample.analysis.request.level
        )
    return bare


def confirmed(sample: Sample, statistic: Statistic, interval: Interval) -> bool:
    """Whether theory gives just this value."""
    exact = statistic.exact(sample.metric.exact)
    slack = thresholds.SUMMED_ROUNDING * abs(interval.estimate)
    return exact is not None and abs(exact - interval.estimate) <= slack


def runs_agree(sample: Sample, statistic: Statistic, interval: Interval) -> bool:
    """Whether random runs gave one same mean, as the count of a periodic source may be.

    Where a run ends in the period then decides the error, and no run shows that.
    """
    profile = sample.analysis.profile
    if profile.from_file or profile.replayed or not isinstance(statistic, Mean):
        return False
    return sample.kept.runs > 1 and interval.error < thresholds.ROUNDING * abs(interval.estimate)


def at_a_bound(sample: Sample, statistic: Statistic, interval: Interval) -> Interval | None:
    """For long runs: of a metric at its maximum, or of a class's probability that was always 0.

    Exceptions come in groups. So a binomial trial is not one customer, but one correlation time of
    a run. That bound is wider than the one for customers, and needs no warning.
    """
    analysis, metric = sample.analysis, sample.metric
    if analysis.request.methods or not isinstance(statistic, Mean) or not sample.diagnosis.steady:
        return None
    if metric.ceiling and interval.estimate > metric.ceiling * (1 - 1 / thresholds.STRETCHES):
        scale = metric.ceiling
    elif metric.probability and metric.scope and not interval.estimate:
        whole = analysis.diagnosis_of(metric.base)
        if not (whole and whole.varies and whole.events >= thresholds.EVENTS):
            return None
        scale = 1
    else:
        return None
    present = analysis.diagnosis_of("in_system")
    if not (present and present.varies):
        return None
    trials, share = present.effective, min(interval.estimate / scale, 1)
    trials = min(trials, sample.kept.cells.total_weight) if metric.kind == "samples" else trials
    if trials < thresholds.STRETCHES or trials * min(share, 1 - share) > thresholds.EXCEPTIONS:
        return None
    low, high = intervals.binomial(share * trials, trials, analysis.request.level)
    return Interval(interval.n, interval.estimate, scale * low, scale * high, interval.error)
