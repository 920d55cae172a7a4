"""Running until the intervals are narrow enough, and can be trusted.

The campaign goes in stages, and each decision rests on a whole stage's results alone. So the
outcome does not depend on the number of workers, and a resumed campaign decides the same.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import ValidationError

from simq.analysis import intervals
from simq.analysis.amounts import amount_of
from simq.analysis.datasets import Dataset
from simq.analysis.doubts import of_model, run_events, wanted_events
from simq.analysis.estimates import chosen_metrics, methods_for, prepared, row, statistic_names
from simq.analysis.methods import default_method
from simq.analysis.periods import ByPeriod
from simq.analysis.point import PointAnalysis, Sample
from simq.analysis.request import Request, parse_share
from simq.analysis.row import Row
from simq.analysis.statistics import TABLES, Bare, Mean, Statistic, parse_statistic
from simq.campaign.plan import Planned
from simq.core.errors import InputError, Notice
from simq.core.profile import Metric, Profile
from simq.core.text import counted, describe
from simq.core.units import has_unit, parse_quantity
from simq.models.base import MAX_REPLICATIONS

NOT_REACHED = "precision-not-reached"
FIRST_RUNS = 10
LONGEST_RUN = 1e7  # observations; runs are not lengthened beyond it
# A stage aims well past what would do, and so seldom fails. If half of them failed, the campaign
# would end on those that are luckily narrow, which in a queue are also the ones that are too low.
# The coverage study has the cost and the coverage that these numbers give.
CORRELATION_TIMES, CORRELATION_TIMES_AIM = 16, 50  # the effective observations that a run must hold
CORRELATION_TIMES_LATER = 6  # once there are more runs, which it would cost more to give up
SAFETY, SAFETY_AIM = 1.3, 1.7  # times the effective observations that end the warning short-run
RUNS_SAFETY, RUNS_SAFETY_AIM = 3, 5  # likewise for few-events, where each run is one outcome
MARGIN, MARGIN_AIM = 1.03, 1.11  # of the target over the half-width that is to be expected
LEAP, LEAP_SHARE = 3, 0.8  # a stage that many times as large is planned from a rough variance
LEAST_MORE = 1.15  # at one stage: smaller steps would look for a lucky stop
SLOW_AIM = 2  # times the length at which the config's slow changes are no longer warned of
MOST_LONGER = 8  # at one stage: runs that are far too short cannot tell by how much


class Goal(NamedTuple):
    metric: str | None  # None: those of --metric, or else the model's first
    half_width: float
    relative: bool
    written: str | None = None  # the half-width, if it has a unit and is yet to be converted


def parse_goals(texts: Sequence[str | float]) -> list[Goal]:
    """From `5%`, `0.01` or `wait=5%`."""
    goals = []
    for text in map(str, texts):
        metric, _, amount = text.rpartition("=")
        if has_unit(amount) and (quantity := parse_quantity(amount)):
            goals.append(Goal(metric.strip() or None, float(quantity.number), False, amount))
        else:
            goals.append(Goal(metric.strip() or None, *parse_share(amount, "--precision")))
        if goals[-1].half_width <= 0:
            raise InputError(
                f"--precision {text}: the half-width must be above 0; give one such as 5%"
            )
    return goals


def doubtful_goals(goals: list[Goal], request: Request, profile: Profile) -> Iterator[Notice]:
    named = [goal.metric for goal in goals]
    for name in dict.fromkeys(name for name in named if named.count(name) > 1):
        cause = f"--precision is given twice{f' for {name}' if name else ''}, and the last counts"
        yield Notice("given-twice", f"{cause}; keep one, or name each metric, as in wait=5%")
    for metric, goal in aims(goals, request, profile):
        if metric.probability and not goal.relative and goal.half_width >= 1:
            cause = f"--precision {goal.half_width:g} is wider than any interval of {metric.name}"
            yield Notice("doubtful-number", f"{cause}; for percent, write {goal.half_width:g}%")


def aims(goals: list[Goal], request: Request, profile: Profile) -> list[tuple[Metric, Goal]]:
    def named(goal: Goal) -> list[Metric]:
        names = [goal.metric] if goal.metric else list(request.metrics)
        metrics = chosen_metrics([profile], names)[0]
        return metrics if names else [next((m for m in metrics if not m.fixed), metrics[0])]

    def converted(goal: Goal, metric: Metric) -> Goal:
        if goal.written is None:
            return goal
        return goal._replace(half_width=amount_of(metric, profile, goal.written, "--precision"))

    ordered = sorted(goals, key=lambda goal: goal.metric is not None)  # a named one prevails
    chosen = {m.name: (m, goal) for goal in ordered for m in named(goal)}
    return [(metric, converted(goal, metric)) for metric, goal in chosen.values()]


def first_stage(point: Planned, runs: int | None, most: int) -> Planned:
    """A config without a warm-up gets an automatic one: more runs would not fix its bias."""
    if point.profile.replayed:
        raise InputError("--precision: nothing in this model is random; use simq run")
    point = replace(point, replications=min(runs or FIRST_RUNS, most), sequential=True)
    profile = point.profile
    if profile.terminating or profile.independent or profile.axis.warmup:
        return point
    return _with_run(point, warmup="auto") or point


def _with_run(point: Planned, **keys: float | str) -> Planned | None:
    try:
        model = point.model.with_run(**keys)
    except ValidationError:  # a replay is only so long
        return None
    return replace(point, model=model, profile=model.profile())


class Need(NamedTuple):
    """By what factor the runs should be longer, and be more."""

    longer: float = 1
    more: float = 1


@dataclass
class SequentialStopping:
    """One point on its way to the precision."""

    point: Planned
    goals: list[Goal]
    request: Request
    most_runs: int
    spent_runs: int = 0  # on lengths that were given up
    reached: bool = False
    widest: tuple[Row, Goal] | None = None  # at the last stage, relative to its goal

    def __post_init__(self) -> None:
        self._first_runs = self.point.replications

    @property
    def points(self) -> list[Planned]:
        return [self.point]

    @property
    def unstable(self) -> bool:
        profile = self.point.reported
        metrics = (metric for metric, _ in aims(self.goals, self.request, profile))
        codes = {notice.code for metric in metrics for notice in of_model(profile, metric)}
        return "unstable" in codes or profile.two_regimes

    def next_stage(self, dataset: Dataset) -> Planned | None:
        """Given the results of `point`: what to run next, or None if it is over."""
        if self.unstable:
            return None
        analysis = PointAnalysis(dataset, self.request)
        first = self.point.replications <= self._first_runs
        parts = [analysis] if self.request.every is None else ByPeriod(analysis).analyses
        aimed = (
            (prepared(sample, method), statistic, method, goal)
            for metric, goal in aims(self.goals, self.request, parts[0].profile)
            for sample in (part.sample(metric) for part in parts)
            if self.request.every is None or not _closed(sample)
            for statistic in _statistics(self.request, metric, dataset.profile)
            for method in methods_for(sample, statistic)
        )
        needs, found = [], []
        for sample, statistic, method, goal in aimed:
            result = row(sample, statistic, method)
            needs.append(_need(sample, statistic, result, goal, first))
            found.append((result, goal))
        self.widest = max(found, key=lambda pair: _excess(*pair), default=None)
        longer, more = map(max, zip(Need(), *needs, strict=True))
        self.reached = longer == more == 1
        left = min(self.most_runs - self.spent_runs, MAX_REPLICATIONS)
        runs = self.point.replications
        if longer > 1:
            return self._lengthened(longer, dataset) if left >= runs + self._first_runs else None
        if more > 1 and runs < left:
            return replace(self.point, replications=min(math.ceil(runs * min(more, 10)), left))
        return None

    def _lengthened(self, factor: float, dataset: Dataset) -> Planned | None:
        axis = self.point.profile.axis
        factor = min(math.ceil(factor), LONGEST_RUN // max(axis.observations, 1))
        keys = {axis.unit: axis.length * factor} | (
            {"warmup": axis.warmup * factor} if axis.warmup else {}
        )
        if factor < 2 or not (longer := _with_run(self.point, **keys)):
            return None
        self.spent_runs += self.point.replications
        return replace(longer, replications=self._first_runs, discarded=dataset.observations())


def log_stage(number: int, points: list[SequentialStopping]) -> None:
    """One line on the interval that is furthest from its goal, of the points that go on."""
    unfinished = [one for one in points if not one.reached]
    known = [(one, *one.widest) for one in unfinished or points if one.widest]
    if not known:
        return
    one, result, goal = max(known, key=lambda each: _excess(*each[1:]))
    width, axis = _excess(result, goal) * goal.half_width, one.point.profile.axis
    scale, sign = (100, "%") if goal.relative else (1, "")
    text = f"stage {number}: {counted(one.point.replications, 'run')} of {axis.length:,.10g} "
    text += f"{'time units' if axis.timed else axis.unit}; {result.metric} "
    text += f"+/-{scale * width:.3g}{sign}" if math.isfinite(width) else "has no interval yet"
    text += f", goal {scale * goal.half_width:g}{sign}"
    if unfinished and width <= goal.half_width:
        text += ", but the interval cannot be trusted yet"
    if len(points) > 1:
        text += f" (at {describe(one.point.parameters)}; "
        text += f"{len(points) - len(unfinished)} of {len(points)} points are done)"
    logging.getLogger("simq").info(text)


def _excess(result: Row, goal: Goal) -> float:
    """The half-width, as a multiple of the one that is wanted."""
    wanted = goal.half_width * (abs(result.estimate or 0) if goal.relative else 1)
    return result.half_width / wanted if wanted else math.inf if result.half_width else 0


def not_reached(short: list[Planned], unstable: bool, limit: str) -> Notice:
    """Of the points that fell short. `limit` says what to do about the budget that ran out."""
    named = [describe(point.parameters) for point in short]
    where = f" at {'; '.join(named[:5])}" if named[0] else ""
    where += f" and {len(named) - 5} more points" if len(named) > 5 else ""
    if unstable and all(point.profile.two_regimes for point in short):
        cause = "a retry storm may start or not, so no precision can be reached"
        limit = "follow the advice of the warning retry-storm"
    elif unstable:
        cause, limit = (
            "the queue has no steady state, so no precision can be reached",
            "lower the load",
        )
    else:
        cause = "the budget ran out before the interval was both narrow enough and reliable"
    return Notice(NOT_REACHED, f"{cause}{where}; {limit}")


def _closed(sample: Sample) -> bool:
    """Of a period: nobody comes, or nothing changes, and more runs would show the same."""
    counted = sample.metric.kind == "samples"
    return not (sample.kept.weight.any() if counted else sample.diagnosis.varies)


def _statistics(request: Request, metric: Metric, profile: Profile) -> list[Statistic]:
    names = [name for name in statistic_names(request) if name not in TABLES]
    parsed = (parse_statistic(name, profile) for name in names)
    statistics = [s for s in parsed if not isinstance(s, Bare) and s.applies_to(metric)]
    return statistics if statistics and metric.kind != "counts" else [Mean("mean")]


def _need(sample: Sample, statistic: Statistic, result: Row, goal: Goal, first: bool) -> Need:
    """`first`: these are the first runs of their length."""
    if sample.metric.fixed:
        return Need()
    diagnosis, runs = sample.diagnosis, sample.kept.runs
    if shortfall := sample.analysis.shortfall:
        factor = SLOW_AIM * shortfall.factor
        return Need(longer=factor) if diagnosis.steady else Need(more=factor)
    if "not-applicable" in result.warnings:
        return Need()
    target = goal.half_width * (abs(result.estimate or 0) if goal.relative else 1)
    few = "few-events" in result.warnings
    if (few and result.half_width < target / 10) or not (diagnosis.varies or few):
        return Need()  # too rare to matter at this precision, even if events come in bunches
    if not (sample.kept.weight.any() and diagnosis.varies and target):
        return Need(longer=MOST_LONGER) if diagnosis.steady else Need(more=MOST_LONGER)
    more = max(_narrowing(sample, statistic, result, target), 2 if few else 1)
    if diagnosis.by_runs and result.method != "binomial":
        safety = run_events(sample, statistic) / wanted_events(statistic)
        more = max(more, RUNS_SAFETY_AIM / max(safety, 1e-9) if safety < RUNS_SAFETY else 1)
    if not diagnosis.steady:
        return Need(more=more)
    correlation_times = diagnosis.effective / runs
    least = CORRELATION_TIMES if first else CORRELATION_TIMES_LATER
    if correlation_times < least or {"transient", "unstable"} & {*result.warnings}:
        return Need(longer=min(max(CORRELATION_TIMES_AIM / correlation_times, 2), MOST_LONGER))
    if (safety := diagnosis.effective / diagnosis.wanted) < SAFETY:
        more = max(more, SAFETY_AIM / safety)
    return Need(more=max(more, 2 if "short-run" in result.warnings else 1))


def _narrowing(sample: Sample, statistic: Statistic, result: Row, target: float) -> float:
    """How many times the runs that half-width takes; 1 if it is reached."""
    runs, diagnosis = sample.kept.runs, sample.diagnosis
    usual = default_method(sample, statistic), "controls", "splitting"
    asked = bool(sample.analysis.request.methods) and result.method not in usual
    if result.method == "binomial":
        expected = result.half_width / MARGIN  # it depends on the count alone, so there is no luck
    elif isinstance(statistic, Mean) and diagnosis.ergodic and not diagnosis.by_runs:
        expected = intervals.t_quantile(result.level, runs - 1) * diagnosis.error
    elif runs < 3 * FIRST_RUNS:  # the runs' own spread is all there is to judge by
        return 3 * FIRST_RUNS / runs
    else:
        expected = result.half_width
    if max(MARGIN * expected, result.half_width) <= target:
        return 1
    # A method may be wider than Student's by more than chance, as z-chi2 is.
    if not math.isfinite(excess := max(MARGIN_AIM * expected, asked * result.half_width) / target):
        return 2
    # With more runs, t comes down towards z.
    now, then = (
        intervals.t_quantile(result.level, runs * f - 1) for f in (1, min(max(excess, 1), 1e4) ** 2)
    )
    factor = (excess * then / now) ** 2
    return max(factor * (LEAP_SHARE if factor > LEAP else 1), LEAST_MORE)
