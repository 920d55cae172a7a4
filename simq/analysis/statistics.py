"""What can be estimated of a metric.

Each statistic is, or follows from, the mean of some `outcome` of an observation: its square
deviation for a variance, its exceeding x for a tail or a quantile. So every method needs only to
give an interval for a mean, and the statistic turns that into its own.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from simq.analysis.amounts import in_unit_of
from simq.analysis.other_names import statistic_fix
from simq.analysis.point import Sample
from simq.analysis.summaries import BatchSums, ratio
from simq.core.arrays import Floats
from simq.core.derived import DerivedMetric
from simq.core.errors import InputError
from simq.core.exact import Exact
from simq.core.profile import Metric, Profile

# The second-order term of an interval's far end, as a share of the first. The p95 column of the
# coverage study needs it.
TAIL_ALLOWANCE = 0.7
WIDEST = 5  # a relative half-width beyond which the factors would overflow, and tell nothing more


@dataclass(frozen=True)
class Statistic:
    kind: ClassVar[str] = "bare"  # for the table of methods, which cannot import these classes
    robust: ClassVar[bool] = False  # a few huge observations cannot move it far
    name: str

    def estimate(self, sample: Sample) -> float:
        """From all the kept observations together."""
        return self.cells(sample).mean

    def outcome(self, sample: Sample, values: Floats) -> Floats:
        raise NotImplementedError

    def cells(self, sample: Sample) -> BatchSums:
        """Sums of the outcome, over stretches of each run."""
        return sample.histogram.cells(self.outcome(sample, sample.histogram.value))

    def each_run(self, sample: Sample) -> Floats:
        """The statistic of each run by itself."""
        weight, total = self.cells(sample)
        return ratio(total.sum(axis=1), weight.sum(axis=1))

    def ends(self, sample: Sample, half: float) -> tuple[float, float]:
        """The interval, given the half-width for the mean outcome."""
        return self.estimate(sample) - half, self.estimate(sample) + half

    def limits(self, sample: Sample) -> tuple[float, float]:
        """What the statistic cannot go beyond. Cutting an interval there loses no coverage."""
        if sample.analysis.request.methods:  # so that a student can check the formula by hand
            return -math.inf, math.inf
        signed = sample.analysis.profile.signed or isinstance(sample.metric, DerivedMetric)
        return -math.inf if signed else 0, sample.metric.ceiling or math.inf

    def rounding_error(self, sample: Sample) -> float:
        """How far the histogram's rounding may have moved the estimate."""
        return 0.0

    def exact(self, exact: Exact) -> float | None:
        return None

    def applies_to(self, metric: Metric) -> bool:
        return True

    def unit_of(self, metric: Metric) -> Metric:
        """The metric, or a stand-in without a unit if the statistic does not have the metric's."""
        if self.kind == "share" or self.name == "variance":
            return Metric(f"{self.name} {metric.name}", metric.kind)
        return metric

    @property
    def unbounded(self) -> float:
        """What it tends to if the observations grow without limit."""
        return math.inf


class Mean(Statistic):
    kind = "mean"

    def outcome(self, sample: Sample, values: Floats) -> Floats:
        return values

    def cells(self, sample: Sample) -> BatchSums:
        return sample.kept.cells

    def limits(self, sample: Sample) -> tuple[float, float]:
        return (0, 1) if sample.metric.probability else super().limits(sample)

    def exact(self, exact: Exact) -> float | None:
        return exact.mean


@dataclass(frozen=True)
class Spread(Statistic):
    """The variance of the observations, or with the power 1/2 their standard deviation."""

    kind = "spread"
    power: float

    def estimate(self, sample: Sample) -> float:
        return float(sample.kept.variance**self.power)

    def outcome(self, sample: Sample, values: Floats) -> Floats:
        return (values - sample.kept.cells.mean) ** 2

    def cells(self, sample: Sample) -> BatchSums:
        return BatchSums(sample.kept.weight, sample.kept.deviations(sample.kept.cells.mean))

    def each_run(self, sample: Sample) -> Floats:
        kept = sample.kept
        weights = kept.weight.sum(axis=1)
        means = np.nan_to_num(ratio(kept.total.sum(axis=1), weights))
        squares = kept.deviations(means[:, None]).sum(axis=1)
        return ratio(squares, weights - (sample.metric.kind == "samples")) ** self.power

    def ends(self, sample: Sample, half: float) -> tuple[float, float]:
        variance = sample.kept.variance
        down, up = _factors(half / variance if variance else 0)
        return (variance / down) ** self.power, (variance * up) ** self.power

    def limits(self, sample: Sample) -> tuple[float, float]:
        return 0, math.inf

    def exact(self, exact: Exact) -> float | None:
        return None if exact.variance is None else max(exact.variance, 0) ** self.power


