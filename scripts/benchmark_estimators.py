"""The benchmark's part on control variates and splitting. It is given the benchmark's printers."""

import tempfile
import time

import numpy as np
from coverage_estimators import CONTROLLED, FIVE, ONE, SPLIT
from peers import MODELS

import simq

SEEDS = range(1, 6)
LEAST_GAIN = {ONE: 50, FIVE: 25}
MOST_WIDER = 1.2
PLAIN_CUSTOMERS = 3 * 10**8  # of M/M/1, in whose time a rare event must be found
TIMED_CUSTOMERS = 5 * 10**7  # that time is worked out from so many


def timed(config, n=None, **options):
    """The rows of the report, and the seconds that all of it took on one core."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        report = simq.replicate(config, n, out=folder, jobs=1, trace="none", **options)
        return report.rows, time.perf_counter() - start


def controls(table, show):
    """A width falls as 1 / sqrt(n), so a ratio of squared widths is one of customers needed."""
    table("Control variates, in a run of 400,000", "Measured", "Target", "")
    widest = 0
    for name, subject in CONTROLLED.items():
        config = subject.config | {"run": {"customers": 400_000, "warmup": 4000}}
        options = {"methods": ["controls", "batch-means"], "metrics": subject.metric}
        reports = (timed(config, 1, seed=seed, **options)[0] for seed in SEEDS)
        ours, plain = np.array([[row.half_width for row in rows] for rows in reports]).T
        gain = np.mean(plain**2) / np.mean(ours**2)
        show(f"{name}: times fewer customers", gain, LEAST_GAIN.get(name))
        widest = max(widest, *(ours / plain))
    show("The widest of those intervals to its plain one", widest, most=MOST_WIDER)

    table("Control variates, to a precision of 1%", "Measured", "Target", "")
    for name in LEAST_GAIN:
        config = CONTROLLED[name].config | {"run": {"customers": 10_000}}
        ours, plain = (
            timed(config, precision="1%", metrics="wait", methods=methods)[0][0].observations
            for methods in ((), "batch-means")
        )
        show(f"{name}: times fewer customers in all", plain / ours)


def splitting(table, show):
    plain = MODELS["M/M/1"] | {"run": {"customers": TIMED_CUSTOMERS}}
    allowed = min(timed(plain, 1)[1] for _ in range(2)) * PLAIN_CUSTOMERS / TIMED_CUSTOMERS
    table("Blocking near 1e-10, to 5%", "Measured", "Target", "")
    show("Time of 3 x 10^8 plain M/M/1 customers", allowed, unit=" s")
    options = {"rare": True, "metrics": "blocking_probability"}
    for name, subject in SPLIT.items():
        config = subject.config | {"run": {"customers": 20_000}}
        timed(config, 2, **options)  # to compile
        [row], seconds = timed(config, precision="5%", **options)
        assert row.half_width <= 0.05 * row.estimate
        show(f"{name}: time to that", seconds / allowed, most=1)
