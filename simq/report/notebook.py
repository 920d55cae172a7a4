"""A report in Python: as HTML for a notebook, and as text for `print`.

The HTML has no colours or fonts of its own, so that it follows the notebook's theme.
"""

import html
from collections.abc import Iterable, Iterator

from simq.core.errors import Notice
from simq.core.text import aligned, printable
from simq.report.report import Report
from simq.report.table import Grid, grids
from simq.report.warning_list import warning_line, warnings_by_kind
from simq.storage.readers.recording import account_lines

MOST_ROWS = 200  # of one table; a notebook keeps all that it shows in its file


def as_text(report: Report) -> str:
    lines = []
    for grid in grids(report):
        lines += aligned(map(printable, row) for row in [grid.headers, *grid.rows])
        lines += [printable(grid.footnote), ""]
    lines += map(printable, _remarks(report))
    lines += [answer["yaml"] for answer in report.answers if answer.get("yaml")]
    return "\n".join([*lines, *map(warning_line, warnings_by_kind(report))]).rstrip()


def as_html(report: Report) -> str:
    parts = [line for grid in grids(report) for line in _table(grid)]
    parts += [_element("p", remark) for remark in _remarks(report)]
    parts += [_lines(answer["yaml"]) for answer in report.answers if answer.get("yaml")]
    return _framed(parts, warnings_by_kind(report))


def preformatted(text: str, warnings: Iterable[Notice]) -> str:
    return _framed([_lines(text)], warnings)


def _remarks(report: Report) -> list[str]:
    read = [f"Read {line}" for line in account_lines(report.read)]
    return read + [answer["message"] for answer in report.answers]


def _table(grid: Grid) -> Iterator[str]:
    styles = [f' style="text-align: {"right" if right else "left"}"' for right in grid.numeric]

    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(map(_element, [tag] * len(cells), cells, styles))}</tr>"

    yield f"<table><thead>{row('th', grid.headers)}</thead><tbody>"
    yield from (row("td", cells) for cells in grid.rows[:MOST_ROWS])
    yield "</tbody></table>"
    if len(grid.rows) > MOST_ROWS:
        yield _element("p", f"{MOST_ROWS} of {len(grid.rows):,} rows; to_pandas() has them all")
    yield _element("p", grid.footnote)


def _framed(parts: list[str], warnings: Iterable[Notice]) -> str:
    """The classes keep a notebook from reading a name with two $ in it as a formula."""
    parts = parts + [_element("p", warning_line(notice)) for notice in warnings]
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _lines(text: str) -> str:
    return "<pre>" + html.escape("\n".join(map(printable, text.splitlines()))) + "</pre>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"
