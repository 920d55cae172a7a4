"""The drawing of a network, for `simq check --plot`. Lengths are in points."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unicodedata import east_asian_width

from simq.core.errors import InputError
from simq.core.text import describe
from simq.core.units import UNIT_NAMES
from simq.models.base import Model
from simq.models.stations.event_model import EventModel
from simq.models.stations.topology import Topology
from simq.report.plots.canvas import COLOURS, figure, save
from simq.report.plots.graph_layout import Spot, arrange
from simq.report.plots.network_parts import Arrow, Box, parts_of, region_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Point = tuple[float, float]

MOST_ARROWS = 2500  # more take minutes to draw, and cannot be followed
MOST_PIXELS, LONGEST_SIDE = 5e7, 3e4  # of a PNG; viewers refuse more
FONT, LINE, PAD, HALO = 8.0, 10.5, 6.0, 7.0
GREY, RED = "#444444", COLOURS[1]
FACES = {"station": "#eaf3fa", "instant": "#ffffff", "pool": "#f8ecf3"}
REGION_FACES = ["#fdf0cf", "#dff3e4", "#e9e3f7", "#e6e6e6"]
# The colour, the dashes and the legend of each kind of arrow.
ARROWS: dict[str, tuple[str, Any, str]] = {
    "routing": (GREY, "-", "routing"),
    "dispatch": (COLOURS[0], (0, (4, 2)), "dispatch"),
    "tasks": (COLOURS[2], "-", "a task to each"),
    "then": (COLOURS[2], (0, (4, 2)), "the customer, after its tasks"),
    "pool": (COLOURS[3], (0, (1, 1.5)), "is served by"),
}


def save_network(
    model: Model, name: str, parameters: dict[str, Any], folder: Path, file_format: str
) -> None:
    if not isinstance(model, EventModel):
        cause = f"only a network or a queue can be drawn, and this model is {model.model}"
        raise InputError(f"--plot: {cause}; leave it out")
    title = ", at ".join(filter(None, (name, describe(parameters))))
    title += f"; times in {UNIT_NAMES[model.time_unit]}" if model.time_unit else ""
    save(draw_network(model.topology, title), folder, "network", file_format)


def draw_network(topology: Topology, title: str) -> "Figure":
    boxes, arrows = parts_of(topology)
    if len(arrows) > MOST_ARROWS:
        cause = f"this network has {len(arrows):,} arrows, and the limit is {MOST_ARROWS:,}"
        raise InputError(f"--plot: {cause}; if stations are equal, write one with a count")
    spots = {name: _spot(box.lines, PAD + _margin(box)) for name, box in boxes.items()}
    ways = arrange(
        list(spots.values()), [(spots[a.start], _spot(a.lines, 1), spots[a.end]) for a in arrows]
    )
    left, bottom, right, top = _bounds([spot for way in ways for spot in way], 12)
    legend = _legend(topology, arrows, boxes)
    right = max(right, left + max(_width(text) for text in [title, *legend]) * 1.25 + 50)
    bottom, top = bottom - 22, top + 13 * len(legend) + 8  # y runs downwards
    drawn = figure((right - left) / 72, (top - bottom) / 72)
    drawn.set_layout_engine("none")
    inches = drawn.get_size_inches()
    drawn.set_dpi(min(150, LONGEST_SIDE / inches.max(), (MOST_PIXELS / inches.prod()) ** 0.5))
    axes = drawn.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(top, bottom))
    axes.set_axis_off()
    axes.text(left + 10, bottom + 16, title, size=10)
    _draw_regions(axes, topology, boxes, spots)
    _draw_arrows(axes, arrows, ways, {spots[name]: _margin(box) for name, box in boxes.items()})
    for name, box in boxes.items():
        _draw_box(axes, box, spots[name])
    if legend:
        axes.legend(list(legend.values()), list(legend), loc="lower left", fontsize=FONT)
    return drawn


def _width(text: str) -> float:
    return FONT * sum(
        1.1 if east_asian_width(c) in "WF" else 0.75 if c in "mwMW" or c.isupper() else 0.58
        for c in text
    )


def _spot(lines: list[str], pad: float) -> Spot:
    widths = [_width(line) * (1.15 if i == 0 and pad > 1 else 1) for i, line in enumerate(lines)]
    return Spot(max(widths) + 2 * pad, LINE * len(lines) + 2 * pad) if lines else Spot()


def _margin(box: Box) -> float:
    """The space around a box, for its region and its copies."""
    return HALO * bool(box.region) + 3.0 * (box.copies > 1)


def _bounds(spots: list[Spot], pad: float) -> tuple[float, float, float, float]:
    xs = [spot.x + side * (spot.width / 2 + pad) for spot in spots for side in (-1, 1)]
    ys = [spot.y + side * (spot.height / 2 + pad) for spot in spots for side in (-1, 1)]
    return min(xs), min(ys), max(xs), max(ys)


def _rectangle(axes: "Axes", bounds: tuple[float, ...], round_by: float, **style: Any) -> None:
    from matplotlib.patches import FancyBboxPatch

    left, bottom, right, top = bounds
    shape = f"round,pad=0,rounding_size={round_by}"
    axes.add_artist(FancyBboxPatch((left, bottom), right - left, top - bottom, shape, **style))


def _draw_box(axes: "Axes", box: Box, spot: Spot) -> None:
    if box.kind != "end":
        style = {"facecolor": FACES[box.kind], "edgecolor": RED if box.overloaded else GREY}
        for shift in (5, 2.5, 0) if box.copies > 1 else (0,):
            bounds = tuple(edge + shift for edge in _bounds([spot], -_margin(box)))
            corner = 2 if box.kind == "station" else 9
            _rectangle(axes, bounds, corner, linewidth=0.8 + box.overloaded, zorder=3, **style)
    for i, line in enumerate(box.lines):
        y = spot.y + LINE * (i - (len(box.lines) - 1) / 2)
        weight = "bold" if i == 0 and box.kind != "end" else "normal"
        axes.text(spot.x, y, line, size=FONT, weight=weight, ha="center", va="center", zorder=4)


def _draw_regions(
    axes: "Axes", topology: Topology, boxes: dict[str, Box], spots: dict[str, Spot]
) -> None:
    """One shape around all its stations, unless that would take in another box."""
    for i, region in enumerate(topology.regions):
        inside = [spots[name] for name, box in boxes.items() if box.region == region]
        left, bottom, right, top = _bounds(inside, 0)
        others = (_bounds([spot], 0) for spot in spots.values() if spot not in inside)
        mixed = any(
            x0 < right and x1 > left and y0 < top and y1 > bottom for x0, y0, x1, y1 in others
        )
        for group in [[spot] for spot in inside] if mixed else [inside]:
            face = REGION_FACES[i % len(REGION_FACES)]
            _rectangle(axes, _bounds(group, 1), 6, facecolor=face, linewidth=0, zorder=0)
            x, y, _, _ = _bounds(group, 1)
            axes.text(x + 4, y - 1, region, size=FONT - 1, color=GREY, va="bottom")


def _draw_arrows(
    axes: "Axes", arrows: list[Arrow], ways: list[list[Spot]], margins: dict[Spot, float]
) -> None:
    from matplotlib.patches import FancyArrowPatch, PathPatch

    ports = _ports(ways, margins)
    for i, (arrow, way) in enumerate(zip(arrows, ways, strict=True)):
        path, (neck, tip) = _curve(way, ports[i, 0], ports[i, -1])
        colour, dashes, _ = ARROWS[arrow.kind]
        style: dict[str, Any] = {
            "color": RED if arrow.holds else colour,
            "linewidth": 1 + arrow.holds,
        }
        axes.add_artist(PathPatch(path, fill=False, linestyle=dashes, **style))
        if arrow.kind != "pool":
            style |= {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkA": 0, "shrinkB": 0}
            axes.add_artist(FancyArrowPatch(neck, tip, **style))
        if arrow.lines:
            text, back = "\n".join(arrow.lines), {"facecolor": "white", "linewidth": 0, "pad": 1}
            axes.text(
                way[1].x,
                way[1].y,
                text,
                size=FONT,
                color=colour,
                ha="center",
                va="center",
                bbox=back,
            )


def _curve(way: list[Spot], start: Point, end: Point) -> tuple[Any, tuple[Point, Point]]:
    """An arrow's curve, and the two ends of its head. The curve is horizontal at each spot."""
    from matplotlib.path import Path as Curve

    side = 1 if way[1].x > way[0].x else -1
    neck = end[0] + (6 if way[-2].x > end[0] else -6), end[1]
    points = [start]
    if way[0] is way[-1]:  # a loop turns at its label
        turn = way[1].x - way[1].width / 2, way[1].y
        points += [start, (turn[0], turn[1] - 9), turn, (turn[0], turn[1] + 9), neck, neck]
    else:
        passed = [(s.x + edge * side * s.width / 2, s.y) for s in way[1:-1] for edge in (-1, 1)]
        for (x0, y0), (x1, y1) in pairwise([start, *passed, neck]):
            points += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    codes = [Curve.MOVETO, *[Curve.CURVE4] * (len(points) - 1), Curve.LINETO]
    return Curve([*points, end], codes), (neck, end)


