"""A campaign from start to end: take the folder, do what is missing, and report."""

import logging
import math
import platform
import time
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numba
import numpy
import pyarrow
import scipy

from simq.analysis.datasets import UNFINISHED, StoredPoint, open_results
from simq.analysis.questions import check_swept
from simq.analysis.reporting import build_report, check_request
from simq.analysis.request import Request
from simq.campaign.plan import NoRoom, Planned, check_limits, check_room
from simq.campaign.precision import Goal, Pursuit, aims, first_stage
from simq.campaign.runner import Execution, Runner
from simq.config.load import Config
from simq.errors import Notice
from simq.files import write_atomically
from simq.progress import Progress
from simq.report.rows import Report
from simq.results.folder import REPORT, announce, claimed, prune
from simq.results.manifest import Manifest
from simq.text import describe
from simq.version import __version__

DEFAULT_REPLICATIONS = 10
NOT_REACHED = "precision-not-reached"

log = logging.getLogger("simq")


@dataclass(frozen=True)
class Precision:
    goals: list[Goal]
    max_runs: int  # for each point
    max_time: float  # seconds, for all


def plan_of(config: Config, replications: int | None) -> list[Planned]:
    plan = [
        Planned(
            point.parameters,
            point.model,
            point.model.profile(),
            replications or point.model.replications or DEFAULT_REPLICATIONS,
        )
        for point in config.points
    ]
    check_limits(plan)
    return plan


def check_questions(request: Request, plan: list[Planned], trace: str) -> None:
    check_request(request, [point.profile for point in plan], trace != "none")
    if request.smallest:
        check_swept(request.smallest, [point.parameters for point in plan])


@dataclass
class Campaign:
    config: Config
    out: Path
    execution: Execution
    request: Request
    progress: Progress

    def conduct(self, replications: int | None, precision: Precision | None, tidy: bool) -> Report:
        plan = plan_of(self.config, replications)
        if precision:
            plan = [first_stage(point, replications, precision.max_runs) for point in plan]
            aimed = {
                m.name for p in plan for m, _ in aims(precision.goals, self.request, p.profile)
            }
            check_questions(
                replace(self.request, metrics=sorted(aimed)), plan, self.execution.trace
            )
        check_questions(self.request, plan, self.execution.trace)
        trace, shards = self.execution.trace, self.execution.shard[1]
        if not self.out.exists():  # refuse before there is a folder to leave behind
            check_room(self.out, sum(p.replications * p.bytes(trace) for p in plan) / shards, trace)
        runner = Runner(self.out, self.execution, self.progress)
        with claimed(self.out, shards > 1, self._waiting), closing(runner):
            if precision:
                self._pursue(runner, plan, precision)
            else:
                missing = runner.missing(plan)
                self._announce(plan, [])
                runner.complete(missing)
            datasets, notices = open_results([self.out])
            report = build_report(datasets, self.request, notices + runner.notices)
            if not {UNFINISHED.code, NOT_REACHED} & {notice.code for notice in report.warnings}:
                write_atomically(self.out / REPORT, report.to_json().encode())
                if tidy:
                    prune(self.out)
        return report

    def _waiting(self) -> None:
        log.warning("waiting for another simq to finish with %s", self.out)

    def _pursue(self, runner: Runner, plan: list[Planned], precision: Precision) -> None:
        deadline = time.monotonic() + precision.max_time
        pursuits = [Pursuit(p, precision.goals, self.request, precision.max_runs) for p in plan]
        missing = runner.missing(plan)
        stage = dict(enumerate(plan))
        limit = "raise --max-runs, or see to its warnings"
        while stage:
            # The manifest names whole stages only, so a campaign that is cut short has a result.
            self._announce([pursuit.point for pursuit in pursuits], [UNFINISHED])
            if not runner.complete(missing, deadline):
                limit = "repeat the command to go on, or raise --max-time"
                break
            for i, point in stage.items():
                pursuits[i].point = point
            following = {i: self._next_stage(runner, pursuits[i]) for i in stage}
            stage = {i: point for i, point in following.items() if point}
            try:
                missing = runner.missing(list(stage.values()))
            except NoRoom as error:
                limit = str(error)
                break
        runner.close()
        notices = []
        if short := [pursuit.point.parameters for pursuit in pursuits if not pursuit.reached]:
            where = f" at {'; '.join(map(describe, short[:5]))}" if short[0] else ""
            where += f" and {len(short) - 5} more points" if len(short) > 5 else ""
            message = f"the budget ran out before a trustworthy interval was that narrow{where}"
            notices.append(Notice(NOT_REACHED, f"{message}; {limit}"))
        self._announce([pursuit.point for pursuit in pursuits], notices)

    def _next_stage(self, runner: Runner, pursuit: Pursuit) -> Planned | None:
        point = pursuit.point
        runs = runner.folder(point).runs()
        return pursuit.next_stage(StoredPoint.of(point.entry(), point.profile, runs))

    def _announce(self, plan: list[Planned], notices: list[Notice]) -> None:
        versions = {"simq": __version__, "python": platform.python_version()}
        versions |= {m.__name__: m.__version__ for m in (numpy, scipy, numba, pyarrow)}
        manifest = Manifest(
            name=self.config.name,
            config=self.config.data,
            points=[point.entry() for point in plan],
            trace=self.execution.trace,
            inputs=self.config.inputs,
            versions=versions,
            find=self.config.find,
            notices=self.config.notices + notices,
        )
        announce(self.out, manifest)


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
