"""Control variates: the series by hand, the estimates against theory, and how they are stored."""

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import simq
from simq.analysis.controls import less_controls
from simq.analysis.summaries import BatchSums
from simq.core.series import CONTROLS, Records, View
from simq.models.load import load_config

FOUR = ["wait", "sojourn", "queue_length", "in_system"]
UNIFORM = {"dist": "uniform", "low": 0, "high": 2}
MG1 = {
    "model": "queue",
    "interarrival": {"dist": "exponential", "rate": 0.8},
    "service": {"dist": "lognormal", "mean": 1, "sd": 1},
    "run": {"customers": 10_000, "warmup": 500},
}


@pytest.fixture
def replicate(tmp_path):
    def replicate(n=10, keys=None, out="out", **options):
        options = {"trace": "none", "jobs": 1, "methods": "controls"} | options
        return simq.replicate(MG1 | (keys or {}), n, out=tmp_path / out, **options)

    return replicate


def summaries(folder):
    return {path.name for path in folder.glob("points/*/summaries/*")}


@pytest.mark.parametrize("block", [7, 1000])
def test_the_series_are_the_terms_of_their_formulas(block):
    keys = {"servers": 3, "interarrival": UNIFORM, "service": UNIFORM | {"high": 5}}
    model = load_config(MG1 | keys | {"run": {"customers": 200}}).points[0].model
    [rows] = [records.columns for records in model.simulate(model.streams(1))]
    t, service = rows["arrival"], rows["service"]
    left = np.clip(rows["departure"][None, :] - t[:, None], 0, service)
    v = np.tril(left, -1).sum(axis=1) / 3
    s, a = (service[:-1] - 2.5) / 3, np.diff(t) - 1
    square = (s - a) ** 2 - (25 / 12 / 9 + 4 / 12)
    terms = s, a, square, v[:-1] * (s - a), np.diff(v), np.diff(v**2)

    records = (
        Records("customers", {name: column[i : i + block] for name, column in rows.items()})
        for i in range(0, 200, block)
    )
    found = {name: np.zeros(2) for name in CONTROLS}
    view = View(CONTROLS, np.array([0, 100, 200.0]))
    for name, series in model.monitor(model.profile(), records, view):
        np.add.at(found[name], (series.position >= 100).astype(int), series.value)
    for name, term in zip(CONTROLS, terms, strict=True):
        assert found[name] == approx([term[:99].sum(), term[99:].sum()])


def test_the_mean_is_that_of_least_squares_and_the_errors_are_the_jackknifes():
    random = np.random.default_rng(1)
    controls = random.standard_normal((2, 12, 4))
    totals = 5 + 3 * controls[0] - controls[1] + random.standard_normal((12, 4))

    def intercept(cells):
        design = np.column_stack([np.ones(48), *controls.reshape(2, -1)])
        return np.linalg.lstsq(design[cells], totals.ravel()[cells])[0][0]

    every = np.arange(48)
    left_out = np.array([intercept(np.delete(every, i)) for i in every])
    expected = intercept(every) + 47 * (left_out.mean() - left_out)
    idle = np.concatenate([controls, controls[:1] * 2, np.zeros((1, 12, 4))])  # they add nothing
    assert less_controls(BatchSums(np.ones((12, 4)), totals), idle, 0).ravel() == approx(expected)


@pytest.mark.parametrize(
    ("keys", "gain"),
    [
        ({}, 4),
        ({"run": {"time": 12_000, "warmup": 500}, "sources": 3, "utilization": 0.8}, 4),
        ({"interarrival": 1.25, "service": {"dist": "exponential", "mean": 1}}, 3),
        ({"servers": 3, "service": 3, "initial": 4}, 2),
    ],
    ids=str,
)
def test_it_agrees_with_theory_and_is_far_narrower(replicate, keys, gain):
    rows = replicate(keys=keys, methods=["controls", "t"], metrics=FOUR, level=0.999).rows
    assert [row.method for row in rows] == ["controls", "t"] * 4
    for controlled, plain in zip(rows[::2], rows[1::2], strict=True):
        assert controlled.covers(controlled.exact)
        assert controlled.half_width < plain.half_width / gain


