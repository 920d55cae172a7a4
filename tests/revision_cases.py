"""A small run for each part that has a revision, and the numbers that it gave at that revision.

After raising a revision, or adding a case or a metric, record with

    python tests/revision_cases.py

It adds what is new, and refuses to replace numbers unless a revision behind them has changed.
"""

import json
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from simq.analysis.request import Request
from simq.campaign.rare import split_config
from simq.campaign.run import plan_of
from simq.campaign.work import run_once
from simq.kernels.events.disciplines import DISCIPLINES
from simq.models.load import load_config
from simq.models.plugin import load_plugins
from simq.variates.distributions import FAMILIES

FIXTURES = Path(__file__).parent / "fixtures"
RECORD = Path(__file__).parent / "campaign" / "revisions.json"

PARAMETERS = yaml.safe_load("""
constant: {value: 1.5}
exponential: {mean: 2}
uniform: {low: 1, high: 3}
erlang: {k: 3, mean: 2}
gamma: {shape: 0.7, mean: 2}
lognormal: {mean: 2, sd: 1}
weibull: {shape: 1.5, scale: 2}
pareto: {shape: 3.5, scale: 1}
hyperexponential: {mean: 2, sd: 3}
triangular: {low: 1, mode: 2, high: 4}
normal: {mean: 2, sd: 1}
rayleigh: {scale: 2}
bernoulli: {p: 0.7}
binomial: {n: 6, p: 0.4}
geometric: {p: 0.4}
poisson: {mean: 2}
discrete: {values: [1, 2, 5], probabilities: [0.5, 0.3, 0.2]}
empirical: {values: [1, 4, 2, 2, 7]}
resample: {values: [1, 4, 2, 2, 7]}
grouped: {edges: [0, 1, 3], counts: [2, 5]}
density: {values: [0, 1, 3], densities: [0, 2, 1]}
scipy: {name: beta, parameters: {a: 2, b: 5, scale: 10}}
schedule: {rates: [0.5, 2], until: [40, 1000]}
mmpp: {rates: [0.5, 2], switching: [[0, 0.1], [0.2, 0]]}
""")
GENERATORS = yaml.safe_load("""
- mt19937
- randu
- {name: lcg, a: 5, c: 1, m: 2^16}
- {name: quadratic, d: 2, a: 3, c: 1, m: 2^32}
- {name: additive, lags: [24, 55], m: 2^32}
- {name: middle-square, digits: 16}
""")
MODELS = yaml.safe_load("""
one server: &plain
  model: queue
  interarrival: {dist: exponential, mean: 1}
  service: {dist: exponential, mean: 0.8}
  run: {customers: 2000, warmup: 100}
batches and loss:
  <<: *plain
  interarrival: {dist: uniform, low: 4, high: 8}
  sources: 3
  phase: random
  batch: {dist: geometric, mean: 3}
  servers: 2
  capacity: 6
  initial: 2
  run: {time: 300, drain: true}
drained shifts:
  <<: *plain
  servers: {counts: [1, 2], every: 10, repeat: true}
  run: {time: 300, drain: true}
shadowing:
  model: cellular
  rings: 1
  transmit_probability: 0.5
  fading: {lognormal_db: 6}
  run: {slots: 99}
closed network:
  model: network
  stations:
    users: {population: 5, servers: inf, service: {dist: exponential, mean: 3}, routing: {cpu: 1}}
    cpu: {service: {dist: exponential, mean: 0.4}, routing: {cpu: 0.3, users: 0.7}}
  run: {customers: 200}
""")
CLASSES = yaml.safe_load("""
a: {interarrival: {dist: exponential, rate: 0.5}, priority: 1, weight: 1}
b: {interarrival: {dist: exponential, rate: 0.6}, priority: 2, weight: 2}
""")


def drawing(gaps, **keys):
    run = {"customers": 200, "terminating": True}
    return {"model": "queue", "interarrival": gaps, "service": 1, "run": run} | keys


