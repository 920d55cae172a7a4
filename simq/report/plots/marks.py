"""What the figures of an analysis share, so that a mark means the same in each."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simq.analysis.point import Sample
from simq.analysis.row import Row
from simq.core.arrays import Floats
from simq.core.text import describe, printable
from simq.core.units import UNIT_NAMES, Dimension
from simq.report.plots.canvas import COLOURS, figure
from simq.report.rounding import plain_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DATA, ACCENT, GREY = COLOURS[0], COLOURS[1], COLOURS[-1]
PALE = "#b9d6e8"
EXACT: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "label": "exact"}
WARNED: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 4, "mfc": "white"}


def label(text: str, most: int = 40) -> str:
    """Users' text, short enough to leave room for the plot."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}...{text[3 - most // 2 :]}"


def panel(sample: Sample, title: str, height: float = 3.6) -> tuple["Figure", "Axes"]:
    drawn = figure(6.4, height)
    set_title(drawn, sample, title)
    return drawn, drawn.subplots()


def set_title(drawn: "Figure", sample: Sample, title: str) -> None:
    """Name the metric and the point too, because a figure is often seen without its report."""
    point = label(describe(sample.analysis.dataset.parameters), 70)
    drawn.suptitle(f"{label(sample.metric.name, 30)}: {title}\n{point}".strip(), fontsize=11)


def axis_unit(sample: Sample) -> str:
    unit = UNIT_NAMES.get(sample.analysis.profile.time_unit or "", "time units")
    return unit if sample.axis.timed else sample.axis.unit


def quantity(sample: Sample) -> str:
    above = sample.analysis.request.above
    text = label(sample.metric.name, 30) + (
        "" if above is None else f" above {plain_number(above)}"
    )
    return with_unit(text, sample.analysis.profile.time_unit, sample.metric.dimension)


def with_unit(text: str, unit: str | None, dimension: Dimension | None) -> str:
    """The label of an axis, such as `wait (s)` or `throughput (per s)`."""
    return f"{text} ({'per ' * (dimension == 'rate')}{unit})" if unit and dimension else text


def add_legend(drawn: "Figure", columns: int = 3) -> None:
    """Put the legend under the plot, where it hides no data. Each label appears once."""
    entries = {
        text: handle
        for axes in drawn.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0].startswith("exact")))
    if entries.keys() - {"observed", "estimate"}:
        columns = len(entries) if sum(len(text) + 8 for text in entries) < 84 else columns
        drawn.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def mark_exact(axes: "Axes", value: float | None) -> None:
    if value is not None:
        axes.axhline(value, **EXACT)


def mark_target(axes: "Axes", limit: float) -> None:
    axes.axhline(limit, color=ACCENT, linestyle="--", linewidth=1, label="target")


def mark_cut(axes: "Axes", start: float, cut: float, text: str = "warm-up") -> None:
    if cut > start:
        axes.axvspan(start, cut, color=GREY, alpha=0.18, linewidth=0, label=text)


def numbers(rows: Iterable[Row], field: str) -> Floats:
    """One field of each row. None becomes NaN, which is not drawn."""
    return np.array([getattr(row, field) for row in rows], float)


def band(axes: "Axes", x: Floats, rows: Sequence[Row], colour: str, text: str) -> None:
    """Estimates within their intervals. One that has a warning is hollow."""
    axes.fill_between(x, numbers(rows, "low"), numbers(rows, "high"), color=colour, alpha=0.2, lw=0)
    estimates = numbers(rows, "estimate")
    axes.plot(x, estimates, "o-", color=colour, markersize=4 * (len(x) <= 60), label=text)
    if (warned := np.array([bool(row.notices) for row in rows])).any():
        axes.plot(x[warned], estimates[warned], color=colour, **WARNED)


def explain_hollow(axes: "Axes", rows: Iterable[Row]) -> None:
    if any(row.notices for row in rows):
        axes.plot([], [], color=GREY, label="with a warning", **WARNED)


def spread(count: int, most: int) -> list[int]:
    """At most so many indices, evenly spaced from the first to the last."""
    return [round(index) for index in np.linspace(0, count - 1, min(count, most))]
