"""What can be analyzed: the replications of one point, with their summaries and their traces."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from simq.analysis.summaries import FIELDS, RunSummaries
from simq.core.arrays import Ints
from simq.core.derived import Derived, own_metrics
from simq.core.errors import InputError, Notice
from simq.core.profile import Metric, Profile
from simq.core.series import Axis, Series, View
from simq.core.speed import cached_property, collector_paused
from simq.core.text import counted
from simq.models import model_class
from simq.storage.results.folder import is_point
from simq.storage.results.inventory import differing_keys, inventory
from simq.storage.results.manifest import REPEAT, Entry, Manifest
from simq.storage.results.point import PointFolder, StoredRun
from simq.storage.results.summaries import SummaryFile
from simq.storage.summary.periods import Periods
from simq.storage.summary.slicing import Slicing

UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Dataset:
    parameters: dict[str, Any]
    profile: Profile
    replications: list[int]  # their numbers, from 1
    notices: list[Notice] = field(default_factory=list)  # about every metric
    discarded: int = 0  # observations simulated on the way to these runs
    sequential: bool = field(default=False, kw_only=True)  # the runs were chosen by their results

    def only(self, replications: Sequence[int]) -> Self:
        return replace(self, replications=list(replications), discarded=0)

    def observations(self) -> int:
        raise NotImplementedError

    def summary(self, metric: Metric) -> RunSummaries:
        """What was stored of a metric that is `stored`."""
        raise NotImplementedError

    def stored_periods(self, replication: int) -> list[Periods]:
        """Those that the run was summarised by, as it was simulated."""
        return []

    def summary_by(self, periods: Periods, metric: Metric) -> RunSummaries:
        """Of periods that are stored for all the runs."""
        raise NotImplementedError

    def has_controls(self, replication: int) -> bool:
        """Whether `summary` can give that run's control variates."""
        return False

    def traced(self) -> bool:
        """Whether `series` can be had."""
        raise NotImplementedError

    def series(self, replication: int, axis: Axis, view: View) -> Iterator[tuple[str, Series]]:
        """A run's series from its trace. The axis may be shorter, or have another warm-up."""
        raise NotImplementedError

    def blocks(self, replication: int, metric: str, axis: Axis | None = None) -> Iterator[Series]:
        """Every observation of one metric by itself, those of the warm-up included."""
        axis = axis or self.profile.axis
        for name, block in self.series(replication, axis, View({metric}, None)):
            if name == metric:
                yield block.where((block.position >= 0) & (block.position < axis.length))


@dataclass(frozen=True)
class StoredPoint(Dataset):
    runs: dict[int, StoredRun] = field(default_factory=dict)

    @classmethod
    def of(cls, entry: Entry, profile: Profile, runs: dict[int, StoredRun]) -> Self:
        numbers = sorted(number for number in runs if number <= entry.replications)
        profile = _as_stored(profile, {run.file for run in runs.values()})
        facts = entry.parameters, Derived(entry.derived, entry.constants).added_to(profile), numbers
        point = cls(*facts, discarded=entry.discarded, runs=runs, sequential=entry.sequential)
        return point.with_runs(numbers)

    def with_runs(self, numbers: list[int]) -> Self:
        """With these of the stored runs, and what they warned of."""
        notices: dict[str, Notice] = {}
        for notice in [*(n for i in numbers for n in self.runs[i].facts.warnings), *self.notices]:
            notices.setdefault(notice.code, notice)
        return replace(self, replications=numbers, notices=[*notices.values()])

    def observations(self) -> int:
        return self.discarded + sum(self.runs[n].facts.observations for n in self.replications)

    def summary(self, metric: Metric) -> RunSummaries:
        return _read_summaries(metric, self._places[0].file.slicing, self._places, False)

    @cached_property
    def _places(self) -> list["_Place"]:
        return _places_of((self.runs[n].file, self.runs[n].row) for n in self.replications)

    def stored_periods(self, replication: int) -> list[Periods]:
        return list(self.runs[replication].by_period)

    def summary_by(self, periods: Periods, metric: Metric) -> RunSummaries:
        places = _places_of(self.runs[number].by_period[periods] for number in self.replications)
        return _read_summaries(metric, periods.slicing(places[0].file.slicing.bits), places, True)

    def has_controls(self, replication: int) -> bool:
        return self.runs[replication].has_controls

    def _trace(self, replication: int) -> dict[str, Path] | None:
        run = self.runs[replication]
        found = (run.point.trace(self.profile, run.facts, kind) for kind in ("parquet", "csv"))
        return next(filter(None, found), None)

    def traced(self) -> bool:
        return all(map(self._trace, self.replications))

    def series(self, replication: int, axis: Axis, view: View) -> Iterator[tuple[str, Series]]:
        run = self.runs[replication]
        if not (files := self._trace(replication)):
            raise InputError(needs_trace(f"{run.point.path}: this analysis"))
        profile = replace(self.profile, axis=replace(axis, length=self.profile.axis.length))
        profile = replace(profile, metrics=own_metrics(profile))
        records = run.point.records(self.profile, run.facts, files)
        try:
            model = model_class(profile.model)
        except KeyError:
            cause = f'the model "{profile.model}" is from a later simq'
            raise InputError(f"{run.point.path}: {cause}; upgrade simq") from None
        return model.monitor(profile, records, view)


