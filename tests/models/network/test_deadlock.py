"""Deadlock is reported whenever it is real, with its stations and its instant, and never else."""

import numpy as np
import pytest
from events_support import Run, at, exponential, model_of
from support import invoke

import simq
from simq.cli.events import events
from simq.models.stations import wait_graph
from simq.models.stations.deadlock import Deadlock
from simq.models.stations.log import lines

pytestmark = pytest.mark.usefixtures("full_kernel")

HOLDS = {"capacity": 1, "when_full": "hold"}
# Whoever is at a wants b, and the other way round. Each would leave after that.
CROSSING = {
    "a": {"service": 2, "classes": {"x": {"interarrival": at(0), "routing": {"b": 1}}}, **HOLDS},
    "b": {"service": 2, "classes": {"y": {"interarrival": at(1), "routing": {"a": 1}}}, **HOLDS},
}
IN_THREES = {"service": 1, "service_batch": {"min": 3}}


def deadlock(**keys):
    with pytest.raises(Deadlock) as caught:
        Run(**keys)
    return caught.value.instant, str(caught.value).split("customers at ")[1].split(";")[0]


def test_the_mean_time_to_deadlock_meets_its_markov_chain():
    a = {"interarrival": exponential(1 / 6), "service": exponential(0.2), "routing": {"a": 0.5}}
    run = {"customers": 200, "drain": True}
    model = model_of(stations={"a": a | HOLDS | {"capacity": 4}}, run=run)
    instants = [deadlock(model=model, replication=i)[0] for i in range(1, 401)]
    assert abs(np.mean(instants) - 1.622029) < 4.5 * np.std(instants) / 20 < 0.35


def test_two_who_want_each_others_place():
    assert deadlock(stations=CROSSING) == (3, "a and b wait for each other's places")


def test_it_is_found_while_the_rest_of_the_network_goes_on():
    elsewhere = {"service": 0.5, "classes": {"w": {"interarrival": 1}}}
    behind = {"service": 1, "classes": {"w": {"interarrival": 5}}, "routing": {"a": 1}}
    stations = CROSSING | {"elsewhere": elsewhere, "behind": behind}
    assert deadlock(stations=stations, run={"customers": 1e9}) == deadlock(stations=CROSSING)


def test_it_is_found_though_shifts_are_due_at_every_look():
    servers = {"counts": [1, 2], "every": 9, "repeat": True}
    busy = {"count": 99, "servers": servers, "service": 1, "classes": {"w": {"initial": 1}}}
    assert deadlock(stations=CROSSING | {"busy": busy}, run={"time": 2})[0] == 3


def test_through_a_pool():
    a = {"interarrival": at(0, 0.5), "service": 1, "pool": "p", "routing": {"b": 1}}
    stations = {"a": a, "b": {"service": 1, "pool": "p", **HOLDS}}
    instant, cause = deadlock(stations=stations, pools={"p": {"servers": 1}})
    assert instant == 2 and cause.startswith("a and b")
    assert Run(stations=stations, pools={"p": {"servers": 2}})["departure"] == [2, 3]


def test_through_the_capacities_of_classes():
    stations = {name: own | {"capacity": 9, "servers": 3} for name, own in CROSSING.items()}
    assert Run(stations=stations)["outcome"] == ["served", "served"]
    x = {"interarrival": at(0), "capacity": 1, "routing": {"a": 0.999}}
    assert deadlock(stations={"a": stations["a"] | {"classes": {"x": x}}})[0] == 2


def test_through_regions():
    """Each job keeps its place in one region, while its task waits for the other."""
    stations = {
        "a": {"interarrival": at(0), "service": 2, "fork": {"to": "d"}},
        "b": {"interarrival": at(1), "service": 2, "fork": {"to": "c"}},
        "c": {"service": 1},
        "d": {"service": 1},
    }
    regions = {"r": {"stations": ["a", "c"], "limit": 1}, "s": {"stations": ["b", "d"], "limit": 1}}
    assert deadlock(stations=stations, regions=regions) == (3, "r and s wait for each other")


@pytest.mark.parametrize("inside", ["ferry", "raid"])
def test_a_batch_that_a_region_never_lets_fill(inside):
    stations = {"raid": {"interarrival": 1, "fork": {"to": "ferry"}}, "ferry": IN_THREES}
    keys = {"stations": stations, "run": {"customers": 30}}
    instant, cause = deadlock(**keys, regions={"r": {"stations": inside, "limit": 2}})
    assert instant == 2 and cause.startswith("ferry wait for a full batch")
    assert {*Run(**keys, regions={"r": {"stations": inside, "limit": 3}})["outcome"]} == {"served"}


def test_a_batch_whose_missing_part_waits_behind_one_who_is_held():
    parts = {"x": {"interarrival": at(0, 1)}, "y": {"interarrival": at(2, 3)}}
    b = {"service": 1, "service_batch": {"min": 2}, "when_full": "hold"}
    b["classes"] = {name: {"capacity": 1} for name in parts}
    a = {"service": 0.5, "classes": parts, "routing": {"b": 1}}
    assert deadlock(stations={"a": a, "b": b})[0] == 1.5
    assert Run(stations={"a": a | {"servers": 3}, "b": b})["departure"] == [3.5, 4.5, 3.5, 4.5]


