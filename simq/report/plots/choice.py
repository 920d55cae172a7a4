"""Which figures an analysis gets: those that are named, or the few that suit it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from simq.analysis.estimates import chosen_metrics, statistic_names
from simq.analysis.periods import ByPeriod
from simq.analysis.point import PointAnalysis, Sample
from simq.analysis.questions import Quantity
from simq.analysis.row import Row
from simq.analysis.statistics import TABLES, Lag, Quantile, Share, parse_statistic
from simq.analysis.targets import Target
from simq.core.derived import DerivedMetric
from simq.core.profile import SPLITTING, Metric
from simq.core.text import describe
from simq.report.firsts import FIRST
from simq.report.plots import densities, distribution, intervals, over_time
from simq.report.plots.day import by_default_periods, day
from simq.report.plots.kinds import KINDS
from simq.report.plots.sweeps import sweep
from simq.report.report import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_METRICS = 4  # that get figures of their own
MOST_SWEEPS = 12
OF_STEADY_STATE = ("warmup", "cut")
OF_DISTRIBUTION = ("histogram", "density", "ecdf", "first")
OF_SLICES = ("path", "autocorrelation")  # where there is no trace


class Plot(NamedTuple):
    section: str
    name: str
    kind: str
    draw: Callable[[], "Figure | None"]  # None if the data have no such figure


def plots(
    analyses: list[PointAnalysis], report: Report, notes: list[str], named: Sequence[str] = ()
) -> Iterator[Plot]:
    """The figures in order. What is left out, and why, is added to the notes."""
    if not analyses:
        return
    rows = _plottable(report, analyses[0])
    swept = len(analyses) > 1 and bool(analyses[0].dataset.parameters)
    if swept and (not named or "sweep" in named):
        yield from _sweeps(analyses, rows, notes, bool(named))
    shown = [analyses[0], analyses[-1]] if swept else analyses
    kinds = set()
    for plot in _of_points(shown, report, notes, named, swept):
        kinds.add(plot.kind)
        yield plot
    if kinds and len(shown) < len(analyses):
        notes.append("the figures of single points show the first point and the last")
    could_trace = (one.dataset for one in shown if one.profile.model != SPLITTING)
    if kinds.intersection(OF_SLICES) and not all(dataset.traced() for dataset in could_trace):
        notes.append(
            "with no trace, a path or an autocorrelation shows means over slices of the run; "
            "--trace parquet gives single observations"
        )


def _of_points(
    analyses: list[PointAnalysis],
    report: Report,
    notes: list[str],
    named: Sequence[str],
    swept: bool,
) -> Iterator[Plot]:
    """The figures of single points: first their periods, then each metric."""
    for analysis in filter(_has_periods, analyses if not named or "periods" in named else []):
        point = describe(analysis.dataset.parameters)
        names = f"period by period {point}".strip(), f"day {point}".strip()
        yield Plot(*names, "periods", partial(_day, analysis))
    subjects = _subjects(analyses, swept)
    metrics = list(dict.fromkeys(metric.name for _, metric in subjects))
    rows, firsts = _plottable(report, analyses[0]), _firsts(analyses[0], report.rows)
    left_out = False
    for analysis, metric in subjects:
        keys = analysis.dataset.parameters.items()
        own = [r for r in rows if r.metric == metric.name and keys <= r.parameters.items()]
        kinds = [*named] or _for_question(analysis, firsts)
        if not (named or kinds or swept or _has_periods(analysis)):
            kinds = _for_model(analysis, metric)
        whole = densities.of_all(analysis.profile, metric)
        if whole and whole.name in metrics[:MOST_METRICS]:  # whose density shows this one too
            kinds = [kind for kind in kinds if kind != "density"]
        elif not named and "histogram" in kinds:
            delayed = densities.of_delayed(analysis.profile, metric)
            if delayed and delayed.name in metrics:
                kinds[kinds.index("histogram")] = "density"
        if not (kinds := [kind for kind in kinds if kind not in ("sweep", "periods")]):
            continue
        if metric.name not in metrics[:MOST_METRICS]:
            left_out = True
        elif named or not (whole and whole.name in metrics and kinds == ["histogram"]):
            yield from _of_metric(analysis.sample(metric), own, firsts, notes, kinds, bool(named))
            analysis.forget()
    if left_out:
        notes.append(f"figures show {MOST_METRICS} of {len(metrics)} metrics; choose with --metric")


def _for_question(analysis: PointAnalysis, firsts: list[float]) -> list[str]:
    """The figures that help with what the flags ask."""
    request = analysis.request
    asked = [parse_statistic(name) for name in request.statistics if name not in TABLES]
    tables = {*request.statistics}.intersection(TABLES)
    of_periods = request.every is not None  # then its figure shows the statistics
    wanted = {
        "intervals": request.experiments or len({*request.methods}) > 1 or "all" in request.methods,
        "first": firsts,
        "warmup": request.warmup not in (None, "none", 0) and not _has_days(analysis),
        "histogram": (tables - {"ecdf"} or request.bin_width) and not firsts,
        "ecdf": "ecdf" in tables
        or (any(isinstance(one, Quantile | Share) for one in asked) and not of_periods),
        "autocorrelation": any(isinstance(one, Lag) for one in asked)
        or "autocorrelation" in request.methods,
        "replications": request.needed,
    }
    wanted |= {"cut": wanted["warmup"], "length": wanted["replications"]}
    if analysis.dataset.parameters and not request.experiments:  # a sweep's figure shows these
        wanted |= {"ecdf": "ecdf" in tables, "intervals": False}
    return [kind for kind in KINDS if wanted.get(kind)]


def _for_model(analysis: PointAnalysis, metric: Metric) -> list[str]:
    """Where the flags ask nothing special: how the metric moves, and how it is distributed."""
    if isinstance(metric, DerivedMetric):
        return ["intervals"]
    whole = densities.of_all(analysis.profile, metric)
    if analysis.profile.independent or (whole and whole.name in analysis.request.metrics):
        return ["histogram"]
    several = len(analysis.dataset.replications) > 1 and not _has_days(analysis)
    return ["warmup" if several else "path", "histogram"]


def _firsts(analysis: PointAnalysis, rows: list[Row]) -> list[float]:
    """The lengths of a --first that was given several times."""
    if FIRST in analysis.dataset.parameters:
        return []
    return sorted({row.parameters[FIRST] for row in rows if FIRST in row.parameters})


def _has_days(analysis: PointAnalysis) -> bool:
    """Whether the runs are terminating or have a cycle. Then there is no warm-up to draw."""
    profile = analysis.profile
    cycle = analysis.request.cycle is not None or profile.cycle is not None
    return profile.terminating or cycle


def _has_periods(analysis: PointAnalysis) -> bool:
    return analysis.request.every is not None or (_has_days(analysis) and analysis.axis.timed)


def _day(analysis: PointAnalysis) -> "Figure":
    request = analysis.request
    by_period = by_default_periods(analysis) if request.every is None else ByPeriod(analysis)
    most = MOST_METRICS if request.metrics else max(len(request.target), 2)
    return day(by_period, by_period.headline()[:most])


def _plottable(report: Report, analysis: PointAnalysis) -> list[Row]:
    """The rows to draw: not differences, periods, or the many rows of a histogram."""
    names = {parse_statistic(n).name for n in statistic_names(analysis.request) if n not in TABLES}
    return [row for row in report.rows if row.statistic in names and "period" not in row.extras]


def _sweeps(
    analyses: list[PointAnalysis], rows: list[Row], notes: list[str], every_metric: bool
) -> Iterator[Plot]:
    free = {m.name for analysis in analyses for m in analysis.profile.metrics if not m.fixed}
    if not (every_metric or analyses[0].request.metrics):
        free &= _asked_about(analyses) | {metric.name for _, metric in _subjects(analyses, False)}
    groups = defaultdict(list)
    for row in rows:
        if row.metric in free and row.extras.keys().isdisjoint({"of", "experiment"}):
            groups[f"{row.metric} {row.statistic}".removesuffix(" mean")].append(row)
    if len(groups) > MOST_SWEEPS:
        notes.append(f"figures show {MOST_SWEEPS} of {len(groups)} sweeps; choose with --metric")
    for name, group in list(groups.items())[:MOST_SWEEPS]:
        yield Plot("the sweep", name, "sweep", partial(sweep, group, _targets(analyses)))


def _targets(analyses: list[PointAnalysis]) -> list[Target]:
    profiles = [analysis.profile for analysis in analyses]
    return [Target.parse(text, profiles) for text in analyses[0].request.target]


def _asked_about(analyses: list[PointAnalysis]) -> set[str]:
    """The metrics of the targets and of the search for the best, and the derived ones."""
    request, profiles = analyses[0].request, [analysis.profile for analysis in analyses]
    best = filter(None, [request.maximize, request.minimize])
    quantities = [Quantity.parse(text, profiles) for text in best]
    quantities += [target.quantity for target in _targets(analyses)]
    derived = {metric.name for metric in profiles[0].metrics if isinstance(metric, DerivedMetric)}
    return derived | {quantity.metric for quantity in quantities}


def _subjects(analyses: list[PointAnalysis], swept: bool) -> list[tuple[PointAnalysis, Metric]]:
    """The metrics to draw at each point.

    By default: the first that can vary and, without a sweep, the first average over time.
    """
    asked, subjects = list(analyses[0].request.metrics), []
    chosen = chosen_metrics([analysis.profile for analysis in analyses], asked)
    for analysis, metrics in zip(analyses, chosen, strict=True):
        if not asked:
            free = [metric for metric in metrics if not metric.fixed] or metrics
            steps = [metric for metric in free if metric.kind == "steps" and not swept]
            metrics = list({metric.name: metric for metric in free[:1] + steps[:1]}.values())
        subjects += [(analysis, metric) for metric in metrics]
    return subjects


def _of_metric(
    sample: Sample,
    rows: list[Row],
    firsts: list[float],
    notes: list[str],
    kinds: list[str],
    named: bool,
) -> Iterator[Plot]:
    """The figures of one metric at one point: those of `kinds` that its data allow."""
    analysis, metric = sample.analysis, sample.metric
    point = describe(analysis.dataset.parameters)
    name = f"{metric.name} {point}".strip()
    if not sample.kept.weight.any():
        notes.append(f"no figures of {name}: nothing was observed")
        return
    longest = [row for row in rows if not firsts or row.parameters[FIRST] == firsts[-1]]
    drawings: dict[str, Callable[..., Figure | None]] = {
        "path": over_time.path,
        "warmup": over_time.warmup,
        "histogram": distribution.histogram,
        "density": densities.with_delayed,
        "ecdf": distribution.ecdf,
        "first": partial(_by_first, firsts=firsts),
        "autocorrelation": over_time.autocorrelation,
        "intervals": partial(intervals.side_by_side, reported=longest),
        "cut": intervals.against_cut,
        "replications": intervals.against_replications,
        "length": intervals.against_length,
    }
    derived = isinstance(analysis.profile.metric(metric.name), DerivedMetric)
    fallback = "intervals" if derived else "path"  # the one figure that every metric has
    if derived:
        notes.append(f"{metric.name} is derived, and has no path; choose its parts with --metric")
    if derived or not sample.diagnosis.varies:
        kinds = [kind for kind in kinds if kind == fallback]
    if _has_days(analysis) or not over_time.can_warm_up(sample):
        kinds = [kind if named or kind != "warmup" else "path" for kind in kinds]
        kinds = [kind for kind in kinds if kind not in OF_STEADY_STATE]
    if {*kinds}.intersection(OF_DISTRIBUTION) and not distribution.has_distribution(sample):
        kinds = [kind for kind in kinds if kind not in OF_DISTRIBUTION]
    section = f"{metric.name} at {point}" if point else metric.name
    for kind in kinds if kinds or named else [fallback]:
        yield Plot(section, name, kind, partial(drawings[kind], sample))


def _by_first(sample: Sample, firsts: list[float]) -> "Figure | None":
    dataset, request = sample.analysis.dataset, sample.analysis.request
    metric = dataset.profile.metric(sample.metric.name)
    analyses = (PointAnalysis(dataset, replace(request, first=first)) for first in firsts)
    return densities.by_length([one.sample(metric) for one in analyses]) if firsts else None
