"""Estimates from independent runs, which may differ in size and be far from normal."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simq.analysis import intervals, thresholds
from simq.analysis.intervals import Values
from simq.analysis.shape import skewness
from simq.analysis.summaries import BatchSums, ratio
from simq.core.arrays import Floats


@dataclass(frozen=True)
class RunEstimate:
    """An estimate, and what each run adds to its error.

    For two estimates from the same runs, the errors of their difference are the differences of
    their errors. So a paired interval comes from subtracting one of these from another.
    """

    estimate: float
    errors: Floats
    n: int  # the runs that observed anything

    @classmethod
    def of(cls, cells: BatchSums) -> "RunEstimate":
        """The ratio estimator sum(total) / sum(weight), which weighs every observation alike.

        The errors are the jackknife's. If the runs are equal in size, the interval is Student's.
        """
        weights = cells.weight.sum(axis=1)
        n = int(np.count_nonzero(weights))
        left_out = np.nan_to_num(ratio(cells.residuals.sum(axis=1), weights.sum() - weights))
        return cls(cells.mean, left_out * (n - 1) / max(n, 1), n)

    def __sub__(self, other: "RunEstimate") -> "RunEstimate":
        errors = self.errors - other.errors
        return RunEstimate(self.estimate - other.estimate, errors, min(self.n, other.n))

    @cached_property
    def error(self) -> float:
        """The standard error."""
        if self.n < 2:
            return math.nan
        return math.sqrt(self.errors.var() * len(self.errors) * self.n / (self.n - 1))

    @property
    def values(self) -> Values:
        """Independent values with the same mean and standard error."""
        return Values(self.n, self.estimate, self.n * self.error**2)

    @property
    def skewness(self) -> float:
        """Of the estimate, from the unbiased third moment of the runs."""
        if self.n < 3:
            return 0.0
        unbiased = math.sqrt(self.n * (self.n - 1)) / (self.n - 2)
        return unbiased * skewness(self.errors - self.errors.mean()) / math.sqrt(len(self.errors))

    def ends(self, level: float, skewed: bool) -> tuple[float, float]:
        """Student's interval; or with its long side extended, to allow for skewness."""
        below = above = intervals.t_quantile(level, self.n - 1)
        if skewed:
            below, above = intervals.willink(above, self.skewness)
        return self.estimate - below * self.error, self.estimate + above * self.error

    def events(self, distance: float) -> float:
        """How many independent events would give this error, at that distance from a bound."""
        return (distance / self.error) ** 2 if self.error else math.inf if distance else 0.0


def carried_by_few(amounts: Floats) -> bool:
    """Whether a sum is made by a few of its terms, so that a rare event decides it.

    (sum |x|)^2 / sum x^2 counts the terms that matter: k equal ones among zeros give k.
    """
    sizes = np.abs(amounts[~np.isnan(amounts)])
    if not sizes.any():
        return False
    sizes = sizes / sizes.max()
    count = sizes.sum() ** 2 / np.sum(sizes**2)
    return bool(count < min(thresholds.TERMS, thresholds.SHARE_OF_TERMS * len(sizes)))
