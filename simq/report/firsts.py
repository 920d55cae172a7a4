"""--first given several times: the rows of each length, in one report."""

from collections.abc import Sequence
from dataclasses import replace

from simq.analysis.datasets import Dataset
from simq.analysis.request import Request, flag_of
from simq.core.errors import InputError, Notice
from simq.report.build import build_report
from simq.report.report import Report

FIRST = "first"  # the parameter that tells the rows apart
_FOR_ONE_LENGTH = ("every", "experiments", "maximize", "minimize", "smallest", "target")


def report_by_first(
    datasets: list[Dataset],
    request: Request,
    firsts: Sequence[float],
    notices: Sequence[Notice],
    versus: tuple[str, list[Dataset]] | None,
) -> Report:
    for name in (name for name in _FOR_ONE_LENGTH if getattr(request, name)):
        raise InputError(f"{flag_of(name)} does not go with several --first; give one")
    if any(FIRST in dataset.parameters for dataset in datasets):
        raise InputError(f'--first: the sweep has a key "{FIRST}" too; give --first once')
    rows, warnings = [], []
    for first in firsts:
        report = build_report(datasets, replace(request, first=first), notices, versus)
        length = {FIRST: int(first) if first % 1 == 0 else first}
        rows += [replace(row, parameters=row.parameters | length) for row in report.rows]
        warnings += report.notices
    return replace(report, rows=rows, notices=list(dict.fromkeys(warnings)))
