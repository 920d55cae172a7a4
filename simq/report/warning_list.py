"""The warnings as they are printed: each kind once, with the points of a sweep that have it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from simq.core.errors import Notice
from simq.core.text import describe, printable
from simq.report.report import Report

MOST_POINTS = 12  # named in one warning
_NUMBER = re.compile(r"(?<![\w\[])\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?")


def warning_line(notice: Notice) -> str:
    return printable(f"warning [{notice.code}]: {notice.message}")


def warnings_by_kind(report: Report) -> list[Notice]:
    """A difference repeats the warnings of its two points, so only its own are listed for it."""
    plain = [row for row in report.rows if "versus" not in row.extras]
    seen = {notice for row in plain for notice in row.notices}
    found = [
        (describe(row.parameters), notice)
        for row in report.rows
        for notice in row.notices
        if "versus" not in row.extras or notice not in seen
    ]
    of_rows = {notice for _, notice in found}
    general = [("", notice) for notice in report.notices if notice not in of_rows]
    return once_each(general + found, len({describe(row.parameters) for row in plain}))


def once_each(found: Iterable[tuple[str, Notice]], points: int) -> list[Notice]:
    """Merge warnings that are alike. `found` pairs each with the name of its point.

    Warnings of different points are alike if they differ only in their numbers.
    """
    kinds: dict[tuple[str, str, int], dict[str, Notice]] = defaultdict(dict)
    for point, notice in dict.fromkeys(found):
        text, nth = _NUMBER.sub("#", notice.message), 0
        while point in kinds[notice.code, text, nth]:  # one point has two, as of two stations
            nth += 1
        kinds[notice.code, text, nth][point] = notice
    return [_merged(kind, points) for kind in kinds.values()]


def _merged(kind: dict[str, Notice], points: int) -> Notice:
    (first, (code, message)), *others = kind.items()
    if points < 2 or not first:
        return Notice(code, message)
    if len(set(kind.values())) > 1:
        where = f"at {first}; similar at {_some([point for point, _ in others])}"
    else:
        where = f"at all {points:,} points" if len(kind) == points else f"at {_some([*kind])}"
    return Notice(code, f"{message} ({where})")


def _some(points: list[str]) -> str:
    """`servers=1, load=0.8, 0.9; servers=2, load=0.9`: the last key is named once for several."""
    alike = groupby((point.rpartition("=") for point in points[:MOST_POINTS]), lambda p: p[0])
    named = [f"{keys}={', '.join(value for *_, value in group)}" for keys, group in alike]
    more = f"; and {len(points) - MOST_POINTS:,} more" if len(points) > MOST_POINTS else ""
    return "; ".join(named) + more
