"""The functions behind the commands. Their keywords are the commands' flags."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simq.analysis.request import Request
from simq.core.errors import InputError, suggest
from simq.core.progress import Progress
from simq.core.speed import collector_paused
from simq.report.report import Report
from simq.storage.readers import InMemory, Reading, as_source, is_results

if TYPE_CHECKING:
    from simq.analysis.datasets import Dataset
    from simq.core.errors import Notice
    from simq.fitting.rates_report import ScheduleReport
    from simq.fitting.result import FitReport
    from simq.models.load import Config

Source = str | Path | Mapping[str, Any]  # a config's path, or its content
Data = Any  # a path; or a list, an array, a mapping of columns or a data frame
Plugins = str | Path | Sequence[str | Path]
TRACES = ("parquet", "csv", "none")
MAX_JOBS = 1024
DEFAULT_MAX_RUNS = 10_000


def run(config: Source, **options: Any) -> Report:
    """One run of each point, with intervals from within the run. Options as for `replicate`."""
    return replicate(config, 1, **options)


def replicate(
    config: Source,
    n: int | None = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Plugins = (),
    trace: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    precision: str | float | Sequence[str | float] = (),
    max_runs: int | None = None,
    max_time: str | float | None = None,
    rare: bool = False,
    prune: bool = False,
    progress: Progress | None = None,
    plot: str | Path | None = None,
    plot_format: str = "png",
    html: str | Path | None = None,
    figures: str | Sequence[str] = (),
    **analysis: Any,
) -> Report:
    """Independent replications of each point, written to `out` and analyzed as by `analyze`."""
    loaded = _load(config, seed, set, plugins)
    n = analysis.pop("replications", n)  # the long name of -n, and no choice among runs here
    request = replace(_request(analysis, loaded.find), drawn=bool(plot or html))
    from simq.campaign.precision import parse_goals
    from simq.campaign.run import Campaign, Precision, parse_seconds
    from simq.campaign.runner import Execution
    from simq.models.base import MAX_REPLICATIONS
    from simq.report.commands import given

    _check_count("-n", n, 1, MAX_REPLICATIONS)
    figures = _checked_figures(plot, plot_format, html, figures)
    if shard and (plot is not None or html is not None):
        fix = "give it to simq analyze when all the shards are done"
        raise InputError(f"{'--html' if html else '--plot'}: a shard has only some runs; {fix}")
    _check_count("--jobs", jobs, 1, MAX_JOBS)
    _check_count("--max-runs", max_runs, 2, MAX_REPLICATIONS)
    if rare:
        from simq.campaign.rare import split_config

        if trace in ("parquet", "csv") or n == 1:
            cause = (
                "one run cannot show how runs vary"
                if n == 1
                else "a run that splits has no single trace"
            )
            raise InputError(f"--rare: {cause}; leave {'-n' if n == 1 else '--trace'} out")
        loaded, trace = split_config(loaded, request), trace or "none"
    trace = _trace(trace, request)
    if not (seconds := parse_seconds(max_time)) > 0:
        raise InputError(
            f'--max-time: "{max_time}" is not a time; write one such as 90s, 15m or 2h'
        )
    goals = parse_goals([precision] if isinstance(precision, str | float | int) else precision)
    if goals and (shard or n == 1):
        cause = (
            "shards cannot see each other's results"
            if shard
            else "one run cannot show how runs vary"
        )
        raise InputError(f"--precision: {cause}; leave {'--shard' if shard else '-n'} out")
    if not goals and (max_runs or max_time):
        flag = "--max-runs" if max_runs else "--max-time"
        raise InputError(f"{flag} is the budget of --precision; add --precision, or leave it out")
    if prune and shard:
        raise InputError("--prune: other shards may be writing; prune in a command without --shard")
    execution = Execution(trace, jobs, scheduler, _shard(shard))
    folder = Path(out) if out is not None else Path("results", loaded.name.lstrip(".") or "config")
    files = [plugins] if isinstance(plugins, str | Path) else plugins
    flags = given({"n": n, "precision": precision, "max_runs": max_runs, "max_time": max_time})
    flags |= given({"rare": rare, "trace": None if trace == _trace(None, request) else trace})
    flags |= given({"plugins": [Path(file).name for file in files], **analysis})
    campaign = Campaign(loaded, folder, execution, request, progress or Progress(), flags)
    precise = Precision(goals, max_runs or DEFAULT_MAX_RUNS, seconds) if goals else None
    report = campaign.run(n, precise, prune)
    if report.rows and (plot is not None or html is not None):
        from simq.report.build import analyses_of
        from simq.report.plots.publish import publish
        from simq.report.provenance import Input, provenance_of

        analyses = analyses_of(_open([folder], Reading(), request)[0], request)
        made = Input([folder], analyses)
        provenance = (
            None if html is None else provenance_of(made, {"figures": figures}, analyzed=False)
        )
        publish(analyses, report, str(folder), plot, plot_format, html, figures, provenance)
    return report


@collector_paused()
def check(
    config: Source,
    n: int | None = None,
    *,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Plugins = (),
    trace: str | None = None,
    plot: str | Path | None = None,
    plot_format: str = "png",
) -> dict[str, Any]:
    """Validate a config, and give its plan, loads and exact results. Nothing is simulated.

    `plot` is a folder for a drawing of the network; of a sweep, that of its first point.
    """
    from simq.campaign.plan import outline
    from simq.campaign.run import check_questions, plan_of, searches_of
    from simq.models.base import MAX_REPLICATIONS
    from simq.report.plots.places import check_places

    _check_count("-n", n, 1, MAX_REPLICATIONS)
    check_places(plot, plot_format, None)
    loaded = _load(config, seed, set, plugins)
    plan = plan_of(loaded, n)
    request = _request({}, loaded.find)
    trace = _trace(trace, request)
    check_questions(request, plan, trace)
    searches_of(loaded, plan, request, n)  # refuses a key that cannot be searched
    if plot is not None:
        from simq.report.plots.network import save_network

        save_network(plan[0].model, loaded.name, plan[0].parameters, Path(plot), plot_format)
    read = {"read": loaded.accounts} if loaded.accounts else {}
    return outline(plan, trace, loaded.notices + loaded.remarks) | read


def analyze(
    *paths: Data,
    versus: Data | None = None,
    plot: str | Path | None = None,
    plot_format: str = "png",
    html: str | Path | None = None,
    figures: str | Sequence[str] = (),
    **options: Any,
) -> Report:
    """Intervals from a results folder, from the folders of its shards, or from your own data.

    Several files, arrays or data frames are several replications.
    """
    from simq.report.build import analyses_of, build_report
    from simq.report.firsts import report_by_first
    from simq.storage.results.folder import question_of

    if not paths:
        raise InputError("there is nothing to analyze; name a results folder or a file")
    figures = _checked_figures(plot, plot_format, html, figures)
    flags, first = options | {"figures": figures}, options.get("first")
    firsts: list[Any] = sorted({*first}) if isinstance(first, list | tuple) else [first]
    options["first"] = firsts[-1] if firsts else None
    several = len(paths) > 1
    places = [_place(data, f"data {k}" if several else "data") for k, data in enumerate(paths, 1)]
    reading = Reading(**{f.name: options.pop(f.name, None) for f in fields(Reading)})
    find = question_of(Path(str(places[0]))) if is_results(places[0]) else {}
    if options.get("every") is not None:  # the config's targets are then held against each period
        find = {key: value for key, value in find.items() if key != "smallest"}
    request = replace(_request(options, find), drawn=bool(plot or html))
    if request.staffing:
        fix = "ask simq replicate, or leave --smallest out to check the target in each period"
        raise InputError(f"--smallest with --every has to simulate each plan; {fix}")
    datasets, notices, read = _open(places, reading, request)
    other = None
    if versus is not None:
        place = _place(versus, "versus")
        others, said, also = _open([place], reading, request)
        other, notices, read = (_name(versus, place), others), notices + said, read + also
    if len(firsts) > 1:
        report = report_by_first(datasets, request, firsts, notices, other)
    else:
        report = build_report(datasets, request, notices, other)
    report = replace(report, read=read)
    if plot is not None or html is not None:
        from simq.report.plots.publish import publish
        from simq.report.provenance import Input, provenance_of

        title, analyses = ", ".join(map(_name, paths, places)), analyses_of(datasets, request)
        theirs = other and Input([place], analyses_of(other[1], request))
        provenance = None if html is None else provenance_of(Input(places, analyses), flags, theirs)
        publish(analyses, report, title, plot, plot_format, html, figures, provenance)
    return report


def _checked_figures(
    plot: str | Path | None, plot_format: str, html: str | Path | None, names: str | Sequence[str]
) -> Sequence[str]:
    from simq.report.plots.kinds import KINDS
    from simq.report.plots.places import check_figures, check_places

    check_places(plot, plot_format, html)
    names = [names] if isinstance(names, str) else names
    check_figures(names, KINDS, plot is not None or html is not None)
    return names


def fit(
    data: Data,
    *,
    plot: str | Path | None = None,
    plot_format: str = "png",
    figures: str | Sequence[str] = (),
    **options: Any,
) -> "FitReport | ScheduleReport":
    """Fit distributions to data or to a series of a results folder; with `every`, a schedule."""
    from simq import fitting
    from simq.fitting.plots import OF_FITS, OF_SCHEDULES, save_plots
    from simq.report.plots.places import check_figures, check_places

    _check_names(options, fitting.Fitting, Reading)
    check_places(plot, plot_format, None)
    figures = [figures] if isinstance(figures, str) else figures
    names = OF_FITS if options.get("every") is None else OF_SCHEDULES
    check_figures(figures, names, plot is not None)
    report = fitting.fit(_place(data, "data"), **options)
    if plot is not None:
        save_plots(report, Path(plot), plot_format, figures)
    return report


def _place(data: Data, name: str) -> Path | InMemory:
    from simq.storage.results.folder import results_of

    if isinstance(data, Report):
        raise InputError(f"{name}: a report holds no data; give the path of its results folder")
    source = as_source(data, name)
    return results_of(source) if isinstance(source, Path) else source


def _name(data: Data, place: Path | InMemory) -> str:
    """A path as the user wrote it."""
    return str(data if isinstance(data, str | Path) else place)


def _check_names(options: Mapping[str, Any], *kinds: Any) -> None:
    """The keywords must be fields of these dataclasses."""
    known = [f.name for kind in kinds for f in fields(kind) if f.metadata.get("option", True)]
    for name in options.keys() - known:
        raise InputError(f'unknown option "{name}"; {suggest(name, known)}')


def _open(
    paths: list[Path | InMemory], reading: Reading, request: Request
) -> tuple[list["Dataset"], list["Notice"], list[dict[str, Any]]]:
    folders = [path for path in paths if isinstance(path, Path) and is_results(path)]
    if not folders:
        from simq.analysis.files import open_files

        return open_files(paths, reading, request)
    if len(folders) < len(paths):
        stray = next(path for path in paths if path not in folders)
        raise InputError(f"{stray} is not a folder, as {folders[0]} is; give folders or files")
    if reading != Reading():
        fix = "choose with --metric, or name one of its trace files"
        raise InputError(f"{folders[0]}: options for reading a file do not apply to results; {fix}")
    from simq.analysis.datasets import open_results
    from simq.storage.results.folder import accounts_of

    datasets, notices = open_results(folders, all_runs=request.replications is not None)
    return datasets, notices, accounts_of(folders[0])


def _load(
    config: Source, seed: int | None, keys: Mapping[str, Any] | None, plugins: Plugins
) -> "Config":
    from simq.models.load import load_config

    overrides = {**(keys or {}), **({} if seed is None else {"seed": seed})}
    if not plugins:
        return load_config(config, overrides)
    from simq.models.plugin import load_plugins

    files = [plugins] if isinstance(plugins, str | Path) else plugins
    return load_config(config, overrides, load_plugins([Path(file) for file in files]))


def _request(options: dict[str, Any], find: dict[str, Any]) -> Request:
    """A question among the options replaces the config's own."""
    asked = any(options.get(key) for key in ("maximize", "minimize", "smallest", "target"))
    given = {key: value for key, value in options.items() if value is not None}
    _check_names(given, Request)
    return Request(**given if asked else given | find)


def _check_count(flag: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{flag}: {value:,} is not allowed; give {least} to {most:,}")


def _trace(trace: str | None, request: Request) -> str:
    """A staffing plan is confirmed on hundreds of runs, whose traces few would want."""
    if trace is None:
        return "none" if request.staffing else "parquet"
    if trace not in TRACES:
        raise InputError(f'--trace: unknown "{trace}"; {suggest(trace, TRACES)}')
    return trace


def _shard(text: str | None) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text or "1/1")
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f'--shard: "{text}" is not allowed; write I/N with I from 1 to N, as 2/8')
    return int(match[1]), int(match[2])
