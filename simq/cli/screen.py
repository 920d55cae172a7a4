"""What a terminal can show: how wide it is, and whether it takes colour."""

import os
import sys
import textwrap
from contextlib import suppress
from typing import Any

import click

USUAL_WIDTH = 80  # of a terminal that does not tell its own
WIDEST_SENTENCE = 100  # longer lines are hard to read, however wide the window is


def screen_width(err: bool = False) -> int | None:
    """The width of standard output, or of standard error. None if that is a pipe or a file."""
    stream = sys.stderr if err else sys.stdout
    if not stream.isatty():
        return None
    with suppress(ValueError):
        if (columns := int(os.environ.get("COLUMNS", ""))) > 0:
            return columns
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or USUAL_WIDTH
    return USUAL_WIDTH


def is_dumb() -> bool:
    """Whether the terminal lacks escape codes, so that it has no colour and no progress bar."""
    return os.environ.get("TERM", "").lower() in ("dumb", "unknown")


def styled(text: str, **style: Any) -> str:
    """The text in a style, unless NO_COLOR is set. For a pipe, click removes the style itself."""
    plain = os.environ.get("NO_COLOR") or is_dumb() or not (text and style)
    return text if plain else click.style(text, **style)


def wrapped(text: str, width: int | None, indent: str = "  ") -> list[str]:
    """The text as lines, broken only at spaces. Those after the first get `indent` too."""
    if width is None or len(text) <= width:
        return [text]
    margin = text[: len(text) - len(text.lstrip())] + indent
    return textwrap.wrap(
        text, width, subsequent_indent=margin, break_on_hyphens=False, break_long_words=False
    ) or [""]


def say(text: str, err: bool = False, **style: Any) -> None:
    """Print a sentence. In a pipe it is one line."""
    width = screen_width(err)
    if err:
        with suppress(OSError):  # this may be the message that says why it cannot be written
            sys.stdout.flush()  # so that the two streams keep their order
    for line in wrapped(text, width and min(width, WIDEST_SENTENCE)):
        # A progress bar replaces sys.stderr, so that it can move down for what is printed.
        click.echo(styled(line, **style), sys.stderr if err else None)
