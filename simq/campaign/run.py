"""A campaign from start to end: take the folder, do what is missing, and report."""

import errno
import logging
import math
import os
import platform
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numba
import numpy
import pyarrow
import scipy

from simq.analysis.datasets import UNFINISHED, StoredPoint, open_campaign
from simq.analysis.request import Request
from simq.analysis.targets import check_swept
from simq.campaign.history import History
from simq.campaign.plan import NoRoom, Planned, check_limits, check_room
from simq.campaign.precision import (
    NOT_REACHED,
    Goal,
    SequentialStopping,
    aims,
    doubtful_goals,
    first_stage,
    log_stage,
    not_reached,
)
from simq.campaign.runner import Execution, Runner
from simq.campaign.search import Search, searches
from simq.campaign.staffing import Staffing
from simq.campaign.workers import Threads
from simq.core.errors import InputError, Notice, RunError
from simq.core.progress import Progress
from simq.core.speed import collector_paused
from simq.core.version import __version__
from simq.models.load import Config, Point
from simq.report.build import build_report, check_request
from simq.report.report import Report
from simq.storage.results.folder import (
    announce,
    check_ours,
    claimed,
    conclude,
    damaged_manifest,
    prune,
)
from simq.storage.results.inventory import superseded
from simq.storage.results.manifest import Manifest

DEFAULT_REPLICATIONS = 10
NOT_YET = Notice(UNFINISHED, "the campaign is not finished; run the same command again")

log = logging.getLogger("simq")


@dataclass(frozen=True)
class Precision:
    goals: list[Goal]
    max_runs: int  # for each point
    max_time: float  # seconds, for all


def plan_of(
    config: Config, replications: int | None, request: Request | None = None
) -> list[Planned]:
    with collector_paused():
        plan = [_planned(point, replications, request) for point in config.points]
    check_limits(plan)
    return plan


def _planned(point: Point, replications: int | None, request: Request | None = None) -> Planned:
    runs = replications or point.model.replications or DEFAULT_REPLICATIONS
    every = (request.every, request.cycle) if request and request.every is not None else None
    facts = point.parameters, point.model, point.model.profile(), runs
    planned = Planned(*facts, derived=point.derived, every=every)
    return with_controls(planned, request) if request else planned


def with_controls(point: Planned, request: Request) -> Planned:
    """With control variates stored if the report will use them. Other runs are spared the cost."""
    wanted = "controls" in request.methods or (point.sequential and not request.methods)
    if not (wanted and point.profile.input_moments and request.every is None):
        return point
    return replace(point, controls=True)


def searches_of(
    config: Config,
    plan: list[Planned],
    request: Request,
    replications: int | None,
    precision: Precision | None = None,
) -> list[Search]:
    """One for each point, if `smallest` names a key that is not swept."""
    if not request.smallest or request.staffing or request.smallest in plan[0].parameters:
        return []

    def plan_point(parameters: dict[str, Any]) -> Planned:
        point = _planned(config.point_at(parameters), replications)
        point = first_stage(point, replications, precision.max_runs) if precision else point
        return with_controls(point, request)

    def stopping(point: Planned) -> SequentialStopping:
        assert precision
        return SequentialStopping(point, precision.goals, request, precision.max_runs)

    return searches(plan, plan_point, request, stopping if precision else None)


def check_questions(request: Request, plan: list[Planned], trace: str) -> None:
    check_request(request, [point.reported for point in plan], trace != "none")
    if request.compare and len(plan) < 2:
        raise InputError("--compare: there is one point; sweep a key, or use analyze --versus")
    if request.smallest in plan[0].parameters and not request.staffing:
        check_swept(str(request.smallest), [point.parameters for point in plan])


