"""From datasets and a request to the report."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simq.analysis import comparisons, questions, targets
from simq.analysis.control_sums import no_controls
from simq.analysis.datasets import Dataset, needs_trace
from simq.analysis.estimates import chosen_metrics, metric_rows, statistic_names
from simq.analysis.method_table import METHODS
from simq.analysis.period_targets import periods_meeting
from simq.analysis.periods import ByPeriod
from simq.analysis.point import PointAnalysis
from simq.analysis.request import Request
from simq.analysis.row import Row
from simq.analysis.slips import slips
from simq.analysis.split_requests import check_if_split
from simq.analysis.statistics import TABLES, parse_statistic
from simq.core.errors import InputError, Notice
from simq.core.profile import SPLITTING, Profile
from simq.core.text import describe
from simq.report.report import Report


def build_report(
    datasets: list[Dataset],
    request: Request,
    notices: Sequence[Notice] = (),
    versus: tuple[str, list[Dataset]] | None = None,
) -> Report:
    if not datasets:
        return Report([], list(notices))
    analyses = analyses_of(datasets, request)
    profiles = [analysis.profile for analysis in analyses]
    check_if_split(request, profiles)
    rows: list[Row] = []
    for analysis, metrics in zip(
        analyses, chosen_metrics(profiles, list(request.metrics)), strict=True
    ):
        for extras, part in _experiments(analysis):
            part.expected = metrics
            found = (row for metric in metrics for row in metric_rows(part, metric))
            rows += (replace(row, extras=extras | row.extras) for row in found) if extras else found
            part.forget()
    _check_something_applied(rows)
    notices = [*notices, *slips(request, rows, profiles)]
    # The rows of a class that is served first do not say that the others are left behind.
    said = {notice for row in rows for notice in row.notices}
    notices += dict.fromkeys(n for profile in profiles for n in profile.notices if n not in said)
    answers = questions.coverage(rows) if request.experiments else []
    if request.compare:
        if len(analyses) < 2:
            raise InputError("--compare: there is one point; sweep a key, or use --versus")
        label = describe(analyses[0].dataset.parameters)
        rows += [
            row for s in analyses[1:] for row in comparisons.differences(s, analyses[0], label)
        ]
    if versus:
        rows += _against(analyses, analyses_of(versus[1], request), versus[0])
    for goal in ("maximize", "minimize"):
        if text := getattr(request, goal):
            answers.append(
                comparisons.best(analyses, questions.Quantity.parse(text, profiles), goal)
            )
    if request.smallest and request.target and not request.staffing:
        answers += targets.smallest(analyses, request.smallest, request.target)
    featured = []
    if request.every is not None:
        others = analyses_of(versus[1], request) if versus else []
        by_period = {analysis: ByPeriod(analysis) for analysis in [*analyses, *others]}
        points = [by_period[analysis] for analysis in analyses]
        rows += [row for point in points for row in _period_rows(point)]
        pairs = [(s, analyses[0], label) for s in analyses[1:]] if request.compare else []
        pairs += [(*pair, versus[0]) for pair in _pairs(analyses, others)] if versus else []
        for ours, theirs, name in pairs:
            rows += _period_differences(by_period[ours], by_period[theirs], name)
        answers += [periods_meeting(point) for point in points if point.targets]
        featured = [] if request.metrics else [q.metric for q in points[0].headline()]
    if unit := profiles[0].time_unit:  # in each row, as a CSV report has nothing else
        rows = [replace(row, extras=row.extras | {"time_unit": unit}) for row in rows]
    featured = list(dict.fromkeys(featured))
    scopes = {name: kind for profile in profiles for name, kind in profile.scope_kinds.items()}
    return Report(
        rows, list(notices), answers, featured=featured, digits=request.digits, scopes=scopes
    )


def _period_rows(point: ByPeriod) -> list[Row]:
    """Of the metrics that are asked for, and of whatever else a target is about."""
    rows = [row for metric in point.metrics for row in point.rows(metric)]
    for quantity in (target.quantity for target in point.targets):
        if not any(
            (r.metric, r.statistic) == (quantity.metric, quantity.statistic.name) for r in rows
        ):
            rows += point.rows(point.whole.profile.metric(quantity.metric), quantity)
    return rows


def _period_differences(ours: ByPeriod, theirs: ByPeriod, label: str) -> Iterator[Row]:
    """Of the periods that both have."""
    others = dict(zip(map(tuple, theirs.spans), theirs.analyses, strict=True))
    for index, analysis in enumerate(ours.analyses):
        if other := others.get(tuple(ours.spans[index])):
            for row in comparisons.differences(analysis, other, label):
                yield ours.in_period(row, index, {})


def check_request(request: Request, profiles: list[Profile], traced: bool) -> None:
    """Refuse, before anything is simulated, what could not be answered afterwards."""
    check_if_split(request, profiles)
    if SPLITTING in request.methods and profiles[0].model != SPLITTING:
        raise InputError("--method splitting: it is the method of split runs; add --rare")
    if "controls" in request.methods and all(map(no_controls, profiles)) and not request.smallest:
        raise InputError(f"--method controls: {no_controls(profiles[0])}")
    statistics = statistic_names(request)
    for name in set(statistics) - set(TABLES):
        parse_statistic(name, profiles[0])
    wanted = [m.name for ms in chosen_metrics(profiles, list(request.metrics)) for m in ms]
    for text in filter(None, [request.maximize, request.minimize]):
        wanted.append(questions.Quantity.parse(text, profiles).metric)
    wanted += [targets.Target.parse(text, profiles).quantity.metric for text in request.target]
    unstored = {m.name for profile in profiles for m in profile.metrics if not m.stored}
    needing = [f"the metric {name}" for name in unstored.intersection(wanted)]
    needing += [f"--statistic {name}" for name in statistics if name.startswith("lag")]
    needing += [f"the {m} method" for m in request.methods if m != "all" and METHODS[m].needs_trace]
    if needing and not traced:
        raise InputError(needs_trace(needing[0]))


def analyses_of(datasets: list[Dataset], request: Request) -> list[PointAnalysis]:
    if request.replications is not None:
        text = str(request.replications)
        datasets = [one.only(_used(text, one.replications)) for one in datasets]
    return [PointAnalysis(dataset, request) for dataset in datasets]


def _used(text: str, there: list[int]) -> list[int]:
    """`5` is the first five; otherwise numbers and ranges, such as `1-5,8` or `3-3`."""
    if not re.fullmatch(r"\d{1,9}(-\d{1,9})?(,\d{1,9}(-\d{1,9})?)*", text):
        raise InputError(f'--replications: "{text}" is not allowed; write a count, or as in 1-5,8')
    ranges = [[int(end) for end in part.split("-")] for part in text.split(",")]
    ranges = [[1, int(text)]] if text.isdigit() else ranges
    used = [number for number in there if any(r[0] <= number <= r[-1] for r in ranges)]
    if not used or max(r[-1] for r in ranges) > there[-1] or min(r[0] for r in ranges) < 1:
        raise InputError(
            f"--replications {text}: there are {there[0]} to {there[-1]}; choose from those"
        )
    return used


def _experiments(analysis: PointAnalysis) -> Iterator[tuple[dict[str, int], PointAnalysis]]:
    count, runs = analysis.request.experiments, analysis.dataset.replications
    if not count:
        yield {}, analysis
        return
    if len(runs) % count:
        fix = "choose a count that divides them, or fewer --replications"
        raise InputError(f"--experiments: {len(runs)} runs do not split into {count}; {fix}")
    size = len(runs) // count
    for i in range(count):
        part = analysis.dataset.only(runs[i * size : (i + 1) * size])
        yield {"experiment": i + 1}, PointAnalysis(part, analysis.request)


def _check_something_applied(rows: list[Row]) -> None:
    refused = [n.message for row in rows for n in row.notices if n.code == "not-applicable"]
    if rows and len(refused) == len(rows):
        raise InputError(f"--method {refused[0]}")
    if not rows:
        raise InputError(
            "these methods, statistics and metrics do not go together. The methods chi2 and "
            "moments are only for std and variance. A rate or a derived metric has only a mean. "
            "An average over time has no lags. A bound with a unit is only for times"
        )


def _pairs(
    analyses: list[PointAnalysis], others: list[PointAnalysis]
) -> Iterator[tuple[PointAnalysis, PointAnalysis]]:
    """Points are paired by their parameters; a lone point is the baseline of all."""
    for analysis in analyses:
        same = [o for o in others if o.dataset.parameters == analysis.dataset.parameters]
        yield from ((analysis, other) for other in (others if len(others) == 1 else same))


def _against(analyses: list[PointAnalysis], others: list[PointAnalysis], label: str) -> list[Row]:
    rows = [
        row for pair in _pairs(analyses, others) for row in comparisons.differences(*pair, label)
    ]
    if not rows:
        raise InputError(
            f"--versus {label}: it has no point and metric in common with these results; "
            "sweep the same values"
        )
    return rows
