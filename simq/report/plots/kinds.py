"""The kinds of figure that an analysis can have, under the names that --figure takes."""

from typing import NamedTuple


class FigureKind(NamedTuple):
    caption: str  # on the page
    needs: str  # said when it is asked for by name and cannot be drawn


_SPREAD = "values that differ; a rate and a yes-or-no metric have no distribution to show"
_STEADY = "a run that warms up to a steady state, and a metric that changes"

KINDS = {
    "sweep": FigureKind(
        "Each estimate with its interval, against the swept key.",
        "a sweep, and no --experiments",
    ),
    "periods": FigureKind(
        "The arrivals, the servers and the metrics, period by period. A customer counts in the "
        "period of arrival.",
        "--every, or a run in time that is terminating or has a cycle",
    ),
    "path": FigureKind(
        "One run from its start. In a steady state it varies around a constant level.",
        "a metric that is not derived",
    ),
    "warmup": FigureKind(
        "Above, the mean over the runs: the warm-up should cover the rise at the start. Below, "
        "the error of that curve's mean after each cut in the first half.",
        _STEADY,
    ),
    "histogram": FigureKind("The observations after the warm-up, of all runs together.", _SPREAD),
    "density": FigureKind(
        "The distribution after the warm-up. The area under a curve, or the height of a bar, is a "
        "probability.",
        _SPREAD,
    ),
    "ecdf": FigureKind(
        "The distribution without bins. A straight line on the right is an exponential tail.",
        _SPREAD,
    ),
    "first": FigureKind(
        "The distribution and the mean from the first part of each run, for each --first.",
        f"--first two or more times, and {_SPREAD}",
    ),
    "autocorrelation": FigureKind(
        "Two observations are nearly independent only at lags where this curve is near 0.",
        "eight or more values that differ",
    ),
    "intervals": FigureKind(
        "A narrow interval is better only if the assumptions of its method hold.",
        "enough data for an interval",
    ),
    "cut": FigureKind(
        "A cut that is too short leaves a bias. One that is too long makes the interval wider.",
        _STEADY,
    ),
    "replications": FigureKind(
        "More runs make the interval narrower, but do not remove a bias.",
        "four or more runs; for fewer there is --figure length",
    ),
    "length": FigureKind(
        "The interval that the run would have given if it had stopped sooner.",
        "one to three runs of some length; for more there is --figure replications",
    ),
}