@dataclass(frozen=True)
class Share(Statistic):
    """P(low < X <= high)."""

    kind = "share"
    robust = True
    low: float
    high: float
    timed: bool = False  # its bound was given with a unit

    def applies_to(self, metric: Metric) -> bool:
        return metric.dimension == "time" or not self.timed

    def outcome(self, sample: Sample, values: Floats) -> Floats:
        return ((self.low < values) & (values <= self.high)).astype(float)

    def limits(self, sample: Sample) -> tuple[float, float]:
        return 0, 1

    def rounding_error(self, sample: Sample) -> float:
        bins = sample.histogram
        ends = np.array([end for end in (self.low, self.high) if math.isfinite(end)])
        astride = np.abs(bins.value[:, None] - ends) < bins.error * np.abs(bins.value[:, None])
        return float(bins.weight[astride.any(axis=1)].sum() / bins.weight.sum())

    def exact(self, exact: Exact) -> float | None:
        if exact.law is None:
            return None
        low, high = (exact.law.tail(np.clip(end, -1, 1e200)) for end in (self.low, self.high))
        return float(low - high)

    @property
    def unbounded(self) -> float:
        return float(self.high == math.inf)


@dataclass(frozen=True)
class Quantile(Statistic):
    kind = "quantile"
    robust = True
    p: float

    def estimate(self, sample: Sample) -> float:
        return sample.histogram.quantile(self.p)

    def outcome(self, sample: Sample, values: Floats) -> Floats:
        # Observations equal to the quantile count by half, or an atom at the top would hide all.
        return (1 + np.sign(values - self.estimate(sample))) / 2

    def each_run(self, sample: Sample) -> Floats:
        return np.array([run.quantile(self.p) for run in sample.histogram.by_run()])

    def ends(self, sample: Sample, half: float) -> tuple[float, float]:
        """Woodruff's (1952) inversion of the interval for P(X <= the quantile), here in logits."""
        inward, outward = _factors(half / (self.p * (1 - self.p)))
        down, up = (inward, outward) if self.p >= 0.5 else (outward, inward)
        odds = self.p / (1 - self.p)
        low, high = (sample.histogram.quantile(x / (1 + x)) for x in (odds / down, odds * up))
        return low, high

    def rounding_error(self, sample: Sample) -> float:
        return sample.histogram.error * abs(self.estimate(sample))

    def exact(self, exact: Exact) -> float | None:
        return None if exact.law is None else exact.law.quantile(self.p)


def _factors(relative: float) -> tuple[float, float]:
    """A relative half-width as factors, towards the bulk and towards the tail.

    Tails and variances rest on a few long excursions. A run that missed them is too low and also
    too sure of itself, so the far side gets a second-order allowance.
    """
    relative = min(relative, WIDEST)
    return math.exp(relative), math.exp(relative * (1 + TAIL_ALLOWANCE * relative))


class Bare(Statistic):
    """A description of the data, which has no interval."""


class Extreme(Bare):
    def estimate(self, sample: Sample) -> float:
        return sample.kept.extremes[self.name == "max"]


