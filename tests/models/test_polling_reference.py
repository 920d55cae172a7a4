"""The polling model against a plain simulator in exact arithmetic, on random small systems."""

import math
from collections import Counter, deque
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import one_of

from simq.core.series import Records, View
from simq.models.load import load_config
from simq.models.polling import inputs
from simq.storage.summary.slicing import Slicing

TENTH = Fraction(1, 10)  # every time is a multiple of it: many ties, and none exact in binary


def reference(config, uniforms):
    """Every customer in order of arrival, and the instants at which the first queue was visited."""
    queues = list(config["queues"].values())
    slot, order, size = config.get("slot"), config["order"], len(queues)

    def exact(value, rounded=True):
        value = round(value * 10) * TENTH
        if slot and rounded:
            return math.ceil(value / exact(slot, False)) * exact(slot, False)
        return value

    customers = []
    for q, queue in enumerate(queues):
        clock = 0
        for gap, service in zip(*(queue[k]["values"] for k in ("interarrival", "service"))):  # noqa: B905
            clock += exact(gap, False)
            customers.append({"arrival": clock, "queue": q, "service": exact(service)})
    customers.sort(key=lambda customer: customer["arrival"])
    coming, lines = deque(customers), [deque() for _ in queues]
    switches = [iter(queue["switchover"]["values"]) for queue in queues]
    rests = order == "longest" or not any(any(q["switchover"]["values"]) for q in queues)
    now, at, polls = 0, 0, []

    def admit(serving=None):
        while coming and coming[0]["arrival"] <= now:
            customer = coming.popleft()
            q = customer["queue"]
            present = len(lines[q]) + (q == serving and customer["arrival"] < now)
            full = len(lines[q]) >= queues[q].get("waiting_room", math.inf)
            if not full and present < queues[q].get("capacity", math.inf):
                lines[q].append(customer)

    while True:
        admit()
        polls += [now] * (at == 0)
        policy = queues[at].get("policy", config["policy"])
        quota = {"gated": len(lines[at]), "exhaustive": math.inf}.get(str(policy))
        quota = policy["limited"] if quota is None else quota
        while quota and lines[at]:
            customer, quota = lines[at].popleft(), quota - 1
            customer["start"] = now
            customer["departure"] = now = now + customer["service"]
            admit(at)
        if not any(lines):
            if not coming and (rests or now > config["run"].get("time", 0)):
                return customers, polls
            if rests:
                now = exact(coming[0]["arrival"])
                admit()
        ahead = [(at + step) % size for step in range(1, size + 1)]
        to = ahead[0] if order == "cyclic" else max(ahead, key=lambda q: len(lines[q]))
        to = int(uniforms.random() * size) if order == "random" else to
        if to != at or order != "longest":
            now += exact(next(switches[at]))
        at = to


@st.composite
def configs(draw):
    policies = one_of("exhaustive", "gated", {"limited": 1}, {"limited": 3})
    size, walk, each = draw(st.integers(1, 5)), draw(one_of(0, 2, 6)), 60
    rng = np.random.default_rng(draw(st.integers(0, 999)))  # for the many times

    def tenths(most, count):
        return {"values": (rng.integers(0, most + 1, count) / 10).tolist()}

    def queue():
        bound = draw(one_of({}, {"capacity": 1}, {"capacity": 3}, {"waiting_room": 2}))
        times = {
            "interarrival": tenths(draw(st.integers(6, 14)) * size, each),
            "service": tenths(7, each),
            "switchover": {"values": tenths(walk, 50)["values"] * 100},
        }
        return times | bound | draw(st.fixed_dictionaries({}, optional={"policy": policies}))

    unit, most = draw(one_of(("customers", each * size), ("time", 45 * size)))
    return {
        "model": "polling",
        "queues": {name: queue() for name in "abcde"[:size]},
        "policy": draw(policies),
        "order": draw(one_of("cyclic", "longest", "random")),
        "run": {unit: draw(st.integers(21, most)), "warmup": draw(one_of(0, 7, 20))},
    } | draw(one_of({}, {"slot": 0.1}, {"slot": 0.3}))


