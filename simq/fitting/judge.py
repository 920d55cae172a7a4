"""Fitting one family: its law, intervals, tests and tails, and how a config writes it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from simq.analysis import intervals
from simq.fitting import goodness
from simq.fitting.families import WHOLE, Family
from simq.fitting.inputs import Data
from simq.fitting.law import Law
from simq.fitting.likelihood import Uncertainty, climb, estimate
from simq.fitting.look import significant
from simq.fitting.options import Fitting
from simq.fitting.prepare import FEWEST, Prepared
from simq.fitting.result import Estimate, Fit, Replicated, Tail
from simq.fitting.sample import Sample


def judge(family: Family, data: Data, prepared: Prepared, asked: Fitting) -> Fit | None:
    """None if no law of the family can give these data."""
    sample = prepared.sample
    law = estimate(family, sample.condensed, asked.shift)
    if law is None or not math.isfinite(likelihood := float(law.log_likelihood(sample))):
        return None
    doubt = Uncertainty(law, sample.condensed, asked.level)
    parameters = {
        name: Estimate(value, *doubt.of_parameter(index) or ())
        for index, (name, value) in enumerate(_named(law).items())
    }
    if law.shift:
        parameters["shift"] = Estimate(law.shift)
    pearson, ks = goodness.pearson(law, sample), goodness.kolmogorov(law, sample)
    return Fit(
        law,
        parameters,
        likelihood,
        aic=2 * law.estimated - 2 * likelihood,
        bic=math.log(sample.size) * law.estimated - 2 * likelihood,
        pearson=pearson,
        ks=ks,
        passes=all(p is None or p > 1 - asked.level + 1e-12 for p in (pearson.p, ks.p)),
        tails=_tails(doubt, data, prepared, asked),
        config=as_config(law, sample),
    )


def _named(law: Law) -> dict[str, float]:
    pairs = zip(law.family.parameters, law.parameters, strict=True)
    return {name: value if type(value) is int else float(value) for name, value in pairs}


def _tails(doubt: Uncertainty, data: Data, prepared: Prepared, asked: Fitting) -> list[Tail]:
    """Those asked for, and what lies just beyond the data, where only a fit can tell."""
    whole = prepared.whole
    grouped, largest = whole.edges is not None, float(whole.values[-1])
    events = [(">", x, x, math.inf) for x in (*asked.tails, *([] if grouped else [largest]))]
    if doubt.law.family.discrete and not grouped:
        events.append(("=", largest + 1, largest, largest + 1))
    # With zeros set apart the law is of the other values, and so is weighted by their share.
    share = 1 - whole.counts[0] / whole.size if prepared.zeros_apart else 1.0
    tails = []
    for relation, x, low, high in dict.fromkeys(events):

        def probability(law: Law, low: float = low, high: float = high) -> Any:
            return (share if low >= 0 else 1) * (law.tail(low) - law.tail(high))

        seen = None if grouped else whole.average((low < whole.values) & (whole.values <= high))
        law = data.exact.law
        exact = float(law.tail(low) - law.tail(min(high, 1e200))) if law else None
        least, most = doubt.of_probability(probability) or (None, None)
        event = f"P(X{relation}{x:.8g})"
        tails.append(Tail(event, float(probability(doubt.law)), least, most, seen, exact))
    return tails


def as_config(law: Law, sample: Sample) -> dict[str, Any]:
    """Six digits, and more where the data differ only in their last ones."""
    offset = abs(sample.mean) / math.sqrt(sample.variance)
    digits = 6 + max(int(math.log10(offset or 1)), 0)
    values = {name: significant(value, digits) for name, value in _named(law).items()}
    config: dict[str, Any] = {"dist": law.family.name, **values}
    if law.family.name == "hyperexponential":
        p, *means = values.values()
        config = {"dist": law.family.name, "probabilities": [p, round(1 - p, 12)], "means": means}
    if law.family.name == "negative-binomial":
        config = {"dist": "scipy", "name": "nbinom", "parameters": values}
    return config | ({"shift": significant(law.shift, digits)} if law.shift else {})


def each_run(law: Law, data: Data, prepared: Prepared, level: float) -> Replicated | None:
    """Runs are independent, so a t interval over them holds however correlated each one is.

    That is why no run is thinned here.
    """
    runs: list[dict[str, Any]] = []
    for label, values in data.runs.items() if len(data.runs) > 1 else ():
        sample = prepared.of_run(values)
        if sample.size >= FEWEST and (own := _same_kind(law, sample.condensed)):
            largest = float(sample.values[-1])
            runs.append({"run": label, "n": sample.size, "max": largest, "parameters": _named(own)})
    if len(runs) < 2:
        return None
    parameters = {}
    for name in law.family.parameters:
        over_runs = intervals.Values.of(np.array([run["parameters"][name] for run in runs], float))
        if over_runs.variance:
            mean, half = over_runs.mean, intervals.t(over_runs, level)
            parameters[name] = Estimate(mean, mean - half, mean + half)
    return Replicated(runs, parameters)


def _same_kind(law: Law, sample: Sample) -> Law | None:
    """A k, an n or a start is held, since the other parameters mean nothing across its values."""
    kinds = law.family.parameters
    if WHOLE not in kinds.values() and "start" not in kinds:
        return estimate(law.family, sample, law.shift)
    own, likelihood = climb(replace(law, free_shift=False), sample)
    return own if math.isfinite(likelihood) else None
