"""How people spell values, as patterns. Those of numbers suit both Python and Arrow (RE2)."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from simq.core.errors import InputError

EXPONENT = r"(?:e[-+]?\d+)?"
PLAIN = rf"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+){EXPONENT}|inf(?:inity)?)"
# A number by its decimal mark. The other mark, a space or an apostrophe may separate thousands.
NUMBER = {
    ".": rf"{PLAIN}|[-+]?[1-9]\d{{0,2}}(?:[, ']\d{{3}})+(?:\.\d*)?",
    ",": PLAIN.replace(r"\.", ",") + r"|[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?",
}
BOOLEAN = "true|false"
NO_LABEL = r"|na|n/a|#n/a|-?nan|nat|<na>|null|\\n"  # "none" may well name a run
MISSING = rf"{NO_LABEL}|none|-|\.|\?"
PADDING = ' \t"\x00\u00a0\ufeff'

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
UNITS = {
    "ns": "nanoseconds?|nsecs?|ns",
    "us": "microseconds?|usecs?|us",
    "ms": "milliseconds?|msecs?|ms",
    "s": "seconds?|secs?|s",
    "min": "minutes?|mins?|m",
    "h": "hours?|hrs?|h",
    "d": "days?|d",
}
UNIT = "|".join(UNITS.values())
AMOUNT = rf"(?:\d+(?:[., ']\d{{3}}){{0,5}}(?:[.,]\d+)?|\.\d+){EXPONENT}"
# 12 ms, 1h 30m, and ISO 8601's PT1M30S
QUANTITY = rf"-?(?:p(?:\d+d)?t)?(?:{AMOUNT} ?(?:{UNIT})(?:,? )?){{1,7}}"

CLOCK = (
    r"(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60))?(?:[.,](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)?"
)
# Days before a clock time, as pandas, Python, PostgreSQL, .NET and Slurm write a duration.
ELAPSED = (
    r"(?P<minus>-)?(?:(?P<days>\d{1,5})(?:(?P<word> days?),? ?\+?|[-.](?=\d\d:\d\d:)))?"
    rf"(?:{CLOCK}|(?<=day)|(?<=days))"
)

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# Hours ahead of UTC. Some names have a second meaning elsewhere, which changes no gap.
ZONES = {"z": 0.0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
ZONES |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "hkt": 8, "sgt": 8}
ZONES |= {"jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11}
ZONES |= {"nzst": 12, "nzdt": 13, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10}
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_ZONE_NAME = rf"(?P<zone>{'|'.join(ZONES)})"
_OFFSET = r"(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?"
DATE = rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ])(?P<b>\d\d?|{_MONTH}),?[-/. ](?P<c>\d{{1,4}})"
DATE_TIME = rf"{DATE}(?:(?:t|,? +|:){CLOCK} ?{_ZONE_NAME}?(?:{_OFFSET})?)?"

_KINDS = {
    "missing": re.compile(MISSING, re.I),
    "number": re.compile(rf"{NUMBER['.']}|{NUMBER[',']}|{BOOLEAN}", re.I),
    # "4:30,5" is two columns, more often than a fraction of a second.
    "clock": re.compile(rf"(?!\d+:\d\d,){CLOCK}", re.I),
    "duration": re.compile(rf"(?!\d+:){ELAPSED}|{QUANTITY}", re.I),
    # Numbers side by side, such as "1 2.5" or "1.5, 2", are columns and not a date.
    "date": re.compile(rf"(?!\d+(?:[-/.]\d+)?[, ]+[-.]?\d)(?!.* \d+:\d\d,){DATE_TIME}", re.I),
}
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": rf"(?P<month>{_MONTH})",
    "B": rf"(?P<month>{_MONTH})",
    "d": r"(?P<day>\d\d?)",
    "a": _WEEKDAY,
    "A": _WEEKDAY,
    "H": r"(?P<hour>\d\d?)",
    "I": r"(?P<hour>\d\d?)",
    "M": r"(?P<minute>\d\d?)",
    "S": r"(?P<second>\d\d?)",
    "f": r"(?P<fraction>\d+)",
    "p": r"(?P<half>[ap]m)",
    "z": rf"(?:{_OFFSET}|(?P<utc>z))",
    "Z": _ZONE_NAME,
    "%": "%",
}
LONGEST = 400  # characters of a value; 1e308 written out has 309


def normal(cell: str) -> str:
    """With full-width digits, typographic signs and the like as their ASCII forms."""
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u03bc", "u").strip()


@lru_cache(maxsize=4096)
def kind_of(cell: str, date_format: str | None = None) -> str:
    """missing, number, clock, duration, date or text."""
    if len(cell := normal(cell)) > LONGEST:
        return "text"
    kind = next((kind for kind, form in _KINDS.items() if form.fullmatch(cell)), "text")
    if kind == "text" and date_format and re.fullmatch(pattern_of(date_format), cell, re.I):
        return "date"
    return kind


def is_value(cell: str, date_format: str | None = None) -> bool:
    return kind_of(cell, date_format) not in ("missing", "text")


def commonest_kind(cells: Iterable[str], date_format: str | None = None) -> str:
    counts = Counter(kind_of(cell, date_format) for cell in cells)
    counts.pop("missing", None)
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing")


@lru_cache
def pattern_of(date_format: str) -> str:
    """A format of strptime as a pattern. Python's own strptime takes 10 s a million cells."""
    parts = []
    spelled_out = date_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    for part in re.findall(r"%.?|\s+|.", spelled_out):
        if part[0] != "%":
            parts.append(r"\s+" if part.isspace() else r"\d" if part.isdigit() else re.escape(part))
        elif part[1:] in _DIRECTIVES:
            parts.append(_DIRECTIVES[part[1:]])
        else:
            known = " ".join(f"%{letter}" for letter in [*_DIRECTIVES, "F", "T"])
            raise InputError(f'date format "{date_format}": "{part}" is unknown; use {known}')
    groups = re.findall(r"\?P<(\w+)>", pattern := "".join(parts))
    if len(set(groups)) < len(groups) or not {"year", "month", "day", "hour", "minute"} & {*groups}:
        fix = "name each part once, as in '%d/%m/%Y %H:%M'"
        raise InputError(f'date format "{date_format}" is not allowed; {fix}')
    return pattern


def has_date(date_format: str) -> bool:
    """Whether a format is of dates, and not of clock times alone."""
    return bool(re.search("<(year|month|day)>", pattern_of(date_format)))


def plain_name(name: object) -> str:
    """A column's name, whatever its case, padding and way of composing accents."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def words_of(name: str) -> str:
    """A column's name as separate words: waitTime and WAIT_TIME are both "wait time"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).casefold()
