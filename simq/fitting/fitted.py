"""A family with its parameters, and the probability that it gives to a sample's cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.fitting.families import END, FitFamily
from simq.fitting.sample import FitSample

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # to average over one step of rounding


@dataclass(frozen=True)
class FittedDistribution:
    """A parameter may be a column of numbers: one call then serves many trial points."""

    family: FitFamily
    parameters: tuple[Any, ...]
    shift: float = 0
    free_shift: bool = False  # the shift was estimated

    def _call(self, method: str, x: Any) -> Floats:
        arguments = self.family.arguments(*self.parameters)
        return np.asarray(getattr(self.family.scipy, method)(x, *arguments), float)

    def cdf(self, x: Any) -> Floats:
        return self._call("cdf", self._unshifted(x))

    def tail(self, x: Any) -> Floats:
        """P(X > x)."""
        return self._call("sf", self._unshifted(x))

    def _unshifted(self, x: Any) -> Any:
        return np.floor(x - self.shift) if self.family.discrete else x - self.shift

    def quantile(self, p: Any) -> Floats:
        return self._call("ppf", p) + self.shift

    def log_density(self, x: Any) -> Floats:
        return self._call("logpmf" if self.family.discrete else "logpdf", x - self.shift)

    def mean(self) -> float:
        return float(self.family.scipy.mean(*self.family.arguments(*self.parameters))) + self.shift

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        arguments = self.family.arguments(*self.parameters)
        values = self.family.scipy.rvs(*arguments, size=n, random_state=rng)
        return np.asarray(values + self.shift, float)

    @property
    def estimated(self) -> int:
        """How many parameters came from the data. A geometric's start is only a convention."""
        return len(self.parameters) - ("start" in self.family.parameters) + self.free_shift

    @property
    def regular(self) -> int:
        """How many parameters cost Pearson's test a degree of freedom.

        An end of the support does not: its error falls as 1 / n, and not as 1 / sqrt(n).
        """
        return sum(kind != END for kind in self.family.parameters.values())

    def below(self, edges: Floats, sample: FitSample, upper: bool = False) -> Floats:
        """The chance that a value, recorded as the sample's were, lies below (or above) edges.

        The gap between two rounded instants errs by the difference of two uniform errors. One of
        them is the width of the cell; the other averages the distribution function over a step.
        """
        function = self.tail if upper else self.cdf
        if sample.edges is not None and self.family.discrete:
            edges = np.ceil(edges) - 0.5  # a bin holds its lower edge
        if not sample.blurred:
            return function(edges)
        values = function(np.add.outer(edges, _NODES * sample.resolution / 2).ravel())
        return values.reshape(*values.shape[:-1], len(edges), len(_NODES)) @ _WEIGHTS / 2

    def log_likelihood(self, sample: FitSample) -> Floats:
        """By the density where cells are narrow, and by each cell's probability elsewhere."""
        if self.family.discrete and sample.edges is None:
            return self.log_density(sample.values) @ sample.counts
        narrow, total = sample.narrow(self.shift), np.zeros(())
        if narrow.any():
            densities = self.log_density(sample.values[narrow]) + np.log(sample.resolution or 1)
            total = total + densities @ sample.counts[narrow]
        # Far to the right a difference of distribution functions is 1 - 1, so tails are used.
        right = sample.values > sample.mean
        for upper, cells in ((False, ~narrow & ~right), (True, ~narrow & right)):
            if count := int(cells.sum()):
                ends = self.below(np.append(sample.low[cells], sample.high[cells]), sample, upper)
                masses = np.abs(ends[..., count:] - ends[..., :count])
                total = total + np.log(masses) @ sample.counts[cells]
        return total
