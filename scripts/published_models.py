"""Set simq's answers beside those that others have published for the same models.

    python scripts/published_models.py [NAME ...]

To add a model, write its config as published/NAME.yaml, and an entry in published/answers.yaml:

    source      where the figures are from
    figures     `metric: value`, perhaps with a statistic before the metric; of a sweep, such a
                mapping for each point, under `key=value`. Where the source rightly differs, give
                {value: theirs, expected: ours by hand}; or {value: theirs, gap: how far apart the
                note allows them to be}
    runs        how many runs the source made; none if its figures are exact
    answer      the value that `find: {smallest: ...}` in the config should give
    options     keywords for simq.replicate
    every       with `by_period`, a list of metrics: also show those by periods of this length
    recount     where the source measures in another way: {rule: its setting}, with a function of
                published/recounts.py that does so from simq's traces
    warnings    the codes that `simq check` should give
    note        why the two differ, or what to know when comparing them

The margin is that of the difference, at LEVEL: from the errors of simq's runs and of the source's,
and from the source's rounding. The exit status is 1 if any figure lies outside its margin.
"""

import math
import runpy
import sys
import tempfile
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

import simq
from simq.analysis.intervals import Values, t
from simq.cli.terminal import print_grid
from simq.config.document import read_document
from simq.core.text import aligned, describe
from simq.report.table import grids
from simq.storage.results.manifest import Manifest

FOLDER = Path(__file__).parent / "published"
LEVEL = 0.999  # so that a few dozen figures all agree, unless something is wrong
DIFFERS = "DIFFERS"


class Figure(NamedTuple):
    point: str
    statistic: str
    metric: str
    value: float
    expected: float | None = None
    gap: float = 0.0


def figures_of(given: dict[str, Any], point: str = "") -> Iterator[Figure]:
    for key, figure in given.items():
        statistic, _, metric = key.rpartition(" ")
        if not isinstance(figure, dict):
            yield Figure(point, statistic or "mean", metric, figure)
        elif "value" in figure:
            yield Figure(point, statistic or "mean", metric, **figure)
        else:
            yield from figures_of(figure, key)


@cache
def recounted(out: Path, point: str, name: str) -> dict[str, Values]:
    """The runs' values of each metric that the model's rule gives."""
    [entry] = (entry for entry in Manifest.read(out).points if describe(entry.parameters) == point)
    [(rule, setting)] = read_document(FOLDER / "answers.yaml").data[name]["recount"].items()
    recount, sums = runpy.run_path(str(FOLDER / "recounts.py"))[rule], defaultdict(list)
    for path in (out / "points" / entry.digest / "traces").glob("*.visits.parquet"):
        table = pq.ParquetFile(path).read()
        visits = {column: table[column].to_numpy() for column in table.column_names}
        for metric, total, weight in recount(visits, setting):
            sums[metric].append((total, weight))
    values = {}
    for metric, each in sums.items():  # a ratio of sums, and each run's part in its error
        total, weight = np.array(each).T
        ratio = total.sum() / weight.sum()
        values[metric] = Values.of(ratio + (total - ratio * weight) / weight.mean())
    return values


def margin_of(figure: Figure, half_width: float, share_of_runs: float) -> float:
    """`share_of_runs` is ours over theirs: the source's runs vary as ours do."""
    if figure.expected is not None:
        return 1e-9
    rounding = 10.0 ** int(Decimal(str(figure.value)).as_tuple().exponent) / 2
    return half_width * math.sqrt(1 + share_of_runs) + rounding + figure.gap


def compare(name: str, entry: dict[str, Any], out: Path) -> bool:
    """Print one model's table. True if all agrees."""
    figures = [*figures_of(entry["figures"])]
    report = simq.replicate(
        FOLDER / f"{name}.yaml",
        out=out,
        trace="parquet" if "recount" in entry else "none",
        metrics=[figure.metric for figure in figures],
        statistics=[figure.statistic for figure in figures],
        level=LEVEL,
        every=entry.get("every"),
        **entry.get("options", {}),
    )
    table = table_of(name, entry, figures, report, out)
    print(f"{name}: {entry['source']}", *(aligned(table, "  ") if figures else []), sep="\n")
    if "note" in entry:
        print(textwrap.indent(textwrap.fill(entry["note"], 78, break_on_hyphens=False), "  "))
    if "every" in entry:
        for grid in grids(simq.analyze(out, every=entry["every"], metrics=entry["by_period"]))[1:]:
            print()
            print_grid(grid)
    print()
    return all(line[-1] != DIFFERS for line in table)


def table_of(
    name: str, entry: dict[str, Any], figures: list[Figure], report: Any, out: Path
) -> list[list[Any]]:
    """A line for each figure and each answer, which ends in its verdict."""
    whole, recount = (row for row in report.rows if "period" not in row.extras), "recount" in entry
    rows = {(describe(row.parameters), row.statistic, row.metric): row for row in whole}
    share_of_runs = Manifest.read(out).points[0].replications / entry.get("runs", math.inf)
    table = [["", "simq", *["recounted"] * recount, "published", "margin", ""]]
    point = ""
    for figure in figures:
        if figure.point != point:
            point = figure.point
            table.append([point, *[""] * (len(table[0]) - 1)])
        row = rows[figure[:3]]
        ours, half, cells = row.estimate or 0.0, row.half_width, [f"{row.estimate:.4g}"]
        if values := recount and recounted(out, point, name).get(figure.metric):
            ours, half = values.mean, t(values, LEVEL)
        cells += [f"{ours:.4g}" if values else ""] * recount
        margin, by_hand = margin_of(figure, half, share_of_runs), figure.expected is not None
        agrees = abs(ours - (figure.expected if by_hand else figure.value)) <= margin
        verdict = "see below" if by_hand or figure.gap else "agrees"
        cells += [f"{figure.value:g}", "" if by_hand else f"{margin:.2g}"]
        label = "  " * bool(point) + f"{figure.statistic} {figure.metric}".removeprefix("mean ")
        table.append([label, *cells, verdict if agrees else DIFFERS])
    for answer in report.answers:
        verdict = "agrees" if answer["value"] == entry["answer"] else DIFFERS
        table.append([f"smallest {answer['key']}", answer["value"], entry["answer"], "", verdict])
    return table


def main(names: list[str]) -> int:
    answers = read_document(FOLDER / "answers.yaml").data
    if unknown := set(names) - answers.keys():
        sys.exit(f"there is no model {min(unknown)}; choose from {', '.join(answers)}")
    with tempfile.TemporaryDirectory() as folder:
        agreed = [compare(name, answers[name], Path(folder, name)) for name in names or answers]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
