"""What a worker does: simulate some runs of a point, and write their files."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simq.campaign.plan import Planned
from simq.core.errors import Notice, RunError
from simq.core.profile import Profile
from simq.core.series import Records, Series, View
from simq.core.text import describe
from simq.models.base import Model
from simq.storage.results.point import PointFolder
from simq.storage.results.summaries import RunFacts, RunResult, write_summaries
from simq.storage.results.traces import TableWriter, trace_names
from simq.storage.summary.periods import Folding
from simq.storage.summary.tally import Summary

TASK_SECONDS = 0.5  # the planned length of a task; about this much is lost if simq is killed

# Is called with the number of rows of each block. It can stop the run by raising an exception.
OnRows = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class Task:
    """Runs of one point. Their summaries share a file, unless they take far longer than planned."""

    point: Planned
    replications: list[int]
    trace: str

    @property
    def observations(self) -> float:
        return len(self.replications) * self.point.profile.axis.observations


def run_replications(task: Task, results: Path, on_rows: OnRows) -> None:
    point = task.point
    folder = PointFolder(results, point.digest)
    folder.summaries.mkdir(parents=True, exist_ok=True)
    finished, begun = [], time.monotonic()
    for replication in task.replications:
        try:
            if task.trace == "none":
                finished.append(run_once(point, replication, {}, on_rows))
            else:
                finished.append(_run_traced(task, replication, folder.traces, on_rows))
        except RunError as error:  # such as a deadlock, which only some points may have
            if point.parameters:
                error.args = (f"{error} (at {describe(point.parameters)})",)
            raise
        if replication == task.replications[-1] or time.monotonic() > begun + 2 * TASK_SECONDS:
            write_summaries(folder.summaries, folder.digest, point.slicing, finished, point.periods)
            finished, begun = [], time.monotonic()


def _run_traced(task: Task, replication: int, traces: Path, on_rows: OnRows) -> RunResult:
    """If the run fails or is stopped, its unfinished trace files are removed."""
    traces.mkdir(exist_ok=True)
    profile, writers = task.point.profile, {}
    with ExitStack() as cleanup:
        for table, name in trace_names(profile, replication, task.trace).items():
            writers[table] = TableWriter(traces / name, profile.tables[table])
            cleanup.callback(writers[table].discard)
        return run_once(task.point, replication, writers, on_rows)


def run_once(
    point: Planned, replication: int, writers: dict[str, TableWriter], on_rows: OnRows
) -> RunResult:
    """Simulate and summarise one run. `writers` has one for each table of its trace, or none."""
    stored, axis, edges = point.stored, point.profile.axis, point.slicing.edges
    summaries = [Summary(stored, point.slicing, axis.observations)]
    if point.periods:
        folding, slicing = Folding(point.periods), point.periods.slicing(point.slicing.bits)
        summaries.append(Summary(stored, slicing, axis.observations, folding))
        edges = np.union1d(edges, folding.edges)
    run = RunInProgress(point.model, point.profile, replication, on_rows, writers)
    for name, block in run.series(View({metric.name for metric in stored}, edges)):
        for summary in summaries:
            summary.add(name, block)
    traces = {writer.path.name: writer.finish() for writer in writers.values()}
    observations = run.rows if axis.timed else int(axis.length)
    facts = RunFacts(replication, observations, run.notices, traces)
    return RunResult(facts, summaries[0].tallies(), summaries[1].tallies() if point.periods else {})


@dataclass
class RunInProgress:
    """One run. It is simulated while its series are read; `rows` and `notices` are known after."""

    model: Model
    profile: Profile
    replication: int
    on_rows: OnRows
    writers: dict[str, TableWriter] = field(default_factory=dict)
    rows: int = 0  # of the main table
    notices: list[Notice] = field(default_factory=list)

    def series(self, view: View) -> Iterator[tuple[str, Series]]:
        return self.model.monitor(self.profile, self._records(), view)

    def _records(self) -> Iterator[Records]:
        streams, main_table = self.model.streams(self.replication), next(iter(self.profile.tables))
        simulate = self.model.simulate if self.writers else self.model.simulate_untraced
        for item in simulate(streams):
            if isinstance(item, Notice):
                self.notices.append(item)
                continue
            added = len(next(iter(item.columns.values()))) if item.table == main_table else 0
            self.rows += added
            self.on_rows(added)
            if self.writers:
                self.writers[item.table].write(item)
            yield item
        self.notices += streams.notices()
