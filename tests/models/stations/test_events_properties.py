"""The event-list kernel on random configs: against the recursion, a reference, and laws."""

from fractions import Fraction

import numpy as np
import pytest
from events_support import Run, at, exponential, model_of, reference, values
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from strategies import one_of, times
from support import ROOT

import simq
from simq.core.series import View
from simq.kernels.events.disciplines import DISCIPLINES


@st.composite
def fifo_queues(draw):
    servers = draw(one_of(1, 2, 7, float("inf")))
    keys = {"servers": servers, "initial": draw(one_of(0, 1)), "seed": draw(st.integers(0, 999))}
    keys["interarrival"] = draw(times(0.3))
    keys["service"] = draw(times(draw(one_of(0.1, 0.3)) * min(servers, 7)))
    keys |= draw(one_of({}, {"waiting_room": 0}, {"waiting_room": 3}))
    batch = {"dist": "binomial", "n": 3, "p": 0.3}
    keys |= draw(one_of({}, {"batch": batch}, {"sources": 2, "phase": "random", "waiting_room": 9}))
    run = draw(one_of({"customers": 300}, {"time": 90}))
    return keys | {"run": run | {"warmup": draw(one_of(0, 3)), "drain": draw(st.booleans())}}


@given(fifo_queues())
def test_the_two_kernels_agree_customer_by_customer_and_slice_by_slice(keys):
    assert_the_kernels_agree(model_of(**keys))


@pytest.mark.parametrize("run", [{"customers": 70_000}, {"time": 21_000, "drain": True}])
@pytest.mark.parametrize("keys", [{"servers": 1}, {"servers": 2, "waiting_room": 1}])
def test_they_agree_over_several_blocks(keys, run):
    times = {"interarrival": exponential(0.3), "service": exponential(0.25)}
    assert_the_kernels_agree(model_of(**times, **keys, run=run))


def assert_the_kernels_agree(model):
    recursion, events = Run(model, any_kernel=True), Run(model)
    expected, got = recursion.table(), events.table()
    assert "events" not in recursion.profile.tables
    assert np.array_equal(got["outcome"] == "blocked", expected["blocked"])
    got["departure"][expected["blocked"]] = np.nan
    for column in expected.keys() - {"blocked"}:
        assert_allclose(got[column], expected[column], 1e-13, 1e-10, err_msg=column)
    slices = events.slices()
    for name, tally in recursion.slices().items():
        own = slices[name]
        # Who leaves as it comes, at the edge of a slice, may count on either side. In a run by
        # time that can only be one who comes at the very end.
        if name == "throughput" and not got["service"].all():
            kept = slice(len(tally) - 1 if model.axis.timed else 0)
            own, tally = own[kept], tally[kept]
        for field in ("weight", "total"):
            assert_allclose(own[field], tally[field], 1e-8, 1e-8, err_msg=name)


@pytest.mark.parametrize("discipline", [name for name in DISCIPLINES if name != "random"])
@given(data=st.data())
def test_every_discipline_agrees_with_a_plain_reference(discipline, data):
    draw, fluid = data.draw, discipline in ("ps", "wfq")
    servers, attempts = draw(one_of(1, 3)), draw(one_of(1, 3))
    capacity = servers + draw(one_of(2, 8, 1000))
    impatient = not fluid and draw(st.booleans())
    jobs, classes = [], {}
    # Whole numbers make ties. Where shares of a server are summed, their order would be rounding's,
    # so there a little noise keeps the times apart.
    noise = np.random.default_rng(0)

    def times(most, count):
        whole = draw(st.lists(st.integers(1, most), min_size=count, max_size=count))
        return [n + Fraction(int(noise.integers(2**20)), 2**22) * fluid for n in whole]

    for group in range(3):
        own = {"priority": draw(st.integers(1, 3)), "weight": draw(st.integers(1, 3))}
        count = draw(st.integers(1, 10))
        arrival, service = sorted(times(40, count)), times(6 * servers, count)
        patience = times(20, count) if impatient else [None] * count
        classes[f"c{group}"] = own | {
            "interarrival": at(*map(float, arrival)),
            "service": values(*map(float, service)),
            "patience": values(*map(float, patience)) if impatient else None,
        }
        for a, s, p in zip(arrival, service, patience, strict=True):
            jobs.append(own | {"arrival": a, "service": s, "patience": p, "group": group})
    jobs.sort(key=lambda job: job["arrival"])
    keys = {"discipline": discipline, "servers": servers, "capacity": capacity}
    run = Run(classes=classes, retry={"delay": 2, "max_attempts": attempts}, **keys)
    outcomes, departures = zip(*reference(jobs, **keys, delay=2, attempts=attempts), strict=True)
    assert run["outcome"] == list(outcomes)
    assert run["departure"] == approx(list(map(float, departures)), abs=1e-9)


