"""The warnings that bear on one interval: of one statistic, by one method."""

import math
from collections.abc import Iterator

import numpy as np

from simq.analysis import thresholds, warnings
from simq.analysis.dependence import autocovariance, long_run_variance, significant
from simq.analysis.diagnosis import effective_events
from simq.analysis.method_table import METHODS
from simq.analysis.point import Sample
from simq.analysis.runs import RunEstimate, carried_by_few
from simq.analysis.statistics import Mean, RunMaximum, Share, Spread, Statistic
from simq.core.derived import DerivedMetric
from simq.core.errors import Notice
from simq.core.profile import Metric, Profile


def of_model(profile: Profile, metric: Metric) -> list[Notice]:
    """The warnings from the config. Under overload, a class that is served first may be stable."""
    if isinstance(metric, DerivedMetric):
        parts = map(profile.metric, metric.formula.parts)
        return list(dict.fromkeys(notice for part in parts for notice in of_model(profile, part)))
    told_apart = any(other.scope and other.unbounded != "none" for other in profile.metrics)
    sound = told_apart and metric.scope and metric.unbounded == "none"
    return [notice for notice in profile.notices if not (sound and notice.code == "unstable")]


def doubts(sample: Sample, statistic: Statistic, method: str) -> list[Notice]:
    diagnosis, profile = sample.diagnosis, sample.analysis.profile
    if isinstance(statistic, RunMaximum):
        return []
    found = diagnosis.notices()
    if sample.analysis.axis.auto_warmup:
        found = [warnings.LINGERING if d == warnings.TRANSIENT else d for d in found]
    if profile.settings.get("drain") and sample.metric.kind != "samples":
        found = found if profile.terminating else [warnings.DRAINED, *found]
    if diagnosis.kept.runs == 1 or METHODS[method].within_a_run:
        lone = not diagnosis.ergodic or diagnosis.repeats
    else:  # replications are the remedy, but the user may not know that the runs differ
        lone = not diagnosis.ergodic and not diagnosis.by_runs
    # A transient or a short run looks like long memory too, and is the likelier cause.
    if (
        not found
        and diagnosis.long_memory
        and (diagnosis.kept.runs == 1 or not METHODS[method].of_values)
    ):
        found.append(warnings.LONG_MEMORY)
    if lone:
        found.append(warnings.NON_ERGODIC)
    if isinstance(statistic, Mean | Spread):
        found += sample.metric.notices
        if _heavy_tailed(sample, 1 if isinstance(statistic, Mean) else 2):
            found.append(warnings.HEAVY_TAIL)
    if method != "binomial":
        found += _of_runs(sample, statistic) if diagnosis.by_runs else _of_events(sample, statistic)
    return found


def _heavy_tailed(sample: Sample, power: int) -> bool:
    """In a backlog everyone waits long, so even a lighter tail of the waits harms their mean.

    Under LIFO, long waits are not a backlog: a few customers are overtaken by the rest. Then the
    tail of the number present decides, since its area is the sum of all sojourns in any order.
    """
    diagnosis = sample.diagnosis
    if not diagnosis.heavy_tailed(power):
        return False
    if power > 1 or sample.metric.kind != "samples" or not diagnosis.of_backlogs:
        return True
    present = sample.analysis.diagnosis_of("in_system")
    if not (present and present.varies and diagnosis.peak > thresholds.OVERTAKEN * present.peak):
        return True
    return present.tail_shape > 0


def _of_events(sample: Sample, statistic: Statistic) -> Iterator[Notice]:
    if isinstance(statistic, Mean):
        rare = sample.metric.probability or sample.metric.kind == "counts"
        events = sample.diagnosis.events if rare else math.inf
    else:
        cells = statistic.cells(sample)
        variance = long_run_variance(significant(autocovariance(cells.residuals)))
        error = math.sqrt(variance * cells.weight.size) / float(cells.weight.sum())
        events = effective_events(cells.mean, error, not isinstance(statistic, Spread))
    if events < wanted_events(statistic):
        yield warnings.FEW_EVENTS


def wanted_events(statistic: Statistic) -> float:
    return thresholds.EVENTS if isinstance(statistic, Mean | Share) else thresholds.TAIL_EVENTS


def _of_runs(sample: Sample, statistic: Statistic) -> Iterator[Notice]:
    """Where each run is one outcome, only the runs can tell how the outcomes are distributed."""
    if sample.kept.runs < thresholds.FEWEST_RUNS and not sample.diagnosis.many_independent:
        yield warnings.FEW_RUNS
    if run_events(sample, statistic) < wanted_events(statistic):
        yield warnings.SKEWED_RUNS
    elif isinstance(statistic, Mean):
        each = statistic.each_run(sample)
        gaps = each - np.nanmedian(each)
        if carried_by_few(np.where(abs(gaps) <= thresholds.SUMMED_ROUNDING * abs(each), 0, gaps)):
            yield warnings.SKEWED_RUNS


def run_events(sample: Sample, statistic: Statistic) -> float:
    """Outcomes that vary much, and have a bound on one side, must have a long tail on the other."""
    if sample.parts:
        varying = (part for part, _ in sample.parts if part.diagnosis.varies)
        return min((run_events(part, statistic) for part in varying), default=math.inf)
    runs, kept = RunEstimate.of(statistic.cells(sample)), sample.kept
    least, most = kept.extremes
    if isinstance(statistic, Spread) or kept.metric.kind == "counts":
        least, most = 0, math.inf
    elif not isinstance(statistic, Mean):
        least, most = 0, 1
    elif sample.diagnosis.one_value_a_run:  # the least of a few values is no bound, but 0 may be
        least, most = (0 if least >= 0 else -math.inf), (0 if most <= 0 else math.inf)
    return runs.events(min(runs.estimate - least, most - runs.estimate))
