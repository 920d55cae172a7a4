"""The interval methods. A new one takes an entry here, and its function.

`--help` reads this table, so it imports nothing heavy, and a function is given by its name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simq.analysis.methods import Interval
    from simq.analysis.point import Sample
    from simq.analysis.statistics import Statistic

Fits = Callable[["Sample", "Statistic"], bool]

CONTROLLED = ("wait", "sojourn", "queue_length", "in_system")


def _any(sample: "Sample", statistic: "Statistic") -> bool:
    return True


def _pooled(sample: "Sample", statistic: "Statistic") -> bool:
    return statistic.kind != "run-max"


def _spread(sample: "Sample", statistic: "Statistic") -> bool:
    return statistic.kind == "spread"


def _mean(sample: "Sample", statistic: "Statistic") -> bool:
    return statistic.kind == "mean"


def _mean_of_runs(sample: "Sample", statistic: "Statistic") -> bool:
    return sample.kept.runs > 1 and statistic.kind in ("mean", "share", "run-max")


def _count_of_successes(sample: "Sample", statistic: "Statistic") -> bool:
    coin = statistic.kind == "mean" and sample.metric.probability and sample.metric.integer
    return sample.metric.kind == "samples" and (coin or statistic.kind in ("share", "quantile"))


def _mean_of_a_queue(sample: "Sample", statistic: "Statistic") -> bool:
    return statistic.kind == "mean" and sample.metric.name in CONTROLLED


def _weighted(sample: "Sample", statistic: "Statistic") -> bool:
    of_number = statistic.kind == "share" and sample.metric.name == "in_system"
    return of_number or statistic.kind == "mean"


@cache  # every row of a report asks
def _function(name: str) -> Any:
    module, _, name = name.rpartition(".")
    return getattr(import_module(f"simq.analysis.{module}"), name)


@dataclass(frozen=True)
class IntervalMethod:
    name: str
    help: str
    function: str  # in simq.analysis; it takes a Sample and a Statistic, and gives an Interval
    fits: Fits = _any
    implies: str = "mean"  # the statistic, if none is asked for
    settings: tuple[str, ...] = ()  # fields of the Request that only this method reads
    requires: tuple[str, ...] = ()  # those of them that have no default
    unit: str = ""  # what its n counts, if that is not runs or observations
    of_values: bool = True  # of a single run, it takes the observations for independent values
    within_a_run: bool = False  # of several runs too, it looks at observations and not at runs
    needs_trace: bool = False
    textbook: bool = False  # of several runs, it takes one value from each, whatever its size
    prepares: str | None = None  # like `function`; it turns a Sample into the one that it works on

    def interval(self, sample: "Sample", statistic: "Statistic") -> "Interval":
        found: Interval = _function(self.function)(sample, statistic)
        return found

    def prepared(self, sample: "Sample") -> "Sample":
        """The sample that its interval, its warnings and its comparisons are all about."""
        return _function(self.prepares)(sample) if self.prepares else sample

    def in_all(self, sample: "Sample") -> bool:
        """Whether `--method all` tries it."""
        if self.prepares:  # it is another estimator, and not another interval for the same one
            return False
        if any(getattr(sample.analysis.request, name) is None for name in self.requires):
            return False
        if self.of_values and sample.kept.runs == 1 and sample.metric.kind != "samples":
            return False
        return not (self.of_values and self.within_a_run) or sample.diagnosis.independent


_TABLE = (
    IntervalMethod(
        "z-known",
        "normal, with the standard deviation that --sigma gives",
        "methods.z_known",
        fits=_mean,
        settings=("sigma",),
        requires=("sigma",),
        textbook=True,
    ),
    IntervalMethod(
        "z-biased", "normal; the variance divides by n", "methods.z_biased", textbook=True
    ),
    IntervalMethod("z", "normal; the variance divides by n - 1", "methods.z", textbook=True),
    IntervalMethod(
        "z-chi2",
        "normal, with an upper bound on the variance",
        "methods.z_chi2",
        settings=("beta",),
        textbook=True,
    ),
    IntervalMethod(
        "t",
        "Student's t over the runs, or over the values of a single run",
        "methods.t",
        textbook=True,
    ),
    IntervalMethod(
        "ratio",
        "t over the runs, with the same weight for every observation",
        "methods.ratio",
        fits=_mean_of_runs,
    ),
    IntervalMethod(
        "skewed-t",
        "like ratio, but wider on one side if the runs are skewed",
        "methods.skewed_t",
        fits=_mean_of_runs,
    ),
    IntervalMethod(
        "binomial",
        "exact, for probabilities and quantiles of independent values",
        "methods.binomial",
        fits=_count_of_successes,
        within_a_run=True,
    ),
    IntervalMethod(
        "chi2",
        "for the standard deviation or variance of normal values",
        "methods.chi2",
        fits=_spread,
        implies="std",
    ),
    IntervalMethod(
        "moments",
        "for a variance, from the first two moments",
        "methods.moments",
        fits=_spread,
        implies="variance",
        of_values=False,
    ),
    IntervalMethod(
        "batch-means",
        "Student's t over batches, which are long parts of the runs",
        "methods.batch_means",
        fits=_pooled,
        settings=("batches", "batch_by"),
        unit="batch",
        of_values=False,
    ),
    IntervalMethod(
        "regenerative",
        "over the cycles from one empty system to the next",
        "methods.regenerative",
        fits=_pooled,
        unit="cycle",
        of_values=False,
        within_a_run=True,
        needs_trace=True,
    ),
    IntervalMethod(
        "autocorrelation",
        "from the autocorrelations within the runs",
        "methods.autocorrelation",
        fits=_pooled,
        unit="slice",
        of_values=False,
        within_a_run=True,
    ),
    IntervalMethod(
        "controls",
        "control variates, for the mean wait or number in a FIFO queue",
        "controls.interval",
        fits=_mean_of_a_queue,
        of_values=False,
        prepares="controls.controlled",
    ),
    IntervalMethod(
        "splitting",
        "over the runs of --rare",
        "splitting.interval",
        fits=_weighted,
        unit="run",
        of_values=False,
        prepares="splitting.weighted",
    ),
)
METHODS = {method.name: method for method in _TABLE}
