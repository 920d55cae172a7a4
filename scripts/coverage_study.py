"""How often do simq's default 95% intervals cover the truth, and how often do they miss in silence?

    python scripts/coverage_study.py [--only TEXT]... [--experiments 1000] [--seconds S] [--list]

The cells are in coverage_cells.py and coverage_estimators.py. Each experiment has its own seed.
With --record, the counts are kept in a file and a later call adds to them, so the study can be run
in parts. Then --experiments 0 prints what is there.
The tables come out as Markdown, for docs/background/coverage.md.
The exit status is 1 if a cell is outside its bounds by more than chance explains.
To tune a threshold, use other seeds than those that are reported: --first-seed 100000.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import coverage_cells
import coverage_estimators
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from coverage_cells import HELD_OUT

import simq
from simq.analysis.datasets import Dataset
from simq.analysis.request import Request
from simq.analysis.summaries import RunSummaries
from simq.campaign.plan import Planned
from simq.campaign.precision import SequentialStopping, first_stage, parse_goals
from simq.campaign.rare import split_config
from simq.campaign.run import plan_of, searches_of
from simq.campaign.work import run_once
from simq.models.load import load_config
from simq.models.plugin import load_plugins
from simq.report.build import build_report

SUBJECTS = coverage_cells.SUBJECTS | coverage_estimators.SUBJECTS
TABLES = coverage_cells.TABLES + coverage_estimators.TABLES

MOST_SILENT = 0.07  # the share of intervals that may miss the truth without a warning
MOST_SILENT_LONG_MEMORY = 0.10
COVERAGE = 0.93, 0.98  # where runs are long enough
MOST_WARNED = 0.10  # likewise
MOST_UNSAFE = 0.05  # the share of searches that may give too small a value without a warning
LEAST_PRECISION_COVERAGE = 0.935
MOST_SAMPLES = {"15%": 5, "5%": 1.8}  # on M/M/1, times the least sample that theory needs
MOST_RUNS = 10_000
PLUGIN = Path(__file__).with_name("coverage_plugin.py")
CHANCE = 2.5  # standard errors by which a share may pass its bound, as there are many cells
PART = 25  # experiments that are recorded together


@dataclass(frozen=True)
class InMemory(Dataset):
    """What a results folder would hold."""

    point: Planned = None
    outcomes: list = None

    def observations(self):
        return self.discarded + sum(outcome.facts.observations for outcome in self.outcomes)

    def outcomes_with(self, metric):
        if metric.name in self.outcomes[0].tallies:
            return self.outcomes
        return run_replications(self.point, metric.name).outcomes  # a diagnosis asks for it

    def summary(self, metric):
        tallies = [outcome.tallies[metric.name] for outcome in self.outcomes_with(metric)]
        return RunSummaries.of(metric, self.point.slicing, tallies)

    def stored_periods(self, replication):
        return [self.point.periods]

    def summary_by(self, periods, metric):
        tallies = [outcome.by_period[metric.name] for outcome in self.outcomes_with(metric)]
        return RunSummaries.of(metric, periods.slicing(self.point.slicing.bits), tallies)

    def has_controls(self, replication):
        return self.point.controls

    def traced(self):
        return False


def run_replications(point, metric, earlier=None):
    """The point's runs, less those done at an earlier stage, with just the metrics that matter."""
    needed = {metric} | ({"wait", "in_system"} if point.profile.axis.auto_warmup else set())
    needed |= {"wait"} if point.controls else set()
    needed |= {"in_system"} if point.profile.model == "splitting" else set()
    needed |= {"loss_probability"} if point.periods else set()  # which counts the arrivals
    profile = replace(point.profile, metrics=[m for m in point.profile.metrics if m.name in needed])
    lean, numbers = replace(point, profile=profile), list(range(1, point.replications + 1))
    done = earlier.outcomes if earlier and earlier.point.model is point.model else []
    done = done + [run_once(lean, number, {}, lambda rows: None) for number in numbers[len(done) :]]
    facts = point.parameters, point.profile, numbers, [], point.discarded
    return InMemory(*facts, point, done, sequential=point.sequential)


def config_of(cell, seed):
    config = SUBJECTS[cell.subject].config
    run = {"customers": cell.length, "warmup": cell.warmup} if cell.length else config["run"]
    return config | {"run": run, "seed": seed}


