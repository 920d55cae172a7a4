"""The cells of the coverage study: models, their true values, and the runs that are made of them.

To add a cell, put its model in SUBJECTS and a Cell in one of the lists that TABLES names.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from coverage_truths import (
    autoregression,
    first_waits,
    fractional_noise,
    modulated_sojourn,
    period_of_day,
    slow_latencies,
)
from scipy import special


class Subject(NamedTuple):
    config: dict | None = None  # with a sweep, the last point less the first is studied
    metric: str = "wait"
    statistics: tuple[str, ...] = ("mean",)
    truths: tuple[float, ...] = ()  # of the statistics; by default simq's exact results
    series: Callable | None = None  # in place of a config: gives runs, which are read from files
    long_memory: bool = False
    relative_variance: float | None = None  # n Var(mean of n) / mean^2
    period: list | None = None  # [from, to] of the row that is meant, under --every
    estimator: str | None = None  # controls or splitting; by default plain simulation


class Cell(NamedTuple):
    subject: str
    runs: int
    length: int = 0  # of each run, with its warm-up; 0 leaves the config's
    warmup: int | str = 0
    enough: bool = False  # the runs are long enough: intervals should cover, with no warning
    precision: str | None = None
    key: str | None = None  # of --smallest
    target: str | None = None
    least: float | None = None  # the value that meets it in truth
    options: dict | None = None  # any further keywords of simq.replicate


def exponential(**parameter):
    return {"dist": "exponential", **parameter}


def queue(rate, **keys):
    arrivals = {"interarrival": exponential(rate=rate), "service": exponential(mean=1)}
    return {"model": "queue", **arrivals, **keys}


def mm1(load):
    variance = (2 + 5 * load - 4 * load**2 + load**3) / (load * (1 - load) ** 2)  # Daley (1968)
    return Subject(queue(load), statistics=TAIL_TOO, relative_variance=variance)


def first_customers(rate, servers, customers):
    run = {"customers": customers, "terminating": True}
    truth = first_waits(rate, servers, customers)
    return Subject(queue(rate, servers=servers, run=run), truths=(truth,))


def bursts(rates, durations):
    interarrival = {"dist": "mmpp", "rates": rates, "durations": durations}
    wait = modulated_sojourn(rates, [1, 1], durations) - 1
    return Subject(queue(1, interarrival=interarrival), truths=(wait,))


def breakdowns(rate, up, repair):
    keys = {"up": exponential(mean=up), "repair": exponential(mean=repair)}
    sojourn = modulated_sojourn([rate, rate], [1, 0], [up, repair])
    return Subject(queue(rate, breakdowns=keys), "sojourn", truths=(sojourn,))


TAIL_TOO = ("mean", "p95")
BURSTY = {"dist": "hyperexponential", "mean": 1, "sd": math.sqrt(10)}
HYPER, LOGNORMAL = "M/G/1, load 0.7, SCV 10", "M/G/1, load 0.7, lognormal"
MANY, FINITE, AR = "M/M/100, 90 Erlangs", "M/M/1/10, load 0.8", "AR(1) at 0.995, files"
LIFO, DAY, HUNDRED = "M/M/1, load 0.8, LIFO", "M/M/4, a day of 20", "M/M/5, 100 customers"
RARE_BURSTS, BURSTS = "MMPP, a burst in 100,000", "MMPP, a burst in 2,500"
BUFFERS, FASTER = "M/M/1/30 less M/M/1/25", "M/M/1, load 0.77 less 0.7"
ONE_VALUE, AGENTS = "Plugin, one lognormal value", "M/M/c, 10 Erlangs"
COST, GIVEN = "Derived: a cost, M/M/13", "Derived: wait over delay, M/M/13"
INVERSE = "Derived: 1 over blocking, M/M/1/10"

SUBJECTS = {
    **{f"M/M/1, load {load}": mm1(load) for load in (0.5, 0.75, 0.8, 0.9, 0.95)},
    HYPER: Subject(queue(0.7, service=BURSTY)),
    LOGNORMAL: Subject(queue(0.7, service=BURSTY | {"dist": "lognormal"})),
    MANY: Subject(queue(90, servers=100), statistics=TAIL_TOO),
    FINITE: Subject(queue(0.8, capacity=10), "blocking_probability"),
    AR: Subject(
        series=partial(autoregression, phi=0.995),
        statistics=TAIL_TOO,
        truths=(100, 100 + special.ndtri(0.95) / math.sqrt(1 - 0.995**2)),
    ),
    LIFO: Subject(queue(0.8, discipline="lifo")),
    DAY: Subject(queue(3, servers=4, run={"time": 20, "terminating": True}), truths=(0.366162,)),
    HUNDRED: first_customers(3, 5, 100),
    RARE_BURSTS: bursts([0.5, 1.1], [200_000, 1000]),
    BURSTS: bursts([0.5, 1.1], [5000, 100]),
    BUFFERS: Subject(queue(0.7, sweep={"capacity": [25, 30]})),
    FASTER: Subject(queue(0.7, sweep={"service.mean": [1, 1.1]})),
    ONE_VALUE: Subject(
        {"model": "outcome", "kind": "lognormal", "run": {"observations": 1}},
        "cost",
        truths=(math.exp(0.5),),
    ),
    AGENTS: Subject(queue(10, servers=12)),
    COST: Subject(queue(10, servers=13, derived={"x": "servers + 2 * queue_length"}), "x"),
    GIVEN: Subject(queue(10, servers=13, derived={"x": "wait / delay_probability"}), "x"),
    INVERSE: Subject(queue(0.8, capacity=10, derived={"x": "1 / blocking_probability"}), "x"),
    **{
        f"Fractional noise, H = {hurst}": Subject(
            series=partial(fractional_noise, hurst=hurst), truths=(100,), long_memory=True
        )
        for hurst in (0.7, 0.8, 0.9)
    },
}

# No threshold was chosen with these models in view. If one ever is, move it to SUBJECTS above.
THREE, STEADY, LIFO_TWO = "M/M/3, load 0.85", "M/D/1, load 0.8", "M/M/2, load 0.7, LIFO"
LINE, LOW, ERLANG_A = "Two stations in a row", "Low priority, load 0.8", "Erlang A, 10 agents"
POLLING, OUTAGES = "Gated polling, load 0.6", "M/M/1, a breakdown in 2,000"
SPELLS, FIFTY = "MMPP, a busy spell in 600", "M/M/1, load 0.9, 50 customers"
CLAIMS, ONE_MORE = "Plugin, a fee and rare claims", "M/M/5 less M/M/4, 3 Erlangs"
LATENCIES, LOSS = "Lognormal values, long memory", "M/M/c/c, 7 Erlangs"
FLOW = {"interarrival": exponential(rate=0.4), "service": exponential(mean=1)}
FIRST = {"interarrival": exponential(rate=0.7), "service": exponential(mean=1)}
HELD_OUT = {
    THREE: Subject(queue(2.55, servers=3)),
    STEADY: Subject(queue(0.8, service=1)),
    LIFO_TWO: Subject(queue(1.4, servers=2, discipline="lifo")),
    LINE: Subject(
        {
            "model": "network",
            "stations": {"a": FIRST | {"routing": {"b": 1}}, "b": {"service": FIRST["service"]}},
        },
        "sojourn",
    ),
    LOW: Subject(
        {
            "model": "queue",
            "discipline": "priority",
            "classes": {"high": FLOW | {"priority": 1}, "low": FLOW | {"priority": 2}},
        },
        "wait[low]",
    ),
    ERLANG_A: Subject(
        queue(9, servers=10, patience=exponential(mean=2)), "abandonment_probability"
    ),
    POLLING: Subject(
        {
            "model": "polling",
            "queues": {"q": FLOW | {"interarrival": exponential(rate=0.2), "count": 3}},
            "switchover": 0.5,
            "policy": "gated",
        }
    ),
    OUTAGES: breakdowns(0.5, 4000, 40),
    SPELLS: bursts([0.4, 0.9], [1000, 200]),
    FIFTY: first_customers(0.9, 1, 50),
    CLAIMS: Subject(
        {"model": "outcome", "kind": "claims", "run": {"observations": 1}}, "cost", truths=(112,)
    ),
    ONE_MORE: Subject(queue(3, sweep={"servers": [4, 5]})),
    LATENCIES: Subject(series=slow_latencies, truths=(math.exp(1 / 8),), long_memory=True),
    LOSS: Subject(queue(7, servers=10, waiting_room=0), "blocking_probability"),
}
SUBJECTS |= HELD_OUT


def day(metric, period, rates=(2, 5, 0.1), **factor):
    """Four servers, and three periods of 5: the second is overloaded, and the third nearly idle."""
    arrivals = {"dist": "schedule", "rates": [*rates], "every": 5, **factor}
    run = {"time": 15, "terminating": True}
    config = queue(1, interarrival=arrivals, servers=4, answer_within=0.2, run=run)
    shape = factor["factor"]["shape"] if factor else None
    truth = period_of_day(rates, 5, 4, 0.2, shape)[metric][period]
    return Subject(config, metric, truths=(truth,), period=[5 * period, 5 * period + 5])


def shifts(cycles):
    servers = {"counts": [6, 3], "every": 4, "repeat": True}
    config = queue(4, servers=servers, run={"time": 8 * (cycles + 10), "warmup": 80})
    return Subject(config, "queue_length", truths=(6.154490,), period=[4, 8])  # by a Markov chain


PEAK, LEVEL, AFTER = "Wait in a peak", "Service level in a peak", "Wait of the few after a peak"
FACTOR, SHIFT = "Service level in a peak, daily factor", "Queue in a shift, {:,} cycles".format
SUBJECTS |= {
    PEAK: day("wait", 1),
    LEVEL: day("service_level", 1),
    AFTER: day("wait", 2),
    FACTOR: day("service_level", 1, factor={"dist": "gamma", "shape": 10, "mean": 1}),
    **{SHIFT(cycles): shifts(cycles) for cycles in (50, 500, 1000, 10_000)},
}
PERIOD_CELLS = [
    *(Cell(name, runs) for name in (PEAK, LEVEL, FACTOR) for runs in (10, 30)),
    *(Cell(name, 150, enough=True) for name in (PEAK, LEVEL, FACTOR)),
    *(Cell(AFTER, runs) for runs in (20, 150)),
    Cell(SHIFT(500), 1),
    Cell(SHIFT(50), 10),
    Cell(SHIFT(10_000), 1, enough=True),
    Cell(SHIFT(1000), 10, enough=True),
]

# Observations in all: too few, and enough.
SIZES = {
    "M/M/1, load 0.5": (600, 50_000),
    "M/M/1, load 0.75": (4_000, 200_000),
    "M/M/1, load 0.9": (20_000, 1_200_000),
    "M/M/1, load 0.95": (80_000, 4_000_000),
    HYPER: (10_000, 600_000),
    MANY: (40_000, 1_500_000),
    FINITE: (1_000, 200_000),
    AR: (4_000, 200_000),
}


def steady_cells():
    for name, (short, long) in SIZES.items():
        yield Cell(name, 1, short)
        yield Cell(name, 10, short // 10)
        yield Cell(name, 1, long, enough=True)
        yield Cell(name, 10, long // 10, long // 200, enough=True)
    for total in (10_000, 100_000, 1_000_000):  # no length is enough
        yield from (Cell(LOGNORMAL, runs, total // runs, total // runs // 20) for runs in (1, 10))
    # The textbook procedures that mislead, the one that does not, and an automatic warm-up.
    for runs, length, warmup in [(5, 500, 0), (40, 500, 0), (100, 2000, 0), (10, 20_000, 1000)]:
        yield Cell("M/M/1, load 0.9", runs, length, warmup)
    yield Cell("M/M/1, load 0.9", 40, 30_000, "auto", enough=True)


OTHER_CELLS = [
    Cell(LIFO, 10, 1000),
    Cell(LIFO, 10, 10_000, 500, enough=True),
    Cell(DAY, 10),
    Cell(DAY, 200, enough=True),
    *(Cell(HUNDRED, runs) for runs in (5, 10, 30)),
    Cell(HUNDRED, 200, enough=True),
    *(Cell(ONE_VALUE, runs) for runs in (10, 30)),
    Cell(ONE_VALUE, 300, enough=True),
    Cell(RARE_BURSTS, 10, 20_000, "auto"),
    Cell(BURSTS, 10, 30_000, 1000),
    Cell(BUFFERS, 10, 20_000, 500),
    Cell(FASTER, 10, 10_000, 500, enough=True),
    # Derived metrics come by way of a results folder.
    Cell(COST, 10, 20_000, 500, enough=True, options={"trace": "none"}),
    Cell(GIVEN, 1, 200_000, enough=True, options={"trace": "none"}),
    Cell(INVERSE, 10, 500, 100, options={"trace": "none"}),
    *(Cell(f"Fractional noise, H = {hurst}", 1, 16_384) for hurst in (0.7, 0.8, 0.9)),
]

HELD_OUT_CELLS = [
    *(Cell(name, 10, 1000, 50) for name in (THREE, STEADY, LIFO_TWO, LINE, LOW, ERLANG_A)),
    *(Cell(name, 10, 20_000, 1000, enough=True) for name in (THREE, STEADY)),
    *(
        Cell(name, 10, 10_000, 500, enough=True)
        for name in (LIFO_TWO, LINE, LOW, ERLANG_A, POLLING, ONE_MORE)
    ),
    *(Cell(name, 10, length, 500) for name in (OUTAGES, SPELLS) for length in (4000, 25_000)),
    *(Cell(name, runs) for name in (FIFTY, CLAIMS) for runs in (10, 40)),
    Cell(FIFTY, 150, enough=True),
    Cell(CLAIMS, 400, enough=True),
    Cell(LATENCIES, 1, 16_384),
]

PRECISION_CELLS = [
    *(
        Cell(name, 10, 500, precision=precision)
        for name in [*(name for name in SUBJECTS if SUBJECTS[name].relative_variance), HYPER, MANY]
        for precision in ("15%", "5%")
    ),
    *(Cell(FINITE, 10, 500, precision=precision) for precision in ("15%", "5%")),
    Cell(HUNDRED, 10, precision="30%"),
    Cell(DAY, 10, precision="20%"),
    Cell(BURSTS, 10, 2000, precision="15%"),
    *(Cell(name, 10, 500, precision="10%") for name in (THREE, STEADY)),
    Cell(FIFTY, 10, precision="15%"),
]


def just_missed(subject, runs, length, warmup, servers, wait):
    """The hardest case: those servers miss the target by a thousandth, so one more is needed."""
    target = f"wait < {wait * 0.999:.5g}"
    return Cell(subject, runs, length, warmup, key="servers", target=target, least=servers + 1)


SEARCH_CELLS = [
    # By Erlang C, 79.6% wait no more than a ninth of a service with 13 servers.
    Cell(AGENTS, 10, 10_000, 500, key="servers", target="P(X<=0.1111) wait > 80%", least=14),
    just_missed(AGENTS, 10, 10_000, 500, 13, 0.0950901),
    *(just_missed(HUNDRED, runs, 0, 0, 5, first_waits(3, 5, 100)) for runs in (10, 100)),
    just_missed(DAY, 100, 0, 0, 4, 0.366162),
    just_missed(FIFTY, 20, 0, 0, 1, first_waits(0.9, 1, 50)),
    # By Erlang B, 12 channels block 2.708%.
    Cell(LOSS, 10, 5000, 200, key="servers", target="blocking_probability < 2.705%", least=13),
]

INTERVALS = ["Model", "Runs", "Warm-up", "Enough", "Mean"]
TABLES = [
    ("Steady states", [*INTERVALS, "p95", "Experiments"], [*steady_cells()]),
    ("Other kinds of output", [*INTERVALS, "Experiments"], OTHER_CELLS),
    ("Held-out models", [*INTERVALS, "Experiments"], HELD_OUT_CELLS),
    ("By period", ["Model", "Runs", "Enough", "Mean", "Experiments"], PERIOD_CELLS),
    (
        "Running to a precision",
        ["Model", "Precision", "Mean", "Observations", "Times the least", "Experiments"],
        PRECISION_CELLS,
    ),
    ("The smallest value", ["Model", "Runs", "Question", "Answer", "Experiments"], SEARCH_CELLS),
]