@dataclass
class Campaign:
    config: Config
    out: Path
    execution: Execution
    request: Request
    progress: Progress
    options: dict[str, list[str] | bool] | None = None  # of the command, for the manifest
    _staffings: list[Staffing] = field(default_factory=list)

    def run(self, replications: int | None, precision: Precision | None, tidy: bool) -> Report:
        plan = plan_of(self.config, replications, self.request)
        doubts: list[Notice] = []
        if precision:
            doubts += doubtful_goals(precision.goals, self.request, plan[0].reported)
            plan = [first_stage(point, replications, precision.max_runs) for point in plan]
            plan = [with_controls(point, self.request) for point in plan]
            aimed = {
                m.name for p in plan for m, _ in aims(precision.goals, self.request, p.reported)
            }
            check_questions(
                replace(self.request, metrics=sorted(aimed)), plan, self.execution.trace
            )
        check_questions(self.request, plan, self.execution.trace)
        trace, shards = self.execution.trace, self.execution.shard[1]
        staged: Sequence[Search | SequentialStopping]
        staged = searches_of(self.config, plan, self.request, replications, precision)
        if staged and shards > 1:
            cause = "shards cannot see each other's results, so they cannot search"
            raise InputError(f"--smallest: {cause}; sweep {self.request.smallest}")
        if precision and not staged:
            goals, most = precision.goals, precision.max_runs
            staged = [SequentialStopping(point, goals, self.request, most) for point in plan]
        check_ours(self.out)
        if self.request.staffing:
            plan = self._staffed(plan, replications, precision)
        if not self.out.exists():  # refuse before there is a folder to leave behind
            check_room(self.out, sum(p.replications * p.bytes(trace) for p in plan) / shards, trace)
        runner = Runner(self.out, self.execution, self.progress)
        try:
            with claimed(self.out, shards > 1, self._waiting), closing(runner):
                if path := damaged_manifest(self.out):
                    runner.note_damage(path)
                history = History(self.out)
                if staged:
                    seconds = precision.max_time if precision else math.inf
                    manifest = self._run_in_stages(runner, history, staged, seconds)
                else:
                    manifest = self._run_plan(runner, history, [*map(history.located, plan)])
                return self._report(manifest, runner.notices + doubts, tidy)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            fix = "make room or use --trace none, and the same command continues from here"
            raise RunError(f"{self.out}: {os.strerror(error.errno)}; {fix}") from None

    def _staffed(
        self, plan: list[Planned], replications: int | None, precision: Precision | None
    ) -> list[Planned]:
        """Each point with the servers that the search finds for it."""
        execution, request = self.execution, self.request
        if precision:
            fix = "leave it out, or set the number of runs with -n"
            raise InputError(f"--precision: a staffing plan chooses its own precision; {fix}")
        if execution.scheduler or execution.shard[1] > 1:
            flag = "--scheduler" if execution.scheduler else "--shard"
            fix = "find the plan without it, and then put the plan in the config"
            raise InputError(f"{flag}: a staffing plan is searched for on one machine; {fix}")

        def plan_point(parameters: dict[str, Any]) -> Planned:
            return _planned(self.config.point_at(parameters), replications, request)

        self._staffings = [Staffing(point, plan_point, request, replications) for point in plan]
        with closing(Threads(self.out, execution.jobs, self.progress.advance)) as threads:
            return [staffing.find(threads, self.progress) for staffing in self._staffings]

    def _run_plan(self, runner: Runner, history: History, plan: list[Planned]) -> Manifest:
        manifest, sharded = self._manifest(plan, []), self.execution.shard[1] > 1
        if sharded:
            history.check_shard(manifest)
        missing = runner.missing(plan, history)
        announce(self.out, manifest)
        history.note_edits(manifest)
        runner.complete(missing)
        if sharded:
            history.check_shard_again(manifest)
        return manifest

    def _report(self, manifest: Manifest, notices: list[Notice], tidy: bool) -> Report:
        self.progress.stored(self.out)
        self.progress.analyzing()
        datasets, found = open_campaign(manifest, [self.out])
        codes, request = {notice.code for notice in found}, self.request
        if UNFINISHED in codes:  # a shard may have too few runs or points for what is asked
            asked = request.level, (), request.metrics, request.statistics
            request = Request(*asked, every=request.every, cycle=request.cycle)
        report = replace(build_report(datasets, request, found + notices), read=manifest.accounts)
        if request.staffing:  # the last answers hold each point's periods to the targets
            others = len(report.answers) - len(datasets)
            checks = zip(self._staffings, report.answers[others:], datasets, strict=True)
            report.answers[others:] = [s.answer(a, len(d.replications)) for s, a, d in checks]
        if not codes & {UNFINISHED, NOT_REACHED}:
            conclude(self.out, manifest, report.to_json())
            if tidy:
                prune(self.out)
        return report

    def _waiting(self) -> None:
        log.warning("waiting for another simq to finish with %s", self.out)

    def _run_in_stages(
        self,
        runner: Runner,
        history: History,
        staged: Sequence[Search | SequentialStopping],
        seconds: float,
    ) -> Manifest:
        """Each of `staged` looks at the results of its point, and says what to run next."""

        def points() -> list[Planned]:
            return [point for one in staged for point in one.points]

        deadline = time.monotonic() + seconds
        for one in staged:
            one.point = history.located(one.point)
        stage = {i: one.point for i, one in enumerate(staged)}
        missing = runner.missing(list(stage.values()), history)
        limit = "raise --max-runs, or fix what the other warnings describe"
        number = 0
        while stage:
            self.progress.stage(number := number + 1)
            # The manifest names whole stages only, so a campaign that is cut short has a result.
            announce(self.out, self._manifest(points(), [NOT_YET]))
            if not runner.complete(missing, deadline):
                limit = "repeat the command to go on, or raise --max-time"
                break
            for i, point in stage.items():
                staged[i].point = point
            following = {i: self._next_stage(runner, staged[i]) for i in stage}
            log_stage(number, [one for one in staged if isinstance(one, SequentialStopping)])
            stage = {i: history.located(point) for i, point in following.items() if point}
            try:
                missing = runner.missing(list(stage.values()), history)
            except NoRoom as error:
                limit = str(error)
                break
        runner.close()
        notices = []
        if short := [one for one in staged if not one.reached]:
            unstable = all(one.unstable for one in short)
            notices.append(not_reached([one.point for one in short], unstable, limit))
        manifest = self._manifest(points(), notices)
        announce(self.out, manifest)
        history.note_edits(manifest)  # only now is it known which of the earlier points are left
        return manifest

    def _next_stage(self, runner: Runner, one: Search | SequentialStopping) -> Planned | None:
        point = one.point
        runs = runner.folder(point).runs(point.profile)
        return one.next_stage(StoredPoint.of(point.entry(), point.profile, runs))

    def _manifest(self, plan: list[Planned], notices: list[Notice]) -> Manifest:
        versions = {"simq": __version__, "python": platform.python_version()}
        versions |= {m.__name__: m.__version__ for m in (numpy, scipy, numba, pyarrow)}
        points = [point.entry() for point in plan]
        return Manifest(
            name=self.config.name,
            config=self.config.data,
            points=points,
            trace=self.execution.trace,
            inputs=self.config.inputs,
            versions=versions,
            find={} if self.request.staffing else self.config.find,
            accounts=self.config.accounts,
            warnings=self.config.notices + notices,
            plugin=plan[0].config.get("plugin"),
            options=self.options,
            superseded=superseded(self.out, points),
        )


def parse_seconds(text: str | float | None) -> float:
    """From `90`, `90s`, `15m`, `2h` or `1d`; NaN if it is none of them."""
    if text is None:
        return math.inf
    text = str(text).strip()
    unit = {"s": 1, "m": 60, "h": 3600, "d": 86_400}.get(text[-1:])
    try:
        return float(text[:-1] if unit else text) * (unit or 1)
    except ValueError:
        return math.nan