def sampler_cases():
    """A family that has no PARAMETERS is a KeyError here, and so fails the tests."""
    for name, family in FAMILIES.items():
        for method in (None, *family.methods):
            gaps = {"dist": name, **PARAMETERS[name], "method": method}
            yield f"{name} by {method or 'default'}", drawing(gaps)
    exponential = {"dist": "exponential", "mean": 2}
    yield "replay", drawing({"values": [i % 7 / 2 for i in range(200)]})
    yield "adjusted", drawing(exponential | {"shift": 0.5, "truncate": {"high": 3}})
    for generator in GENERATORS:
        name = generator if isinstance(generator, str) else generator["name"]
        yield f"generator {name}", drawing(exponential, generator=generator)


def model_cases():
    yield from MODELS.items()
    frozen = {p.stem: yaml.safe_load(p.read_text()) for p in FIXTURES.glob("format-1/*.yaml")}
    for name, config in sorted(frozen.items()):
        unit = next(iter(config["run"]))
        yield name, config | {"run": config["run"] | {unit: 300}}
    for order, policy in [("longest", "gated"), ("random", {"limited": 2})]:
        keys = {"order": order, "policy": policy, "run": {"customers": 300}}
        yield f"polling in {order} order", frozen["polling"] | keys
    yield "controls", MODELS["one server"] | {"servers": 3, "utilization": 0.8}
    yield "splitting", MODELS["one server"] | {"capacity": 40, "rare": True}
    yield (
        "splitting two servers",
        MODELS["one server"] | {"capacity": 12, "servers": 2, "service": 1, "rare": True},
    )
    for discipline in DISCIPLINES:
        keys = {"classes": CLASSES, "interarrival": None, "run": {"customers": 300}}
        yield discipline, MODELS["one server"] | keys | {"discipline": discipline}


SAMPLER_CASES = dict(sampler_cases())
CASES = SAMPLER_CASES | dict(model_cases())


def planned(config):
    plugins = load_plugins([FIXTURES / "format-1" / "plugin.py"])
    loaded = load_config({k: v for k, v in config.items() if k != "rare"}, plugins=plugins)
    return plan_of(split_config(loaded, Request()) if "rare" in config else loaded, 1)[0]


def outcome(name):
    """The revisions behind a case, and sums of its summary in which the order counts."""
    point = planned(CASES[name])
    point = replace(point, controls=name == "controls")
    numbers = {}
    for metric, (slices, bins) in run_once(point, 2, {}, lambda rows: None).tallies.items():
        if name not in SAMPLER_CASES or metric in ("interarrival", "in_system"):
            sums = [slices[field] @ np.arange(1, len(slices) + 1) for field in slices.dtype.names]
            sums.append(np.sum(bins["value"] * bins["weight"] * (1 + bins["part"])))
            numbers[metric] = [float(f"{total:.12g}") for total in sums]
    revisions = {part: value for part, value in point.versions.items() if isinstance(value, int)}
    return {"revisions": revisions, "numbers": numbers}


def changed(then, now):
    """The recorded metrics that have other numbers, though no revision has changed."""

    def same(a, b):
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9) or repr(a) == repr(b)

    if any(now["revisions"].get(part, r) != r for part, r in then["revisions"].items()):
        return []
    return [
        metric
        for metric, sums in then["numbers"].items()
        if metric not in now["numbers"] or not all(map(same, sums, now["numbers"][metric]))
    ]


def recorded():
    return json.loads(RECORD.read_text()) if RECORD.exists() else {}


def record():
    before, lines = recorded(), []
    for name in CASES:
        now, then = outcome(name), before.get(name)
        if then and (metrics := changed(then, now)):
            sys.exit(f"{name}: {metrics[0]} has changed; raise a revision first")
        if then and then["revisions"] == now["revisions"]:
            now["numbers"] |= then["numbers"]
        lines.append(f"{json.dumps(name)}: {json.dumps(now)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
