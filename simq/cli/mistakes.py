"""Mistakes on the command line that click accepts, such as a flag that is given twice."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import click

from simq.cli.options import Digits
from simq.core.errors import Notice
from simq.core.text import thousands_mark

LENGTHS = ("first", "warmup")  # flags that take a length, which need not be a whole number
PLOT_FOLDER, PLOT_FORMAT = "plot", "plot_format"


def mistakes(command: click.Command, args: list[str]) -> Iterator[Notice]:
    """Warnings about a command's arguments. It parses them again, since click drops repeats."""
    context = click.Context(command, resilient_parsing=True)
    values, rest, order = command.make_parser(context).parse_args(list(args))
    if isinstance(command, click.Group):
        if rest and (inner := command.get_command(context, rest[0])):
            yield from mistakes(inner, rest[1:])
        return
    only_data = values.get("form") in ("json", "csv", "yaml") and "html" not in values
    for option, count in Counter(order).items():
        if not isinstance(option, click.Option) or option.is_flag:
            continue
        flag, value = option.opts[-1], values.get(option.name) or ()
        if count > 1 and not option.multiple:
            cause = f"{flag} is given {count} times, and only the last, {value}, counts"
            yield Notice("given-twice", f"{cause}; keep one")
        if option.name in LENGTHS:
            doubts = (thousands_mark(str(one)) for one in (value if option.multiple else [value]))
            yield from (Notice("doubtful-number", f"{flag} {doubt}") for doubt in doubts if doubt)
        if option.name == PLOT_FORMAT and PLOT_FOLDER not in values:
            yield Notice("not-applicable", f"{flag} had no effect; add --plot DIR")
        if isinstance(option.type, Digits) and only_data:
            yield Notice("not-applicable", f"{flag} had no effect; it is only for tables")
    yield from _replaced_keys(values)


def _replaced_keys(values: dict[str, Any]) -> Iterator[Notice]:
    """Warnings about a --set that a later flag overrides."""
    keys = [text.partition("=")[0].strip() for text in values.get("set") or ()]
    if "seed" in keys and "seed" in values:
        yield Notice("given-twice", "--seed replaces --set seed; keep one")
    for i, key in enumerate(keys):
        if later := next((k for k in keys[i + 1 :] if f"{key}.".startswith(f"{k}.")), None):
            yield Notice(
                "given-twice", f"--set {key} is replaced by a later --set {later}; keep one"
            )
