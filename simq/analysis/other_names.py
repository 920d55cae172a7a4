"""The fix for a metric or a statistic that is asked for by another name than simq's.

These names are suggested from and never accepted: books disagree on some of them, such as W.
"""

import re
from collections.abc import Callable, Collection

from simq.core.errors import suggest

# As _plain leaves them: in small letters, without spaces, hyphens or underscores.
_METRICS = {
    "wait": "wq tq d delay waitingtime waittime queueingtime queuingtime queuetime queueingdelay "
    "queuingdelay timeinqueue asa",
    "sojourn": "w ws t r responsetime response latency systemtime timeinsystem sojourntime "
    "flowtime leadtime cycletime residencetime",
    "queue_length": "lq nq q queue queuesize numberinqueue inqueue backlog",
    "in_system": "l ls n numberinsystem customers population wip",
    "utilization": "rho u load occupancy",
    "throughput": "x lambda departurerate",
    "blocking_probability": "pb blocking erlangb",
    "loss_probability": "loss ploss lossrate droprate",
    "delay_probability": "pw pwait erlangc",
    "abandonment_probability": "abandonment abandonrate reneging",
    "service_level": "sl sla",
}
_STATISTICS = {
    "mean": "average avg expectation",
    "std": "sd stdev stddev deviation standarddeviation sigma",
    "variance": "var",
    "histogram": "pdf density distribution hist",
    "ecdf": "cdf edf",
    "p95": "quantile percentile",
    "lag1": "acf autocorrelation correlation",
    "P(X>10)": "tail ccdf probability",
}
_COMMA = re.compile(r",(?![^\[\]]*\])")  # but not that of wait[desk,baby]


def metric_fix(name: str, known: Collection[str]) -> str:
    def one(text: str) -> str | None:
        base, bracket, scope = text.partition("[")
        usual = _usual(base, _METRICS)
        candidates = [text, *([usual + bracket + scope] if usual else [])]
        return next((c for c in candidates if c in known or c.endswith("[*]")), None)

    return _fix("--metric", name, one) or _not_there(name, known) or suggest(name, known)


def _not_there(name: str, known: Collection[str]) -> str | None:
    """For a real metric at a real place that lacks it, such as the wait at a dispatcher."""
    base, bracket, scope = name.partition("[")
    there = [other for other in known if bracket and other.endswith(bracket + scope)]
    if not there or not any(other.partition("[")[0] == base for other in known):
        return None
    fix = f"choose from {', '.join(there)}" if len(there) <= 4 else f'see --metric "*[{scope}"'
    return f"{scope.removesuffix(']')} has no {base}; {fix}"


def statistic_fix(name: str, known: Collection[str]) -> str:
    def one(text: str) -> str | None:
        if share := re.fullmatch(r"q?(\d\d(?:\.\d+)?)(%|th)?", text):
            return f"p{share[1]}"
        plausible = text in known or re.fullmatch(r"p[\d.]+|lag\d+|P\(.*\)", text)
        return _usual(text, _STATISTICS) or (text if plausible and text != name else None)

    fix = _fix("--statistic", name, one) or suggest(name.lower().replace(" ", ""), known)
    return fix + ' For whole numbers there is "pmf".' * (fix == 'did you mean "histogram"?')


def separately(flag: str, names: list[str]) -> str:
    """The fix for a list of names in one flag."""
    quoted = (name if re.fullmatch(r"[\w.-]+", name) else f"'{name}'" for name in names)
    return "give the flag once for each: " + " ".join(f"{flag} {name}" for name in quoted)


def listed(text: str) -> list[str]:
    return [part.strip() for part in _COMMA.split(text) if part.strip()]


def _fix(flag: str, name: str, one: Callable[[str], str | None]) -> str | None:
    """`one` gives simq's name for a single name, if there is one."""
    parts = listed(name)
    if len(parts) > 1:
        return separately(flag, [one(part) or part for part in parts])
    meant = one(parts[0]) if parts else None
    return f'did you mean "{meant}"?' if meant and meant != name else None


def _usual(word: str, table: dict[str, str]) -> str | None:
    plain = _plain(word)
    return next((name for name, others in table.items() if plain in others.split()), None)


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]", "", word.lower())
