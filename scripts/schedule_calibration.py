"""How often the intervals of `simq fit --every` cover the truth, and how often it warns in vain.

Usage: python scripts/schedule_calibration.py [LOGS]
"""

import sys
from dataclasses import replace

import numpy as np

from simq.fitting.days import EqualPeriods, RunArrivals, tabulate
from simq.fitting.options import Fitting
from simq.fitting.rates import fit_schedule

HOURS = np.array([0] * 8 + [2, 4, 5, 6, 9, 7, 5, 4, 3, 1] + [0] * 6)
SHARES = np.repeat(HOURS, 2) / (2 * HOURS.sum())  # of a day's calls, in each half hour
FALSE_WARNINGS = {"weekdays", "drift", "bursty", "closed-days", "partial-days"}

# The days, the calls a day, and the standard deviation of the daily factor
ROWS = [(20, 1000, 0), (20, 1000, 0.05), (20, 1000, 0.3), (5, 1000, 0.3), (60, 30, 0.3)]


def trial(rng, days, calls, std):
    factors = rng.gamma(std**-2, std**2, days) if std else np.ones(days)
    counts = rng.poisson(np.outer(factors, calls * SHARES)).ravel()
    instants = 1800 * (np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum()))
    log = tabulate([RunArrivals(instants, np.ones(len(instants)))], EqualPeriods(1800, 48, "s"))
    report = fit_schedule(replace(log, dated=True), Fitting(every="30min"))
    _, low, high = np.array(report.rates).T * 1800
    covered = (low <= calls * SHARES) & (calls * SHARES <= high)
    factor, codes = report.factor, {notice.code for notice in report.warnings}
    std_covered = factor.std.low <= std <= factor.std.high
    return [covered[SHARES > 0].mean(), factor.needed, std_covered, bool(codes & FALSE_WARNINGS)]


def main(logs=1000):
    print("| Days | Calls a day | Factor's std | Rates covered | Factor given ", end="")
    print("| Its std covered | False warning |")
    print("| --- " * 7 + "|")
    for seed, (days, calls, std) in enumerate(ROWS):
        rng = np.random.default_rng(seed)
        shares = np.mean([trial(rng, days, calls, std) for _ in range(logs)], axis=0)
        cells = [days, f"{calls:,}", f"{std:.0%}", *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
