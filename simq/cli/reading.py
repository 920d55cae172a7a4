"""The options of every command that reads a user's own file."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from simq.cli.options import together
from simq.storage.readers.options import Reading

OPTIONS = together(
    click.option("--column", metavar="NAME|NUMBER", help="The column of values, numbered from 1."),
    click.option(
        "--time-column",
        metavar="NAME|NUMBER",
        help="The column of instants; each value then holds until the next instant.",
    ),
    click.option("--date-column", metavar="NAME|NUMBER", help="The dates of the clock times."),
    click.option("--group", metavar="NAME|NUMBER", help="The column that names each row's run."),
    click.option("--vector", metavar="ID|NAME", help="The vector or scalar of an OMNeT++ file."),
    click.option("--sheet", metavar="NAME|NUMBER", help="The sheet of a workbook."),
    click.option(
        "--where",
        metavar="TEST",
        multiple=True,
        help="Use only rows such as 'outcome=AGENT'; also != < <= > >=. Repeat for several.",
    ),
    click.option(
        "--sort", is_flag=True, default=None, help="Put the rows in order of their instants."
    ),
    click.option("--scale", type=float, metavar="X", help="Multiply the values by X."),
    click.option(
        "--clock",
        type=click.Choice(["h:m", "m:s"]),
        help="What 4:30 means.  [default: m:s for durations, h:m for instants]",
    ),
    click.option(
        "--date-format",
        metavar="PATTERN",
        help="How dates are written, as in '%d.%m.%Y %H:%M'.  [default: detect]",
    ),
    click.option(
        "--delimiter",
        metavar="CHARACTER",
        help="What separates the columns: a character, tab, blank or none.  [default: detect]",
    ),
    click.option("--decimal", metavar="point|comma", help="The decimal mark.  [default: detect]"),
    click.option("--encoding", metavar="NAME", help="The text encoding.  [default: detect]"),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the table's first row names its columns.  [default: detect]",
    ),
    click.option(
        "--skip",
        type=click.IntRange(min=0),
        metavar="LINES",
        help="The number of lines to skip above the table.  [default: detect]",
    ),
    click.option(
        "--dates",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="The order of day, month and year in 01/02/24.  [default: detect]",
    ),
    click.option(
        "--missing",
        type=click.Choice(["refuse", "skip"]),
        help="What to do with a row whose value is empty or NA.  [default: refuse]",
    ),
    click.option(
        "--bad-rows",
        type=click.Choice(["refuse", "skip"]),
        help="What to do with a row that has the wrong number of columns.  [default: refuse]",
    ),
)
TIMESTAMPS = click.option(
    "--timestamps/--no-timestamps",
    default=None,
    help="Whether the values are instants, such as arrival times, or durations. "
    "For instants, simq uses the gaps between them.  [default: detect]",
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which gets them as one argument, `reading`."""

    @OPTIONS
    @wraps(command)
    def with_reading(*arguments: Any, **options: Any) -> Any:
        reading = Reading(**{key.name: options.pop(key.name, None) for key in fields(Reading)})
        return command(*arguments, reading=reading, **options)

    decorated: Callable[..., Any] = with_reading
    return decorated
