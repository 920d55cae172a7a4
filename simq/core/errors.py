"""What simq has to say when something is wrong."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class InputError(Exception):
    """A bad config, file or option (exit status 2). The message gives place, cause and fix."""


class RunError(Exception):
    """A failure while running (exit status 1). What was finished before it is kept."""


class ClusterError(RunError):
    """A failure of the machines, which no other point of the campaign would escape."""


class Notice(NamedTuple):
    """A warning in a report: a stable code, and a message that ends in what to do."""

    code: str
    message: str


def suggest(word: object, choices: Iterable[str]) -> str:
    """The fix for a word that is not among the choices: the nearest one, or else the list."""
    names, text = list(choices), str(word).lower()
    # A faint likeness misleads, as "truncate" for "rate", unless the two begin alike.
    close = (
        get_close_matches(text, names, n=1, cutoff=0.7)
        or get_close_matches(text, [name for name in names if name[:1] == text[:1]], n=1)
        or [name for name in names if name.startswith(text)]  # "exp" for "exponential"
    )
    if len(close) == 1:
        return f'did you mean "{close[0]}"?'
    return "choose from " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
