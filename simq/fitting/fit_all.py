"""Fitting all the families that suit the data, and saying what to use."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simq.core.errors import InputError, Notice, suggest
from simq.core.text import counted
from simq.fitting.each_run import each_run
from simq.fitting.families import FAMILIES, FitFamily
from simq.fitting.fit_one import fit_one
from simq.fitting.inputs import FitData
from simq.fitting.options import Fitting
from simq.fitting.prepare import Prepared, prepare
from simq.fitting.result import Fit, FitReport, Replicated
from simq.fitting.sample import to_digits

FEW_VALUES = 30  # on fewer values the tests reject almost nothing
NEGATIVE_SHARE = 1e-3  # less than this below 0 hardly changes a distribution's mean
MOST_LISTED = 100  # different counts, in a table for a config


def fit_all(data: FitData, asked: Fitting) -> FitReport:
    for name in set(asked.dists) - set(FAMILIES):
        raise InputError(f'--dist: cannot fit "{name}"; {suggest(name, FAMILIES)}')
    named = [FAMILIES[name] for name in asked.dists]
    prepared = prepare(data, asked, _discrete(named, asked))
    # A search tries parameters that overflow or make the data impossible; those simply lose.
    with np.errstate(all="ignore"):
        tried = {
            f.name: fit_one(f, data, prepared, asked) for f in named or _suited(prepared, asked)
        }
        fits = sorted(filter(None, tried.values()), key=lambda fit: getattr(fit, asked.rank))
        if not fits:
            raise InputError(_impossible(list(tried), prepared))
        leading = next((fit for fit in fits if not fit.rejected), fits[0])
        replicated = each_run(leading, data, prepared, asked)
    notices = [*data.notices, *prepared.notices]
    if left_out := [name for name in asked.dists if not tried[name]]:
        notices.append(Notice("not-fitted", _impossible(left_out, prepared)))
    if replicated:
        notices += _run_caveats(replicated, len(data.runs))
    fallback = _config_of_data(data, prepared) if leading.rejected and not named else None
    return FitReport(
        data.name,
        _summary(data, prepared),
        prepared.sample,
        fits,
        asked.rank,
        asked.level,
        replicated,
        fallback or leading.config,
        prepared.schedule,
        notices + _caveats(leading, prepared, in_use=fallback is None),
        data.read,
    )


def _discrete(named: list[FitFamily], asked: Fitting) -> bool | None:
    """Whether the options say that the values are counts; None if they leave it open."""
    discrete = any(family.discrete for family in named) if named else asked.discrete
    if not asked.equals:
        return discrete
    if discrete is False or not all(family.discrete for family in named):
        raise InputError("--equal: a continuous family gives no value exactly; use --tail")
    return True


def _suited(prepared: Prepared, asked: Fitting) -> list[FitFamily]:
    """Large whole numbers may be counts or measurements, so both kinds of family compete."""
    sample = prepared.sample
    kinds = {prepared.counts}  # the values of `discrete` that a family may have
    plain = not (sample.blurred or prepared.zeros_apart or sample.values[0] < 0)
    if asked.discrete is None and asked.resolution is None and sample.resolution == 1 and plain:
        kinds.add(True)
    return [
        family
        for family in FAMILIES.values()
        if family.discrete in kinds and (family.signed or sample.values[0] >= 0)
        if family.suits(sample.condensed)
        if prepared.counts or family.name != "negative-binomial"  # it would only mimic the gamma
    ]


def _impossible(names: list[str], prepared: Prepared) -> str:
    least, most = prepared.sample.values[[0, -1]]
    return (
        f"{', '.join(names)} cannot give values from {least:g} to {most:g}; "
        "choose another --dist or a smaller --shift"
    )


def _summary(data: FitData, prepared: Prepared) -> dict[str, Any]:
    whole = prepared.whole
    variance = whole.variance * whole.size / (whole.size - 1)
    standard = (whole.values - whole.mean) / math.sqrt(whole.variance)
    middle = (np.array([(whole.size - 1) // 2, whole.size // 2]) + 0.5) / whole.size
    return {
        "n": whole.size,
        "runs": len(data.runs) or 1,
        "mean": whole.mean,
        "median": float(whole.quantile(middle).mean()),
        "std": math.sqrt(variance),
        "cv": math.sqrt(variance) / whole.mean if whole.mean > 0 else None,
        "variance_over_mean": variance / whole.mean if whole.mean > 0 else None,
        "skewness": whole.average(standard**3),
        "min": float(whole.values[0]),
        "max": float(whole.values[-1]),
        "zeros": int(whole.counts[whole.values == 0].sum()),
        "correlations": prepared.correlations,
        "exact_mean": data.exact.mean,
        "grouped": whole.edges is not None,
        "discrete": prepared.counts,
        "resolution": whole.resolution or None,
        "thin": prepared.thin,
        "fitted": prepared.sample.size,
    }


def _config_of_data(data: FitData, prepared: Prepared) -> dict[str, Any] | None:
    """The data themselves as a config's distribution, for when no family fits; if possible."""
    whole = prepared.whole
    if whole.values[0] < 0:
        return None
    # Not `empirical`, which gives the two extreme values half the weight and so changes the load.
    if data.keys:
        return {"dist": "resample", **data.keys}
    if whole.edges is not None and whole.edges[0] >= 0 and np.isfinite(whole.edges).all():
        counts = np.histogram(whole.values, whole.edges, weights=whole.counts)[0].astype(int)
        edges = [to_digits(edge, 12) for edge in whole.edges]
        return {"dist": "grouped", "edges": edges, "counts": counts.tolist()}
    if prepared.counts and len(whole.values) <= MOST_LISTED:
        values = [to_digits(value, 15) for value in whole.values]
        shares = [to_digits(count / whole.size, 9) for count in whole.counts]
        return {"dist": "discrete", "values": values, "probabilities": shares}
    return None