def test_stored_controls_and_traces_give_the_same_and_no_run_is_repeated(replicate, tmp_path):
    def numbers(report):
        return [end for row in report.rows for end in (row.low, row.high)]

    stored = replicate(4, out="stored")
    assert [row.metric for row in stored.rows] == FOUR
    replicate(2, methods=(), trace="parquet")
    plain = summaries(tmp_path / "out")
    assert numbers(replicate(4)) == approx(numbers(stored))  # two from traces, two stored
    assert {name[:6] for name in summaries(tmp_path / "out") - plain} <= {"000003", "000004"}
    both = summaries(tmp_path / "out")
    assert replicate(4, methods=()).row("wait").method == "t"
    assert summaries(tmp_path / "out") == both
    assert numbers(simq.analyze(tmp_path / "out", methods="controls")) == approx(numbers(stored))


def test_runs_without_trace_or_controls_are_refused_and_then_repeated(replicate, tmp_path):
    replicate(2, methods=())
    with pytest.raises(simq.InputError, match="neither a trace nor controls"):
        simq.analyze(tmp_path / "out", methods="controls")
    assert replicate(2).row("wait").method == "controls"


def test_a_new_cut_takes_them_from_the_trace(replicate, tmp_path):
    replicate(2, trace="parquet")
    other = replicate(2, {"run": {"customers": 9000, "warmup": 777}}, out="other")
    recut = simq.analyze(tmp_path / "out", methods="controls", warmup=777, first=9000)
    assert recut.row("wait").high == approx(other.row("wait").high)


def test_it_is_the_default_to_a_precision_and_takes_far_fewer_customers(replicate, tmp_path):
    report = replicate(None, methods=(), precision="1%")
    assert {row.metric for row in report.rows if row.method == "controls"} == {*FOUR}
    assert simq.analyze(tmp_path / "out").rows == report.rows
    plain = replicate(None, methods="batch-means", precision="3%", out="plain").row("wait")
    assert report.row("wait").half_width <= 0.01 * report.row("wait").estimate
    assert report.row("wait").observations < plain.observations / 2
    finite = replicate(None, {"capacity": 5}, methods=(), precision="9%", out="finite")
    assert finite.row("wait").method == "batch-means"


def test_rare_waits_do_not_hold_up_a_precise_sojourn(replicate):
    row = replicate(None, {"servers": 6}, methods=(), precision="2%", metrics="sojourn").rows[0]
    assert (row.method, row.observations) == ("batch-means", 100_000)


def test_the_interval_allows_for_skewness_only_if_waits_are_few(replicate):
    def lopsided(seed, out, **keys):
        row = replicate(keys=keys, seed=seed, metrics="wait", out=f"{out}{seed}").row("wait")
        return row.high - row.estimate != approx(row.estimate - row.low)

    light = {"servers": 10, "interarrival": {"dist": "exponential", "rate": 5}}
    assert any(lopsided(seed, "light", **light) for seed in range(3))
    assert not any(lopsided(seed, "busy", run={"customers": 50_000}) for seed in range(3))


def test_a_bias_that_the_plain_interval_hides_is_warned_of(replicate):
    keys = {"servers": 50, "service": {"dist": "exponential", "mean": 59}}
    row = replicate(100, keys | {"run": {"customers": 3000}}).row("wait")
    assert "transient" in row.warnings


def test_differences_are_those_of_the_controlled_runs(replicate):
    keys = {"sweep": {"service.sd": [1, 1.05]}}
    row = replicate(keys=keys, metrics="wait", compare=True, level=0.999).rows[-1]
    assert row.covers(row.exact) and row.low > 0


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (
            {"service": {"dist": "pareto", "shape": 1.5, "mean": 1}},
            {},
            "variance of service",
        ),
        ({"service": {"values": [1] * 10_000}}, {}, "independent values of service"),
        ({"interarrival": UNIFORM, "sources": 2}, {}, "one source"),
        ({"batch": 2}, {}, "without batch"),
        ({"capacity": 9}, {}, "has a capacity"),
        ({"discipline": "lifo"}, {}, "without discipline"),
        ({"service": 2}, {}, "load is 1 or more"),
        ({"run": {"customers": 99, "terminating": True}}, {}, "without run.terminating"),
        ({"run": {"time": 99}}, {"every": 9}, "does not go with --every"),
    ],
)
def test_it_is_refused_by_name_before_any_run(replicate, tmp_path, keys, options, message):
    with pytest.raises(simq.InputError, match=f"--method controls.*{message}"):
        replicate(keys=keys, **options)
    assert not (tmp_path / "out").exists()


def test_results_of_the_first_release_say_what_to_do():
    folder = ROOT / "tests" / "fixtures" / "format-1" / "queue"
    with pytest.raises(simq.InputError, match=r"earlier simq.*repeat the command"):
        simq.analyze(folder, methods="controls")
