"""Where data come from: values or instants in a file, grouped counts, or a results folder."""

import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.core.exact import Exact
from simq.core.text import counted, describe
from simq.fitting.options import Fitting
from simq.fitting.sample import FitSample, resolution_of
from simq.storage.readers import (
    DataSource,
    InMemory,
    Reading,
    is_results,
    one_series,
    read_recordings,
    read_values,
)

MOST_VALUES = 50_000_000


@dataclass
class FitData:
    name: str
    runs: dict[str, Floats] = field(default_factory=dict)  # each in its order, under its label
    bins: FitSample | None = None  # in place of runs, if only counts are known
    resolution: float | None = None  # None: find it from the values
    instants: list[Floats] | None = None  # of each run from its first, if the values are gaps
    integer: bool = False  # known to be counts
    exact: Exact = field(default_factory=Exact)
    keys: dict[str, Any] | None = None  # by which a config would read the same data
    notices: list[Notice] = field(default_factory=list)
    read: list[dict[str, Any]] = field(default_factory=list)  # the account of a file


def load(path: DataSource, reading: Reading, asked: Fitting) -> FitData:
    if is_results(path):
        if reading != Reading() or any((asked.count_column, asked.upper_column, asked.bin_width)):
            raise InputError(f"{path}: a results folder has no columns; choose with --metric NAME")
        return _of_results(Path(str(path)), asked)
    for flag in ("metric", "replications", "point", "warmup"):
        if getattr(asked, flag) is not None:
            raise InputError(f"--{flag} is for a results folder; for a file give --column")
    if asked.count_column is not None:
        return _of_counts(path, reading, asked)
    if asked.upper_column is not None or asked.bin_width is not None:
        raise InputError("bins need their counts; add --count-column")
    return _of_file(path, reading, asked)


def _of_file(path: DataSource, reading: Reading, asked: Fitting) -> FitData:
    contents = read_recordings(path, replace(reading, kind="samples"))
    first, recordings = one_series(contents), contents.recordings
    if first.steps and not (reading.sort and reading.time_column):
        raise InputError(
            f"{path}: {first.name} is a step function, whose values are not observations of equal "
            "weight; leave out --time-column, or choose another vector"
        )
    check_size(sum(recording.count for recording in recordings), path)
    runs = {
        f"{number}: {each.run.removeprefix(f'{path}, ')}": np.concatenate(
            [values for _, values in each.blocks()]
        )
        for number, each in enumerate(recordings, 1)
    }
    data = FitData(first.name, runs, notices=contents.notices, read=[contents.account.to_dict()])
    several_logs = first.instants and len(runs) > 1
    if not isinstance(path, InMemory) and Path(path).exists() and not several_logs:
        data.keys = _config_keys(Path(path), reading, first.name)
    return _as_gaps(data, asked, reading.scale or 1) if first.instants else data


def _config_keys(path: Path, reading: Reading, column: str) -> dict[str, Any]:
    keys = {"file": str(path.resolve())} | replace(reading, group=None).given()
    if reading.where:
        keys["where"] = list(reading.where)
    if str(reading.column).isdecimal() and reading.column != column:
        keys["column"] = int(str(reading.column))
    return keys


def _as_gaps(data: FitData, asked: Fitting, scale: float) -> FitData:
    runs = list(data.runs.values())
    if falls := sum(int(np.count_nonzero(np.diff(run) < 0)) for run in runs):
        message = (
            f"sorted the instants, {falls:,} of which were earlier than the row above; "
            "if the file holds several runs or days, name their column with --group"
        )
        data.notices.append(Notice("unsorted", message))
    found = resolution_of(np.concatenate(runs) / scale) * scale
    step = found if asked.resolution is None else asked.resolution
    instants = [np.sort(run) - run.min() for run in runs]
    gaps = dict(zip(data.runs, map(np.diff, instants), strict=True))
    return replace(data, name=f"gaps of {data.name}", runs=gaps, resolution=step, instants=instants)