def _run_caveats(replicated: Replicated, runs: int) -> Iterator[Notice]:
    if lost := runs - len(replicated.runs):
        message = f"{lost:,} of the runs could not be fitted and are left out; make runs longer"
        yield Notice("short-run", message)
    if untested := sum(run.verdict == "untested" for run in replicated.runs):
        cause = f"in {untested:,} of the runs Pearson's test has no degree of freedom"
        yield Notice("untested", f"{cause}, so it cannot pass; make runs longer")


def _caveats(leading: Fit, prepared: Prepared, in_use: bool) -> list[Notice]:
    notices, sample = [], prepared.sample
    if leading.rejected:
        message = (
            f"nothing fits: the first in the ranking, {leading.dist}, is rejected, and is off by "
            f"up to {100 * leading.ks.statistic:.2g}% in probability. "
            "If that is not close enough, use the data themselves with dist: empirical, resample "
            "or grouped, or replay them"
        )
        notices.append(Notice("no-fit", message))
    elif sample.size < FEW_VALUES:
        message = (
            f"on {sample.size} values the tests can hardly reject any distribution; collect more"
        )
        notices.append(Notice("few-values", message))
    if leading.verdict == "untested":
        message = (
            f"Pearson's test of the {leading.dist} has {counted(leading.pearson.cells, 'cell')} "
            "and no degree of freedom, so it cannot pass; "
            "it needs more values, or more different ones"
        )
        notices.append(Notice("untested", message))
    if sample.values[0] < 0:
        message = "some values are negative, which no time or size in a config may be; check them"
        notices.append(Notice("negative", message))
    elif in_use and (below := float(leading.fitted.cdf(-1e-300))) > NEGATIVE_SHARE:
        message = (
            f"{100 * below:.2g}% of this {leading.dist} lies below 0, and a config draws those "
            "again, which raises the mean; prefer --dist gamma or --dist weibull"
        )
        notices.append(Notice("negative", message))
    if in_use and not math.isfinite(leading.fitted.mean()):
        message = f"this {leading.dist} has no finite mean; bound it with truncate: {{high: ...}}"
        notices.append(Notice("heavy-tail", message))
    return notices
