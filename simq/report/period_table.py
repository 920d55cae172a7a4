"""The table by period: a line for each period, and as many metrics as fit a terminal."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from simq.analysis.row import Row
from simq.core.text import counted, describe
from simq.core.timetable import Clock
from simq.core.units import UNIT_NAMES
from simq.report.rounding import interval_heading, interval_text, plain_number, rounded
from simq.report.table import Grid, pairing

WIDTH = 80
MOST_STAFFS = 2  # columns of servers; JSON and CSV have those of every station

Columns = dict[str, list[str]]


def period_grids(rows: list[Row], featured: list[str], digits: int | None) -> Iterator[Grid]:
    """For each point, one table of the featured metrics that fit; if none is featured, of all."""
    points = defaultdict(list)
    for row in rows:
        points[describe(row.parameters), row.extras.get("versus")].append(row)
    for (point, _), own in points.items():
        yield from _grids(own, featured, point, digits)


def _grids(rows: list[Row], featured: list[str], point: str, digits: int | None) -> Iterator[Grid]:
    spans = sorted({tuple(row.extras["period"]) for row in rows})
    unit = rows[0].extras.get("period_unit")
    clock = Clock.of(spans, unit or rows[0].extras.get("time_unit"))
    series = _series(rows, featured, spans)
    lead = {"period": [clock.span(*span) for span in spans]} | _traffic(rows, spans)
    blocks: list[list[str]] = [[]]
    estimates = {name: _estimates(own, digits) for name, own in series.items()}
    for name in series:
        if blocks[-1] and _width(lead | {n: estimates[n] for n in [*blocks[-1], name]}) > WIDTH:
            blocks.append([])
        blocks[-1].append(name)
    for names in blocks[:1] if featured else blocks:
        shown = [row for name in names for row in series[name] if row]
        columns = lead | {name: estimates[name] for name in names}
        notes = [f"{interval_heading(shown[0])}s in brackets"] * any(map(_has_width, shown))
        notes += ["* marks a warning"] * any(map(_warned, shown))
        if len(series) == 1 or {*shown[0].extras} & {"needed", "p_value"}:
            columns, notes = lead | _in_full({name: series[name] for name in names}, digits), []
        caption = [*filter(None, [point]), *_facts(shown)]
        caption += [f"periods in {UNIT_NAMES[unit]}"] if unit and not clock.minute else []
        if featured and {row.metric for row in shown} != {row.metric for row in rows}:
            caption.append("--metric shows others")
            if unseen := sorted(_codes(rows) - _codes(shown)):
                notes.append(f"only metrics not shown here have the warning {', '.join(unseen)}")
        numeric = [name not in ("period", "warnings") for name in columns]
        lines = _joined(list(map(list, zip(*columns.values(), strict=True))), spans, clock)
        yield Grid(list(columns), lines, numeric, [], "; ".join(caption), "; ".join(notes))


def _codes(rows: list[Row]) -> set[str]:
    return {code for row in rows for code in row.warnings}


def _facts(rows: list[Row]) -> Iterator[str]:
    fullest = max(rows, key=lambda row: row.n)
    if "versus" in fullest.extras:
        yield pairing(fullest)
    if unit := fullest.extras.get("time_unit"):
        yield f"times in {UNIT_NAMES[unit]}"
    if methods := {row.method for row in rows if row.method and row.n > 1}:
        if fullest.paired:
            yield f"method {' or '.join(sorted(methods, reverse=True))}"
        relation = "=" if {row.n for row in rows} <= {0, fullest.n} else "up to"
        yield f"n {relation} {counted(fullest.n, fullest.n_counts)}"
    if fullest.kept:
        yield fullest.kept


def _series(
    rows: list[Row], featured: list[str], spans: list[tuple[float, ...]]
) -> dict[str, list[Row | None]]:
    """For each column's heading, the row of each period, or None."""
    chosen = [row for name in featured for row in rows if row.metric == name] or rows
    methods = len({(r.metric, r.statistic, *r.extras["period"]) for r in chosen}) < len(chosen)
    series: dict[str, dict[tuple[float, ...], Row]] = defaultdict(dict)
    for row in chosen:
        statistic = row.statistic.removesuffix("-difference")
        name = row.metric if statistic == "mean" else f"{statistic} {row.metric}"
        series[f"{name} by {row.method}" if methods else name][tuple(row.extras["period"])] = row
    return {name: list(map(own.get, spans)) for name, own in series.items()}


