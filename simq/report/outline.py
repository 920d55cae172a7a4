"""The tables and warnings of `simq check`."""

from typing import Any

from simq.core.errors import Notice
from simq.core.text import as_yaml, counted, describe, duration, size
from simq.core.units import UNIT_NAMES
from simq.report.rounding import plain_number, significant
from simq.report.table import Grid, with_scopes_key
from simq.report.warning_list import once_each

MOST_POINTS = 40
WIDEST_LOADS = 32  # characters; loads whose headings need more get a table of their own


def outline_grids(outline: dict[str, Any], digits: int | None = None) -> list[Grid]:
    """The plan, and the exact results if there are any."""
    points = outline["points"][:MOST_POINTS]
    keys = list(points[0]["parameters"])
    facts = list(dict.fromkeys(fact for point in points for fact in point["facts"]))
    loads = [fact for fact in facts if fact.startswith("load[")]
    apart = loads if len("  ".join(loads)) > WIDEST_LOADS else []
    facts = [fact for fact in facts if fact not in apart]
    plan, loaded, exact, unit = [], [], [], outline.get("time_unit", "time")
    for point in points:
        swept = [as_yaml(point["parameters"][key]) for key in keys]
        counted_in = unit if point["unit"] == "time" else point["unit"]
        run = f"{plain_number(point['length'])} {counted_in}"
        known = [_fact(point["facts"].get(fact), digits) for fact in facts]
        plan.append([*swept, str(point["replications"]), run, _fact(point["warmup"]), *known])
        for fact in filter(point["facts"].__contains__, apart):
            place = fact.removeprefix("load[").removesuffix("]")
            loaded.append([*swept, place, _fact(point["facts"][fact], digits)])
        exact += [[*swept, metric, _fact(x, digits)] for metric, x in point["exact"].items()]
    caption = (
        f"{counted(len(outline['points']), 'point')}, {counted(outline['runs'], 'run')}: about "
        f"{duration(outline['seconds'])} of one core, and {size(outline['bytes'])} of disk"
    )
    if len(points) < len(outline["points"]):
        caption += f"; the first {len(points)} points are shown, and --format json has all"
    if unit in UNIT_NAMES:
        caption += f"; times in {UNIT_NAMES[unit]}"
    headers = [*keys, "runs", "each of", "warm-up", *facts]
    grids = [Grid(headers, plan, [i >= len(keys) for i in range(len(headers))], [], caption)]
    for titles, rows in ((["at", "load"], loaded), (["metric", "exact mean"], exact)):
        starts = [i for i in range(1, len(rows)) if rows[i][:-2] != rows[i - 1][:-2]]
        numeric = [False] * (len(keys) + 1) + [True]
        grids += [Grid([*keys, *titles], rows, numeric, starts)] if rows else []
    named = {*loads, *(metric for point in points for metric in point["exact"])}
    return with_scopes_key(grids, named, outline.get("scopes", {}))


def outline_warnings(outline: dict[str, Any]) -> list[Notice]:
    """Each kind once, with the points that have it."""
    points = outline["points"]
    found = [(describe(p["parameters"]), Notice(**w)) for p in points for w in p["warnings"]]
    of_points = {notice for _, notice in found}
    everywhere = (Notice(**warning) for warning in outline["warnings"])
    return once_each([("", n) for n in everywhere if n not in of_points] + found, len(points))


def _fact(value: float | str | None, digits: int | None = None) -> str:
    if isinstance(value, str):
        return value
    return significant(value, digits) if value and digits else plain_number(value)
