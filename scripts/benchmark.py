"""Speed and memory, as ratios measured in one run. Give it a machine that is otherwise idle.

    python scripts/benchmark.py [PART ...]

The tables come out as Markdown, for docs/background/performance.md. The exit status is 1 if a
target is missed or a peer's answer differs from simq's. Peers that are not installed are left out.
The variable ROUNDS says how often each job is timed.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import benchmark_estimators
import numpy as np
import pyarrow.csv
import yaml
from call_log import replaying, write_log
from peers import CIW_MODELS, MODELS, PEERS, balanced, exponential

import simq

ROUNDS = int(os.environ.get("ROUNDS", 5))
PEER_CUSTOMERS = {"SimPy": 200_000, "Ciw": 50_000, "Cimba": 4_000_000}
MM1 = MODELS["M/M/1"]


def polling(count):
    """At load 0.8, with a cycle of 4 on average."""
    queue = {"count": count, "interarrival": exponential(0.8 / count), "service": exponential(1)}
    return {"model": "polling", "queues": {"q": queue}, "switchover": exponential(count / 0.8)}


OTHER_MODELS = {
    "M/M/10000": MM1 | {"interarrival": exponential(9000), "servers": 10_000},
    "polling, 2 queues": polling(2),
    "polling, 8 queues": polling(8),
    "ALOHA": {
        "model": "aloha",
        "p": 0.016,
        "groups": {
            "a": {"users": 10, "weight": 3},
            "b": {"users": 10, "weight": 2},
            "c": {"users": 13},
        },
    },
}
# It needs every step of the event kernel, so it takes the longest to compile.
EVERYTHING = {
    "model": "network",
    "pools": {"staff": {"servers": {"counts": [3, 2], "every": 5, "repeat": True}}},
    "stations": {
        "door": {"interarrival": exponential(1), "fork": {"to": ["web"]}},
        "web": {"count": 2, "service": exponential(2), "pool": "staff"},
    },
}
missed = []


def table(*headers):
    print(f"\n| {' | '.join(headers)} |\n{'| --- ' * len(headers)}|")


def line(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def show(what, value, least=None, most=None, unit=""):
    """A row of the table: the value, its target if it has one, and whether it missed that."""
    bound = f"at least {least:.3g}" if least else f"at most {most:.3g}" if most else ""
    if (least and value < least) or (most and value > most):
        missed.append(what)
    line(what, f"{value:.3g}{unit}", bound + unit * bool(bound), "missed" * (what in missed))


def fastest(jobs, rounds=ROUNDS):
    """Each job's least wall time and its result. They take turns, so a slow spell hits all."""
    times, results = {name: [] for name in jobs}, {}
    for _ in range(rounds):
        for name, job in jobs.items():
            with tempfile.TemporaryDirectory() as scratch:
                start = time.perf_counter()
                results[name] = job(Path(scratch))
                times[name].append(time.perf_counter() - start)
    return {name: min(seconds) for name, seconds in times.items()}, results


def sized(model, length):
    return model | {"run": {"slots" if model["model"] == "aloha" else "customers": length}}


def in_simq(model, length, scratch, runs=1, jobs=1, trace="none"):
    """All that a user waits for: every metric, the results folder and the report."""
    return simq.replicate(sized(model, length), runs, out=scratch / "out", jobs=jobs, trace=trace)


