"""The report and its figures as one HTML page that needs no other file."""

import base64
import html
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from simq.core.text import printable
from simq.core.version import __version__
from simq.report.provenance import Listing, Provenance
from simq.report.report import Report
from simq.report.table import Grid, grids
from simq.report.warning_list import warnings_by_kind
from simq.storage.readers.recording import account_lines

MEDIA = {"png": "image/png", "svg": "image/svg+xml"}

STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white;
       max-width: 76rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem } h2 { font-size: 1.2rem; margin-top: 2.2rem }
.table { overflow: auto; max-height: 85vh; width: fit-content; max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .2rem .7rem; text-align: left }
th { position: sticky; top: 0; background: #e9eef2 }
tr:nth-child(even) { background: #f6f8fa } tr.point td { border-top: 1px solid #999 }
.number { text-align: right } .warning { color: #9a4300 }
.figures { display: grid; gap: 1.5rem 2rem;
           grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)) }
figure { margin: 0; break-inside: avoid } img { width: 100%; max-width: 46rem }
figcaption, .aside { color: #555; font-size: .9rem }
a { color: #005a8e } nav ol { margin: .2rem 0 } footer { margin-top: 2.2rem }
dl { display: grid; grid-template-columns: auto 1fr; gap: .1rem 1.2rem } dd { margin: 0 }
dt { color: #555 }
pre { background: #f6f8fa; padding: .8rem; overflow: auto; max-height: 85vh; white-space: pre-wrap }
@media print { pre { max-height: none }
               .table { max-height: none; overflow: visible } }
"""


class Picture(NamedTuple):
    section: str
    caption: str
    file_format: str
    content: bytes


class Chapter(NamedTuple):
    heading: str
    body: list[str]  # as HTML


def page(
    title: str,
    report: Report,
    pictures: Iterable[Picture],
    notes: Sequence[str],
    provenance: Provenance | None = None,
) -> str:
    chapters = [Chapter("Estimates", [*map(_table, grids(report))])]
    if report.warnings:
        items = [
            f"<li>{_tag('b', code, 'warning')}: {_text(message)}</li>"
            for code, message in warnings_by_kind(report)
        ]
        chapters.append(Chapter("Warnings", ["<ul>", *items, "</ul>"]))
    for section, group in groupby(pictures, lambda picture: picture.section):
        figures = ['<div class="figures">', *map(_figure, group), "</div>"]
        chapters.append(Chapter(f"Figures: {section}", figures))
    if notes:
        chapters.append(Chapter("Notes on the figures", [_tag("p", note) for note in notes]))
    chapters += _provenance(provenance) if provenance else []
    body = [_tag("h1", title)]
    for answer in report.answers:
        body.append(_tag("p", answer["message"]))
        body += [_code(answer["yaml"])] if answer.get("yaml") else []
    body += [_tag("p", f"Read {line}", "aside") for line in account_lines(report.read)]
    body.append('<nav aria-label="Contents"><b>Contents</b><ol>')
    body += [f'<li><a href="#s{i}">{_text(c.heading)}</a></li>' for i, c in enumerate(chapters, 1)]
    body.append("</ol></nav>")
    for i, chapter in enumerate(chapters, 1):
        body += [f'<h2 id="s{i}">{_text(chapter.heading)}</h2>', *chapter.body]
    versions = provenance.versions if provenance else f"simq {__version__}"
    body.append(_tag("footer", f"This page was made with {versions}.", "aside"))
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _tag("title", f"simq: {title}"),
        f"<style>{STYLE}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *body, "</body>\n</html>\n"])


def _provenance(provenance: Provenance) -> Iterator[Chapter]:
    if provenance.listings:
        body = [line for listing in provenance.listings for line in _listing(listing)]
        yield Chapter("What was simulated", body)
    body = []
    if provenance.commands and provenance.listings:
        configs = "each config" if len(provenance.listings) > 1 else "the config"
        steps = (
            f"Save {configs} above in an empty folder, and run the following there. The same "
            "versions give the same numbers. Changes that were made on the command line are "
            "already in the config."
        )
        body.append(_tag("p", steps))
    if provenance.commands:
        body.append(_code("\n".join(provenance.commands)))
    yield Chapter("How to rerun it", body + [_tag("p", remark) for remark in provenance.remarks])


def _listing(listing: Listing) -> list[str]:
    file, source = _text(listing.file), _source("text/yaml", listing.text.encode())
    facts = [_tag("dt", name) + _tag("dd", fact) for name, fact in listing.facts.items()]
    link = f'<dt>Config</dt><dd><a download="{file}" href="{source}">Save {file}</a></dd>'
    return ["<dl>", *facts, link, "</dl>", _code(listing.text)]


def _code(text: str) -> str:
    return "<pre>" + "\n".join(map(_text, text.rstrip("\n").split("\n"))) + "</pre>"


def _source(media: str, content: bytes) -> str:
    return f"data:{media};base64,{base64.b64encode(content).decode()}"


def _table(grid: Grid) -> str:
    styles = ["number" * numeric for numeric in grid.numeric]
    lines = ["<tr>" + "".join(map(_tag, ["th"] * len(styles), grid.headers, styles)) + "</tr>"]
    styles[-1] = "warning" if grid.headers[-1] == "warnings" else styles[-1]
    breaks = set(grid.breaks)
    for i, row in enumerate(grid.rows):
        cells = "".join(map(_tag, ["td"] * len(styles), row, styles))
        lines.append(('<tr class="point">' if i in breaks else "<tr>") + cells + "</tr>")
    caption = _tag("p", grid.footnote, "aside")
    return "\n".join(['<div class="table"><table>', *lines, "</table></div>", caption])


def _figure(picture: Picture) -> str:
    source = _source(MEDIA[picture.file_format], picture.content)
    image = f'<img src="{source}" alt="{_text(picture.section)}: {_text(picture.caption)}">'
    return f"<figure>{image}{_tag('figcaption', picture.caption)}</figure>"


def _tag(name: str, text: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{_text(text)}</{name}>"


def _text(text: str) -> str:
    return html.escape(printable(text))
