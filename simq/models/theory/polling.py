"""What theory knows of a polling system."""

import math

import numpy as np

from simq.core.arrays import Floats
from simq.core.exact import Exact
from simq.models.features import POLLING_FORMULAS, Features
from simq.models.polling.system import Line, PollingSystem


def polling_results(system: PollingSystem, features: Features) -> dict[str, Exact]:
    lines = system.lines
    known = all(line.service.exact and _steady(line) for line in lines)
    if not features <= POLLING_FORMULAS:
        return {}
    exact = {"blocking_probability": Exact(0.0)}
    if not known or system.instability or not 0 < system.rate < math.inf:
        return exact
    if system.order != "longest" and system.walk and all(line.switchover.exact for line in lines):
        exact["cycle_time"] = Exact(system.walk / (1 - system.load))
    rates = np.array([line.arrivals.rate for line in lines])
    loads = np.array([line.load for line in lines])
    waiting = rates * _waits(system)  # Little's law, here and below
    parts = {f"[{line.name}]": slice(i, i + 1) for i, line in enumerate(lines)}
    for suffix, part in {"": slice(None), **parts}.items():
        rate, load, queue = (float(each[part].sum()) for each in (rates, loads, waiting))
        exact[f"wait{suffix}"] = Exact.finite(queue / rate)
        exact[f"sojourn{suffix}"] = Exact.finite((queue + load) / rate)
        exact[f"queue_length{suffix}"] = Exact.finite(queue)
        exact[f"in_system{suffix}"] = Exact.finite(queue + load)
        exact[f"utilization{suffix}"] = Exact.indicator(load)
        exact[f"throughput{suffix}"] = Exact(rate)
    return exact


def _steady(line: Line) -> bool:
    arrivals = line.arrivals
    sizes_alike = arrivals.batch is None or arrivals.batch.independent
    return arrivals.gaps.independent and sizes_alike and arrivals.rate > 0


def _waits(system: PollingSystem) -> Floats:
    """Of cyclic polling with Poisson arrivals, exhaustive or gated at each queue; else NaN.

    Those who wait at a queue are the Poisson arrivals of its *age*: the time since the server left
    it, or, if it is gated, since the server last came. A wait is the residual of the age that the
    server finds, plus that of M/G/1 (exhaustive) or the work that came earlier (gated).
    """
    lines = system.lines
    branching = all(line.arrivals.poisson and line.limit == math.inf for line in lines)
    moments = all(line.switchover.exact for line in lines) and math.isfinite(
        sum(line.service.square + line.switchover.square for line in lines)
    )
    # A server that never rests stays on the slots' boundaries by itself.
    unslotted = system.slot is None or not system.rests
    if not (system.order == "cyclic" and branching and moments and unslotted):
        return np.full(len(lines), math.nan)
    cycle = system.walk / (1 - system.load)
    waits = []
    for line, variance in zip(lines, _age_variances(system, cycle), strict=True):
        age = 1 if line.gated else 1 - line.load  # its mean, in cycles
        residual = (variance / age + cycle * age) / 2
        alone = line.arrivals.rate * line.service.square / (2 * (1 - line.load))
        waits.append(residual + (line.load * residual if line.gated else alone))
    return np.array(waits)


def _age_variances(system: PollingSystem, cycle: float) -> list[float]:
    """Of each queue's age when the server comes, over the mean cycle: finite with no switchovers.

    A visit changes the vector of ages linearly and adds noise, so over a cycle their covariance C
    becomes P C P' + Q. The fixed point is the sum of P^k Q P'^k, taken here by doubling.
    """
    size = len(system.lines)

    def visit(i: int, ages: Floats) -> Floats:
        """The mean effect of a visit on each column of ages."""
        line = system.lines[i]
        length = ages[i] * (line.load if line.gated else line.load / (1 - line.load))
        later = ages + length
        later[i] = length if line.gated else 0
        return later

    def carried(i: int, covariance: Floats) -> Floats:
        line = system.lines[i]
        aged = np.ones(size)
        aged[i] = line.gated
        # Each customer found takes a service, or, if exhaustive, a whole busy period.
        noise = line.arrivals.rate * line.service.square / (1 if line.gated else 1 - line.load) ** 2
        walking = line.switchover.variance / cycle if cycle else 0
        return visit(i, visit(i, covariance).T) + noise * np.outer(aged, aged) + walking

    step: Floats = np.eye(size)
    covariance: Floats = np.zeros((size, size))
    for i in range(size):
        step, covariance = visit(i, step), carried(i, covariance)
    while step.max() > 1e-20:
        step, covariance = step @ step, covariance + step @ covariance @ step.T
    variances = []
    for i in range(size):
        variances.append(float(covariance[i, i]))
        covariance = carried(i, covariance)
    return variances
