"""Where the boxes of a directed graph go, from left to right (Sugiyama, Tagawa and Toda, 1981).

Boxes stand in every second column. The columns between hold the labels of the arrows, and an arrow
keeps a place free in each column that it crosses. So nothing is drawn over a box or a label.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

GAP_X, GAP_Y = 26.0, 12.0  # points
SWEEPS = 12  # after that many, the order seldom changes


@dataclass(eq=False)
class Spot:
    """The place of a box or of a label, or a point that an arrow passes. x and y are its centre."""

    width: float = 0.0
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0
    column: int = 0
    neighbours: list["Spot"] = field(default_factory=list, repr=False)


Link = tuple[Spot, Spot, Spot]  # from a box, by a label, to a box


def arrange(boxes: list[Spot], links: list[Link]) -> list[list[Spot]]:
    """Set every spot's centre. Returns the spots along each link. The first boxes are the roots."""
    _set_columns(boxes, links)
    ways = [_way(*link) for link in links]
    columns = defaultdict[int, list[Spot]](list)
    for spot in dict.fromkeys([*boxes, *(spot for way in ways for spot in way)]):
        columns[spot.column].append(spot)
    for one, other in (pair for way in ways for pair in pairwise(way)):
        one.neighbours.append(other)
        other.neighbours.append(one)
    ordered, left = [columns[number] for number in sorted(columns)], 0.0
    for column in ordered:
        width = max(spot.width for spot in column)
        for spot in column:
            spot.x, spot.width = left + width / 2, spot.width or width  # an arrow passes level
        left += width + GAP_X + min(2.0 * len(column), 60)  # steep arrows need more room
    for sweep in range(SWEEPS + 1):
        # From one side at a time, and at the end from both, which straightens the arrows.
        sides = (-1, 1) if sweep > SWEEPS - 4 else (1,) if sweep % 2 else (-1,)
        for column in ordered[:: -1 if sweep % 2 else 1]:
            _settle(column, sides)
    return ways


def _set_columns(boxes: list[Spot], links: list[Link]) -> None:
    """A box's column is the length of the longest path to it. An arrow that closes a loop
    counts as if it pointed the other way.
    """
    onward = defaultdict[Spot, list[Spot]](list)
    for start, _, end in links:
        onward[start].append(end)
    finished, seen = dict[Spot, int](), set[Spot]()
    pending = [(box, False) for box in reversed(boxes)]
    while pending:  # depth first
        box, done = pending.pop()
        if done:
            finished[box] = len(finished)
        elif box not in seen:
            seen.add(box)
            pending += [(box, True), *((end, False) for end in reversed(onward[box]))]
    before: dict[Spot, list[Spot]] = {box: [] for box in boxes}
    for start, _, end in (link for link in links if link[0] is not link[2]):
        later, earlier = sorted((start, end), key=finished.__getitem__)
        before[later].append(earlier)
    for box in TopologicalSorter(before).static_order():
        box.column = max((earlier.column + 2 for earlier in before[box]), default=0)
    for box in (box for box in boxes if not before[box]):  # a source stands next to its station
        box.column = min((end.column - 2 for end in onward[box] if end is not box), default=0)


def _way(start: Spot, label: Spot, end: Spot) -> list[Spot]:
    step = -1 if end.column < start.column else 1
    label.column = start.column + step
    passed = [Spot(column=number) for number in range(label.column + step, end.column, step)]
    return [start, label, *passed, end]


def _settle(column: list[Spot], sides: tuple[int, ...]) -> None:
    """Put each spot level with its neighbours on those sides, as far as the others leave room."""
    for spot in column:
        near = [other.y for other in spot.neighbours if other.column - spot.column in sides]
        spot.y = sum(near) / len(near) if near else spot.y
    column.sort(key=lambda spot: spot.y)
    heights = np.array([spot.height + GAP_Y for spot in column])
    stacked = np.cumsum(heights) - heights / 2
    shifts = np.array([spot.y for spot in column]) - stacked
    pushed = np.maximum.accumulate(shifts) + np.minimum.accumulate(shifts[::-1])[::-1]
    for spot, y in zip(column, stacked + pushed / 2, strict=True):
        spot.y = float(y)