def _as_stored(profile: Profile, files: set[SummaryFile]) -> Profile:
    """A metric that an earlier simq left out of some runs' summaries has to come from traces."""
    stored = {metric.name for metric in profile.metrics if metric.stored}
    if not (lacking := {name for file in files for name in stored.difference(file.metrics)}):
        return profile
    metrics = [replace(m, stored=False) if m.name in lacking else m for m in profile.metrics]
    return replace(profile, metrics=metrics)


class _Place(NamedTuple):
    """The runs of a dataset that one file holds."""

    file: SummaryFile
    rows: Ints  # in the file
    runs: Ints  # the index of each in the dataset


def _places_of(runs: Iterable[tuple[SummaryFile, int]]) -> list[_Place]:
    """Given each run's file, and its row there."""
    pairs = defaultdict(list)
    for index, (file, row) in enumerate(runs):
        pairs[file].append((row, index))
    return [_Place(file, *np.array(own).T) for file, own in pairs.items()]


def _read_summaries(
    metric: Metric, slicing: Slicing, places: list[_Place], by_period: bool
) -> RunSummaries:
    def bins() -> dict[str, np.ndarray]:
        parts = []
        for file, rows, runs in places:
            read, run_of_row = file.bins(metric.name, by_period), np.full(len(file.runs), -1)
            run_of_row[rows] = runs
            read["run"] = run_of_row[read["run"]]
            parts.append({name: values[read["run"] >= 0] for name, values in read.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    first, count = places[0], sum(len(place.runs) for place in places)
    if len(first.file.runs) == count and first.rows.tolist() == [*range(count)]:  # nothing to copy
        return RunSummaries(metric, slicing, bins=bins, **first.file.slices(metric.name, by_period))
    arrays = {name: np.empty((count, len(slicing))) for name in FIELDS}
    for file, rows, runs in places:
        for name, values in file.slices(metric.name, by_period).items():
            arrays[name][runs] = values[rows]
    return RunSummaries(metric, slicing, bins=bins, **arrays)


def needs_trace(what: str) -> str:
    return f"{what} needs a trace, and there is none; simulate again with --trace parquet"


def open_results(
    folders: Sequence[Path], all_runs: bool = False
) -> tuple[list[Dataset], list[Notice]]:
    """The points of one campaign, whose shards may be in several folders; or points by name.

    The runs are those that the latest command asked for, unless all are wanted to choose from.
    """
    if any(map(is_point, folders)):
        return _open_points(folders)
    manifests = [Manifest.read(folder) for folder in folders]
    for folder, manifest in zip(folders, manifests, strict=True):
        if [p.digest for p in manifest.points] != [p.digest for p in manifests[0].points]:
            cause = f"{folder} and {folders[0]} are not shards of one campaign"
            fix = "analyze them separately, or compare them with --versus"
            if versions := manifest.other_versions(manifests[0]):
                cause = f"{folder} and {folders[0]} were made with other software ({versions})"
                fix = "install the same versions everywhere, and run the older shards again"
            raise InputError(f"{cause}; {fix}")
    largest = max(manifests, key=lambda manifest: sum(p.replications for p in manifest.points))
    datasets, notices = open_campaign(largest, folders)
    points = [dataset for dataset in datasets if isinstance(dataset, StoredPoint)]
    if all_runs:
        return [point.with_runs(sorted(point.runs)) for point in points], notices
    return datasets, notices + _passed_over(points)


def open_campaign(
    manifest: Manifest, folders: Sequence[Path]
) -> tuple[list[Dataset], list[Notice]]:
    """Those of the manifest's points that have runs in the folders, and warnings about the rest."""
    notices = list(manifest.warnings)
    found = (_open_point(entry, folders, notices) for entry in manifest.points)
    with collector_paused():
        datasets = [dataset for dataset in found if dataset]
    done = sum(len(dataset.replications) for dataset in datasets)
    if done < (planned := sum(entry.replications for entry in manifest.points)):
        fix = "repeat its command to finish it, or run and name its other shards"
        message = f"the campaign has {done:,} of its {counted(planned, 'run')}; {fix}"
        notices = [n for n in notices if n.code != UNFINISHED] + [Notice(UNFINISHED, message)]
    # Every row says so, because a CSV report has nothing else, and a missing point has no row.
    unfinished = [notice for notice in notices if notice.code == UNFINISHED]
    return [replace(one, notices=one.notices + unfinished) for one in datasets], notices


def _open_point(entry: Entry, folders: Sequence[Path], notices: list[Notice]) -> StoredPoint | None:
    """None if it has none of the entry's runs. What is damaged is added to the notices."""
    points = [PointFolder(folder, entry.digest) for folder in folders]
    # Shards of two versions may store different metrics; the fewest are those that all have.
    profiles = filter(None, [point.profile() for point in points])
    profile = min(profiles, key=lambda profile: len(profile.metrics), default=None)
    runs = {number: run for point in points for number, run in point.runs(profile).items()}
    for path in (path for point in points for path in point.damaged()):
        notices.append(Notice("damaged", f"{path} is damaged; {REPEAT}"))
    if profile and any(number <= entry.replications for number in runs):
        return StoredPoint.of(entry, profile, runs)
    return None


def _passed_over(points: list[StoredPoint]) -> list[Notice]:
    fuller = [point for point in points if len(point.runs) > len(point.replications)]
    if not fuller:
        return []
    extra = sum(len(point.runs) - len(point.replications) for point in fuller)
    lasts = {max(point.runs) for point in points}
    fix = f"to use them all, add -n {min(lasts)}"
    if len(lasts) > 1:
        place = next(iter(fuller[0].runs.values())).point.path
        fix = f"to use all the runs of a point, name its folder, such as {place}"
    cause = f"this leaves out {counted(extra, 'stored run')} beyond those of the latest command"
    return [Notice("more-runs", f"{cause}; {fix}")]


def _open_points(paths: Sequence[Path]) -> tuple[list[Dataset], list[Notice]]:
    """Every run of each point, superseded or not. What differs among them is their parameters."""
    places: dict[str, list[Path]] = defaultdict(list)  # of each digest, the results folders
    for path in paths:
        if not is_point(path):
            fix = "name whole results folders, or the folders of points, but not both"
            raise InputError(f"{path} is not the folder of a point; {fix}")
        path = path if path.parent.name == "points" else path.resolve()
        places[path.name].append(path.parent.parent)
    listed = cache(lambda results: inventory(results, Manifest.read_if_sound(results)))
    notices: list[Notice] = []
    datasets, configs, digests = [], [], []
    for digest, folders in places.items():
        entry = listed(folders[0]).get(digest) or Entry({}, digest, 1, 0)
        if dataset := _open_point(replace(entry, replications=sys.maxsize), folders, notices):
            datasets.append(dataset)
            configs.append(PointFolder(folders[0], digest).config())
            digests.append(digest)
    if not datasets:
        raise InputError(f"{paths[0]}: it has no complete, undamaged run; {REPEAT}")
    if len(datasets) == 1:
        return [datasets[0]], notices
    keys = differing_keys(configs)
    if len(set(map(repr, configs))) < len(configs):  # one config, under two versions
        keys["point"] = digests
    return [
        replace(dataset, parameters={key: values[i] for key, values in keys.items()})
        for i, dataset in enumerate(datasets)
    ], notices