def question_of(cell):
    subject = SUBJECTS[cell.subject]
    if cell.target:
        return {"metrics": subject.metric, "smallest": cell.key, "target": cell.target}
    if subject.estimator:
        asked = subject.estimator == "controls" and not cell.precision  # then it is the default
        methods = ["controls"] * asked
        return {"metrics": subject.metric, "statistics": subject.statistics, "methods": methods}
    statistics = "mean" if cell.precision else subject.statistics
    if subject.period:
        return {"metrics": subject.metric, "every": subject.period[1] - subject.period[0]}
    compare = "sweep" in subject.config
    return {"metrics": subject.metric, "statistics": statistics, "compare": compare}


@cache
def plugins():
    return load_plugins([PLUGIN])


def replicated(cell, seed):
    """By way of a results folder, which serves for any options."""
    options = {"precision": cell.precision or (), "trace": "none", "jobs": 1, "plugins": PLUGIN}
    options |= question_of(cell) | (cell.options or {})
    subject = SUBJECTS[cell.subject]
    options["rare"] = subject.estimator == "splitting"
    if cell.precision and cell.length and not subject.estimator:
        options["methods"] = "batch-means"  # the default, were it not for control variates
    with tempfile.TemporaryDirectory() as folder:
        return simq.replicate(config_of(cell, seed), cell.runs, out=folder, **options)


def simulated(cell, seed):
    """The same report as `replicated`, but several times faster, since no files are written."""
    metric, request = SUBJECTS[cell.subject].metric, Request(**question_of(cell))
    config = load_config(config_of(cell, seed), plugins=plugins())
    estimator = SUBJECTS[cell.subject].estimator
    config = split_config(config, request) if estimator == "splitting" else config
    plan = plan_of(config, cell.runs, request)
    plan = [replace(point, controls=estimator == "controls") for point in plan]
    if cell.precision:
        point, goals = first_stage(plan[0], None, MOST_RUNS), parse_goals([cell.precision])
        staged = SequentialStopping(point, goals, request, MOST_RUNS)
    elif cell.target:
        [staged] = searches_of(config, plan, request, cell.runs)
    else:
        return build_report([run_replications(point, metric) for point in plan], request)
    point, data, kept = staged.point, None, {}
    while point:
        staged.point, data = point, run_replications(point, metric, data)
        kept[repr(point.parameters)] = data
        point = staged.next_stage(data)
    return build_report([*kept.values()], request)


def from_files(cell, seed):
    subject = SUBJECTS[cell.subject]
    runs = subject.series(np.random.default_rng([seed, cell.length]), (cell.runs, cell.length))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{run}.parquet") for run in range(cell.runs)]
        for path, values in zip(paths, runs, strict=True):
            pq.write_table(pa.table({"x": values}), path, use_dictionary=False)
        return simq.analyze(*paths, statistics=subject.statistics, warmup=cell.warmup or None)


def experiment(cell, seed):
    """What happened to each statistic's interval, or to the answer, as counts to be added up."""
    subject = SUBJECTS[cell.subject]
    run = from_files if subject.series else replicated if cell.options else simulated
    report = run(cell, seed)
    if cell.target:
        [answer] = report.answers
        value = math.inf if answer["value"] is None else answer["value"]
        unsafe, warned = value < cell.least, bool(answer["warnings"])
        flags = {"right": value == cell.least, "warned": warned, "silent": unsafe and not warned}
        return Counter({f"answer {name}": int(flag) for name, flag in flags.items()}, n=1)
    rows = [row for row in report.rows if row.extras.get("period") == subject.period]
    rows = [row for row in rows if "versus" in row.extras] or rows
    counts = Counter(n=1, observations=rows[-1].observations)
    for row, given in zip(rows, [*subject.truths, None, None], strict=False):
        if (truth := row.exact if given is None else given) is not None:
            covered, warned = row.covers(truth), bool(row.warnings)
            flags = {"covered": covered, "warned": warned, "silent": not covered and not warned}
            statistic = row.statistic.removesuffix("-difference")
            statistic = "mean" if subject.estimator else statistic  # P(X>k) is one too
            counts.update({f"{statistic} {name}": int(flag) for name, flag in flags.items()})
    return counts


