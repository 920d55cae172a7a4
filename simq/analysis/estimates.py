"""An analysis's rows of the report: each interval, with the warnings that bear on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

from simq.analysis import constant, controls, intervals, splitting, warnings
from simq.analysis.doubts import doubts, of_model
from simq.analysis.intervals import Values
from simq.analysis.method_table import METHODS
from simq.analysis.methods import Interval, Refusal, default_method
from simq.analysis.other_names import listed, metric_fix
from simq.analysis.point import PointAnalysis, Sample
from simq.analysis.request import Request
from simq.analysis.row import Row
from simq.analysis.statistics import (
    TABLES,
    Bare,
    Mean,
    Statistic,
    parse_statistic,
    table_of,
)
from simq.analysis.thresholds import BY_HAND, ROUNDING
from simq.core.errors import InputError, Notice
from simq.core.profile import SPLITTING, Metric, Profile
from simq.core.units import UNIT_NAMES


def chosen_metrics(profiles: list[Profile], names: list[str]) -> list[list[Metric]]:
    """For each profile, the metrics of those names. `wait[*]` names every class's."""
    if not names:
        return [[metric for metric in profile.metrics if metric.shown] for profile in profiles]
    known = dict.fromkeys(metric.name for profile in profiles for metric in profile.metrics)
    for name in names:
        if not any(_names(name, metric) for metric in known):
            fix = metric_fix(name, known)
            if "," in name and len(listed(name)) == 1 and any(map(_lacks_pairs, profiles)):
                fix = (
                    "an earlier simq stored these results, without a class at one station; "
                    "repeat the command that made them, which adds that from their traces"
                )
            raise InputError(f'--metric: unknown "{name}"; {fix}')
    chosen = ((m for name in names for m in p.metrics if _names(name, m.name)) for p in profiles)
    return [[*{metric.name: metric for metric in metrics}.values()] for metrics in chosen]


def _lacks_pairs(profile: Profile) -> bool:
    settings = profile.settings
    return bool(settings.get("stations") and settings.get("classes")) and "pairs" not in settings


def _names(pattern: str, name: str) -> bool:
    return pattern == name or fnmatchcase(name, pattern.replace("[", "[[]"))


def statistic_names(request: Request) -> list[str]:
    """Those asked for; or else those that the methods are for."""
    implied = [METHODS[m].implies if m in METHODS else "mean" for m in request.methods]
    names = request.statistics or implied or ["mean"]
    for name in set(names) - set(TABLES):
        parse_statistic(name)
    return list(dict.fromkeys(names))


def metric_rows(analysis: PointAnalysis, metric: Metric) -> Iterator[Row]:
    sample = analysis.sample(metric)
    for name in statistic_names(analysis.request):
        if metric.kind == "counts" and name != "mean":
            continue  # a rate has no distribution
        if name not in TABLES:
            statistics: list[Statistic] = [parse_statistic(name, analysis.profile)]
        else:
            statistics = [*table_of(name, sample)] if sample.kept.weight.any() else []
        for statistic in statistics:
            if statistic.applies_to(metric):
                yield from (row(sample, statistic, m) for m in methods_for(sample, statistic))


def methods_for(sample: Sample, statistic: Statistic) -> list[str | None]:
    """Those of the report's rows. None gives an estimate with no interval."""
    asked = sample.analysis.request.methods
    if isinstance(statistic, Bare) or (not asked and _stands_for_itself(sample.analysis)):
        return [None]
    if "all" in asked and sample.analysis.profile.model == SPLITTING:
        asked = [SPLITTING]
    elif "all" in asked:
        asked = [name for name, method in METHODS.items() if method.in_all(sample)]
    methods = asked or [_unasked(sample, statistic)]
    return [method for method in methods if METHODS[method].fits(sample, statistic)]


def _unasked(sample: Sample, statistic: Statistic) -> str:
    """The default method. Under --precision that is control variates, where they apply."""
    if sample.analysis.profile.model == SPLITTING:
        return SPLITTING
    soon = sample.analysis.dataset.sequential and METHODS["controls"].fits(sample, statistic)
    return "controls" if soon and controls.suits(sample) else default_method(sample, statistic)


def prepared(sample: Sample, method: str | None) -> Sample:
    return METHODS[method].prepared(sample) if method else sample


def _stands_for_itself(analysis: PointAnalysis) -> bool:
    """Whether nothing is random and no long run is in view, so that the results are exact."""
    profile = analysis.profile
    by_hand = analysis.dataset.observations() < BY_HAND
    return profile.replayed and (profile.terminating or by_hand)


def deciding_method(sample: Sample, statistic: Statistic) -> str | None:
    """The one that answers a question: the first that is asked for and fits, or the default."""
    asked = [] if "all" in sample.analysis.request.methods else methods_for(sample, statistic)
    return asked[0] if asked else _unasked(sample, statistic)


