"""From data to the sample that is fitted: thinning, rounding, zeros, and warnings about order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.core.text import counted
from simq.fitting import independence
from simq.fitting.inputs import FitData
from simq.fitting.options import Fitting
from simq.fitting.sample import FitSample, has_atom_at_zero, resolution_of, to_digits

FEWEST = 5  # values that can be fitted
LARGEST_COUNT = 30  # whole numbers no larger than this are taken for counts


@dataclass
class Prepared:
    whole: FitSample  # all the data
    sample: FitSample  # what is fitted: thinned, and without an atom at 0
    counts: bool  # the values are counts, not rounded measurements
    zeros_apart: bool
    thin: int
    correlations: list[float]
    schedule: dict[str, Any] | None
    notices: list[Notice]

    def of_run(self, values: Floats) -> FitSample:
        run = FitSample.of(values, self.sample.resolution, self.sample.blurred)
        return run.without_zeros() if self.zeros_apart else run


def prepare(data: FitData, asked: Fitting, discrete: bool | None) -> Prepared:
    runs = [run for run in data.runs.values() if len(run)]
    if data.bins is not None and data.bins.edges is not None:
        _check(data.bins, data.name)
        return Prepared(data.bins, data.bins, bool(discrete), False, 1, [], None, [])
    if data.bins is not None:
        values = np.repeat(data.bins.values, data.bins.counts.astype(int))
    else:
        values = np.concatenate([[], *runs])
    _check(FitSample.of(values), data.name)
    counts, step = _rounding(values, data, asked, discrete)
    whole = FitSample.of(values, step, blurred=bool(step and data.instants and not counts))
    apart = not counts and has_atom_at_zero(whole)
    prepared = Prepared(whole, whole, counts, apart, 1, [], None, [])
    if runs:
        _check_independence(prepared, _thin(prepared, runs, data, asked), data)
    if apart:
        prepared.sample = prepared.sample.without_zeros()
        prepared.notices.append(_zeros(whole, gaps=data.instants is not None))
    _check(prepared.sample, f"{data.name}, after rounding, thinning and setting zeros apart")
    return prepared


def _check(sample: FitSample, name: str) -> None:
    if sample.size < FEWEST:
        raise InputError(f"{name}: {counted(sample.size, 'value')}; a fit needs {FEWEST} or more")
    if len(sample.values) == 1:
        value = f"{sample.values[0]:g}"
        raise InputError(f"{name}: every value is {value}; in a config, write just {value}")
    if not 1e-100 < np.abs(sample.values).max() < 1e100:
        raise InputError(f"{name}: too large or too small to compute with; change the unit")


def _rounding(
    values: Floats, data: FitData, asked: Fitting, discrete: bool | None
) -> tuple[bool, float]:
    """Whether the values are counts, and the step to which they were rounded."""
    integers = bool(np.all(values % 1 == 0) and values.min() >= 0)
    if discrete and not integers:
        raise InputError(f"{data.name}: not all whole numbers from 0; fit a continuous family")
    if discrete is None and integers and not data.instants and asked.resolution is None:
        discrete = data.integer or bool(values.max() <= LARGEST_COUNT)
    if discrete:
        return True, 1.0
    step = asked.resolution if data.resolution is None else data.resolution
    if step is None and data.bins is not None and len(set(np.diff(data.bins.values))) == 1:
        spacing = float(data.bins.values[1] - data.bins.values[0])
        if data.bins.values[0] % spacing:
            fix = f"give each bin's lower edge, and --bin-width {spacing:g}"
            raise InputError(f"{data.name}: these look like the middles of bins; {fix}")
    return False, resolution_of(values) if step is None else step


def _thin(prepared: Prepared, runs: list[Floats], data: FitData, asked: Fitting) -> list[Floats]:
    """Thin the sample as asked. Gives the runs whose independence is then to be checked."""
    whole = prepared.whole
    lags = min(independence.LAGS, whole.size // 2)
    prepared.correlations = independence.correlations(np.concatenate(runs), lags).tolist()
    checked = runs
    if whole.blurred and data.instants:
        # Rounding correlates neighbouring gaps; spreading each instant over its step undoes that.
        rng = np.random.default_rng(0)
        spread = (run + whole.resolution * rng.random(len(run)) for run in data.instants)
        checked = [np.diff(np.sort(run)) for run in spread]
    thin = prepared.thin = independence.thinning(checked) if asked.thin == "auto" else asked.thin
    if thin > 1:
        thinned = np.concatenate([run[::thin] for run in runs])
        prepared.sample = FitSample.of(thinned, whole.resolution, whole.blurred)
        _check(prepared.sample, f"{data.name}, thinned to one in {thin:,}")
    return [run[::thin] for run in checked]


def _check_independence(prepared: Prepared, runs: list[Floats], data: FitData) -> None:
    ranks, thin = independence.ranks_of(runs), prepared.thin
    if np.all(np.diff(ranks) >= 0) and len(ranks) > 10:
        message = (
            "the values only rise; if they are instants add --timestamps, and if they were "
            "sorted, their independence cannot be checked here"
        )
        prepared.notices.append(Notice("sorted", message))
        return
    if independence.correlated(ranks):
        more = "--thin auto" if thin == 1 else f"a --thin above {thin}"
        message = (
            f"successive values are correlated ({independence.correlations(ranks, 1)[0]:.2f} "
            "by their ranks), so the tests reject too often and the intervals are too narrow; "
            f"give {more}. A config that draws from the fit loses this correlation. To keep it, "
            "replay the data in their order"
        )
        prepared.notices.append(Notice("correlated", message))
    if independence.drifts(ranks, [len(run) for run in runs]):
        message = "the level of the values drifts; fit a steady part, or replay them"
        if data.instants:
            message = "the rate of arrivals drifts; use dist: schedule, or replay them"
            prepared.schedule = _rate_schedule(data.instants)
        prepared.notices.append(Notice("drift", message))


def _rate_schedule(runs: list[Floats]) -> dict[str, Any]:
    """The rate in 4 to 24 equal periods of about 100 arrivals: arrivals over the time observed."""
    instants, ends = np.concatenate([run[1:] for run in runs]), np.array([run[-1] for run in runs])
    counts, edges = np.histogram(instants, min(max(len(instants) // 100, 4), 24), (0, ends.max()))
    observed = np.diff(np.minimum.outer(edges, ends).sum(axis=1))
    rates = [to_digits(rate, 4) for rate in counts / observed]
    return {"dist": "schedule", "rates": rates, "until": [to_digits(x, 6) for x in edges[1:]]}


def _zeros(whole: FitSample, gaps: bool) -> Notice:
    share = whole.counts[0] / whole.size
    fix = "model the ties with batch" if gaps else "give --resolution if they are rounded"
    return Notice(
        "zeros",
        f"{100 * share:.3g}% of the values are 0, more than rounding explains, so the fits are of "
        f"the others and their mean is higher; {fix}, or use dist: resample",
    )