def _traffic(rows: list[Row], spans: list[tuple[float, ...]]) -> Columns:
    """The arrivals and the servers of a model, or the number of values in a file."""
    extras = {tuple(row.extras["period"]): row.extras for row in reversed(rows)}
    keys = [key for key in rows[0].extras if key.startswith("planned_servers")][:MOST_STAFFS]
    if "arrivals" in rows[0].extras:
        keys.insert(0, "arrivals")
    elif len({row.metric for row in rows if row.extras.get("count") is not None}) == 1:
        keys.insert(0, "count")
    columns = {key.removeprefix("planned_"): [extras[s].get(key) for s in spans] for key in keys}
    return {name: _amounts(values) for name, values in columns.items() if any(values)}


def _amounts(values: list[float | None]) -> list[str]:
    known = [value for value in values if value]
    digits = 0 if max(known) >= 100 or not any(x % 1 for x in known) else 1 + (max(known) < 1)
    return ["-" if x is None else f"{x:,.{digits}f}" if x else "0" for x in values]


def _has_width(row: Row) -> bool:
    return row.low is not None and row.high is not None and row.low < row.high


def _warned(row: Row | None) -> bool:
    return row is not None and row.estimate is not None and bool(row.notices)


def _estimates(rows: list[Row | None], digits: int | None) -> list[str]:
    """The cells of one column, padded so that the intervals line up."""
    cells = [(*_estimate(row, digits), "*" * _warned(row)) for row in rows]
    room = max(len(rest + mark) for _, rest, mark in cells)
    return [f"{first}{rest + mark:{room}}" for first, rest, mark in cells]


def _estimate(row: Row | None, digits: int | None) -> tuple[str, str]:
    if row is None or row.estimate is None:
        return "-", ""
    if not _has_width(row) and digits:
        return rounded(row.estimate, row, digits), ""
    if not _has_width(row):
        return plain_number(float(f"{row.estimate:.4g}") if row.notices else row.estimate), ""
    return rounded(row.estimate, row, digits), f" ({interval_text(row, digits)})"


def _in_full(series: dict[str, list[Row | None]], digits: int | None) -> Columns:
    """Separate columns for the estimate, the interval, and what --needed or --test-mean adds."""
    columns: Columns = {}
    for i, (name, rows) in enumerate(series.items()):
        first, apart = next(filter(None, rows)), " " * i  # the headings must differ
        columns[name] = [_estimate(row, digits)[0] for row in rows]
        heading = apart + interval_heading(first)
        columns[heading] = [interval_text(row, digits) if row else "-" for row in rows]
        for key, heading in (("needed", "n needed"), ("p_value", "p")):
            if key in first.extras:
                columns[apart + heading] = [
                    plain_number(r.extras.get(key) if r else None) for r in rows
                ]
    codes = [
        " ".join(dict.fromkeys(code for row in line if row for code in row.warnings))
        for line in zip(*series.values(), strict=True)
    ]
    return columns | ({"warnings": codes} if any(codes) else {})


def _width(columns: Columns) -> int:
    return sum(max(map(len, [name, *cells])) + 2 for name, cells in columns.items()) - 2


def _joined(
    lines: list[list[str]], spans: list[tuple[float, ...]], clock: Clock
) -> list[list[str]]:
    """Successive periods in which nothing was observed, such as a night, share a line."""
    joined = []
    for cells, numbers in groupby(range(len(lines)), lambda i: lines[i][1:]):
        alike = list(numbers)
        if cells[0].strip() in ("0", "-") and any(cell.strip() == "-" for cell in cells):
            joined.append([clock.span(spans[alike[0]][0], spans[alike[-1]][1]), *cells])
        else:
            joined += [lines[i] for i in alike]
    return joined