def _of_counts(path: DataSource, reading: Reading, asked: Fitting) -> FitData:
    if str(path) == "-":  # each column is read in a pass of its own
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "counts")).write_bytes(sys.stdin.buffer.read())
            try:
                return _of_counts(copy, reading, asked)
            except InputError as error:
                raise InputError(str(error).replace(str(copy), "standard input")) from None
    ordered = reading.timestamps or reading.sort or reading.group or reading.time_column
    if ordered or asked.thin != 1:
        flags = "--timestamps, --sort, --thin, --group and --time-column"
        raise InputError(f"grouped counts have no order; leave out {flags}")
    if reading.missing == "skip":  # each column would then have other rows
        raise InputError(f"{path}: grouped counts cannot skip a row; fill it in or remove it")
    edges = replace(reading, timestamps=False)
    lower = read_values(path, replace(edges, column=reading.column or 1))
    lows = lower.values
    counts = read_values(path, replace(edges, column=asked.count_column, scale=None)).values
    if (wrong := (counts < 0) | (counts % 1 != 0)).any():
        cause = f"count {wrong.argmax() + 1} is {counts[wrong.argmax()]:g}"
        raise InputError(f"{path}: {cause}; give how many were seen, not shares")
    if asked.upper_column is not None:
        upper = replace(edges, column=asked.upper_column, missing="skip")
        highs = read_values(path, upper, allow_infinite=True).values
        highs = np.append(highs, [np.inf] * (len(lows) - len(highs)))
        bins = _bins(lows, highs, counts, path)
    elif asked.bin_width is not None:
        bins = _bins(lows, lows + asked.bin_width, counts, path)
    else:
        check_size(counts.sum(), path)
        bins = FitSample.of(np.repeat(lows, counts.astype(int)))
    return FitData("value", bins=bins, notices=lower.notices, read=[lower.account.to_dict()])


def _bins(lows: Floats, highs: Floats, counts: Floats, path: DataSource) -> FitSample:
    order = np.argsort(lows)
    lows, highs, counts = lows[order], highs[order], counts[order]
    spaces = lows[1:] - highs[:-1]
    if len(spaces) and np.all(spaces == 1):  # 0 to 9, 10 to 19: both ends are included
        highs, spaces = highs + 1, spaces - 1
    touching = np.abs(spaces) <= 1e-9 * np.abs(lows[1:])
    if (highs <= lows).any() or (spaces[~touching] < 0).any():
        fix = "--column must hold the lower edges, and only the last bin may lack its end"
        raise InputError(f"{path}: bins overlap or have no width; {fix}")
    edges = np.unique(np.concatenate([lows, highs[np.append(~touching, True)]]))
    return FitSample.grouped(edges, np.histogram(lows, edges, weights=counts)[0].astype(float))


def _of_results(folder: Path, asked: Fitting) -> FitData:
    from simq.analysis.datasets import open_results
    from simq.analysis.request import Request
    from simq.report.build import analyses_of

    datasets, notices = open_results([folder], all_runs=asked.replications is not None)
    if not datasets:
        raise InputError(f"{folder}: holds no finished run; repeat the command that wrote it")
    if not 1 <= (point := asked.point or (len(datasets) == 1)) <= len(datasets):
        points = [f"{k}: {describe(d.parameters)}" for k, d in enumerate(datasets[:20], 1)]
        cause = f"holds {counted(len(datasets), 'point')} ({'; '.join(points)})"
        raise InputError(f"{folder}: {cause}; choose one with --point NUMBER")
    dataset = datasets[point - 1]
    metrics = {m.name: m for m in dataset.profile.metrics if m.kind == "samples"}
    if asked.metric not in metrics:
        cause = "--metric must name a metric with a value for each customer or slot"
        raise InputError(f"{folder}: {cause}; choose from {', '.join(metrics)}")
    request = Request(warmup=asked.warmup, replications=asked.replications)
    metric, [analysis] = metrics[asked.metric], analyses_of([dataset], request)
    analysis.require_trace("a fit")
    kept, runs, total = analysis.sample(metric), {}, 0
    for number in analysis.dataset.replications:
        runs[str(number)] = np.concatenate([[], *(block.value for block in kept.blocks(number))])
        check_size(total := total + len(runs[str(number)]), folder)
    notices += [notice for notice in analysis.notices if notice not in notices]
    return FitData(metric.name, runs, integer=metric.integer, exact=metric.exact, notices=notices)


def check_size(count: float, path: DataSource) -> None:
    if count > MOST_VALUES:
        raise InputError(f"{path}: over {MOST_VALUES:,} values to hold in memory; fit a part")
