"""A fit's report as text for a terminal."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

from simq.core.text import aligned, counted, printable
from simq.fitting.goodness import Pearson
from simq.fitting.result import Estimate, Fit, FitReport, Replicated, Tail, one_line

MOST_RUNS = 20


def as_table(report: FitReport, digits: int | None = None, width: int | None = None) -> str:
    leading = report.leading
    parts = [_summary(report, digits), _ranking(report, width), _details(leading, report, digits)]
    if report.replicated:
        parts.append(_runs(report.replicated, leading.dist, report.level, digits, width))
    parts.append(_advice(report))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts) + "\n"


def _summary(report: FitReport, digits: int | None) -> Iterator[str]:
    data = report.data
    title = f"{report.name}: {counted(data['n'], 'value')}"
    title += f" in {data['runs']:,} runs" if data["runs"] > 1 else ""
    if data["grouped"]:
        title += ", grouped (described by the middles of their bins)"
    elif data["discrete"]:
        title += ", taken as counts"
    elif data["resolution"]:
        title += f", rounded to {data['resolution']:g}"
    yield from (f"Read {each['message']}" for each in report.read)
    yield title
    enough = digits or 5 + max(int(math.log10(abs(data["mean"]) / data["std"] or 1)), 0)
    exact = (
        f" (exact {data['exact_mean']:.{digits or 5}g})" if data["exact_mean"] is not None else ""
    )
    places = "   ".join(f"{key} {data[key]:.{enough}g}" for key in ("median", "min", "max"))
    yield f"  mean {data['mean']:.{enough}g}{exact}   {places}   zeros {data['zeros']:,}"
    names = {"std": "std", "cv": "std/mean", "variance_over_mean": "variance/mean"}
    names["skewness"] = "skewness"
    yield "  " + "   ".join(f"{name} {_number(data[key], digits)}" for key, name in names.items())
    if lags := data["correlations"]:
        yield f"  correlation at lags 1 to {len(lags)}: " + " ".join(f"{r:z.2f}" for r in lags)
    if data["fitted"] < data["n"]:
        thinned = f", taking one in {data['thin']:,}" if data["thin"] > 1 else ""
        yield f"  fitted to {data['fitted']:,} of them{thinned}"


def _ranking(report: FitReport, width: int | None) -> Iterator[str]:
    rows = [["family", "AIC", "BIC", "Pearson", "df", "p", "KS", "p", ""]]
    for fit in report.fits:
        pearson = _pearson(fit.pearson)
        ks = [f"{fit.ks.statistic:.4f}", _p(fit.ks.p)]
        verdict = "best" if fit is report.best and fit.passes else fit.verdict
        rows.append([fit.dist, f"{fit.aic:.1f}", f"{fit.bic:.1f}", *pearson, *ks, verdict])
    yield f"Ranked by {report.rank.upper()}, each test at {100 * (1 - report.level):g}%"
    yield from _within(width, rows, ["AIC" if report.rank == "bic" else "BIC", "Pearson"])


def _within(width: int | None, rows: list[list[str]], optional: list[str]) -> list[str]:
    """The rows as lines. While they are too wide, the next of the optional columns is left out."""
    lines = aligned(rows, "  ")
    if width is None or not optional or max(map(len, lines)) <= width:
        return lines
    i = rows[0].index(optional[0])
    return _within(width, [row[:i] + row[i + 1 :] for row in rows], optional[1:])


def _pearson(test: Pearson) -> list[str]:
    return ["-" if test.p is None else f"{test.statistic:.1f}", str(test.degrees), _p(test.p)]


def _details(fit: Fit, report: FitReport, digits: int | None) -> Iterator[str]:
    yield f"{fit.label}, with mean {fit.fitted.mean():.{digits or 5}g}"
    yield from _estimates(fit.parameters, fit.tails, report.level, digits)


def _estimates(
    parameters: dict[str, Estimate], tails: list[Tail], level: float, digits: int | None
) -> list[str]:
    with_exact = any(tail.exact is not None for tail in tails)
    rows = [["", "estimate", f"{100 * level:g}% interval", "in the data", "exact"]]
    rows += [[name, *_estimate(each, digits), "", ""] for name, each in parameters.items()]
    for event, *numbers in tails:
        estimate, low, high, observed, exact = (_number(x, digits or 3) for x in numbers)
        rows.append([event, estimate, "-" if low == "-" else f"{low} to {high}", observed, exact])
    return aligned([row[: 4 + with_exact if tails else 3] for row in rows], "  ")


def _runs(
    replicated: Replicated, dist: str, level: float, digits: int | None, width: int | None
) -> Iterator[str]:
    thinned = any(run.tested < run.n for run in replicated.runs)
    yield f"{dist}, fitted to all the values of each run" + ", and tested on those kept" * thinned
    rows = [["run", "n", "max", *replicated.parameters, *["kept"] * thinned]]
    rows[0] += ["Pearson", "df", "p-value", ""]
    for run in replicated.runs[:MOST_RUNS]:
        values = [_number(run.parameters[name], digits) for name in replicated.parameters]
        test = [*[f"{run.tested:,}"] * thinned, *_pearson(run.pearson), run.verdict]
        rows.append([run.run, f"{run.n:,}", _number(run.max), *values, *test])
    yield from _within(width, rows, ["n", "Pearson", "max"])
    if len(replicated.runs) > MOST_RUNS:
        yield f"  and {len(replicated.runs) - MOST_RUNS:,} more, which --format json lists"
    if replicated.parameters:
        yield ""
        yield "Over the runs: t intervals, and the probabilities that follow from them"
        yield from _estimates(replicated.parameters, replicated.tails, level, digits)


def _advice(report: FitReport) -> Iterator[str]:
    if report.best:
        yield "For a config:"
    elif report.distribution == report.leading.config:
        yield "Nothing fits. The first in the ranking, for a config:"
    else:
        yield "Nothing fits. The data themselves, for a config:"
    yield f"  {one_line(report.distribution)}"
    if report.schedule:
        yield "The rate drifts. Poisson arrivals that follow it:"
        yield from textwrap.wrap(
            one_line(report.schedule), 78, initial_indent="  ", subsequent_indent="   "
        )


def _estimate(each: Estimate, digits: int | None) -> list[str]:
    """By default, to the third digit of the interval's width."""
    if each.low is None or each.high is None or not 0 < each.high - each.low < math.inf:
        return [f"{each.estimate:.{digits or 6}g}", "-"]
    scale = math.floor(math.log10(abs(each.estimate) or 1))
    digits = digits or max(scale - math.floor(math.log10(each.high - each.low)) + 3, 3)
    return [f"{each.estimate:.{digits}g}", f"{each.low:.{digits}g} to {each.high:.{digits}g}"]


def _number(value: Any, digits: int | None = None) -> str:
    return "-" if value is None else f"{value:.{digits or 4}g}"


def _p(p: float | None) -> str:
    return "-" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"
