"""Bringing a results folder up to a plan: find the runs that are missing, and have them done."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from simq.campaign.history import History, recomputed
from simq.campaign.plan import Planned, check_room
from simq.campaign.work import TASK_SECONDS, Task
from simq.campaign.workers import Threads, Workers
from simq.core.errors import ClusterError, Notice, RunError
from simq.core.progress import Progress
from simq.core.text import counted, size
from simq.storage.results.point import PointFolder, StoredRun, needed_metrics
from simq.storage.results.traces import column_names

TASK_SLICES = 1 << 16  # bounds a task's memory

LARGE = 1e8  # bytes; so much is announced before it is written

log = logging.getLogger("simq")


@dataclass(frozen=True)
class Execution:
    """How runs are carried out. None of it changes a number."""

    trace: str = "parquet"
    jobs: int | None = None
    scheduler: str | None = None
    shard: tuple[int, int] = (1, 1)


class Runner:
    def __init__(self, results: Path, execution: Execution, progress: Progress) -> None:
        self.results, self.execution, self.progress = results, execution, progress
        self.notices: list[Notice] = []
        self._folders: dict[str, PointFolder] = {}
        self._running: dict[Future[None], Task] = {}
        self._workers: Workers
        if execution.scheduler:
            from simq.campaign.cluster import Cluster

            self._workers = Cluster(results, execution.scheduler, progress.advance)
        else:
            self._workers = Threads(results, execution.jobs, progress.advance)

    def folder(self, point: Planned) -> PointFolder:
        if point.digest not in self._folders:
            self._folders[point.digest] = PointFolder(self.results, point.digest)
        return self._folders[point.digest]

    def missing(self, plan: list[Planned], history: History) -> list[tuple[Planned, list[int]]]:
        """This shard's runs that are not there, if they fit. What is damaged is set aside."""
        shard, shards = self.execution.shard
        missing, before = [], 0
        asked: dict[str, int] = {}  # two points may come to the same model
        for point in plan:
            stored = self.folder(point).runs(point.profile)
            self.folder(point).profile()
            for path in self.folder(point).damaged():
                self._set_aside(point, path)
            wanted = [
                number
                for number in range(asked.get(point.digest, 0) + 1, point.replications + 1)
                if (before + number - shard) % shards == 0
                and not (number in stored and self._whole(point, stored[number]))
            ]
            missing.append((point, wanted))
            asked[point.digest] = max(asked.get(point.digest, 0), point.replications)
            before += point.replications
        trace = self.execution.trace
        needed = sum(len(runs) * point.bytes(trace) for point, runs in missing)
        check_room(self.results, needed, trace)
        if needed > LARGE and trace != "none":
            message = "about %s will be written to %s; --trace none keeps only the summaries"
            log.info(message, size(needed), self.results)
        self._explain(missing, history)
        return missing

    def _explain(self, missing: list[tuple[Planned, list[int]]], history: History) -> None:
        """Say why finished runs will be done again: now, since it may take long, and at the end."""
        reasons: Counter[str] = Counter()
        never_run = []
        for point, runs in missing:
            stored = self.folder(point).runs() if runs else {}
            current = self.folder(point).runs(point.profile) if stored else {}
            never_run.append((point, [number for number in runs if number not in stored]))
            for number in stored.keys() & runs:
                if lacking := self._lacking(point, current.get(number, stored[number])):
                    reasons[f'simq now also stores "{lacking}"'] += 1
        for reason, count in (reasons + history.reasons(never_run)).items():
            self.notices.append(recomputed(reason, count))
            log.warning("%s", self.notices[-1].message)

    def _lacking(self, point: Planned, run: StoredRun) -> str | None:
        """A metric, or a column of the trace, that a later simq than the run's has added."""
        names = needed_metrics(point.profile).difference(run.file.metrics)
        files = run.point.trace(point.profile, run.facts, self.execution.trace) or {}
        for table, path in files.items():
            if run.point.sound(path, run.facts):
                names |= point.profile.tables[table].keys() - column_names(path)
        return min(names, default=None)

    def _whole(self, point: Planned, run: StoredRun) -> bool:
        """Whether it has the trace, periods and controls that are asked for. A trace gives all."""
        if not self._traced(point, run, self.execution.trace):
            return False
        periods = point.periods is None or point.periods in run.by_period
        if periods and (run.has_controls or not point.controls):
            return True
        return any(self._traced(point, run, kind) for kind in ("parquet", "csv"))

    def _traced(self, point: Planned, run: StoredRun, trace: str) -> bool:
        if trace == "none":
            return True
        files = run.point.trace(point.profile, run.facts, trace)
        damaged = [path for path in (files or {}).values() if not run.point.sound(path, run.facts)]
        for path in damaged:
            self._set_aside(point, path)
        return files is not None and not damaged and not self._lacking(point, run)

    def _set_aside(self, point: Planned, path: Path) -> None:
        self.folder(point).set_aside(path)
        self.note_damage(path)

    def note_damage(self, path: Path) -> None:
        message = f"{path} was damaged and is computed again; if that happens again, check the disk"
        self.notices.append(Notice("damaged", message))

    def complete(
        self, missing: list[tuple[Planned, list[int]]], deadline: float = math.inf
    ) -> bool:
        """Do the runs. False if the deadline, on time.monotonic's clock, came first.

        If a point fails, as in a deadlock, the others are finished before its error is raised.
        """
        for point, _ in missing:
            self.folder(point).describe(point.config, point.profile, point.versions)
        self.progress.expect(sum(len(runs) * p.profile.axis.observations for p, runs in missing))
        failed: dict[Planned, RunError] = {}
        tasks = (t for t in self._tasks(missing, self._workers.count()) if t.point not in failed)
        while True:
            # A cluster may grow or shrink, so it is counted afresh.
            for task in islice(tasks, max(3 * self._workers.count() - len(self._running), 0)):
                self._running[self._workers.submit(task)] = task
            if not self._running or time.monotonic() >= deadline:
                break
            for future in wait(self._running, 0.1, FIRST_COMPLETED).done:
                point = self._running.pop(future).point
                try:
                    future.result()
                except RunError as error:
                    if isinstance(error, ClusterError) or not point.parameters:
                        raise
                    failed.setdefault(point, error)
        if failed:
            errors = [failed[point] for point, _ in missing if point in failed]
            raise self._first_of(errors, len(missing))
        return not self._running

    def _first_of(self, errors: list[RunError], points: int) -> RunError:
        """The error of the first point that failed, with what the user can do now."""
        sentences = [str(errors[0])]
        if len(errors) > 1:
            sentences.append(f"{counted(len(errors) - 1, 'other point')} failed too")
        if len(errors) < points:
            sentences.append(f"The other results are kept: see simq analyze {self.results}")
            sentences.append("To go on, take what failed out of the sweep and repeat the command")
        errors[0].args = (". ".join(sentences),)
        return errors[0]

    def _tasks(self, missing: list[tuple[Planned, list[int]]], workers: int) -> Iterator[Task]:
        trace = self.execution.trace
        left = sum(len(runs) * point.seconds(trace) for point, runs in missing)
        for point, runs in missing:
            most = TASK_SLICES // (point.slices * len(point.profile.metrics))
            start = 0
            while start < len(runs):
                # Tasks shrink towards the end, so that the workers finish together.
                seconds = min(max(left / (2 * workers), 0.03), TASK_SECONDS)
                count = max(min(int(seconds / point.seconds(trace)), most), 1)
                yield Task(point, runs[start : start + count], trace)
                left -= count * point.seconds(trace)
                start += count

    def close(self) -> None:
        """Stop what still runs, and give it a moment to remove its unfinished files."""
        self._workers.close()
        wait([future for future in self._running if future.running()], 0.4)
