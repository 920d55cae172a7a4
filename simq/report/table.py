"""The report as tables of text, which the terminal, a notebook and the HTML page lay out."""

from collections import defaultdict
from collections.abc import Callable, Set
from typing import NamedTuple

from simq.analysis.row import Row
from simq.core.text import as_yaml, counted, plural
from simq.core.units import UNIT_NAMES
from simq.report.report import Report
from simq.report.rounding import (
    error_text,
    exact_text,
    interval_heading,
    interval_text,
    plain_number,
    rounded,
)

WARNINGS = "warnings"  # the heading of the last column, if any row has one
MANY_METRICS = 20  # more do not fit one screen
MOST_NAMES = 8  # of one kind, in the key under a table
_EXTRAS = {"warmup": "warm-up", "needed": "n needed", "t": "t", "p_value": "p"}


class Grid(NamedTuple):
    """A table whose cells are text already."""

    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]  # for each column
    breaks: list[int]  # the rows that start a new point
    caption: str = ""
    key: str = ""  # what its signs and names mean, in one or more lines
    optional: tuple[
        int, ...
    ] = ()  # columns that follow from others, which a narrow screen may drop

    @property
    def footnote(self) -> str:
        """The caption and the key as one text."""
        return "; ".join(filter(None, [self.caption, *self.key.splitlines()]))


def grids(report: Report) -> list[Grid]:
    """One for the estimates, one for the differences if there are any, and those by period."""
    from simq.report.period_table import period_grids

    whole = [row for row in report.rows if "period" not in row.extras]
    estimates = [row for row in whole if "versus" not in row.extras]
    differences = [row for row in whole if "versus" in row.extras]
    of_periods = [row for row in report.rows if "period" in row.extras]
    by_period = period_grids(of_periods, report.featured, report.digits)
    tables = [
        *(_grid(rows, report.digits) for rows in (estimates, differences) if rows),
        *by_period,
    ]
    return with_scopes_key(tables, {row.metric for row in report.rows}, report.scopes)


def _grid(rows: list[Row], digits: int | None) -> Grid:
    def varies(column: Callable[[Row], object]) -> bool:
        return len({column(row) for row in rows}) > 1

    text: dict[str, Callable[[Row], str]] = {}
    for key in rows[0].parameters:  # the space keeps a key such as "n" apart from our column
        text[f"{key} "] = lambda row, key=key: as_yaml(row.parameters[key])  # type: ignore[misc]
    if "experiment" in rows[0].extras:
        text["experiment"] = lambda row: str(row.extras["experiment"])
    text["metric"] = lambda row: row.metric
    if {row.statistic for row in rows} - {"mean", "mean-difference"}:
        text["statistic"] = _statistic
    if varies(lambda row: "t" if row.method == "ratio" else row.method) or _repeats(rows):
        text["method"] = _method
    numbers: dict[str, Callable[[Row], str]] = {}
    if varies(lambda row: row.n):
        numbers["n"] = lambda row: f"{row.n:,}"
    heading = "difference" if "versus" in rows[0].extras else "estimate"
    numbers[heading] = lambda row: rounded(row.estimate, row, digits)
    numbers[interval_heading(rows[0])] = lambda row: interval_text(row, digits)
    if any(row.exact is not None for row in rows):
        numbers["exact"] = lambda row: exact_text(row, digits)
        numbers["error"] = error_text
    for key, header in _EXTRAS.items():
        if any(key in row.extras for row in rows) and (key != "warmup" or varies(_cut)):
            numbers[header] = lambda row, key=key: _extra(row, key)  # type: ignore[misc]
    columns = text | numbers
    if any(row.notices for row in rows):
        columns[WARNINGS] = lambda row: " ".join(row.warnings)
    several = len({as_yaml(row.parameters) for row in rows}) < len(rows)
    return Grid(
        [header.strip() for header in columns],
        [[column(row) for column in columns.values()] for row in rows],
        [header in numbers for header in columns],
        [
            i
            for i in range(1, len(rows))
            if several and rows[i].parameters != rows[i - 1].parameters
        ],
        "; ".join(_caption(rows, "method" in text, "n" in numbers, "warm-up" in numbers)),
        _fewer_rows_hint(rows),
        optional=tuple(i for i, header in enumerate(columns) if header == "error"),
    )


def with_scopes_key(tables: list[Grid], metrics: Set[str], scopes: dict[str, str]) -> list[Grid]:
    """Say under the first table what the names in the brackets of these metrics are."""
    if not (tables and (key := _scopes_key(metrics, scopes))):
        return tables
    return [tables[0]._replace(key=f"{key}\n{tables[0].key}".strip()), *tables[1:]]


