"""The main path and its retrials: the kernel's state, and the loop that feeds it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simq.core.arrays import Floats, Ints
from simq.core.series import BLOCK
from simq.kernels.restart import LEVEL, PATH, ROW, SPLIT, advance
from simq.models.limits import MAX_PRESENT, crowded
from simq.models.theory.system import FifoSystem
from simq.variates.streams import Streams

Rows = NDArray[Any]  # of ROW

FIRST_BLOCK = 4096  # of variates; a short run should not pay for a whole block
SAME_INSTANT = 1e-10  # of a mean service: far above the rounding of a busy period's sums


class Paths:
    """A queue under RESTART (see kernels/restart.py). It starts empty, and without splitting."""

    def __init__(self, system: FifoSystem, streams: Streams, timed: bool = False) -> None:
        arrivals = system.arrivals
        self._scale = arrivals.scale / arrivals.sources  # several Poisson sources act as one
        self._draw = {
            "gaps": arrivals.gaps.sampler(streams["interarrival"]),
            "services": system.service.sampler(streams["service"]),
        }
        self._variates = dict.fromkeys(self._draw, np.empty(0))
        self._state = np.zeros(1, PATH)
        path = self._path = self._state[0]
        path["servers"], path["capacity"] = system.servers, min(system.servers + system.room, 2**62)
        path["memoryless"], path["timed"] = system.service.memoryless, timed
        path["tie"], path["gap"] = SAME_INSTANT * system.service.expectation, math.nan
        self._levels = np.zeros(0, LEVEL)
        self._splits = np.zeros(0, SPLIT)
        self._remaining = np.zeros((1, 1 if system.service.memoryless else int(system.servers)))
        self._drawn = 0
        self.split_by(np.ones(1, np.int64))

    def split_by(self, factors: Ints) -> None:
        """A factor for each number present, from 0. Any retrials under way are given up."""
        self._make_levels(len(factors) + 1)
        if self._path["depth"]:
            self._path["depth"], self._path["gap"] = 0, math.nan
            self._path["present"] = self._splits[0]["level"]
            self._levels["time"] = self._levels["arrivals"] = 0
        self._levels["factor"] = 1
        self._levels["factor"][: len(factors)] = factors
        self._splits = np.zeros(np.count_nonzero(factors > 1), SPLIT)
        self._remaining = np.tile(self._remaining[0], (len(self._splits) + 1, 1))

    @property
    def work(self) -> int:
        """The variates that all paths have used."""
        unused = (len(values) - self._path[name] for name, values in self._variates.items())
        return self._drawn - int(sum(unused))

    @property
    def position(self) -> float:
        return float(self._path["position"])

    def follow(self, edges: Floats) -> Iterator[Rows]:
        """From the first edge to the last, with a pause for each block of variates."""
        path = self._path
        path["position"], path["slice"] = edges[0], 0
        while path["slice"] + 1 < len(edges):
            self._refill()
            self._make_levels(path["present"] + 2)
            rows, path["rows"] = np.empty(max(BLOCK // 4, 2 * len(self._levels)), ROW), 0
            state = self._state, self._levels, self._splits, self._remaining
            advance(*state, edges, self._variates["gaps"], self._variates["services"], rows)
            yield rows[: path["rows"]]

    def _refill(self) -> None:
        for name, draw in self._draw.items():
            if self._path[name] == len(self._variates[name]):
                values = draw(min(max(2 * len(self._variates[name]), FIRST_BLOCK), BLOCK))
                self._variates[name] = values * self._scale if name == "gaps" else values
                self._path[name] = 0
                self._drawn += len(values)

    def _make_levels(self, count: int) -> None:
        if count > MAX_PRESENT:
            raise crowded()
        if count > len(self._levels):
            levels = np.zeros(2 * count, LEVEL)
            levels["factor"] = 1
            levels[: len(self._levels)] = self._levels
            self._levels = levels
