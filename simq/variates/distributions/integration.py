"""Numerical integration of a SciPy distribution over an interval.

The result is a set of points and weights, with the highest order of moment that they get right.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from simq.core.arrays import Flags, Floats
from simq.variates.distributions.measures import Atoms

_TOLERANCE = 1e-10  # relative; a moment that is not settled to this is unknown
_NOTHING = Atoms(np.empty(0), np.empty(0))

# From points u in (0, 1), their 1 - u, and their weights: values and weights, in one row or two.
Rule = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]


def lattice(frozen: Any, low: float, high: float) -> Atoms:
    """The probabilities of a discrete distribution, out to where they no longer matter."""
    first, last = frozen.support()
    first, last = np.ceil(max(low, first)), np.floor(min(high, last))
    if first > last:
        return _NOTHING
    mean = frozen.mean()
    centre = np.clip(np.round(mean) if np.isfinite(mean) else 0, first, last)
    for reach in 4.0 ** np.arange(3, 11):
        values = np.arange(max(first, centre - reach), min(last, centre + reach) + 1)
        weights = frozen.pmf(values)
        open_ends = weights[[0, -1]] * [values[0] > first, values[-1] < last]
        if open_ends.max() * reach**3 <= 1e-16 * weights.sum():
            return Atoms(values, weights)
    return Atoms(values, weights, orders=-1)


@np.errstate(all="ignore")  # the points reach out to where the density overflows or underflows
def quadrature(frozen: Any, low: float, high: float) -> Atoms:
    """Integrate a continuous distribution over its density.

    If that does not converge, as where the density is infinite, integrate over its quantiles.
    """
    first, last = frozen.support()
    low, high = max(low, first), min(high, last)
    below, above = float(frozen.cdf(low)), float(frozen.sf(high))
    mass = float(frozen.sf(low) - above if below > 0.5 else frozen.cdf(high) - below)
    if not (low < high and mass > 0):
        return _NOTHING

    def quantiles(u: Floats, rest: Floats) -> Floats:
        lower = below + mass * u < 0.5  # from the nearer tail, which has all its digits
        ends = frozen.ppf(below + mass * u[lower]), frozen.isf(above + mass * rest[~lower])
        return np.asarray(np.clip(np.concatenate(ends), low, high))

    quartiles = np.array([0.25, 0.5, 0.75])
    q1, median, q3 = quantiles(quartiles, 1 - quartiles)

    def over_density(u: Floats, rest: Floats, du: Floats) -> tuple[Floats, Floats]:
        halves = [_stretched(u, rest, *ends, q3 - q1) for ends in pairwise((low, median, high))]
        values, slopes = np.array(halves).swapaxes(0, 1)
        return values, frozen.pdf(values) * slopes * du

    def over_quantiles(u: Floats, rest: Floats, du: Floats) -> tuple[Floats, Floats]:
        return quantiles(u, rest)[None], mass * du[None]

    atoms = _tanh_sinh(over_density, mass)
    if atoms.orders >= 2 or (atoms.orders >= 0 and np.ptp(atoms.values) > 1e20 * (q3 - q1)):
        return atoms  # it converged, or the tail is so heavy that no other rule would
    return max(atoms, _tanh_sinh(over_quantiles, mass), key=lambda each: each.orders)


def _stretched(u: Floats, rest: Floats, a: float, b: float, scale: float) -> tuple[Floats, Floats]:
    """A change of variable from u in (0, 1) to x in (a, b): the points x, and dx / du."""
    if a == -math.inf:
        return b - scale * rest / u, scale / u / u
    if b == math.inf:
        return a + scale * u / rest, scale / rest / rest
    return np.where(u < 0.5, a + (b - a) * u, b - (b - a) * rest), np.full(len(u), b - a)


def _tanh_sinh(rule: Rule, mass: float) -> Atoms:
    """The rule of Takahasi and Mori (1974), refined until the mean and the variance converge.

    A moment counts as right only if it has converged, and the outermost points add nothing to it.
    """
    for steps in (2**9, 2**11, 2**13, 2**15):
        t, step = np.linspace(-5.4, 5.4, steps + 1, retstep=True)
        u, rest = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
        values, weights = rule(u, rest, step * np.pi * np.cosh(t) * u * rest)
        usable = np.isfinite(values) & np.isfinite(weights) & (weights > 0)
        if not usable.any():
            return _NOTHING._replace(orders=-1)
        values, weights = values[usable], weights[usable]
        steady, bounded = _settled(values, weights, np.nonzero(usable)[1] % 2 == 0)
        steady[0] &= math.isclose(weights.sum(), mass, rel_tol=100 * _TOLERANCE)
        if np.all(steady[:3] | ~bounded[:3]):
            break
    return Atoms(values, weights, int(np.argmin([*(steady & bounded), False])) - 1)


def _settled(values: Floats, weights: Floats, coarse: Flags) -> tuple[Flags, Flags]:
    """For orders 0 to 4: whether half the points give the same, and the ends add nothing."""
    distances = values - values[np.argmax(weights)]
    terms = np.cumprod([weights, *[distances] * 4], axis=0)
    allowed = _TOLERANCE * np.abs(terms).sum(1)
    steady = np.abs(terms.sum(1) - 2 * terms[:, coarse].sum(1)) <= allowed
    return steady, (np.abs(terms[:, [0, -1]]).max(1) <= allowed) & np.isfinite(allowed)
