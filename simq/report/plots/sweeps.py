"""One statistic of one metric over the points of a sweep."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from simq.analysis.row import Row
from simq.analysis.targets import Target
from simq.core.arrays import Floats
from simq.core.text import as_yaml, describe
from simq.core.units import UNIT_NAMES, as_number, has_unit
from simq.report.plots import marks
from simq.report.plots.canvas import COLOURS, figure
from simq.report.plots.marks import EXACT
from simq.report.rounding import interval_heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMES = 20  # along the axis


def sweep(rows: Sequence[Row], targets: Sequence[Target] = ()) -> "Figure":
    """The numeric key with the most values goes on the axis. The other keys make the curves."""
    metric, statistic = rows[0].metric, rows[0].statistic
    values = {
        key: list(dict.fromkeys(as_yaml(row.parameters[key]) for row in rows))
        for key in rows[0].parameters
    }
    key = max(values, key=lambda key: (len(values[key]) > 1, _numeric(rows, key), len(values[key])))
    curves = list(curves_of(rows, key).items())
    shown = [curves[i] for i in marks.spread(len(curves), len(COLOURS))]
    columns = max(80 // (8 + max(14, *(len(name) for name, _ in shown))), 1)  # of the legend
    drawn = figure(6.4, 3.6 + 0.2 * len(shown) / columns)
    axes = drawn.subplots()
    for i, (name, own) in enumerate(shown):
        name = marks.label(name, 70) or "estimate"
        if _numeric(rows, key):
            own = sorted(own, key=lambda row: _number(row, key))
            x = np.array([_number(row, key) for row in own])
            marks.band(axes, x, own, COLOURS[i], name)
        else:
            x = np.array([values[key].index(as_yaml(row.parameters[key])) for row in own], float)
            x += 0.1 * (i - (len(shown) - 1) / 2)
            _bars(axes, x, own, COLOURS[i], name)
        if any(row.exact is not None for row in own):
            style = EXACT if _numeric(rows, key) else {**EXACT, "linestyle": ""}
            marker = "x" if len(x) <= 60 else ""
            axes.plot(x, marks.numbers(own, "exact"), marker=marker, markersize=4, **style)
    for target in targets:
        if (target.quantity.metric, target.quantity.statistic.name) == (metric, statistic):
            marks.mark_target(axes, target.limit)
    marks.explain_hollow(axes, [row for _, own in shown for row in own])
    _scale_axes(axes, rows, key, values[key])
    some = f"; {len(shown)} of {len(curves)} curves" if len(shown) < len(curves) else ""
    if unit := rows[0].extras.get("time_unit"):
        some += f"; times in {UNIT_NAMES[unit]}"
    title = f"{marks.label(metric, 30)} against {marks.label(key, 30)}"
    drawn.suptitle(f"{title}\nwith {interval_heading(rows[0])}s{some}", fontsize=11)
    axes.set(xlabel=_key_label(rows, key), ylabel=f"{statistic} of {marks.label(metric)}")
    marks.add_legend(drawn, columns)
    return drawn


def _scale_axes(axes: "Axes", rows: Sequence[Row], key: str, names: list[str]) -> None:
    """An axis is logarithmic if its values are of very different sizes."""
    if not _numeric(rows, key):
        _name_ticks(axes, names)
    elif _geometric(np.unique([_number(row, key) for row in rows])):
        axes.set_xscale("log")
    else:
        axes.locator_params("x", integer=all(type(row.parameters[key]) is int for row in rows))
    estimates = marks.numbers(rows, "estimate")
    positive = estimates[estimates > 0]
    if len(positive) == np.isfinite(estimates).sum() > 0 and positive.max() > 200 * positive.min():
        axes.set_yscale("log")


def curves_of(rows: Sequence[Row], key: str) -> dict[str, list[Row]]:
    """Group the rows by method and by the other keys, except those that vary with `key`."""

    def count(*keys: str) -> int:
        return len({as_yaml([row.parameters[k] for k in keys]) for row in rows})

    others = [other for other in rows[0].parameters if count(key, other) > count(key)]
    several = count(*rows[0].parameters) < len(rows)
    curves = defaultdict(list)
    for row in rows:
        setting = {other: row.parameters[other] for other in others}
        curves[describe(setting | ({"method": row.method} if several else {}))].append(row)
    return curves


def _numeric(rows: Sequence[Row], key: str) -> bool:
    return key != "seed" and all(abs(_number(row, key)) < 1e300 for row in rows)


def _number(row: Row, key: str) -> float:
    return as_number(row.parameters[key], row.extras.get("time_unit"))


def _key_label(rows: Sequence[Row], key: str) -> str:
    """With the unit in which its values are drawn, if they were written with any."""
    written = [str(row.parameters[key]) for row in rows if has_unit(row.parameters[key])]
    if not written or not _numeric(rows, key):
        return marks.label(key)
    unit = rows[0].extras["time_unit"]
    return marks.with_unit(marks.label(key), unit, "rate" if "/" in written[0] else "time")


def _geometric(x: Floats) -> bool:
    """Whether most values would crowd into the first fifth of a linear axis."""
    return bool(x[0] > 0 and x[-1] >= 50 * x[0] and np.median(x) < x[-1] / 5)


def _bars(axes: "Axes", x: Floats, rows: Sequence[Row], colour: str, name: str) -> None:
    """Estimates and intervals for a key whose values are names. No line joins them."""
    axes.vlines(x, marks.numbers(rows, "low"), marks.numbers(rows, "high"), color=colour)
    estimates, warned = marks.numbers(rows, "estimate"), [bool(row.notices) for row in rows]
    axes.plot(x, estimates, "o", color=colour, markersize=4, label=name)
    axes.plot(x[warned], estimates[warned], color=colour, **marks.WARNED)


def _name_ticks(axes: "Axes", names: list[str]) -> None:
    ticks = marks.spread(len(names), MOST_NAMES)
    room = 64 // len(ticks)  # in letters
    if len(ticks) <= 5 or max(map(len, names)) <= room:
        axes.set_xticks(ticks, [textwrap.fill(marks.label(names[t], 60), room) for t in ticks])
    else:
        axes.set_xticks(ticks, [marks.label(names[t], 30) for t in ticks], rotation=30, ha="right")
    axes.set_xlim(-0.5, len(names) - 0.5)
