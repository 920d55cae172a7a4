"""Is a staffing plan for 48 half-hours and 10,000 calls enough, and no more than enough?

    python scripts/staffing_study.py [--case NAME]... [--seed 1] [--runs 1000] [--time-only]

The plan is found as `simq replicate --every 30min --smallest servers` finds it. On another seed,
every period must then meet the target within sampling error; and with two servers less in any one
period, some period near it must miss the target. The exit status is 1 if either fails.
"""

import argparse
import sys
import tempfile
import time

import numpy as np
from scipy import special

import simq
from simq.kernels.events.rows import SERVED
from simq.models.load import load_config

PERIODS, CALLS, TARGET = 48, 10_000, 0.8
APART = 8  # periods so far apart lose their two servers in the same runs; no backlog lasts so long
OTHER_SEED = 1000


def centre(**arrivals):
    """A quiet night, a peak in the morning, and a lower one in the afternoon."""
    hour = (np.arange(PERIODS) + 0.5) / 2
    shape = 0.06 + np.exp(-(((hour - 10.5) / 2.2) ** 2)) + 0.8 * np.exp(-(((hour - 15) / 2.8) ** 2))
    rates = np.round(shape / shape.sum() * CALLS / 30, 3).tolist()
    return {
        "model": "queue",
        "time_unit": "min",
        "interarrival": {"dist": "schedule", "every": 30, "rates": rates, **arrivals},
        "service": {"dist": "lognormal", "mean": 4, "sd": 3},
        "patience": {"dist": "exponential", "mean": 5},
        "answer_within": "20s",
        "run": {"time": "1d", "terminating": True},
    }


CASES = {
    "plain": centre(),
    "patient": centre() | {"patience": None},
    "factor": centre(factor={"dist": "gamma", "shape": 100, "mean": 1}),
}


def levels(config, counts, runs, seed):
    """Each period's service level and its standard error, straight from the customers' records."""
    servers = {"counts": counts.tolist(), "every": 30}
    model = load_config(config | {"servers": servers, "seed": seed}).points[0].model
    came, answered = np.zeros((2, runs, PERIODS))
    for run in range(runs):
        for table, rows in model.simulate(model.streams(run + 1)):
            if table == "customers":
                period = (rows["arrival"] // 30).astype(int)
                came[run] += np.bincount(period, minlength=PERIODS)
                in_time = (rows["wait"] <= 1 / 3) & (rows["outcome"] == SERVED)
                answered[run] += np.bincount(period, in_time, PERIODS)
    level = answered.sum(axis=0) / came.sum(axis=0)
    return level, (answered - level * came).std(axis=0) / came.mean(axis=0) / runs**0.5


def study(name, options):
    config, begun = CASES[name], time.perf_counter()
    question = {"smallest": "servers", "target": f"service_level >= {TARGET}"}
    with tempfile.TemporaryDirectory() as folder:
        report = simq.replicate(config, seed=options.seed, out=folder, every="30min", **question)
    [answer] = report.answers
    plan, seconds = np.array(answer["value"]), time.perf_counter() - begun
    print(f"{name}: {plan.sum() / 2:g} server-hours, found in {seconds:.0f} s")
    print(f"  {answer['message']}")
    if options.time_only:
        return True
    seed = options.seed + OTHER_SEED
    level, error = levels(config, plan, options.runs, seed)
    missed = level + special.ndtri(1 - 0.05 / PERIODS) * error < TARGET
    print(f"  service levels {level.min():.3f} to {level.max():.3f}, with standard errors up to")
    print(f"  {error.max():.3f}; {missed.sum()} periods miss the target by more than chance")
    worst = np.empty(PERIODS)
    for first in range(APART):
        lowered = np.arange(PERIODS) % APART == first
        level, _ = levels(config, np.maximum(plan - 2 * lowered, 0), options.runs, seed)
        for i in np.flatnonzero(lowered):
            worst[i] = level[max(i - 1, 0) : i + 3].min()
    spare = worst >= TARGET
    print(
        f"  with two servers less, at best {worst.max():.3f}; {spare.sum()} periods can spare two"
    )
    return not (missed.any() or spare.any())


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--case", action="append", choices=CASES, help="by default, all")
    parser.add_argument("--seed", type=int, default=1, help="of the search")
    parser.add_argument("--runs", type=int, default=1000, help="of each check")
    parser.add_argument("--time-only", action="store_true", help="find the plans, and check none")
    options = parser.parse_args()
    passed = [study(name, options) for name in options.case or CASES]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