def table(records, name):
    blocks = [block.columns for block in records if block.table == name]
    return {column: np.concatenate([block[column] for block in blocks]) for column in blocks[0]}


def time_spent(spans, start, end):
    """For each number of spans that overlap, the time between start and end for which they do."""
    changes = Counter({start: 0, end: 0})
    for first, last in spans:
        changes[min(max(first, start), end)] += 1
        changes[min(max(last, start), end)] -= 1
    level, spent = 0, Counter()
    for instant, following in pairwise(sorted(changes)):
        level += changes[instant]
        spent[level] += float(following - instant)
    return spent


@given(configs(), st.booleans())
def test_customers_cycles_and_time_averages_agree_with_a_plain_simulator(config, in_small_blocks):
    with pytest.MonkeyPatch.context() as patch:
        if in_small_blocks:  # a few customers at a time, and variates that are often refilled
            patch.setattr(inputs, "block_size", lambda axis: 1)
            patch.setattr(inputs, "_EACH", 1)
        assert_agrees(config)


def assert_agrees(config):
    model = load_config(config).points[0].model
    profile, run = model.profile(), config["run"]
    records = list(model.simulate(model.streams(1)))
    everyone, polls = reference(config, model.streams(1)["order"])

    rows = table(records, "customers")
    if "time" in run:
        start, end = run["warmup"], run["time"]
        within = [customer for customer in everyone if customer["arrival"] < end]
    else:
        # Customers of one instant may be numbered in any order, so see which of them are in.
        within = []
        for q in range(len(config["queues"])):
            within += [c for c in everyone if c["queue"] == q][: np.sum(rows["queue"] == q)]
        arrivals = [0] + [customer["arrival"] for customer in everyone]
        start, end = arrivals[run["warmup"]], arrivals[run["customers"]]
        assert max(customer["arrival"] for customer in within) == end
    assert rows["customer"].tolist() == list(range(1, run.get("customers", len(within)) + 1))
    within.sort(key=lambda customer: customer["queue"])
    order = rows["queue"].argsort(kind="stable")
    for column in ("arrival", "departure"):
        expected = [float(customer.get(column, math.nan)) for customer in within]
        np.testing.assert_allclose(rows[column][order], expected, atol=1e-9)
    assert rows["blocked"][order].tolist() == ["start" not in customer for customer in within]
    if "cycles" in profile.tables:
        lengths = [float(b - a) for a, b in pairwise(polls) if b < end]
        np.testing.assert_allclose(table(records, "cycles")["cycle_time"], lengths, atol=1e-9)

    names = {metric.name for metric in profile.metrics}
    chopped = [
        Records("customers", {name: column[i : i + 13] for name, column in rows.items()})
        for i in range(0, len(rows["customer"]), 13)
    ]
    for blocks, edges in ((records, Slicing.of(profile.axis).edges), (chopped, None)):
        seen = {name: Counter() for name in names}
        for name, block in model.monitor(profile, blocks, View(names, edges)):
            on_axis = block.position < profile.axis.length
            block = block.where(on_axis & (block.position >= run["warmup"]))
            if name.startswith("throughput"):
                seen[name].update(events=block.value.sum(), time=block.weight.sum())
            elif name.startswith(("queue_length", "in_system", "utilization")):
                for value, weight in zip(block.value, block.weight, strict=True):
                    seen[name][value] += weight
        for q, suffix in [(None, ""), *enumerate(f"[{name}]" for name in config["queues"])]:
            served = [c for c in everyone if "start" in c and q in (None, c["queue"])]
            for metric, first, last in (
                ("queue_length", "arrival", "start"),
                ("in_system", "arrival", "departure"),
                ("utilization", "start", "departure"),
            ):
                expected = time_spent([(c[first], c[last]) for c in served], start, end)
                got = {level: time for level, time in seen[metric + suffix].items() if time > 1e-9}
                assert got == pytest.approx(dict(expected)), metric + suffix
            throughput = seen["throughput" + suffix]
            assert throughput["time"] == pytest.approx(float(end - start))
            assert sum(start < c["departure"] < end for c in served) <= throughput["events"]
            assert throughput["events"] <= sum(start <= c["departure"] <= end for c in served)
