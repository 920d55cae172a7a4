"""What a fit found, as data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml

from simq.core.errors import Notice
from simq.core.text import plain
from simq.fitting.fitted import FittedDistribution
from simq.fitting.goodness import FitVerdict, Kolmogorov, Pearson
from simq.fitting.sample import FitSample
from simq.report.notebook import preformatted
from simq.report.warning_list import warning_line

FORMAT = 1


class Printed(ABC):
    """A result that `print` and a notebook show as the command does."""

    warnings: list[Notice]

    @abstractmethod
    def to_table(self, digits: int | None = None, width: int | None = None) -> str:
        """With `digits`, the estimates and their intervals have that many significant digits.

        A table that is wider than `width` leaves out its least important columns.
        """

    @abstractmethod
    def to_yaml(self) -> str:
        """The result, for a config."""

    def __str__(self) -> str:
        return "\n".join([self.to_table().rstrip(), *map(warning_line, self.warnings)])

    def _repr_html_(self) -> str:
        return preformatted(self.to_table(), self.warnings)


class Estimate(NamedTuple):
    estimate: float
    low: float | None = None
    high: float | None = None


class Tail(NamedTuple):
    event: str  # P(X>12)
    estimate: float
    low: float | None
    high: float | None
    observed: float | None  # the share of the data
    exact: float | None


@dataclass(frozen=True)
class Fit:
    """One family's best distribution, and how well it does."""

    fitted: FittedDistribution
    parameters: dict[str, Estimate]
    log_likelihood: float
    aic: float
    bic: float
    pearson: Pearson
    ks: Kolmogorov
    verdict: FitVerdict
    tails: list[Tail]
    config: dict[str, Any]

    @property
    def dist(self) -> str:
        return self.fitted.family.name

    @property
    def label(self) -> str:
        return self.dist if self.passes else f"{self.dist} ({self.verdict})"

    @property
    def passes(self) -> bool:
        return self.verdict == "fits"

    @property
    def rejected(self) -> bool:
        return self.verdict == "rejected"

    def to_dict(self) -> dict[str, Any]:
        return {
            "dist": self.dist,
            "parameters": {name: each._asdict() for name, each in self.parameters.items()},
            "mean": self.fitted.mean(),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "bic": self.bic,
            "pearson": self.pearson._asdict(),
            "ks": self.ks._asdict(),
            "passes": self.passes,
            "verdict": self.verdict,
            "tails": [tail._asdict() for tail in self.tails],
            "config": self.config,
        }


class RunFit(NamedTuple):
    run: str
    n: int
    max: float
    parameters: dict[str, float]
    tested: int  # the values behind the test: fewer than n, if they were thinned
    pearson: Pearson
    verdict: FitVerdict

    def to_dict(self) -> dict[str, Any]:
        passes = self.verdict == "fits"
        return self._asdict() | {"pearson": self.pearson._asdict(), "passes": passes}


@dataclass(frozen=True)
class Replicated:
    """The leading family fitted to each run, and t intervals over the runs."""

    runs: list[RunFit]
    parameters: dict[str, Estimate]
    tails: list[Tail]  # from the intervals of the parameters

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": "t",
            "n": len(self.runs),
            "parameters": {name: each._asdict() for name, each in self.parameters.items()},
            "tails": [tail._asdict() for tail in self.tails],
            "runs": [run.to_dict() for run in self.runs],
        }


@dataclass(frozen=True)
class FitReport(Printed):
    name: str
    data: dict[str, Any]  # their summary: n, mean, median and so on
    sample: FitSample
    fits: list[Fit]  # in the order of the ranking
    rank: str
    level: float
    replicated: Replicated | None
    distribution: dict[str, Any]  # for a config: the best fit, or else the data themselves
    schedule: dict[str, Any] | None  # for a config, if the rate of arrivals drifts
    warnings: list[Notice]
    read: list[dict[str, Any]]  # what was read from a file, and as what

    @property
    def best(self) -> Fit | None:
        """The highest in the ranking that neither test rejects."""
        return next((fit for fit in self.fits if not fit.rejected), None)

    @property
    def leading(self) -> Fit:
        return self.best or self.fits[0]

    def to_dict(self) -> dict[str, Any]:
        report = {
            "format": FORMAT,
            "name": self.name,
            "data": self.data,
            "level": self.level,
            "rank": self.rank,
            "fits": [fit.to_dict() for fit in self.fits],
            "best": self.best and self.best.dist,
            "replicated": self.replicated and self.replicated.to_dict(),
            "distribution": self.distribution,
            "schedule": self.schedule,
            "warnings": [notice._asdict() for notice in self.warnings],
        }
        return dict(plain(report | ({"read": self.read} if self.read else {})))

    def to_table(self, digits: int | None = None, width: int | None = None) -> str:
        from simq.fitting.table import as_table

        return as_table(self, digits, width)

    def to_yaml(self) -> str:
        return one_line(self.distribution) + "\n"


def one_line(config: dict[str, Any]) -> str:
    """As YAML, quoted where a path or a name needs it."""
    text = yaml.safe_dump(
        config, default_flow_style=True, sort_keys=False, width=10**9, allow_unicode=True
    )
    return text.strip()
