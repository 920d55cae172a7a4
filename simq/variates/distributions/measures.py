"""The part of a distribution that lies in an interval, in a form that gives exact facts."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from simq.core.arrays import Floats


class Atoms(NamedTuple):
    """Weights on points: a discrete distribution, or a rule to integrate a continuous one."""

    values: Floats
    weights: Floats
    orders: int = 4  # the moments up to this order are right; -1 if even the mass is not

    @property
    def mass(self) -> float:
        return float(self.weights.sum())

    def between(self, low: float, high: float) -> "Atoms":
        kept = (low <= self.values) & (self.values <= high) & (self.weights > 0)
        return Atoms(self.values[kept], self.weights[kept])

    def moments(self) -> tuple[float, float]:
        if self.orders < 1:
            return math.nan, math.nan
        p = self.weights / self.mass
        centre = self.values[np.argmax(p)]  # so that a constant has a variance of exactly 0
        mean = float(centre + p @ (self.values - centre))
        spread = np.sqrt(p) * (self.values - mean)
        return mean, float(spread @ spread) if self.orders > 1 else math.nan

    @np.errstate(over="ignore")
    def third_moment(self, shift: float = 0.0) -> float:
        if self.orders < 3:
            return math.nan
        cubes = self.weights * (self.values + shift) * (self.values + shift) * (self.values + shift)
        return float(cubes.sum()) / self.mass

    def laplace(self, s: float, shift: float = 0.0) -> float:
        if self.orders < 0:
            return math.nan
        return float(self.weights @ np.exp(-s * np.maximum(self.values + shift, 0))) / self.mass


class Pieces(NamedTuple):
    """A density that is linear on each piece. A piece without width is an atom.

    On a piece scaled to [0, 1] the density is 1 + tilt (2 t - 1), with a tilt from -1 to 1.
    """

    left: Floats
    width: Floats
    weights: Floats
    tilt: Floats

    @classmethod
    def flat(cls, edges: Floats, weights: Floats) -> "Pieces":
        return cls(edges[:-1], np.diff(edges), weights / weights.sum(), np.zeros(len(weights)))

    @classmethod
    def joining(cls, x: Floats, heights: Floats) -> "Pieces":
        sums, width = heights[1:] + heights[:-1], np.diff(x)
        return cls(x[:-1], width, sums * width / (sums @ width), _ratio(np.diff(heights), sums))

    @property
    def mass(self) -> float:
        return float(self.weights.sum())

    def between(self, low: float, high: float) -> "Pieces":
        left, width, weights, tilt = self
        start = _ratio(np.clip(low - left, 0, width), width)
        end = np.where(width > 0, _ratio(np.clip(high - left, 0, width), width), 1)
        height = 1 + tilt * (start + end - 1)  # in the middle of what is kept
        share = (end - start) * height * ((low <= left + width) & (left <= high))
        cut = left + start * width, (end - start) * width, share * weights
        columns = np.array([*cut, _ratio(tilt * (end - start), height)])
        return Pieces(*columns[:, share * weights > 0])

    def moments(self) -> tuple[float, float]:
        centres = self.left + self.width * (0.5 + self.tilt / 6)
        mean, between = Atoms(centres, self.weights).moments()
        within = self.weights @ (self.width**2 * (3 - self.tilt**2) / 36)
        return mean, between + float(within) / self.mass

    def third_moment(self, shift: float = 0.0) -> float:
        """Gauss's rule of three points is exact for a cube times a linear density."""
        t, shares = (column[:, None] for column in special.roots_sh_legendre(3))
        weights = self.weights * shares * (1 + self.tilt * (2 * t - 1))
        return Atoms(np.ravel(self.left + self.width * t), weights.ravel()).third_moment(shift)

    def laplace(self, s: float, shift: float = 0.0) -> float:
        z = -s * self.width
        each = special.exprel(z)
        if self.tilt.any():  # Kummer's function 1F1(2; 3; z) is the transform of the density 2 t
            each += self.tilt * (special.hyp1f1(2, 3, z) - each)
        return float(self.weights @ (np.exp(-s * (self.left + shift)) * each)) / self.mass


Measure = Atoms | Pieces


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))
