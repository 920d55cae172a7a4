"""Which periods meet the targets, and by how much."""

import math
from itertools import groupby

import numpy as np

from simq.analysis.periods import ByPeriod
from simq.analysis.questions import Answer, Measurement, measure, some, verdict
from simq.analysis.targets import Target
from simq.core.arrays import Floats
from simq.core.text import counted, describe
from simq.core.timetable import Clock

CLEAR = 1  # a lead of so much puts the whole interval on one side of the limit


def leads(by_period: ByPeriod, hopeful: bool = False) -> Floats:
    """For each period, the least of its leads over the targets. NaN if nothing was observed.

    If `hopeful`, a period in which the metric never varied counts as decided by its one value.
    """
    found = np.empty((len(by_period.targets), len(by_period.analyses)))
    for i, target in enumerate(by_period.targets):
        for j, analysis in enumerate(by_period.analyses):
            found[i, j] = _lead(target, measure(analysis, target.quantity), hopeful)
            analysis.forget()
    return np.asarray(np.fmin.reduce(found))


def _lead(target: Target, measured: Measurement, hopeful: bool) -> float:
    """How far the estimate is on the good side of the limit, in half-widths of its interval."""
    row, met = measured.row, target.met(measured)
    if row.estimate is None:
        return math.nan
    sign = 1 if target.holds(row.estimate, target.limit) else -1
    if hopeful and measured.constant and met is None:
        return sign * math.inf
    end = row.high if target.limit > row.estimate else row.low
    half = math.inf if end is None else abs(end - row.estimate)
    lead = sign * (abs(target.limit - row.estimate) / half if half else math.inf)
    if met is None:
        return float(np.clip(lead, -0.999 * CLEAR, 0.999 * CLEAR))
    return max(lead, CLEAR) if met else min(lead, -CLEAR)


def named(by_period: ByPeriod, chosen: list[list[float]]) -> str:
    """These periods, with neighbours joined."""
    clock = Clock.of(by_period.spans, by_period.whole.profile.time_unit)
    runs = (list(spans) for among, spans in groupby(by_period.spans, chosen.__contains__) if among)
    return some([clock.span(spans[0][0], spans[-1][1]) for spans in runs])


def periods_meeting(by_period: ByPeriod) -> Answer:
    lead, spans = leads(by_period), by_period.spans
    missed = [spans[i] for i in np.flatnonzero(lead <= -CLEAR)]
    undecided = [spans[i] for i in np.flatnonzero(np.abs(lead) < CLEAR)]
    text, parameters = (
        " and ".join(by_period.whole.request.target),
        by_period.whole.dataset.parameters,
    )
    where = f" with {describe(parameters)}" if parameters else ""
    observed = counted(int(np.sum(~np.isnan(lead))), "period")
    observed += " in which anything was observed" * bool(np.isnan(lead).any())
    message = f"The target {text} is clearly met{where} in {np.sum(lead >= CLEAR):,} of {observed}."
    if missed:
        message += f" It is clearly missed in {named(by_period, missed)}."
    if undecided:
        message += f" It is too close to decide in {named(by_period, undecided)}."
    quantities, metric = (t.quantity for t in by_period.targets), by_period.whole.profile.metric
    rows = [row for q in quantities for row in by_period.rows(metric(q.metric), q)]
    return {
        "question": "target",
        "target": text,
        "parameters": parameters,
        "missed": missed,
        "undecided": undecided,
        **verdict(message, [row for row in rows if row.estimate is not None]),
    }
