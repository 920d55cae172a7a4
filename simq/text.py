"""Keeping users' text as text wherever it is shown."""


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def spreadsheet_safe(text: str) -> str:
    """The text as a CSV cell that a spreadsheet will not take for a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def counted(number: float, noun: str) -> str:
    """`1 run`, `2,000 runs`."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
