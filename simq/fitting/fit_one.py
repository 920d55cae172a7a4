"""Fitting one family: its distribution, intervals, tests and tails, and how a config writes it."""

import math
from typing import Any, NamedTuple

from simq.fitting import goodness
from simq.fitting.families import FitFamily
from simq.fitting.fitted import FittedDistribution
from simq.fitting.inputs import FitData
from simq.fitting.likelihood import Uncertainty, estimate
from simq.fitting.options import Fitting
from simq.fitting.prepare import Prepared
from simq.fitting.result import Estimate, Fit, Tail
from simq.fitting.sample import FitSample, to_digits


def fit_one(family: FitFamily, data: FitData, prepared: Prepared, asked: Fitting) -> Fit | None:
    """None if no distribution of the family can give these data."""
    sample = prepared.sample
    fitted = estimate(family, sample.condensed, asked.shift)
    if fitted is None or not math.isfinite(likelihood := float(fitted.log_likelihood(sample))):
        return None
    uncertainty = Uncertainty(fitted, sample.condensed, asked.level)
    parameters = {
        name: Estimate(value, *uncertainty.of_parameter(index) or ())
        for index, (name, value) in enumerate(named(fitted).items())
    }
    if fitted.shift:
        parameters["shift"] = Estimate(fitted.shift)
    pearson, ks = goodness.pearson(fitted, sample), goodness.kolmogorov(fitted, sample)
    return Fit(
        fitted,
        parameters,
        likelihood,
        aic=2 * fitted.estimated - 2 * likelihood,
        bic=math.log(sample.size) * fitted.estimated - 2 * likelihood,
        pearson=pearson,
        ks=ks,
        verdict=goodness.verdict([pearson.p, ks.p], asked.level),
        tails=_tails(uncertainty, data, prepared, asked),
        config=as_config(fitted, sample),
    )


def named(fitted: FittedDistribution) -> dict[str, float]:
    pairs = zip(fitted.family.parameters, fitted.parameters, strict=True)
    return {name: value if type(value) is int else float(value) for name, value in pairs}


class Event(NamedTuple):
    """The event that a value is above `low` and at most `high`."""

    name: str
    low: float
    high: float
    share: float  # of the data that the fit stands for

    def probability(self, fitted: FittedDistribution) -> Any:
        weight = self.share if self.low >= 0 else 1
        return weight * (fitted.tail(self.low) - fitted.tail(self.high))


def events_of(fitted: FittedDistribution, prepared: Prepared, asked: Fitting) -> list[Event]:
    """The events that were asked for, and that of a value above the largest in the data."""
    whole = prepared.whole
    largest = [] if whole.edges is not None else [float(whole.values[-1])]
    beyond = [x + 1 for x in largest if fitted.family.discrete]
    # With zeros set apart the fit is of the other values, and so is weighted by their share.
    share = 1 - whole.counts[0] / whole.size if prepared.zeros_apart else 1.0
    events = [Event(f"P(X>{x:.8g})", x, math.inf, share) for x in (*asked.tails, *largest)]
    events += [Event(f"P(X={k:.8g})", k - 1, k, share) for k in (*beyond, *asked.equals)]
    return list(dict.fromkeys(events))


def _tails(
    uncertainty: Uncertainty, data: FitData, prepared: Prepared, asked: Fitting
) -> list[Tail]:
    whole, known, tails = prepared.whole, data.exact.law, []
    for event in events_of(uncertainty.fitted, prepared, asked):
        within = (event.low < whole.values) & (whole.values <= event.high)
        seen = None if whole.edges is not None else whole.average(within)
        exact = float(known.tail(event.low) - known.tail(min(event.high, 1e200))) if known else None
        least, most = uncertainty.of_probability(event.probability) or (None, None)
        probability = float(event.probability(uncertainty.fitted))
        tails.append(Tail(event.name, probability, least, most, seen, exact))
    return tails


def as_config(fitted: FittedDistribution, sample: FitSample) -> dict[str, Any]:
    """Six digits, and more where the data differ only in their last ones."""
    offset = abs(sample.mean) / math.sqrt(sample.variance)
    digits = 6 + max(int(math.log10(offset or 1)), 0)
    values = {name: to_digits(value, digits) for name, value in named(fitted).items()}
    config: dict[str, Any] = {"dist": fitted.family.name, **values}
    if fitted.family.name == "hyperexponential":
        p, *means = values.values()
        config = {
            "dist": fitted.family.name,
            "probabilities": [p, round(1 - p, 12)],
            "means": means,
        }
    if fitted.family.name == "negative-binomial":
        config = {"dist": "scipy", "name": "nbinom", "parameters": values}
    return config | ({"shift": to_digits(fitted.shift, digits)} if fitted.shift else {})
