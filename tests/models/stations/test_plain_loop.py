"""The plain loop writes the same rows as the general one, in the same order."""

from functools import partial

import numpy as np
import pytest
from events_support import Run, at, exponential, model_of, values
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import one_of, times

from simq.core.errors import InputError, Notice
from simq.kernels.events.plain_state import MOST_SERVERS
from simq.models.stations import build_state


@st.composite
def networks(draw):
    names = [f"s{i}" for i in range(draw(st.integers(1, 4)))]
    classes = [f"c{i}" for i in range(draw(one_of(0, 0, 2, 3)))]

    def keys_at(name):
        keys = {"service": draw(times(draw(one_of(0.1, 0.3))))}
        if name == names[0] or draw(st.booleans()):
            keys["interarrival"] = draw(times(draw(one_of(0.3, 0.9))))
            keys |= draw(one_of({}, {}, {"batch": 2}, {"initial": 3}, {"sources": 2}))
        following = names[names.index(name) + 1 :][:1]
        back = {} if (other := draw(one_of(*names))) in following else {other: 0.3}
        routes = draw(one_of(dict.fromkeys(following, 1), dict.fromkeys(following, 0.5) | back))
        return keys | ({"routing": routes} if routes else {})

    stations = {}
    for name in names:
        own = {c: keys_at(name) | {"priority": draw(one_of(1, 2))} for c in classes}
        by_class = {"classes": own, "discipline": draw(one_of("fifo", "priority"))}
        stations[name] = (by_class if classes else keys_at(name)) | {
            "servers": draw(one_of(1, 2, 5))
        }
    run = draw(one_of({"customers": 300}, {"time": 60})) | {"drain": draw(st.booleans())}
    return {"stations": stations, "run": run, "seed": draw(st.integers(0, 999))}


def rows_from(model, plain, untraced):
    driver = model.driver(model.streams(1), plain)
    driver.run["untraced"] = untraced
    items = list(driver.records())
    blocks = [item for item in items if not isinstance(item, Notice)]
    rows = {"warnings": [item.message for item in items if isinstance(item, Notice)]}
    for table, columns in model.event_profile.tables.items():
        own = [block.columns for block in blocks if block.table == table]
        rows |= {f"{table}.{name}": np.concatenate([b[name] for b in own]) for name in columns}
    return rows


def assert_the_loops_agree(untraced=False, **keys):
    model = model_of(**keys)
    assert model.on_plain_loop
    plain, general = rows_from(model, True, untraced), rows_from(model, False, untraced)
    assert len(general["customers.customer"])
    for name, expected in general.items():
        # To give up on a starved customer, they may stop a row apart.
        common = min(len(plain[name]), len(expected)) if general["warnings"] else None
        assert_array_equal(plain[name][:common], expected[:common], err_msg=name)


@given(networks(), st.booleans())
def test_the_loops_agree_on_random_networks(keys, untraced):
    assert_the_loops_agree(untraced, **keys)


@settings(max_examples=settings().max_examples // 2)
@given(networks())
def test_they_agree_when_they_must_pause_all_the_time(keys):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build_state, "BLOCK", 40)
        patch.setattr(build_state, "block_size", lambda axis: 1)
        assert_the_loops_agree(**keys)


@pytest.mark.parametrize("servers", [1, 300])
def test_they_agree_on_an_overloaded_queue_whose_last_class_is_never_served(servers):
    classes = {
        name: {"interarrival": exponential(1), "service": exponential(1.2 * servers), "priority": p}
        for p, name in enumerate(["high", "low"])
    }
    model = model_of(classes=classes, discipline="priority", servers=servers, run={"time": 900})
    plain, general = rows_from(model, True, True), rows_from(model, False, True)
    assert (plain["customers.wait"][plain["customers.class"] == 0] >= 0).all()
    assert len(plain["warnings"]) == 1 and plain["warnings"] == general["warnings"]
    assert_array_equal(plain["customers.wait"], general["customers.wait"])


def test_who_leaves_one_station_finds_the_next_as_its_departures_left_it():
    first = {"interarrival": at(0, 0), "service": 1, "routing": {"second": 1}}
    run = Run(stations={"first": first, "second": {"service": 1}})
    assert run.model.on_plain_loop
    visits = run.table("visits")
    second = visits["station"] == "second"
    assert visits["arrival"][second].tolist() == [1, 2]
    assert visits["found"][second].tolist() == [0, 0]


def test_a_replay_that_runs_out_is_an_error_there_too():
    first = {"interarrival": 1, "service": values(1, 1, 1), "routing": {"second": 1}}
    with pytest.raises(InputError, match="3 replayed values ran out"):
        Run(stations={"first": first, "second": {"service": 1}}, run={"time": 10})


@pytest.mark.parametrize(
    "keys",
    [
        {"capacity": 9},
        {"patience": 1},
        {"discipline": "lifo"},
        {"servers": MOST_SERVERS + 1},
        {"servers": float("inf")},
        {"servers": {"counts": [1, 2], "every": 5, "repeat": True}},
    ],
)
def test_anything_more_takes_the_general_loop(keys):
    queue = partial(model_of, interarrival=2, service=1, run={"customers": 10})
    assert queue().on_plain_loop and not queue(**keys).on_plain_loop