def draw_variates(customers, scratch):
    random, block = np.random.default_rng(1), np.empty(8192)
    for _ in range(2 * customers // len(block)):
        random.standard_exponential(out=block)


def speed():
    length = 20_000_000
    jobs = {(name, "simq"): partial(in_simq, m) for name, m in (MODELS | OTHER_MODELS).items()}
    jobs["M/M/1, Parquet trace", "simq"] = partial(in_simq, MM1, trace="parquet")
    jobs["two exponentials", "NumPy"] = draw_variates
    targets = [
        ("M/M/1", ("two exponentials", "NumPy"), 0.3),
        ("M/M/1", ("M/M/1", "Cimba"), 10),
        ("M/M/10", ("M/M/10", "Cimba"), 4),
        *((name, (name, "Cimba"), 2.5) for name in ("priority", "network", "tandem")),
        ("priority", ("priority", "Ciw"), 150),
        ("network", ("network", "Ciw"), 100),
        ("M/M/10000", ("M/M/1", "simq"), 1 / 5),
        ("M/M/1, Parquet trace", ("M/M/1", "simq"), 1 / 3),
        ("polling, 2 queues", ("M/M/1", "simq"), 1 / 4),
        ("polling, 8 queues", ("M/M/1", "simq"), 1 / 4),
        ("ALOHA", ("M/M/1", "simq"), 1),
    ]
    race(jobs, length, targets)


def operations():
    """Shifts, blocking and dispatch."""
    models = CIW_MODELS | {f"best of 2 among {n:,}": balanced(n, sample=2) for n in (10, 1000)}
    jobs = {(name, "simq"): partial(in_simq, model) for name, model in models.items()}
    targets = [(name, (name, "Ciw"), 100) for name in CIW_MODELS]
    targets += [("best of 2 among 1,000", ("best of 2 among 10", "simq"), 1 / 3)]
    race(jobs, 5_000_000, targets)


def race(jobs, length, targets):
    """simq's jobs, against the peers that have the same models."""
    names = {name for name, _ in jobs}
    peers = [peer for peer in PEERS if find_spec(peer.lower()) and names & PEERS[peer].keys()]
    for peer in peers:
        for name, model in ((name, m) for name, m in PEERS[peer].items() if name in names):
            jobs[name, peer] = lambda customers, scratch, model=model: model(customers, 1)
    sizes = {key: PEER_CUSTOMERS.get(key[1], length) for key in jobs}
    fastest({key: partial(job, 1000) for key, job in jobs.items()}, rounds=1)  # to compile
    seconds, results = fastest({key: partial(job, sizes[key]) for key, job in jobs.items()})
    rate = {key: sizes[key] / seconds[key] / 1e6 for key in jobs}

    table("Million customers (or slots) a second", "simq", *peers)
    for name in dict.fromkeys(name for name, by in jobs if by == "simq"):
        line(
            name,
            *(f"{rate[name, by]:.3g}" if (name, by) in rate else "" for by in ["simq", *peers]),
        )
    table("Ratio of speeds", "Measured", "Target", "")
    for name, other, target in targets:
        if other in rate:
            show(f"{name} to {other[1]}'s {other[0]}", rate[name, "simq"] / rate[other], target)
    apart = [
        errors_apart(
            results[name, "simq"].row("sojourn"), results[name, by], length / sizes[name, by]
        )
        for name, by in jobs
        if by in peers and results[name, by] is not None
    ]
    if apart:
        show("Largest gap to a peer's mean sojourn, in standard errors", max(apart), most=4)


def errors_apart(row, answer, times_shorter):
    return abs(answer - row.estimate) / (row.half_width / 2 * (1 + times_shorter) ** 0.5)


def draw_on_threads(threads, scratch):
    """Work with nothing to share, which shows what the machine's second core is worth."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(draw_variates, [100_000_000] * 2, [scratch] * 2))


def campaigns():
    jobs = {
        "NumPy, one core": partial(draw_on_threads, 1),
        "NumPy, two cores": partial(draw_on_threads, 2),
        "one core": partial(in_simq, MM1, 2_000_000, runs=100),
        "two cores": partial(in_simq, MM1, 2_000_000, runs=100, jobs=2),
        "1,000": partial(in_simq, MM1, 500, runs=1000),
        "10,000": partial(in_simq, MM1, 500, runs=10_000),
    }
    fastest({"compile": partial(in_simq, MM1, 1000)}, rounds=1)
    seconds, _ = fastest(jobs)
    table("Campaigns of M/M/1", "Measured", "Target", "")
    show("Speed of two cores to one", seconds["one core"] / seconds["two cores"], 1.8)
    show("The same for NumPy's variates", seconds["NumPy, one core"] / seconds["NumPy, two cores"])
    show("Each of 10,000 runs of 500 customers", seconds["10,000"] / 10, most=0.3, unit=" ms")
    show("Time of 10,000 runs to 1,000", seconds["10,000"] / seconds["1,000"], most=11)


def overheads():
    """Where the time is not that of simulating."""

    def swept(points):
        return sized(MM1, 100) | {
            "sweep": {"utilization": {"from": 0.1, "to": 0.9, "count": points}}
        }

    with tempfile.TemporaryDirectory() as traced:
        in_simq(MODELS["network"], 1_000_000, Path(traced), trace="parquet")
        jobs = {
            "simulate": partial(in_simq, MODELS["network"], 1_000_000),
            "analyze": lambda scratch: simq.analyze(Path(traced, "out"), from_traces=True),
            "sweep": lambda scratch: simq.run(
                swept(200), out=scratch / "out", trace="none", jobs=1
            ),
            "check": lambda scratch: simq.check(swept(10_000)),
        }
        seconds, _ = fastest(jobs, min(ROUNDS, 3))
    table("Overheads", "Measured", "Target", "")
    show(
        "A network from traces, to simulating it", seconds["analyze"] / seconds["simulate"], most=2
    )
    show("Each point of a sweep of tiny runs", seconds["sweep"] * 5, most=10, unit=" ms")
    show("Checking 10,000 points", seconds["check"], most=3, unit=" s")


# A child's peak memory starts from its parent's, so a small process stands in between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | environment, check=True)


def metered(*arguments):
    """Run simq, and give the seconds and the megabytes that it took."""
    start = time.perf_counter()
    peak = int(process("-c", METER, sys.executable, "-m", "simq", *arguments).stdout)
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 976)


def command(verb, model, length, scratch):
    config = scratch / "model.yaml"
    config.write_text(yaml.safe_dump(sized(model, length)))
    return [verb, config, "--out", scratch / "out", "--quiet"]


def memory():
    fastest({"compile": partial(in_simq, MM1, 1000)}, rounds=1)
    costs = {}
    for length in (10**7, 10**8):
        for trace in ("none", "parquet"):
            with tempfile.TemporaryDirectory() as scratch:
                run = metered(*command("run", MM1, length, Path(scratch)), "--trace", trace)
                costs[f"run, trace {trace}", length] = run
                for path in Path(scratch).glob("out/**/traces/*"):
                    analyze = partial(metered, "analyze", "--quiet")
                    costs["analyze, from traces", length] = analyze(
                        f"{scratch}/out", "--from-traces"
                    )
                    costs["analyze, a file", length] = analyze(path, "--column", "wait")
    table("10^8 customers of M/M/1", "Measured", "Target", "")
    for name in dict.fromkeys(name for name, _ in costs):
        (brief, small), (long, large) = costs[name, 10**7], costs[name, 10**8]
        show(f"{name}: memory", large, most=400 if name.startswith("run") else 500, unit=" MB")
        show(f"{name}: memory to that of 10^7", large / small, most=1.1)
        if name.startswith("analyze"):
            show(f"{name}: time to that of 10^7", long / brief, most=11)


def logs():
    """A call log of dates, clock times and durations: filtered, sorted and replayed."""
    with tempfile.TemporaryDirectory() as folder:
        costs, paths = {}, {rows: Path(folder, f"{rows}.csv") for rows in (1000, 10**6, 10**7)}
        truth = {rows: write_log(path, rows) for rows, path in paths.items()}

        def replay(rows, scratch):
            return simq.run(replaying(paths[rows]), out=scratch / "out", trace="none")

        def read(threads, scratch):
            pyarrow.csv.read_csv(paths[10**6], pyarrow.csv.ReadOptions(use_threads=threads))

        jobs = {"simq": partial(replay, 10**6), "small": partial(replay, 1000)}
        seconds, reports = fastest(jobs | {on: partial(read, on) for on in (True, False)})
        seconds |= fastest({"large": partial(replay, 10**7)}, rounds=2)[0]
        for rows, path in paths.items():
            (config := path.with_suffix(".yaml")).write_text(yaml.safe_dump(replaying(path)))
            out = path.with_suffix("")
            costs[rows] = metered("run", config, "--out", out, "--trace", "none", "--quiet")[1]
    wait, sojourn = (reports["simq"].row(name) for name in ("wait", "sojourn"))
    assert wait.observations == truth[10**6]["calls"]
    assert abs(sojourn.estimate - wait.estimate - truth[10**6]["talk"]) < 1e-6
    table("Replaying a log of 10^6 calls", "Measured", "Target", "")
    show("Time", seconds["simq"], unit=" s")
    show("To pyarrow's reading it", seconds["simq"] / seconds[True], most=10)
    show("To pyarrow's reading it on one thread", seconds["simq"] / seconds[False], most=10)
    show("Time of 10^7 calls to that", seconds["large"] / seconds["simq"], most=12)
    added = {rows: peak - costs[1000] for rows, peak in costs.items()}
    show("Memory, beyond that of a small log", added[10**6], unit=" MB")
    show("Memory of 10^7 calls to that", added[10**7] / added[10**6], most=12)


LIBRARIES_AND_A_KERNEL = """
import numba, scipy.special, pyarrow.parquet
numba.njit(cache=True)(lambda x: x + 1)(1)
"""


def startup():
    compileall.compile_dir(Path(simq.__file__).parent, quiet=1)  # as installing it does
    with tempfile.TemporaryDirectory() as folder:
        baseline = Path(folder, "baseline.py")
        baseline.write_text(LIBRARIES_AND_A_KERNEL)
        jobs = {
            "numpy": lambda scratch: process("-c", "import numpy"),
            "help": lambda scratch: process("-m", "simq", "--help"),
            "libraries": lambda scratch: process(baseline),
            "warm": lambda scratch: process(
                "-m", "simq", *command("replicate", MM1, 1000, scratch)
            ),
        }
        seconds, _ = fastest(jobs, rounds=2 * ROUNDS)

    def cold(model, scratch):
        arguments = command("replicate", model, 1000, scratch)
        return process("-m", "simq", *arguments, NUMBA_CACHE_DIR=str(scratch / "cache"))

    table("Starting up", "Measured", "Target", "")
    show("`simq --help` to importing NumPy", seconds["help"] / seconds["numpy"], most=1.5)
    small = "A small `simq replicate` to loading its libraries and one kernel"
    show(small, seconds["warm"] / seconds["libraries"], most=1.5)
    show("That `simq replicate`", seconds["warm"], unit=" s")
    models = {"M/M/1": MM1, "polling": polling(2), "network": MODELS["network"]}
    models |= {"a day": CIW_MODELS["a day"], "a network with every feature": EVERYTHING}
    for name, took in fastest({n: partial(cold, m) for n, m in models.items()}, min(ROUNDS, 2))[
        0
    ].items():
        show(f"The first run ever: {name}", took, most=15, unit=" s")


def estimators():
    benchmark_estimators.controls(table, show)
    benchmark_estimators.splitting(table, show)


PARTS = [speed, operations, estimators, campaigns, overheads, memory, startup, logs]


def main():
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    for name in parser.parse_args().parts or parts:
        parts.get(name, partial(parser.error, f"there is no part {name}"))()
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
