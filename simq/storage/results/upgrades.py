"""Results of other versions: what an earlier simq left unsaid, and what has changed since."""

import math
from collections.abc import Iterator
from typing import Any

from simq.core.timetable import common_cycle

# What decides a point's numbers: revisions of simq's parts, and versions of these libraries.
Versions = dict[str, int | str]
NUMPY, SCIPY = "NumPy", "SciPy"

_GROWING = ("wait", "sojourn", "queue_length", "in_system")


def minor(version: str) -> str:
    """`2.4` of `2.4.6`."""
    return ".".join(version.split(".")[:2])


def first_versions(software: dict[str, str]) -> Versions:
    """Release 1.0 recorded versions for its latest command alone. Its revisions are all 1."""
    return {name: minor(software[name.lower()]) for name in (NUMPY, SCIPY)}


def changes(old: Versions, new: Versions) -> str:
    """Why one config has two digests: `NumPy 2.3 against 2.4`."""
    said = []
    for name in old | new if old and new else ():
        if name in (NUMPY, SCIPY):
            if name in old and name in new and old[name] != new[name]:
                said.append(f"{name} {old[name]} against {new[name]}")
        elif old.get(name, 1) != new.get(name, 1):
            said.append(f"simq's {name}, revision {old.get(name, 1)} against {new.get(name, 1)}")
    return "; ".join(said) or "another version of simq"


def upgraded(profile: dict[str, Any], config: dict[str, Any]) -> dict[str, Any]:
    """Release 1.0 had a metric's scope in its name, one warning for overload, and no cycle."""
    if "cycle" not in profile and "utilization" not in config:  # which stretches a schedule
        profile["cycle"] = common_cycle(_schedules(config))
    unstable = any(code == "unstable" for code, _ in profile["notices"])
    for metric in profile["metrics"]:
        if "base" not in metric:
            base, _, scope = metric["name"].removesuffix("]").partition("[")
            grows = unstable and base.startswith(_GROWING) and metric["exact"]["mean"] is None
            whom = "some" if "events" in profile["tables"] else "all"
            metric.update(base=base, scope=scope, unbounded=whom if grows else "none")
            if base == "busy_servers":
                metric["ceiling"] = _servers(config, scope)
    return profile


def _servers(config: dict[str, Any], scope: str) -> float | None:
    """Of that station, or of a queue. None if they are unlimited."""
    servers = config.get("stations", {}).get(scope, config).get("servers")
    return servers if isinstance(servers, float) and servers < math.inf else None


def _schedules(config: Any) -> Iterator[tuple[float, bool]]:
    for key, value in config.items() if isinstance(config, dict) else ():
        if key == "interarrival" and isinstance(value, dict) and value.get("until"):
            yield float(value["until"][-1]), value["repeat"]
        yield from _schedules(value)