def row(sample: Sample, statistic: Statistic, method: str | None) -> Row:
    analysis, request = sample.analysis, sample.analysis.request
    sample = prepared(sample, method)
    interval = _interval(sample, statistic, method)
    of_run_means = method == "chi2" and sample.kept.runs > 1
    notices = of_model(analysis.profile, sample.metric)
    if sample.metric.unbounded == "all":  # no longer run or cut would help
        interval.notices = [n for n in interval.notices if n.code not in warnings.OF_STEADY_STATE]
    elif analysis.shortfall and method and not sample.metric.fixed:
        notices.append(analysis.shortfall.notice)
    notices += [*analysis.notices, *sample.notices, *interval.notices]
    notices = [splitting.pointing_to_rare(sample, statistic, notice) for notice in notices]
    extras: dict[str, float | str | None] = {}
    if request.warmup is not None or analysis.axis.auto_warmup:
        extras["warmup"] = float(sample.axis.warmup)
    if interval.joint_level is not None:
        extras["joint_level"] = interval.joint_level
    if of_run_means:
        extras["of"] = "run means"
    values = Values(interval.n, interval.estimate, interval.n * interval.error**2)
    if request.needed:
        extras["needed"] = intervals.needed(values, request.level, request.needed)
    if request.test_mean is not None and isinstance(statistic, Mean):
        tested = intervals.t_test(values, request.test_mean) if interval.error > 0 else (None, None)
        extras["t"], extras["p_value"] = tested
    return Row(
        parameters=analysis.dataset.parameters,
        metric=sample.metric.name,
        statistic=statistic.name,
        method=method,
        n=interval.n,
        observations=analysis.dataset.observations(),
        estimate=_known(interval.estimate),
        low=_known(interval.low),
        high=_known(interval.high),
        level=request.level,
        exact=None if of_run_means else statistic.exact(sample.metric.exact),
        notices=list({notice.code: notice for notice in reversed(notices)}.values())[::-1],
        extras=extras,
        n_counts=_what_n_counts(sample, method, interval.n),
        kept=_kept(analysis),
    )


def _what_n_counts(sample: Sample, method: str | None, n: int) -> str:
    if method is None:
        return "run"
    if unit := METHODS[method].unit:
        return unit
    runs, within = sample.kept.runs, METHODS[method].within_a_run
    if runs > 1 and n <= runs and not within:  # a period of a repeating schedule has cycles
        return "run" if runs <= len(sample.analysis.dataset.replications) else "cycle"
    return (
        "observation"
        if METHODS[method].of_values or n == sample.kept.cells.total_weight
        else "batch"
    )


def _kept(analysis: PointAnalysis) -> str:
    """What --first and --above leave of the data, in words."""
    request, axis, whole = analysis.request, analysis.axis, analysis.profile.axis.length
    facts = []
    if request.first is not None:
        unit = UNIT_NAMES.get(analysis.profile.time_unit or "", "time units")
        part = f"the first {axis.length:,.10g} of" if axis.length < whole else "all"
        each = " in each run" * (len(analysis.dataset.replications) > 1)
        facts.append(f"{part} {whole:,.10g} {unit if axis.timed else axis.unit}{each}")
    if request.above is not None:
        facts.append(f"only values above {request.above:g}")
    return "; ".join(facts)


def _interval(sample: Sample, statistic: Statistic, method: str | None) -> Interval:
    if not sample.kept.cells.total_weight:
        return Interval(0, math.nan, notices=[warnings.UNDEFINED])
    if method is None:
        return Interval(sample.kept.runs, statistic.estimate(sample))
    try:
        interval = METHODS[method].interval(sample, statistic)
    except Refusal as refusal:
        notice = Notice("not-applicable", f"{method}: {refusal}")
        return Interval(0, statistic.estimate(sample), notices=[notice])
    if sample.metric.fixed:
        return Interval(interval.n, interval.estimate, interval.estimate, interval.estimate)
    if sample.parts:
        return _of_parts(sample, statistic, method, interval)
    if method != "z-known" and interval.n > 1:
        if bounded := constant.at_a_bound(sample, statistic, interval):
            return bounded
        if constant.saw_nothing(sample, statistic):
            return constant.without_events(sample, statistic, interval)
        agree = constant.runs_agree(sample, statistic, interval)
        if agree and not constant.confirmed(sample, statistic, interval):
            return Interval(interval.n, interval.estimate, notices=[warnings.RUNS_AGREE])
    least, most = statistic.limits(sample)
    doubt = statistic.rounding_error(sample)
    if not sample.analysis.profile.from_file and isinstance(statistic, Mean):
        doubt = max(doubt, ROUNDING * abs(interval.estimate) - (interval.high - interval.low))
    interval.low, interval.high = max(interval.low - doubt, least), min(interval.high + doubt, most)
    interval.estimate = min(max(interval.estimate, least), most)
    interval.notices = [*doubts(sample, statistic, method), *interval.notices]
    return interval


def _of_parts(sample: Sample, statistic: Statistic, method: str, interval: Interval) -> Interval:
    """A derived metric has the warnings of its parts, and the bounds of any that never varied."""
    for part, slope in sample.parts:
        own = _interval(part, statistic, method)
        interval.notices += [notice for notice in own.notices if notice != warnings.UNEQUAL_RUNS]
        ends = slope * (own.low - own.estimate), slope * (own.high - own.estimate)
        if math.isnan(own.low) and (part.diagnosis.varies or not sample.diagnosis.varies):
            interval.low = interval.high = math.nan
        elif not (part.diagnosis.varies or math.isnan(own.low)):
            interval.low, interval.high = interval.low + min(ends), interval.high + max(ends)
    rounding = ROUNDING * sum(abs(slope * part.kept.cells.mean) for part, slope in sample.parts)
    doubt = max(rounding - (interval.high - interval.low), 0)
    return replace(interval, low=interval.low - doubt, high=interval.high + doubt)


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