@pytest.mark.parametrize("staff", [{}, {"breakdowns": {"up": 9, "repair": 1}}], ids=str)
def test_a_batch_that_is_larger_than_the_population(staff):
    home = {"population": 2, "service": 1, "routing": {"ferry": 1}} | staff
    stations = {"home": home, "ferry": IN_THREES | {"routing": {"home": 1}}}
    assert deadlock(stations=stations, run={"customers": 99})[0] == 2


def test_the_last_batch_of_a_population_that_drains_is_only_unfinished():
    home = {"population": 3, "service": 1, "routing": {"ferry": 1}}
    stations = {"home": home, "ferry": IN_THREES | {"routing": {"home": 1}}}
    run = Run(stations=stations, run={"customers": 4, "drain": True})
    assert run["outcome"] == ["served"] * 3 + ["unfinished"]


def test_a_population_fills_a_batch_with_its_attempts_that_timed_out():
    home = {"population": 1, "service": 1, "routing": {"ferry": 1}, "timeout": {"limit": 4}}
    model = model_of(stations={"home": home, "ferry": IN_THREES}, run={"customers": 3})
    told = [line.effect for line in lines(model.driver(model.streams(1)))]  # it looks at each event
    assert "#1.1 starts, #2.2 starts, #3.3 starts" in told


def test_patience_unties_a_knot():
    b = CROSSING["b"] | {"capacity": 2, "patience": 2e4}
    b["classes"] = {"y": {"interarrival": at(1, 1), "routing": {"a": 1}}}
    stations = CROSSING | {"b": b, "z": {"service": 1, "classes": {"w": {"interarrival": 2}}}}
    run = Run(stations=stations, run={"time": 2})
    assert run["outcome"] == ["served", "served", "reneged"]
    assert run["departure"] == [2e4 + 3, 2e4 + 3, 2e4 + 1]


@pytest.mark.parametrize("cancel", [True, False])
def test_only_a_timeout_that_cancels_unties_a_knot(cancel):
    front = {"classes": {"x": {"interarrival": at(0)}}, "dispatch": {"to": "a"}}
    a = CROSSING["a"] | {"classes": {"x": {"routing": {"b": 1}}}}
    stations = {"door": front | {"timeout": {"limit": 2e4, "cancel": cancel}}, "a": a}
    stations |= {"b": CROSSING["b"], "z": {"service": 1, "classes": {"w": {"interarrival": 2}}}}
    if cancel:
        assert Run(stations=stations, run={"time": 2})["departure"] == [2e4, 2e4 + 2]
    else:
        assert deadlock(stations=stations, run={"time": 2})[0] == 3


def test_a_later_shift_unties_a_knot():
    a = {"interarrival": at(0, 0.5), "service": 1, "pool": "p", "routing": {"b": 1}}
    stations = {"a": a, "b": {"service": 1, "pool": "p", **HOLDS}}
    stations["z"] = {"interarrival": 2, "service": 1}
    pools = {"p": {"servers": {"counts": [1, 2], "until": [2e4, 9e4]}}}
    assert Run(stations=stations, pools=pools, run={"time": 1})["departure"] == [2e4 + 1, 2e4 + 2]


def test_a_line_that_only_grows_is_not_searched_again_and_again(monkeypatch):
    searched, graph = [], wait_graph.WaitGraph

    def counting(state, topology):
        searched.append(state.run.present)
        return graph(state, topology)

    monkeypatch.setattr(wait_graph, "WaitGraph", counting)
    a = {"interarrival": exponential(0.5), "service": exponential(0.1), "routing": {"b": 1}}
    run = {"customers": 100_000, "drain": True}
    Run(stations={"a": a, "b": {"service": exponential(1), **HOLDS}}, run=run)
    assert 0 < sum(searched) < 100_000


def test_the_command_names_the_stations_and_the_instant(tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(
        "model: network\nrun: {customers: 9}\nstations:\n"
        "  a: {interarrival: 1, service: 0.5, routing: {a: 0.999}, capacity: 1, when_full: hold}"
    )
    with pytest.raises(Deadlock, match=r"deadlock at time 1\.5: customers at a wait"):
        invoke("run", tmp_path / "a.yaml", "--out", tmp_path / "out")
    with pytest.raises(Deadlock):  # but first it shows how that came about
        events.main([str(tmp_path / "a.yaml")], standalone_mode=False)
    assert "#1 is held" in capsys.readouterr().out.splitlines()[-2]


def test_in_a_sweep_it_names_the_point(tmp_path):
    config = {"model": "network", "stations": CROSSING, "sweep": {"stations.b.capacity": [2, 1]}}
    with pytest.raises(Deadlock, match=r"\(at stations.b.capacity ?= ?1\)"):
        simq.run(config, out=tmp_path, trace="none")


def test_the_other_points_of_a_sweep_are_finished_and_kept(tmp_path):
    stations = {
        "a": {"interarrival": 1, "service": 0.5, "routing": {"a": 0.1}, "when_full": "hold"}
    }
    config = {"model": "network", "stations": stations, "run": {"customers": 200}}
    sweep = {"sweep": {"stations.a.capacity": [1, *range(50, 56)]}}
    with pytest.raises(Deadlock, match=r"capacity=1\)\. The other results are kept.*repeat"):
        simq.run(config | sweep, out=tmp_path, trace="none", jobs=1)
    report = simq.analyze(tmp_path, metrics=["wait"])
    assert [row.parameters["stations.a.capacity"] for row in report.rows] == [*range(50, 56)]
    assert all("unfinished" in row.warnings for row in report.rows)