def _scopes_key(metrics: Set[str], scopes: dict[str, str]) -> str:
    """Such as `stations: app, db; region: backend`."""
    used = {name for metric in metrics for name in metric.partition("[")[2][:-1].split(",")}
    kinds = defaultdict(list)
    for name in filter(used.__contains__, scopes):
        kinds[scopes[name]].append(name)
    parts = []
    for kind, names in kinds.items():
        listed = ", ".join(names[:MOST_NAMES])
        more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
        parts.append(f"{plural(kind) if len(names) > 1 else kind}: {listed}{more}")
    return "; ".join(parts)


def _fewer_rows_hint(rows: list[Row]) -> str:
    """A network has rows for each station, pool and region. If they are many, say how to choose."""
    names = dict.fromkeys(row.metric for row in rows)
    scoped = [name.partition("[") for name in names if name.endswith("]")]
    if len(names) <= MANY_METRICS or not scoped or len(scoped) == len(names):
        return ""
    base, _, scope = scoped[0]
    fewer = f"for fewer rows, use --metric '{base}[*]' or --metric '*[{scope}'"
    return f"a metric without [...] is for the whole system; {fewer}"


def _repeats(rows: list[Row]) -> bool:
    """Whether the same estimate has rows by several methods."""
    keys = {
        (as_yaml(r.parameters), r.metric, r.statistic, r.extras.get("experiment")) for r in rows
    }
    return len(keys) < len(rows) and len({row.method for row in rows}) > 1


def _caption(rows: list[Row], methods_shown: bool, n_shown: bool, cuts_shown: bool) -> list[str]:
    row, facts = rows[0], []
    if "time_unit" in row.extras:
        facts.append(f"times in {UNIT_NAMES[row.extras['time_unit']]}")
    if "versus" in row.extras:
        facts.append(pairing(row))
    if not methods_shown and row.method and row.paired:
        # ratio is the same as t for runs of equal size, so a mix of the two needs no column.
        names = sorted({_method(row) for row in rows}, reverse=True)
        facts.append(f"method {' or '.join(names)}")
    if n_shown or any(row.method for row in rows):
        facts.append(_n_fact(rows, n_shown))
    if row.kept and len({one.kept for one in rows}) == 1:
        facts.append(row.kept)
    elif row.kept:  # the lengths differ: a column has them, or the runs were that short
        facts.append("only the start of each run, as --first says")
    if "warmup" in row.extras and not cuts_shown:
        facts.append(f"warm-up {plain_number(_cut(row))}")
    return facts + _observations(rows, facts)


def _observations(rows: list[Row], facts: list[str]) -> list[str]:
    """How much was simulated, if that is the same for all rows and has not been said."""
    row, total = rows[0], counted(rows[0].observations, "observation")
    if "versus" in row.extras or len({(one.observations, one.kept) for one in rows}) > 1:
        return []
    if f"n = {total}" in facts:
        return []
    if len({as_yaml(one.parameters) for one in rows}) > 1:
        return [f"{total} per point"]
    return [total + " in all" * bool(row.kept)]


def pairing(row: Row) -> str:
    """What a difference is taken from, and how.

    Only simulations share their random numbers. The runs of two files are subtracted in their
    order too, but nothing says that they belong together.
    """
    each = f"{row.n_counts} by {row.n_counts}"
    how = f", paired {each}" if row.paired else f"; t interval of the differences, taken {each}"
    return f"estimates minus those of {row.extras['versus']}{how}"


def _n_fact(rows: list[Row], n_shown: bool) -> str:
    """What n counts, which depends on the method."""
    methods: dict[str, dict[str, None]] = {}
    for row in [row for row in rows if row.method and row.n] or rows:
        methods.setdefault(row.n_counts, {})[row.method or "the others"] = None
    usual, *others = sorted(methods, key=lambda unit: -len(methods[unit]))
    fact = f"n counts {plural(usual)}" if n_shown else f"n = {counted(rows[0].n, usual)}"
    but = ", ".join(f"{plural(unit)} for {' and '.join(methods[unit])}" for unit in others)
    return f"{fact} ({but})" if others else fact


def _extra(row: Row, key: str) -> str:
    value = row.extras.get(key)
    return f"{value:.3g}" if key in ("t", "p_value") and value is not None else plain_number(value)


def _cut(row: Row) -> float | None:
    return row.extras.get("warmup")


def _statistic(row: Row) -> str:
    return f"{row.statistic} of {row.extras['of']}" if "of" in row.extras else row.statistic


def _method(row: Row) -> str:
    joint = row.extras.get("joint_level")
    return (row.method or "") + (f" ({joint * 100:g}% joint)" if joint is not None else "")