def within_bounds(cell, counts, statistic):
    def excess(name, bound):
        """How far the share is above the bound, in standard errors."""
        error = math.sqrt(bound * (1 - bound) / counts["n"])
        return (counts[f"{statistic} {name}"] / counts["n"] - bound) / error

    def at_most(name, bound):
        return excess(name, bound) <= CHANCE

    def at_least(name, bound):
        return excess(name, bound) >= -CHANCE

    if cell.target:
        return at_most("silent", MOST_UNSAFE)
    if cell.precision:
        cheap = (samples(cell, counts) or 0) <= MOST_SAMPLES.get(cell.precision, math.inf)
        return cheap and at_least("covered", LEAST_PRECISION_COVERAGE)
    covers = at_least("covered", COVERAGE[0]) and at_most("covered", COVERAGE[1])
    if cell.enough and not (covers and at_most("warned", MOST_WARNED)):
        return False
    long_memory = SUBJECTS[cell.subject].long_memory
    return at_most("silent", MOST_SILENT_LONG_MEMORY if long_memory else MOST_SILENT)


def samples(cell, counts):
    """The customers used, over the least that theory needs for that precision."""
    if variance := SUBJECTS[cell.subject].relative_variance:
        least = variance * (1.959964 / (float(cell.precision[:-1]) / 100)) ** 2
        return counts["observations"] / counts["n"] / least


def statistics_of(counts):
    return [s for s in ("answer", "mean", "p95") if f"{s} silent" in counts]


def line(cell, counts):
    """Each column that a table may have."""
    marked = cell.precision is not None or cell.target is not None  # the others have their table
    cut = cell.warmup if isinstance(cell.warmup, str) else f"{cell.warmup:,}"
    times = samples(cell, counts) if cell.precision else None
    columns = {
        "Model": cell.subject + " (held out)" * (marked and cell.subject in HELD_OUT),
        "Runs": f"{cell.runs}" + f" \N{MULTIPLICATION SIGN} {cell.length:,}" * bool(cell.length),
        "Warm-up": cut if cell.length else "",
        "Enough": "yes" * cell.enough,
        "Precision": cell.precision,
        "Question": f"`{cell.key}` for `{cell.target}`",
        "Observations": f"{counts['observations'] / counts['n']:,.0f}",
        "Times the least": f"{times:.2f}" if times else "",
        "Experiments": f"{counts['n']:,}",
    }
    for statistic in statistics_of(counts):
        names = "right" if cell.target else "covered", "warned", "silent"
        text = " / ".join(f"{100 * counts[f'{statistic} {k}'] / counts['n']:.1f}" for k in names)
        column = statistic.replace("mean", "Mean").replace("answer", "Answer")
        columns[column] = text if within_bounds(cell, counts, statistic) else f"**{text}**"
    return columns


def recorded(path):
    totals = defaultdict(Counter)
    for text in path.read_text().splitlines() if path and path.exists() else []:
        name, counts = json.loads(text)
        totals[name].update(counts)
    return totals


def add_experiments(cell, counts, options, mapper):
    deadline = time.process_time() + options.seconds
    while counts["n"] < options.experiments and time.process_time() < deadline:
        done = counts["n"]
        seeds = range(done, min(done + PART, options.experiments))
        part = Counter()
        for outcome in mapper(partial(experiment, cell), (options.first_seed + i for i in seeds)):
            part.update(outcome)
        counts.update(part)
        if options.record:
            with options.record.open("a") as file:
                print(json.dumps([repr(cell), part]), file=file)


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", action="append", help="cells whose --list line holds this text")
    parser.add_argument("--list", action="store_true", help="print the cells, and run nothing")
    parser.add_argument("--experiments", type=int, default=1000, help="for each cell")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--record", type=Path, help="keep the counts here, and go on from them")
    limits = parser.add_mutually_exclusive_group()
    limits.add_argument("--jobs", type=int, default=1, help="processes")
    limits.add_argument(
        "--seconds", type=float, default=math.inf, help="of CPU, after which a cell is cut short"
    )
    return parser.parse_args()


def main():
    options, passed = arguments(), True
    totals = recorded(options.record)
    with ProcessPoolExecutor(options.jobs) as pool:
        mapper = partial(pool.map, chunksize=5) if options.jobs > 1 else map
        for title, header, every in TABLES:
            cells = [c for c in every if any(t in f"{title}: {c}" for t in options.only or [""])]
            if options.list or not cells:
                sys.stdout.writelines(f"{title}: {cell}\n" for cell in cells)
                continue
            print(f"\n## {title}\n\n| {' | '.join(header)} |\n{'| --- ' * len(header)}|")
            for cell in cells:
                add_experiments(cell, counts := totals[repr(cell)], options, mapper)
                if counts["n"]:
                    passed &= all(within_bounds(cell, counts, s) for s in statistics_of(counts))
                    columns = line(cell, counts)
                    print(f"| {' | '.join(columns.get(name, '') for name in header)} |", flush=True)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
