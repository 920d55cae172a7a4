"""Points against each other: their differences, and which is best."""

from dataclasses import replace

import numpy as np

from simq.analysis import intervals, thresholds, warnings
from simq.analysis.estimates import chosen_metrics, statistic_names
from simq.analysis.method_table import METHODS
from simq.analysis.point import PointAnalysis
from simq.analysis.questions import (
    Answer,
    Measurement,
    Quantity,
    comparable,
    measure,
    measure_all,
    some,
    verdict,
)
from simq.analysis.row import Row
from simq.analysis.runs import RunEstimate, carried_by_few
from simq.analysis.statistics import TABLES, parse_statistic
from simq.analysis.summaries import BatchSums, ratio
from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.core.text import describe


def _shared(ours: Measurement, theirs: Measurement) -> tuple[BatchSums, BatchSums]:
    """The cells of the runs that both have."""
    _, mine, others = np.intersect1d(ours.runs, theirs.runs, return_indices=True)
    if not (ours.pooled and theirs.pooled):  # a run with no value of its own has no difference
        both = ours.cells.weight[mine].any(axis=1) & theirs.cells.weight[others].any(axis=1)
        mine, others = mine[both], others[both]
    return BatchSums(*(a[mine] for a in ours.cells)), BatchSums(*(a[others] for a in theirs.cells))


def paired(ours: Measurement, theirs: Measurement) -> RunEstimate:
    """Common random numbers make the two move together, so their difference varies less."""
    mine, others = _shared(ours, theirs)
    return RunEstimate.of(mine) - RunEstimate.of(others)


def differences(analysis: PointAnalysis, baseline: PointAnalysis, label: str) -> list[Row]:
    """The analysis minus the baseline, for each metric that both have."""
    request, rows = analysis.request, []
    if len(units := {analysis.profile.time_unit, baseline.profile.time_unit} - {None}) > 1:
        cause = f"the times are in different units, {' and '.join(sorted(map(str, units)))}"
        raise InputError(f"--versus {label}: {cause}; simulate both with one time_unit")
    theirs = {metric.name for metric in baseline.profile.metrics}
    simulated = not (analysis.profile.from_file or baseline.profile.from_file)
    # A method that is asked for by name gets the textbook's paired interval.
    skewed = not any(METHODS[m].textbook for m in request.methods if m in METHODS)
    for metric in chosen_metrics([analysis.profile, baseline.profile], list(request.metrics))[0]:
        for name in statistic_names(request):
            if name in TABLES or metric.name not in theirs:
                continue
            quantity = Quantity(metric.name, parse_statistic(name, analysis.profile))
            if comparable(metric, quantity.statistic):
                pair = measure(analysis, quantity), measure(baseline, quantity)
                rows.append(replace(_difference(*pair, label, skewed), paired=simulated))
    analysis.forget()
    return rows


def _difference(ours: Measurement, theirs: Measurement, label: str, skewed: bool) -> Row:
    runs = paired(ours, theirs)
    # That of the two estimates, unless one of them has runs which the other lacks.
    estimate = _less(ours.row.estimate, theirs.row.estimate)
    if runs.n and ours.runs != theirs.runs:
        estimate = runs.estimate
    exact = _less(ours.row.exact, theirs.row.exact)
    notices = theirs.row.notices + ours.row.notices
    low = high = None
    if estimate is not None and runs.n > 1:
        rounding = thresholds.SUMMED_ROUNDING * abs(ours.row.estimate or 0)
        differ = max(abs(runs.estimate), runs.error) > rounding
        alike = (ours.fixed and theirs.fixed) or (exact is not None and abs(exact) <= rounding)
        if differ or alike:
            low, high = replace(runs, estimate=estimate).ends(ours.row.level, skewed)
            notices += _rarely_differ(ours, theirs, runs) if differ else []
        else:
            notices.append(warnings.NEVER_DIFFERED)
    return replace(
        ours.row,
        statistic=f"{ours.row.statistic}-difference",
        method="paired-t",
        n=runs.n,
        observations=ours.row.observations + theirs.row.observations,
        estimate=estimate,
        low=low,
        high=high,
        exact=exact,
        notices=list({notice.code: notice for notice in notices}.values()),
        extras={"versus": label},
        n_counts="batch" if min(ours.runs, default=1) < 0 else "run",
    )


def _rarely_differ(ours: Measurement, theirs: Measurement, runs: RunEstimate) -> list[Notice]:
    """On common numbers two points may behave alike nearly always, however long the runs are."""
    mine, others = _shared(ours, theirs)

    def gaps(stretches: int) -> Floats:
        first, second = mine.coarsened(stretches), others.coarsened(stretches)
        return ratio(first.total, first.weight) - ratio(second.total, second.weight)

    alike = mine.weight.shape == others.weight.shape
    rare = carried_by_few(gaps(mine.weight.shape[1] if alike else 1))
    if ours.by_runs:
        one_sided = not (np.any(gaps(1) > 0) and np.any(gaps(1) < 0))
        rare = rare or (one_sided and runs.events(runs.estimate) < thresholds.EVENTS)
    return [warnings.RARELY_DIFFER] if rare else []


def _less(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second


def best(analyses: list[PointAnalysis], quantity: Quantity, goal: str) -> Answer:
    """The best point, and those that may be the best in truth.

    A point is ruled out by a one-sided paired t test against the best seen, at a level shared among
    its rivals (Bonferroni), so the true best stays in with at least the level's probability.
    """
    sign = 1 if goal == "maximize" else -1
    measured = [m for m in measure_all(analyses, quantity) if m.row.estimate is not None]
    if not measured:
        return {"question": goal, "best": None, "message": f"No point has a value of {quantity}."}
    winner = max(measured, key=lambda m: (sign * m.in_the_long_run, sign * (m.row.estimate or 0)))
    each = max(1 - 2 * (1 - winner.row.level) / max(len(measured) - 1, 1), 0)
    tied = []
    for rival in (m for m in measured if m is not winner):
        if winner.limit is not None or rival.limit is not None:
            worse = rival.in_the_long_run != winner.in_the_long_run
        else:
            lead = paired(winner, rival)
            worse = lead.n > 1 and sign * lead.estimate > intervals.t(lead.values, each)
        tied += [] if worse else [rival.row.parameters]
    extreme = "highest" if sign > 0 else "lowest"
    message = f"The {extreme} {quantity} is {winner.row.estimate:.4g}"
    message += f", at {describe(winner.row.parameters)}." if winner.row.parameters else "."
    if tied:
        message += f" These points may be just as good: {some([*map(describe, tied)])}."
    elif len(measured) > 1:
        message += " Every other point is clearly worse."
    return {
        "question": goal,
        "metric": quantity.metric,
        "statistic": quantity.statistic.name,
        "best": winner.row.parameters,
        "estimate": winner.row.estimate,
        "tied": tied,
        **verdict(message, [winner.row]),
    }