def _ports(ways: list[list[Spot]], margins: dict[Spot, float]) -> dict[tuple[int, int], Point]:
    """Where each way starts (0) and ends (-1). Those on one side of a box keep their order."""
    sides = defaultdict[tuple[Spot, int], list[tuple[float, int, int]]](list)
    for i, way in enumerate(ways):
        for end, near in ((0, way[1]), (-1, way[-2])):
            sides[way[end], 1 if near.x > way[end].x else -1].append((near.y, i, -end))
    ports = {}
    for (box, side), ends in sides.items():
        step = min((box.height - 2 * margins[box] - PAD) / len(ends), 12)
        for place, (_, i, last) in enumerate(sorted(ends)):
            x = box.x + side * (box.width / 2 - margins[box])
            ports[i, -last] = x, box.y + step * (place - (len(ends) - 1) / 2)
    return ports


def _legend(topology: Topology, arrows: list[Arrow], boxes: dict[str, Box]) -> dict[str, Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    kinds = {arrow.kind for arrow in arrows} - {"routing"}
    entries: dict[str, Any] = {
        text: Line2D([], [], color=colour, linestyle=dashes)
        for kind, (colour, dashes, text) in ARROWS.items()
        if kind in kinds
    }
    if any(arrow.holds for arrow in arrows):
        entries["keeps its server while the next is full"] = Line2D([], [], color=RED, linewidth=2)
    if any(box.overloaded for box in boxes.values()):
        entries["a load of 1 or more, if nobody is lost"] = Patch(fill=False, edgecolor=RED)
    for i, name in enumerate(topology.regions):
        face = REGION_FACES[i % len(REGION_FACES)]
        entries[f"region {region_title(topology, name)}"] = Patch(facecolor=face)
    return entries
