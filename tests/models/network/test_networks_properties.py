"""Random networks that mix all features: the laws of network_laws.py, deadlock, and traces."""

import contextlib
import copy

import pytest
from events_support import Run, exponential, model_of
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from network_laws import Laws
from numpy.testing import assert_allclose, assert_equal
from pytest import approx
from random_networks import random_network

import simq
from simq.core.errors import InputError
from simq.models.stations import build_state, driver
from simq.models.stations.deadlock import Deadlock
from simq.models.stations.log import lines

RANDOM = st.randoms(use_true_random=True)
NETWORKS = RANDOM.map(random_network)
DRAINED = {"customers": 40, "drain": True}
RUNS = st.sampled_from([DRAINED, {"customers": 40, "warmup": 5}, {"time": 60, "warmup": 10}])


def examples(share):
    """A network comes from a seed, and a smaller seed gives no simpler one: nothing is shrunk."""
    count = int(share * settings().max_examples)
    return settings(max_examples=count, phases=[Phase.explicit, Phase.generate])


@pytest.fixture
def impatient(monkeypatch, full_kernel):
    """Give up sooner on those who never leave."""
    monkeypatch.setattr(driver, "FOLLOW_UP", 10_000)


def accepted(config, run):
    try:
        return model_of(**config, run=run)
    except InputError:
        assume(False)


def outcome(model):
    try:
        run = Run(model)
    except Deadlock as error:
        return error.instant
    return {table: run.table(table) for table in run.profile.tables}


@examples(3)
@given(config=NETWORKS)
def test_a_run_keeps_the_laws_or_ends_in_a_deadlock_that_is_real(impatient, config):
    model = accepted(config, DRAINED)
    try:
        run = Run(model)
    except Deadlock:
        unwatched = model.driver(model.streams(1))
        unwatched.watch.possible = False
        list(unwatched.records())
        assert unwatched.state.run.awaited
    else:
        Laws(config, run).check()


@examples(0.5)
@given(config=NETWORKS)
def test_a_look_after_every_event_finds_no_other_deadlock(impatient, config):
    """As `simq events` does. It has words for whatever happens."""
    model = accepted(config, {"customers": 10, "drain": True})
    if not isinstance(outcome(model), float):
        for _, line in zip(range(100), lines(model.driver(model.streams(1))), strict=False):
            assert line.event == "start" or line.effect


@examples(0.5)
@given(config=NETWORKS)
def test_pauses_for_variates_and_for_rows_change_nothing(impatient, config):
    model = accepted(config, DRAINED)
    usual, lists = outcome(model), build_state.Lists
    # A run that gives up on someone does so at the end of a block of rows.
    assume(isinstance(usual, float) or len(usual["events"]["time"]) < driver.FOLLOW_UP)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build_state, "Lists", lambda streams, width: lists(streams, 2))
        patch.setattr(build_state, "BLOCK", 9)
        paused = outcome(model)
    if isinstance(usual, float):
        assert paused == approx(usual)
        return
    for table, columns in usual.items():
        for name, column in columns.items():
            if column.dtype == float:  # a move by way of the event list may round the clock anew
                assert_allclose(paused[table][name], column, rtol=1e-12, atol=1e-12)
            else:
                assert_equal(paused[table][name], column)


@examples(0.2)
@given(config=NETWORKS, run=RUNS, trace=st.sampled_from(["csv", "parquet"]))
def test_traces_give_the_live_report_again(impatient, tmp_path_factory, config, run, trace):
    assume(not isinstance(outcome(accepted(config, run)), float))
    out = tmp_path_factory.mktemp("results")
    live = simq.run(config | {"run": run}, out=out, trace=trace)
    again = simq.analyze(out, from_traces=True)
    for ours, theirs in zip(live.rows, again.rows, strict=True):
        assert (ours.metric, ours.estimate) == (theirs.metric, approx(theirs.estimate))


@examples(0.3)
@given(config=NETWORKS, run=RUNS)
def test_a_run_without_a_trace_gives_the_same_report(impatient, tmp_path_factory, config, run):
    """It writes fewer rows of events."""
    model = accepted(config, run)
    tables = outcome(model)
    assume(not isinstance(tables, float) and len(tables["events"]["time"]) < driver.FOLLOW_UP)
    asked = {"metrics": ["*"], "statistics": ["mean", "variance"]}
    traced, untraced = (
        simq.run(
            config | {"run": run}, out=tmp_path_factory.mktemp("results"), trace=trace, **asked
        )
        for trace in ("parquet", "none")
    )
    estimates = {(row.metric, row.statistic): row.estimate for row in traced.rows}
    for row in untraced.rows:
        assert row.estimate == approx(estimates[row.metric, row.statistic]), row.metric


@examples(0.3)
@given(config=NETWORKS)
def test_the_columns_that_the_monitor_skips_in_a_lossless_network_are_constant(impatient, config):
    model = accepted(config, DRAINED)
    assume(model.event_profile.settings.get("lossless"))
    tables = outcome(model)
    assume(not isinstance(tables, float))
    visits = tables.get("visits", tables["customers"])
    assert set(visits["attempts"]) <= {1} and set(visits["refusals"]) <= {0}
    assert set(visits["outcome"]) <= {"served", "unfinished"}


ODD = [
    None,
    0,
    1,
    2,
    -1,
    0.5,
    1e300,
    "inf",
    True,
    "a",
    "b",
    "p",
    "r",
    "x",
    [],
    ["a"],
    ["b", "c"],
    {},
]


def sections(config):
    yield config
    for value in config.values():
        yield from sections(value) if isinstance(value, dict) else ()


@examples(5)
@given(random=RANDOM)
def test_a_garbled_config_is_accepted_or_refused_in_one_line(random):
    """A key is left out, given an odd value, or copied to another place."""
    config = copy.deepcopy(random_network(random))
    for _ in range(random.randint(1, 2)):
        filled = [section for section in sections(config) if section][1:] or [config]
        key, value = random.choice([*(section := random.choice(filled)).items()])
        if (chance := random.random()) < 0.25:
            del section[key]
        elif chance < 0.6:
            section[key] = copy.copy(random.choice(ODD))
        else:
            alike = [other for other in filled if other.keys() & section.keys()]
            random.choice(alike)[key] = copy.deepcopy(value)
    try:
        model = model_of(**config, run=DRAINED)
    except InputError as error:
        assert str(error).startswith("config") and "\n" not in str(error)
    else:
        with contextlib.suppress(InputError):
            model.driver(model.streams(1))


def test_a_kernel_with_only_the_features_in_use_gives_the_rows_of_the_full_one(request):
    door = {"interarrival": exponential(1), "size": exponential(1), "dispatch": {"to": "web"}}
    web = {"count": 2, "speed": 0.8, "patience": 3, "routing": {"db": 0.9}}
    db = {"service": exponential(0.7), "capacity": 2, "when_full": "hold"}
    model = model_of(stations={"door": door, "web": web, "db": db}, run={"customers": 2000})
    assert None in build_state.kernel_features(model.topology).values()
    lean = outcome(model)
    request.getfixturevalue("full_kernel")
    assert_equal(outcome(model), lean)
