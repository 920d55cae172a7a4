"""The textbook ways to turn uniforms into variates, which `method` selects.

Plain inversion is in generators/inversion.py. Each function here uses uniforms in the order of
the textbook algorithm, so a short sequence can be checked by hand.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from simq.config.section import Problem
from simq.core.arrays import Floats
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions.base import Sampler
from simq.variates.distributions.measures import Atoms
from simq.variates.generators.inversion import above_zero

_MAX_TABLE = 10**6


def sum_of_12(rng: Generator) -> Sampler:
    """The sum of twelve uniforms, minus 6, has mean 0 and variance 1. It is only nearly normal."""
    return lambda n: np.cumsum(rng.random((n, 12)), axis=1)[:, -1] - 6


def sum_of_12_between(low: float, high: float) -> Atoms:
    """Irwin and Hall's distribution: a polynomial on each unit, which Gauss's rule integrates."""
    from scipy.interpolate import BSpline

    knots = np.arange(-6.0, 7.0)
    edges = np.clip(knots, *np.clip([low, max(low, high)], -6, 6))
    nodes, weights = special.roots_sh_legendre(64)
    widths = np.diff(edges)[:, None]
    z = np.ravel(edges[:-1, None] + widths * nodes)
    density = BSpline.basis_element(knots)(z)
    return Atoms(z, density * np.ravel(widths * weights))


def box_muller(rng: Generator) -> Sampler:
    """Two normals from two uniforms: a radius sqrt(-2 ln u1) at an angle 2 pi u2."""

    def pairs(n: int) -> Floats:
        u1, u2 = rng.random(((n + 1) // 2, 2)).T
        radius, angle = np.sqrt(-2 * np.log(above_zero(u1))), 2 * np.pi * u2
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()

    return VariateBuffer(pairs)


def polar(rng: Generator) -> Sampler:
    """Marsaglia's method: a point v of the unit disc, with s = |v|^2, gives v sqrt(-2 ln s / s)."""

    def pairs(n: int) -> Floats:
        v = 2 * rng.random(((n + 1) // 2, 2)) - 1
        s = v[:, 0] ** 2 + v[:, 1] ** 2
        inside = (s > 0) & (s < 1)
        return np.ravel(v[inside] * np.sqrt(-2 * np.log(s[inside]) / s[inside])[:, None])

    return VariateBuffer(pairs)


def standard_normal(rng: Generator, method: str | None) -> Sampler:
    textbook = {"box-muller": box_muller, "polar": polar, "sum-of-12": sum_of_12}
    return textbook[method](rng) if method in textbook else rng.standard_normal


def sum_of_exponentials(rng: Generator, k: int) -> Sampler:
    """An Erlang variate as the sum of its k stages, each -ln(1 - u)."""

    def sums(n: int) -> Floats:
        uniforms = rng.random((min(n, 2**20 // k), k))
        return np.asarray(np.cumsum(-np.log1p(-uniforms), axis=1)[:, -1])

    return VariateBuffer(sums)


def cumulative(first: float, ratio: Callable[[int], float]) -> Floats:
    """The cumulative probabilities of 0, 1, 2, ... from p(0) and p(k + 1) = p(k) ratio(k).

    Recursive inversion adds these up until they pass the uniform. The sums are the same for every
    variate, so they are made once and then searched.
    """
    if first < 1e-300:
        raise Problem(
            "this method starts from the probability of 0, which is too small here; use inversion",
            "method",
        )
    p, sums = first, [first]
    while sums[-1] + (p := p * ratio(len(sums) - 1)) > sums[-1]:
        sums.append(sums[-1] + p)
        if len(sums) > _MAX_TABLE:
            raise Problem(f"it would take over {_MAX_TABLE:,} steps; use inversion", "method")
    return np.array(sums[:-1])  # a uniform above all of these takes the last value


def counting(rng: Generator, mean: float) -> Sampler:
    """A Poisson variate: how many exponentials of mean 1 add up to less than `mean`."""
    count, total = 0, 0.0

    def counts(n: int) -> Floats:
        nonlocal count, total
        finished = []
        for gap in (-np.log1p(-rng.random(min(int(n * (mean + 1)), 2**16)))).tolist():
            total += gap
            if total < mean:
                count += 1
            else:
                finished.append(count)
                count, total = 0, 0.0
        return np.array(finished, float)

    return VariateBuffer(counts)


def rejection(rng: Generator, x: Floats, heights: Floats) -> Sampler:
    """Von Neumann's method: draw points in a box around the density, and keep those under it."""

    def accepted(n: int) -> Floats:
        u1, u2 = rng.random((n, 2)).T
        proposed = x[0] + (x[-1] - x[0]) * u1
        return np.asarray(proposed[u2 * heights.max() < np.interp(proposed, x, heights)])

    return VariateBuffer(accepted)
