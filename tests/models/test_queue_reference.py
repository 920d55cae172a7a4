"""The FIFO queue against the plain simulator, customer by customer and metric by metric."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import one_of

import simq

BLOCK = 4096


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    """So that the slow reference crosses their boundaries soon."""
    for module in (
        "models.arrivals",
        "models.inputs",
        "models.queue.fifo",
        "storage.results.traces",
    ):
        monkeypatch.setattr(f"simq.{module}.BLOCK", BLOCK)


def times(mean):
    """A distribution with about that mean. Those on a grid make ties, and some give zeros."""
    step = round(mean, 1) or 0.1
    grid = [round(step * i, 1) for i in range(4)]
    return one_of(
        step,
        {"dist": "discrete", "values": grid, "probabilities": [0.4, 0.3, 0.2, 0.1]},
        {"dist": "discrete", "values": grid[1:3], "probabilities": [0.8, 0.2]},
        {"dist": "exponential", "mean": mean},
        {"dist": "uniform", "low": 0, "high": 2 * mean},
        {"dist": "lognormal", "mean": mean, "sd": 2 * mean},
    )


@st.composite
def configs(draw, *lengths):
    servers, gap = draw(one_of(1, 2, 3, 7, 40, math.inf)), draw(one_of(0.1, 0.3, 1))
    config = {"model": "queue", "seed": draw(st.integers(0, 999)), "servers": servers}
    config["interarrival"] = draw(times(gap))
    if batch := draw(one_of(None, None, 2, {"dist": "binomial", "n": 4, "p": 0.5})):
        config["batch"], gap = batch, gap / 2
    if sources := draw(one_of(None, None, 2, 5)):
        config |= {"sources": sources, "phase": draw(one_of("aligned", "random"))}
        gap /= sources
    config["service"] = draw(times(gap * min(servers, 20) * draw(one_of(0.5, 0.9, 1, 1.3))))
    room = draw(one_of(None, None, 0, 1, 4))
    if room is not None and servers < math.inf:
        config |= draw(one_of({"waiting_room": room}, {"capacity": servers + room}))
    config["initial"] = min(draw(one_of(0, 0, 1, 3, 30)), servers + (99 if room is None else room))
    customers, cut = draw(one_of(*lengths)), draw(one_of(0, 0.1, 0.5))
    length = math.ceil(customers * gap)
    by_count = {"customers": customers, "warmup": int(customers * cut)}
    by_time = {"time": length, "warmup": round(length * cut, 1)}
    config["run"] = draw(one_of(by_count, by_time)) | {"drain": draw(st.booleans())}
    return config


def close_to(expected):
    return {k: v if v is None else pytest.approx(v, 1e-9, 1e-11) for k, v in expected.items()}


def assert_same_customers(trace, customers):
    table = pq.read_table(trace)
    assert table["customer"].to_pylist() == [c.number for c in customers]
    for column in ("blocked", "counted"):
        assert table[column].to_pylist() == [getattr(c, column) for c in customers], column
    rounding = 1e-13 * float(customers[-1].arrival + 1) if customers else 0
    for column in ("arrival", "service", "wait", "sojourn", "departure"):
        expected = np.array([getattr(c, column) for c in customers], float)
        np.testing.assert_allclose(table[column], expected, 1e-12, rounding, err_msg=column)


def assert_agrees(config, out):
    customers, observed = reference.simulate(config)
    report = simq.run(config, out=out, metrics=list(observed))
    assert_same_customers(next(out.glob("points/*/traces/*.parquet")), customers)
    expected = {name: reference.mean(seen) for name, seen in observed.items()}
    assert {row.metric: row.estimate for row in report.rows} == close_to(expected)

    peaks = ["wait", "sojourn", "in_system", "queue_length", "busy_servers"]
    report = simq.analyze(out, metrics=peaks, statistics="max")
    expected = {name: max((float(v) for v, _ in observed[name]), default=None) for name in peaks}
    assert {row.metric: row.estimate for row in report.rows} == close_to(expected)


@given(configs(1, 7, 50, 300))
def test_a_short_run_agrees_with_the_reference(config):
    with tempfile.TemporaryDirectory() as out:
        assert_agrees(config, Path(out))


@settings(max_examples=4)
@given(configs(BLOCK + 1, BLOCK + 2000))
def test_a_run_of_several_blocks_agrees_with_the_reference(config):
    with tempfile.TemporaryDirectory() as out:
        assert_agrees(config, Path(out))


@pytest.mark.parametrize(
    "keys",
    [
        {"servers": 3, "waiting_room": 2, "run": {"customers": BLOCK + 50, "warmup": BLOCK}},
        {"batch": BLOCK // 2 + 1, "service": 1e-4, "servers": 2, "run": {"time": 0.35}},
        {"initial": BLOCK + 5, "servers": 5, "run": {"time": 30, "warmup": 3, "drain": True}},
        {"sources": 300, "phase": "random", "servers": 900, "run": {"customers": BLOCK + 1}},
    ],
    ids=["a warm-up", "a batch", "the initial customers", "many sources"],
)
def test_what_reaches_over_the_end_of_a_block_agrees_with_the_reference(keys, tmp_path):
    service = {"dist": "discrete", "values": [0, 0.3, 0.6], "probabilities": [0.2, 0.6, 0.2]}
    assert_agrees({"model": "queue", "interarrival": 0.1, "service": service} | keys, tmp_path)


def test_replications_pool_the_runs_of_the_reference(tmp_path):
    gaps = {"dist": "exponential", "mean": 1}
    config = {"model": "queue", "interarrival": gaps, "service": 0.8, "run": {"customers": 200}}
    waits = [reference.mean(reference.simulate(config, i)[1]["wait"]) for i in (1, 2, 3)]
    row = simq.replicate(config, 3, out=tmp_path, methods="t").row("wait")
    assert row.estimate == pytest.approx(np.mean(waits))
    assert row.half_width == pytest.approx(4.302653 * np.std(waits, ddof=1) / math.sqrt(3))


@pytest.mark.parametrize("trace", ["parquet", "csv"])
@settings(max_examples=5)
@given(config=configs(400, BLOCK + 99))
def test_analysis_of_the_traces_agrees_with_the_report_at_run_time(trace, config):
    with tempfile.TemporaryDirectory() as out:
        printed = simq.replicate(config, 3, out=out, trace=trace)
        assert simq.analyze(out).rows == printed.rows
        traced = simq.analyze(out, from_traces=True)
    for row, again in zip(printed.rows, traced.rows, strict=True):
        assert (again.metric, again.method, again.n) == (row.metric, row.method, row.n)
        numbers = close_to({"estimate": row.estimate, "low": row.low, "high": row.high})
        assert {"estimate": again.estimate, "low": again.low, "high": again.high} == numbers