@dataclass(frozen=True)
class Lag(Bare):
    """The autocorrelation sum((x[i] - m)(x[i + k] - m)) / sum((x - m)^2)."""

    lag: int

    def applies_to(self, metric: Metric) -> bool:
        return metric.kind == "samples"

    def estimate(self, sample: Sample) -> float:
        sample.analysis.require_trace(f"--statistic {self.name}")
        mean, products, pairs = sample.kept.cells.mean, 0.0, 0
        for run in sample.analysis.dataset.replications:
            held = np.empty(0)
            for block in sample.blocks(run):
                held = np.concatenate([held[-self.lag :], block.value - mean])
                products += float(np.sum(held[: -self.lag] * held[self.lag :]))
                pairs += max(len(held) - self.lag, 0)
        standard = sample.analysis.request.acf == "standard"
        divisor = sample.kept.cells.total_weight - 1 if standard else pairs
        return float(ratio(products, divisor * sample.kept.variance)) if pairs else math.nan


class RunMaximum(Statistic):
    """The mean of each run's largest value."""

    kind = "run-max"

    def estimate(self, sample: Sample) -> float:
        return float(np.nanmean(self.each_run(sample)))

    def cells(self, sample: Sample) -> BatchSums:
        return BatchSums.of_values(self.each_run(sample))

    def each_run(self, sample: Sample) -> Floats:
        most = np.where(sample.kept.weight > 0, sample.kept.most, -np.inf).max(axis=1)
        return np.where(most > -np.inf, most, np.nan)


_NAMED = {
    "mean": Mean("mean"),
    "std": Spread("std", 0.5),
    "variance": Spread("variance", 1),
    "median": Quantile("median", 0.5),
    "min": Extreme("min"),
    "max": Extreme("max"),
    "run-max": RunMaximum("run-max"),
}
TABLES = ("histogram", "pmf", "ecdf")  # each stands for a row of shares
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"


def parse_statistic(text: str, profile: Profile | None = None) -> Statistic:
    """Without a profile, the bound of `P(X<=20s)` is only checked, and not converted."""
    word = text.lower().replace(" ", "")
    if word in _NAMED:
        return _NAMED[word]
    if (match := re.fullmatch(r"p(\d+\.?\d*)", word)) and 0 < float(match[1]) < 100:
        return Quantile(word, float(match[1]) / 100)
    if match := re.fullmatch(r"lag([1-9]\d{0,5})", word):
        return Lag(word, int(match[1]))
    if match := re.fullmatch(rf"(?:p\(x)?(>=|<=|>|<|=|tail:){_NUMBER}([a-z]*)\)?", word):
        relation, number, unit = match[1].replace("tail:", ">"), float(match[2]), match[3]
        if not unit:
            return share(relation, number)
        bound = in_unit_of(profile, match[2] + unit, text) if profile else number
        return replace(
            share(relation, bound), name=f"P(X{relation}{number:.12g}{unit})", timed=True
        )
    others = ["p95", "P(X>10)", "P(X=3)", "lag1", *TABLES]
    raise InputError(f'--statistic: unknown "{text}"; {statistic_fix(text, [*_NAMED, *others])}')


def share(relation: str, x: float) -> Share:
    below = math.nextafter(x, -math.inf)
    low = {">": x, ">=": below, "=": below}.get(relation, -math.inf)
    high = {"<=": x, "<": below, "=": x}.get(relation, math.inf)
    return Share(f"P(X{relation}{x:.12g})", low, high)


def table_of(name: str, sample: Sample) -> list[Share]:
    """The shares of a histogram, PMF or ECDF. The last bin takes all that lies beyond."""
    request, (least, _) = sample.analysis.request, sample.kept.extremes
    if name == "pmf":
        values = np.unique(sample.histogram.value)[: request.bins].tolist()
        return [*(share("=", value) for value in values), share(">", values[-1])]
    width = request.bin_width or _round_up((sample.histogram.quantile(0.99) - least) / request.bins)
    width = max(width, 1) if sample.metric.integer and not request.bin_width else width
    edges = [float(f"{(least // width + i) * width:.12g}") for i in range(request.bins + 1)]
    if name == "ecdf":
        return [share("<=", edge) for edge in edges]
    inner = zip(edges, edges[1:], strict=False)  # noqa: RUF007
    bins = [Share(f"P({low:.12g}<X<={high:.12g})", low, high) for low, high in inner]
    return [share("<=", edges[0]), *bins, share(">", edges[-1])][least > edges[0] :]


def _round_up(width: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(width or 1))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= width)
