"""Printing: tables and reports to standard output; warnings and notes to standard error."""

import sys
from collections.abc import Iterable
from typing import Any

import click

from simq.cli.layout import table_lines
from simq.cli.screen import say, screen_width, styled, wrapped
from simq.core.errors import Notice
from simq.core.text import printable
from simq.report.report import Report
from simq.report.table import Grid, grids
from simq.report.warning_list import warning_line, warnings_by_kind
from simq.storage.readers.recording import account_lines

SCREENFUL = 20  # rows; the reader of a longer file would have to look for the answer under them
_STYLES: dict[str, dict[str, Any]] = {
    "row": {},
    "header": {"bold": True},
    "heading": {"bold": True},
    "caption": {"dim": True},
}


def print_report(report: Report, form: str | None, quiet: bool, notes: Iterable[str] = ()) -> None:
    """With `quiet`, print the report only if its format was named, and no warnings or notes.

    The answer is printed once, where the reader looks first. A terminal shows the end of a long
    report, and a file or a pager shows its start.
    """
    for_scripts = form in ("json", "csv")
    as_table = not for_scripts and bool(form or not quiet)
    answers = report.answers if as_table else []
    if for_scripts:
        click.echo(report.to_json() if form == "json" else report.to_csv(), nl=False)
    elif as_table:
        tables = grids(report)
        if answers and not sys.stdout.isatty() and sum(len(t.rows) for t in tables) > SCREENFUL:
            _print_answers(answers)
            click.echo()
            answers = []
        print_grids(tables, whole=form == "table")
        print_accounts(report.read)
    if not quiet:
        print_warnings(warnings_by_kind(report))
        for note in notes if not for_scripts or sys.stderr.isatty() else ():
            say(printable(note), err=True)
    if answers:
        click.echo()
        _print_answers(answers)


def _print_answers(answers: list[dict[str, Any]]) -> None:
    for answer in answers:
        say(printable(answer["message"]))
        if answer.get("yaml"):
            click.echo()
            print_text("\n".join(map(printable, answer["yaml"].splitlines())))
            if answer is not answers[-1]:
                click.echo()


def print_grids(tables: Iterable[Grid], whole: bool = False) -> None:
    for i, grid in enumerate(tables):
        click.echo("\n" * (i > 0), nl=False)
        print_grid(grid, whole)


def print_grid(grid: Grid, whole: bool = False) -> None:
    """`whole`: each row is one line with all its columns, as in a pipe, however long that is."""
    for text, role, warnings in table_lines(grid, None if whole else screen_width()):
        start = styled(text.removesuffix(warnings), **_STYLES[role])
        click.echo(start + styled(warnings, fg="yellow"))


def print_text(text: str, whole: bool = False) -> None:
    """Print lines that are laid out already. One that is too long is wrapped and indented."""
    width = None if whole else screen_width()
    lines = (part for line in text.removesuffix("\n").split("\n") for part in wrapped(line, width))
    click.echo("\n".join(lines))


def print_accounts(accounts: list[dict[str, Any]]) -> None:
    for line in account_lines(accounts):
        say(printable(f"Read {line}"), dim=True)


def print_warnings(notices: Iterable[Notice]) -> None:
    for notice in notices:
        say(warning_line(notice), err=True, fg="yellow")
