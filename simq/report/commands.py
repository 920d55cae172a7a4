"""The command line that does what a call of the Python API did."""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simq.analysis.request import flag_of

_PLAIN = re.compile(r"[\w./:=+%-]+", re.ASCII)
# What some shell acts on even between double quotes. PowerShell takes curly quotes for quotes.
_SPECIAL = re.compile(r'["$`\u201c-\u201e\n]|!(?!=)|\\(?=\\|$)|%\w+%')
_FLAGS = {
    "n": "-n",
    "replications": "-n",
    "metrics": "--metric",
    "statistics": "--statistic",
    "methods": "--method",
    "figures": "--figure",
    "plugins": "--plugin",
}
_NEGATED = ("timestamps", "header")  # False is a choice for these, and the default for the rest


def given(options: Mapping[str, Any]) -> dict[str, list[str] | bool]:
    """The options that were set, as plain data: a switch, or each value as it would be typed."""
    found: dict[str, list[str] | bool] = {}
    for key, value in options.items():
        if isinstance(value, bool):
            found |= {key: value} if value or key in _NEGATED else {}
        elif value is not None:
            values = value if isinstance(value, list | tuple) else [value]
            found |= {key: [*map(_typed, values)]} if values else {}
    return found


def _typed(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def command_line(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """One line, however long, because each shell has its own sign for continuing a line."""
    flags = (word for flag in _flags(given(options)) for word in flag)
    return " ".join(map(quoted, ["simq", *words, *flags]))


def quoted(word: str) -> str:
    """The word as sh, PowerShell and cmd all read it, since a page travels between systems.

    A few characters have no such form. They get the quotes of this system's usual shell.
    """
    if _PLAIN.fullmatch(word):
        return word
    if not _SPECIAL.search(word):
        return f'"{word}"'
    if sys.platform == "win32":
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
    return shlex.quote(word)


def _flags(options: Mapping[str, list[str] | bool]) -> Iterator[list[str]]:
    for key, values in options.items():
        if isinstance(values, bool):
            yield [flag_of(key if values else f"no_{key}")]
        else:
            yield from ([_FLAGS.get(key, flag_of(key)), value] for value in values)