def mixed(discipline, **keys):
    a = {"interarrival": exponential(2.5), "service": exponential(1), "priority": 1, "weight": 2}
    b = {"interarrival": exponential(4), "service": {"dist": "gamma", "mean": 2, "sd": 3}}
    return {"classes": {"a": a, "b": b | {"priority": 2}}, "discipline": discipline, **keys}


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_every_customer_is_accounted_for_and_littles_law_holds(discipline):
    red = {"min_threshold": 1, "max_threshold": 6, "max_probability": 0.3, "weight": 0.3}
    keys = {"capacity": 6, "red": red, "balking": [0, 0.1], "servers": 2, "utilization": 1.2}
    keys |= {"retry": {"delay": exponential(1), "probability": 0.5}}
    keys |= {} if discipline in ("ps", "wfq") else {"patience": exponential(4)}
    run = Run(**mixed(discipline, **keys), run={"customers": 30_000, "drain": True})
    rows, events, means = run.table(), run.table("events"), run.means()
    assert np.array_equal(rows["customer"], np.arange(1, 30_001))
    assert {*rows["outcome"]} >= {"served", "balked", "blocked", "dropped"}
    assert (events["waiting"] + events["serving"]).max() == 6 and events["serving"].max() == 2
    tries = np.isin(events["event"], ["joins", "balks", "blocked", "dropped"]).sum()
    assert tries == rows["attempts"].sum()
    end = rows["departure"].max()
    for scope, own in {"": slice(None), "[b]": rows["class"] == "b"}.items():
        assert means[f"in_system{scope}"] * end == approx(np.nansum(rows["sojourn"][own]))
        assert means[f"throughput{scope}"] * end == approx(sum(rows["outcome"][own] == "served"))
        if discipline != "ps" or not scope:
            assert means[f"queue_length{scope}"] * end == approx(np.nansum(rows["wait"][own]))


def test_one_server_is_busy_at_the_same_times_under_every_discipline():
    runs = {name: Run(**mixed(name), run={"time": 20_000, "drain": True}) for name in DISCIPLINES}
    tables = {name: run.table() for name, run in runs.items()}
    fifo = tables["fifo"]
    for name, rows in tables.items():
        assert np.array_equal(rows["found"] == 0, fifo["found"] == 0)
        busy = runs[name].slices()["busy_servers"]["total"]
        assert_allclose(busy, runs["fifo"].slices()["busy_servers"]["total"])
        assert rows["sojourn"].sum() >= tables["srpt"]["sojourn"].sum()
        if name not in ("ps", "srpt", "preemptive"):  # Kleinrock's conservation law
            assert rows["wait"] @ rows["service"] == approx(fifo["wait"] @ fifo["service"])


@pytest.mark.parametrize("length", [{"customers": 3000}, {"time": 4000}])
@pytest.mark.parametrize("drain", [False, True])
def test_single_observations_add_up_to_the_summary_and_come_in_order(length, drain):
    keys = mixed("lifo", capacity=5, retry={"delay": 1, "probability": 0.5})
    run = Run(**keys, run=length | {"warmup": 100, "drain": drain})
    assert run.means(raw=True) == approx(run.means())
    series = run.model.monitor(run.profile, run.records, View({"wait"}, None))
    waits = np.concatenate([block.value for name, block in series if name == "wait"])
    assert waits.tolist() == [wait for wait in run["wait"] if wait == wait]


@pytest.mark.parametrize(
    ("name", "trace"), [("retries", "csv"), ("priority", "parquet"), ("tandem", "csv")]
)
def test_analysis_of_the_traces_agrees_with_the_report_at_run_time(tmp_path, name, trace):
    shorter = {"run.customers": 3000, "run.warmup": 100}
    config = ROOT / "configs" / f"{name}.yaml"
    report = simq.replicate(config, 2, out=tmp_path, trace=trace, set=shorter)
    again = simq.analyze(tmp_path, from_traces=True)
    for ours, theirs in zip(report.rows, again.rows, strict=True):
        assert (ours.metric, ours.estimate) == (theirs.metric, approx(theirs.estimate))


def test_regeneration_cycles_start_where_an_arrival_finds_nobody(tmp_path):
    keys = mixed("preemptive", run={"customers": 5000})
    report = simq.run(
        keys | {"model": "queue"},
        out=tmp_path,
        metrics=["wait[b]", "in_system"],
        methods=["regenerative"],
    )
    cycles = Run(**keys)["found"].count(0) - 1
    assert [row.n for row in report.rows] == [cycles, cycles]
