"""From a table to recordings: its rows separated into runs, and put in order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from simq.core.errors import Notice
from simq.storage.readers.options import Reading, option
from simq.storage.readers.recording import Contents, Recording
from simq.storage.readers.rows import Rows, Scan
from simq.storage.readers.selection import Selection
from simq.storage.readers.tables import Table

GATHERED = 1 << 19  # rows separated at once, so that interleaved runs are stored in long pieces
# A pass is repeated if a parser changes its way of reading. If that was the parser of a condition,
# other rows are kept, which can change the other parsers once more.
PASSES = 3
FORMAT_OPTIONS = ("sheet", "bad_rows", "delimiter", "encoding", "header", "skip")
CELL_OPTIONS = ("clock", "dates", "date_format", "decimal", "date_column")


def read(
    table: Table, reading: Reading, lines: bool = False, allow_infinite: bool = False
) -> Contents:
    selection = Selection(table, reading, allow_infinite)
    for _ in range(PASSES):
        scan = Scan(selection)
        runs = _record(scan, lines)
        changed = [column.parser.settle() for column in selection.columns if column.parser]
        if not any(changed):
            break
    if not runs:
        raise scan.no_rows_error()
    account, labels = scan.account(), list(scan.labels)
    for number, run in runs.items():
        if selection.group is not None:
            run.run = f"{table.file}, {table.title(selection.group)} {labels[number]}"
        run.unit = None if reading.scale else account.unit
        run.instants = selection.values.instants
        run.origin = (scan.values if run.instants else scan.timeline).origin
        if scan.times:
            run.require_order()
    used_options = table.used_options.union(
        *(c.parser.used_options for c in selection.columns if c.parser)
    )
    if scan.timeline.joined or reading.date_column == "none":
        used_options.add("date_column")
    notices = [*scan.warnings(len(runs)), *unused_options(reading, used_options, table.file)]
    return Contents([runs[number] for number in sorted(runs)], account, [*dict.fromkeys(notices)])


def unused_options(
    reading: Reading, used_options: set[str], file: str, also: Iterable[str] = ()
) -> Iterator[Notice]:
    """A warning for each option that was given and had no effect."""
    for key in (*FORMAT_OPTIONS, *CELL_OPTIONS, *also):
        if getattr(reading, key) is not None and key not in used_options:
            flag = "--" + key.replace("_", "-")
            yield Notice("not-applicable", f"{file}: {flag} had no effect here; leave it out")


def _record(scan: Scan, lines: bool) -> dict[int, Recording]:
    selection, reading = scan.selection, scan.reading
    name = selection.values.heading.name or "value"
    steps = reading.time_column is not None
    runs: dict[int, Recording] = {}
    latest: dict[int, float] = defaultdict(lambda: -np.inf)
    for rows in _sorted(scan) if reading.sort else _gathered(scan):
        for number, part in _by_run(rows):
            if number not in runs:
                runs[number] = Recording(name, scan.table.file, steps=steps)
            run = runs[number]
            run.append(part.times, part.values, part.lines if lines else None)
            if not run.disorder and (scan.times or selection.values.instants):
                instants = part.values if part.times is None else part.times
                if (back := instants < np.append(latest[number], instants[:-1])).any():
                    run.disorder = _disorder_message(scan, part.lines[back.argmax()])
                latest[number] = instants[-1]
    return runs


def _disorder_message(scan: Scan, line: int) -> str:
    fixes = [f"put the rows in order with {option('sort', True)}"]
    if scan.reading.group is None:
        fixes.append("if a new run starts here, name the runs' column with --group")
    timeline, parser = scan.timeline, scan.selection.values.parser
    guessed = parser and parser.meaning == "clock time" and not scan.reading.timestamps
    if timeline.joined and timeline.dates and scan.reading.date_column is None:
        fixes.append(f'if "{timeline.dates.title}" is not their date, give --date-column none')
    elif guessed and not scan.times:
        fixes.append("if these are durations, give --no-timestamps")
    return f"{scan.table.place(line)}: time goes backwards; {'; or '.join(fixes)}"


def _sorted(scan: Scan) -> Iterator[Rows]:
    """Ties keep the file's order. Only this step holds all the rows in memory."""
    if pieces := list(scan):
        rows = Rows.joined(pieces)
        del pieces
        instants = rows.values if rows.times is None else rows.times
        yield rows.pick(np.argsort(instants, kind="stable"))


def _gathered(scan: Scan) -> Iterator[Rows]:
    held: list[Rows] = []
    for rows in scan:
        held.append(rows)
        if rows.runs is None or sum(len(each.values) for each in held) >= GATHERED:
            yield Rows.joined(held)
            held = []
    if held:
        yield Rows.joined(held)


def _by_run(rows: Rows) -> Iterator[tuple[int, Rows]]:
    if rows.runs is None:
        yield 0, rows
        return
    order = np.argsort(rows.runs, kind="stable")
    runs, rows = rows.runs[order], rows.pick(order)
    starts = np.flatnonzero(np.diff(runs, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(runs)], strict=True):
        yield int(runs[start]), rows.pick(slice(start, stop))
