"""One family fitted to each run: Pearson's test of each fit, and t intervals over the runs."""

import math
from dataclasses import replace

import numpy as np

from simq.analysis import intervals
from simq.core.arrays import Floats
from simq.fitting import goodness
from simq.fitting.families import POSITIVE, PROBABILITY, WHOLE
from simq.fitting.fit_one import events_of, named
from simq.fitting.fitted import FittedDistribution
from simq.fitting.inputs import FitData
from simq.fitting.likelihood import estimate, maximize
from simq.fitting.options import Fitting
from simq.fitting.prepare import FEWEST, Prepared
from simq.fitting.result import Estimate, Fit, Replicated, RunFit
from simq.fitting.sample import FitSample

GRID = 2000  # about so many values of the parameters are tried for a probability's interval
RANGES = {POSITIVE: (1e-100, math.inf), PROBABILITY: (1e-100, 1.0)}


def each_run(fit: Fit, data: FitData, prepared: Prepared, asked: Fitting) -> Replicated | None:
    """Runs are independent, so a t interval over them holds however correlated each one is.

    That is why the parameters come from all of a run's values, and only the test is thinned.
    """
    if len(data.runs) < 2:
        return None
    tried = (_fit_run(fit.fitted, *run, prepared, asked.level) for run in data.runs.items())
    if len(runs := [run for run in tried if run]) < 2:
        return None
    parameters = _t_intervals(runs, asked.level)
    # Several intervals share the risk, so that all hold at once (Bonferroni).
    joint = _t_intervals(runs, 1 - (1 - asked.level) / max(len(parameters), 1))
    centre, region = _region(fit.fitted, runs[0].parameters, joint)
    tails = []
    for tail, event in zip(fit.tails, events_of(fit.fitted, prepared, asked), strict=True):
        chances = event.probability(region)
        if parameters and np.isfinite(chances).any():
            low, high = float(np.nanmin(chances)), float(np.nanmax(chances))
            middle = float(event.probability(centre))
            tails.append(tail._replace(estimate=middle, low=low, high=high))
    return Replicated(runs, parameters, tails)


def _fit_run(
    fitted: FittedDistribution, label: str, values: Floats, prepared: Prepared, level: float
) -> RunFit | None:
    sample = prepared.of_run(values)
    if not (own := _same_kind(fitted, sample)):
        return None
    thinned, tested = sample, own
    if prepared.thin > 1:  # the degrees of freedom assume a fit to the very values tested
        thinned = prepared.of_run(values[:: prepared.thin])
        tested = _same_kind(fitted, thinned) or own
    pearson = goodness.Pearson(0.0, 1, 0, None)
    if thinned.size >= FEWEST and len(thinned.values) > 1:
        pearson = goodness.pearson(tested, thinned)
    verdict = goodness.verdict([pearson.p], level)
    largest = float(sample.values[-1])
    return RunFit(label, sample.size, largest, named(own), thinned.size, pearson, verdict)


def _same_kind(fitted: FittedDistribution, sample: FitSample) -> FittedDistribution | None:
    """The same family, fitted to this sample.

    A whole parameter (k, n or start) keeps its value. If it changed from run to run, the other
    parameters could not be compared.
    """
    if sample.size < FEWEST:
        return None
    kinds = fitted.family.parameters
    if WHOLE not in kinds.values() and "start" not in kinds:
        return estimate(fitted.family, sample.condensed, fitted.shift)
    own, likelihood = maximize(replace(fitted, free_shift=False), sample.condensed)
    return own if math.isfinite(likelihood) else None


def _t_intervals(runs: list[RunFit], level: float) -> dict[str, Estimate]:
    """Of the parameters that differ between the runs."""
    found = {}
    for name in runs[0].parameters:
        over_runs = intervals.Values.of(np.array([run.parameters[name] for run in runs], float))
        if over_runs.variance:
            mean, half = over_runs.mean, intervals.t(over_runs, level)
            found[name] = Estimate(mean, mean - half, mean + half)
    return found


def _region(
    fitted: FittedDistribution, held: dict[str, float], varied: dict[str, Estimate]
) -> tuple[FittedDistribution, FittedDistribution]:
    """The distribution at the parameters' means, and on a grid over their intervals.

    The ends alone would not do: p (1 - p)^k is greatest at p = 1 / (k + 1), which may lie between.
    """
    steps = round(GRID ** (1 / max(len(varied), 1))) | 1  # odd, to include the middle
    axes = []
    for name, (_, low, high) in varied.items():
        allowed = RANGES.get(fitted.family.parameters[name], (-math.inf, math.inf))
        axes.append(np.linspace(low or 0, high or 0, steps).clip(*allowed))
    grid = held | dict(zip(varied, map(np.ravel, np.meshgrid(*axes)), strict=True))
    means = held | {name: each.estimate for name, each in varied.items()}
    return (
        replace(fitted, parameters=tuple(means.values())),
        replace(fitted, parameters=tuple(grid.values())),
    )
