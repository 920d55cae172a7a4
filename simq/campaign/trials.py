"""Trials of staffing plans: runs that are summarised by period, and never stored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from simq.analysis.datasets import Dataset
from simq.analysis.period_targets import CLEAR, leads, named
from simq.analysis.periods import ByPeriod
from simq.analysis.point import PointAnalysis
from simq.analysis.request import Request
from simq.campaign.plan import Planned
from simq.campaign.work import OnRows, RunInProgress
from simq.campaign.workers import Threads
from simq.core.arrays import Floats, Ints
from simq.core.profile import metric_name
from simq.core.progress import Progress
from simq.core.series import Axis, Series, View
from simq.models.base import Model

OTHER_SEED = 1 << 62  # flipped in the config's seed, so that the plan's own runs are fresh


@dataclass(frozen=True)
class Simulated(Dataset):
    """Runs that are simulated when their series are asked for."""

    model: Model = field(kw_only=True)
    on_rows: OnRows = field(kw_only=True)
    gave_up: set[int] = field(default_factory=set)  # the runs that left customers unserved

    def observations(self) -> int:
        return round(len(self.replications) * self.profile.axis.observations)

    def traced(self) -> bool:
        return True

    def series(self, replication: int, axis: Axis, view: View) -> Iterator[tuple[str, Series]]:
        run = RunInProgress(self.model, self.profile, replication, self.on_rows)
        yield from run.series(view)
        if any(notice.code == "unfinished-customers" for notice in run.notices):
            self.gave_up.add(replication)


class Trials:
    """All on the same streams. `point` makes the point that has these counts of servers."""

    def __init__(
        self,
        point: Callable[[list[int]], Planned],
        request: Request,
        threads: Threads,
        progress: Progress,
    ) -> None:
        self.point, self.request, self.threads, self.progress = point, request, threads, progress
        self._leads: dict[tuple[int, ...], Floats] = {}
        self._closing = -1  # the period that must serve whoever is left

    def _run(self, runs: int, counts: Ints, metrics: list[str]) -> tuple[ByPeriod, Simulated]:
        point = self.point(counts.tolist())
        model = point.model.model_copy(update={"seed": point.model.seed ^ OTHER_SEED})
        numbers = [1] if point.profile.replayed else list(range(1, runs + 1))
        self.progress.expect(len(numbers) * point.profile.axis.observations)
        dataset = Simulated({}, point.reported, numbers, model=model, on_rows=self.threads.on_rows)
        request = replace(self.request, statistics=())
        return ByPeriod(PointAnalysis(dataset, request), self.threads.map, metrics), dataset

    def survey(self, runs: int, size: int, most: int) -> tuple[Ints, Ints, int]:
        """With nobody waiting: counts to start from, the least counts, and one that is ample."""
        busy = metric_name("busy_servers", ".".join(str(self.request.smallest).split(".")[1:-1]))
        names = {metric.name for metric in self.point([most] * size).profile.metrics}
        busy, ample = busy if busy in names else "in_system", most
        for count in (1, runs):  # so many servers may be slow, if they break down
            by_period, _ = self._run(count, np.full(size, ample), [busy, "loss_probability"])
            found = by_period.sums.of(by_period.whole.profile.metric(busy))
            ample = min(int(4 * found.extremes[1]) + 20, most)
        weight, total = (cells.sum(axis=0).reshape(size, -1).sum(axis=1) for cells in found.cells)
        load = total / np.maximum(weight, 1e-300)
        # A period that may have arrivals needs a server, or nobody would be seen to wait in it.
        least = np.array([int(bool(extras["arrivals"])) for extras in by_period.load])
        self._closing = min(size - int(least[::-1].argmax()), size - 1)
        least[0] |= not least.any()
        return np.clip(np.ceil(load + load**0.5).astype(int), least, ample), least, ample

    def leads(self, runs: int, counts: Ints) -> Floats:
        if (key := (runs, *counts.tolist())) not in self._leads:
            by_period, dataset = self._run(runs, counts, [])
            found = np.nan_to_num(
                leads(by_period, hopeful=True), nan=np.inf, posinf=np.inf, neginf=-np.inf
            )
            if dataset.gave_up:  # their waits are in no mean
                found[self._closing] = -np.inf
            self._leads[key] = found
        return self._leads[key]

    def missed(self, runs: int, counts: Ints) -> str:
        """The periods that clearly miss a target; or else those that do not clearly meet it."""
        found, by_period = self.leads(runs, counts), self._run(0, counts, [])[0]
        limit = -CLEAR if found.min() <= -CLEAR else 0.999 * CLEAR
        return named(by_period, [by_period.spans[i] for i in np.flatnonzero(found <= limit)])
