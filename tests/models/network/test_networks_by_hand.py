"""Dispatch, holding, tasks, pools and batches in small cases, each worked out on paper."""

from collections import Counter

import pytest
from events_support import Run, at, values
from pytest import approx

from simq.models.stations import driver

pytestmark = pytest.mark.usefixtures("full_kernel")

HOLDS = {"capacity": 1, "when_full": "hold"}


def visits(run, station, *columns):
    """Of that station, in order of the customers."""
    table = run.table("visits")
    own = [table[column][table["station"] == station].tolist() for column in columns]
    return own[0] if len(own) == 1 else list(zip(*own, strict=True))


def shifts(*counts, until, interrupt="finish"):
    return {"counts": list(counts), "until": [*until, 1000], "interrupt": interrupt}


# Dispatch and copies


def door(*instants, **dispatch):
    return {"interarrival": at(*instants), "dispatch": dispatch}


def test_the_shortest_line_counts_those_in_service():
    a, b = {"service": 10, "interarrival": at(0, 0)}, {"service": 10}
    run = Run(stations={"door": door(1, 2, to=["a", "b"]), "a": a, "b": b})
    assert visits(run, "b", "customer", "departure") == [(3, 11), (4, 21)]


def test_those_who_are_dispatched_at_one_instant_see_each_other():
    first = {"interarrival": at(*[0] * 6), "service": 1, "servers": 6, "dispatch": {"to": "web"}}
    run = Run(stations={"first": first, "web": {"count": 6, "service": 1}})
    assert sorted(visits(run, "web", "copy")) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("sample", [None, 1, 2, 3])
def test_ties_go_to_each_station_alike(sample):
    stations = {"door": door(*range(3000), to="web", sample=sample)}
    run = Run(stations=stations | {"web": {"count": 3, "service": 0.5}})
    counts = Counter(visits(run, "web", "copy"))
    assert [counts[copy] for copy in (1, 2, 3)] == approx([1000] * 3, abs=4.5 * (6000 / 9) ** 0.5)


def test_each_dispatcher_has_a_turn_of_its_own():
    turns = {"to": "web", "rule": "round_robin"}
    stations = {"left": door(0, 2, 4, **turns), "right": door(1, 3, 5, **turns)}
    run = Run(stations=stations | {"web": {"count": 3, "service": 1}})
    assert visits(run, "web", "copy") == [1, 1, 2, 2, 3, 3]
    run = Run(
        stations={"door": door(0, 1, 2, **turns) | {"count": 2}, "web": {"count": 3, "service": 1}},
        run={"customers": 6},
    )
    assert visits(run, "web", "copy") == [1, 1, 2, 2, 3, 3]


def test_classes_share_the_turn_of_their_station():
    classes = {"x": {"interarrival": at(0, 2)}, "y": {"interarrival": at(1, 3)}}
    turns = {"classes": classes, "dispatch": {"to": "web", "rule": "round_robin"}}
    run = Run(stations={"door": turns, "web": {"count": 3, "service": 1}})
    assert visits(run, "web", "copy") == [1, 2, 3, 1]


def test_first_free_overflows_to_the_last_station():
    stations = {"door": door(0, 1, 2, 10, to=["a", "b"], rule="first_free")}
    run = Run(stations=stations | {"a": {"service": 10}, "b": {"service": 10}})
    assert (visits(run, "a", "customer"), visits(run, "b", "customer")) == ([1, 4], [2, 3])


@pytest.mark.parametrize(
    "rule", [{}, {"sample": 1}, {"rule": "round_robin"}, {"rule": "first_free"}]
)
def test_a_closed_station_is_not_chosen(rule):
    closed = {"service": 9, "servers": shifts(0, 1, until=[50])}
    down = {"service": 9, "breakdowns": {"up": values(0.5), "repair": 50}}
    stations = {"door": door(1, 2, 3, 4, to=["closed", "open", "down"], **rule)}
    run = Run(stations=stations | {"closed": closed, "open": {"service": 9}, "down": down})
    assert visits(run, "open", "customer") == [1, 2, 3, 4]


def test_where_all_are_closed_the_rule_goes_on():
    web = {"count": 2, "service": 1, "servers": shifts(0, 1, until=[5])}
    assert Run(stations={"door": door(1, 2, to="web"), "web": web})["departure"] == [6, 6]


def test_each_copy_has_its_own_arrivals_and_room_and_the_metrics_are_of_all():
    web = {"count": 3, "interarrival": 2, "service": 3, "capacity": 1}
    run = Run(stations={"web": web}, run={"time": 10})  # each serves those who come at 2 and 6
    means = run.means()
    assert (means["utilization[web]"], means["in_system[web]"]) == approx((0.6, 1.8))
    assert means["blocking_probability[web]"] == 0.5


def test_a_door_does_not_thin_out_the_share_of_refused_attempts():
    web = {"count": 2, "service": 5, "capacity": 1}
    means = Run(stations={"door": door(0, 1, 2, 3, to="web"), "web": web}).means()
    assert means["blocking_probability"] == means["loss_probability"] == 0.5


def test_those_who_are_held_at_a_door_keep_no_server_busy():
    stations = {"door": door(0, 0, 0, to="web"), "web": {"service": 2, **HOLDS}}
    means = Run(stations=stations, run={"time": 6}).means()
    assert (means["busy_servers"], means["in_system"], means["hold_time[door]"]) == (1, 2, 2)


# Holding


def test_the_held_keeps_its_server_and_its_place():
    a = {"interarrival": at(0, 1, 3, 3), "service": 1, "capacity": 2, "routing": {"b": 1}}
    run = Run(stations={"a": a, "b": {"service": 4, **HOLDS}}, run={"time": 20})
    assert visits(run, "a", "outcome") == ["served", "served", "served", "blocked"]
    assert visits(run, "a", "wait", "hold_time", "sojourn")[:3] == [(0, 0, 1), (0, 3, 4), (2, 3, 6)]
    assert (run.means()["utilization[a]"], run.means()["hold_time"]) == approx((9 / 20, 2))


def test_services_that_end_together_are_held_and_move_one_at_a_time():
    a = {"interarrival": at(0, 0, 0), "service": 1, "servers": 3, "routing": {"b": 1}}
    run = Run(stations={"a": a, "b": {"service": 2, **HOLDS}})
    assert (run["hold_time"], run["departure"]) == ([0, 2, 4], [3, 5, 7])


def test_the_longest_held_moves_first_and_ahead_of_whoever_comes_at_that_instant():
    def feeder(service):
        return {"interarrival": at(0), "service": service, "routing": {"b": 1}}

    b = {"interarrival": at(0, 5), "service": 5, **HOLDS}
    run = Run(stations={"slow": feeder(3), "quick": feeder(2), "late": feeder(5), "b": b})
    assert run["departure"] == [15, 10, 20, 5, 5]
    assert run["outcome"][-1] == "blocked"


def test_one_whose_class_is_full_does_not_keep_others_held():
    classes = {"x": {"interarrival": at(0, 1)}, "y": {"interarrival": at(2, 3)}}
    a = {"classes": classes, "service": 1, "servers": 4, "routing": {"b": 1}}
    b = {"servers": 2, "capacity": 2, "when_full": "hold"}
    b["classes"] = {"x": {"service": 10, "capacity": 1}, "y": {"service": 3}}
    assert Run(stations={"a": a, "b": b})["hold_time"] == [0, 9, 0, 2]


def held_from_2_to_6(**keys):
    a = {"interarrival": at(1, 1.5), "service": 1, "routing": {"b": 1}} | keys
    b = {"interarrival": at(0), "service": values(6, 1, 1), **HOLDS}
    return Run(stations={"a": a, "b": b}, run={"time": 20, "terminating": True})


@pytest.mark.parametrize("interrupt", ["finish", "resume", "restart"])
def test_a_server_that_is_held_when_its_shift_ends_stays_as_overtime(interrupt):
    run = held_from_2_to_6(servers=shifts(1, 0, 1, until=[3, 10], interrupt=interrupt))
    assert visits(run, "a", "hold_time", "departure") == [(4, 6), (0, 11)]
    assert run.means()["overtime[a]"] == approx(3 / 20)


@pytest.mark.parametrize("interrupt", ["finish", "resume", "restart"])
def test_a_failure_waits_until_the_held_has_gone(interrupt):
    run = held_from_2_to_6(breakdowns={"up": values(3), "repair": 2, "interrupt": interrupt})
    assert visits(run, "a", "hold_time", "departure") == [(4, 6), (0, 9)]
    assert run.means()["availability[a]"] == approx(18 / 20)


def test_the_held_is_not_preempted():
    low = {"interarrival": at(1), "priority": 2, "routing": {"b": 1}}
    a = {"service": 1, "discipline": "preemptive"}
    a["classes"] = {"low": low, "high": {"interarrival": at(3), "priority": 1}}
    b = {"service": 6, "classes": {"other": {"interarrival": at(0)}}, **HOLDS}
    assert Run(stations={"a": a, "b": b})["departure"] == [6, 12, 7]


def test_one_who_was_interrupted_is_held_only_once_its_service_is_over():
    a = {"interarrival": at(0), "service": 4, "routing": {"b": 1}}
    a["servers"] = shifts(1, 0, 1, until=[1, 3], interrupt="resume")
    run = Run(
        stations={"a": a, "b": {"interarrival": at(0, 2), "service": values(2, 6, 1), **HOLDS}}
    )
    assert visits(run, "a", "wait", "hold_time", "departure") == [(2, 2, 8)]


# Forks


def fork(*instants, stations, run=None, **keys):
    raid = {"interarrival": at(*instants), "fork": {"to": ["a", "b", "c"], **keys}}
    stations = {name: {"service": i} for i, name in enumerate("abc", 1)} | stations
    return Run(stations={"raid": raid} | stations, **({"run": run} if run else {}))


def test_a_job_waits_for_its_last_task_and_is_counted_once():
    run = fork(0, 1, then="reply", stations={"reply": {"service": 1}}, run={"time": 10})
    assert (run["departure"], run["wait"], run["service"]) == ([4, 7], [0, 2], [4, 4])
    means = run.means()
    assert [means[name] for name in ("join_time[raid]", "throughput", "in_system")] == [4, 0.2, 1]
    assert means["busy_servers"] == approx(1.4)


@pytest.mark.parametrize(
    ("cancel", "at_c"),
    [
        (False, [("served", 3, 3), ("served", 3, 6)]),
        (True, [("cancelled", 2, 2), ("cancelled", 2, 4)]),
    ],
)
def test_after_the_quorum_the_rest_go_on_or_are_cancelled(cancel, at_c):
    run = fork(0, 1, quorum=2, cancel=cancel, stations={})
    assert run["departure"] == [2, 4]
    assert visits(run, "c", "outcome", "service", "departure") == at_c


def test_tasks_that_end_together_settle_their_job_once():
    same = {name: {"service": 1} for name in "abc"}
    run = fork(0, 5, quorum=1, cancel=True, then="reply", stations=same | {"reply": {"service": 1}})
    assert (run["departure"], visits(run, "reply", "customer")) == ([2, 7], [1, 2])


@pytest.mark.parametrize(
    ("quorum", "outcome", "departure"), [(None, "blocked", 1), (2, "served", 4)]
)
def test_a_refused_task_fails_its_job_if_the_quorum_is_then_out_of_reach(
    quorum, outcome, departure
):
    run = fork(0, 1, quorum=quorum, stations={"c": {"service": 3, "capacity": 1}})
    assert (run["outcome"][1], run["departure"][1]) == (outcome, departure)
    assert visits(run, "b", "departure") == [2, 4]


def test_a_task_keeps_the_size_of_its_job():
    raid = {
        "interarrival": at(0, 10),
        "size": values(4, 6),
        "fork": {"to": ["a", "b"], "then": "c"},
    }
    speeds = {"a": {"speed": 1}, "b": {"speed": 2, "routing": {"c": 1}}, "c": {"speed": 4}}
    run = Run(stations={"raid": raid} | speeds)
    assert (visits(run, "b", "service"), visits(run, "c", "service")) == ([2, 3], [1, 1, 1.5, 1.5])
    assert run["departure"] == [5, 17.5]


@pytest.mark.parametrize(("quorum", "end"), [(None, ("timed out", 1.5)), (2, ("served", 2))])
def test_a_task_that_times_out_has_failed(quorum, end):
    run = fork(0, quorum=quorum, stations={"c": {"service": 3, "timeout": {"limit": 1.5}}})
    assert (*run["outcome"], *run["departure"]) == end
    assert run.means()["timeout_probability"] == 1


def test_a_timeout_cancels_the_tasks_of_a_fork_that_would_not():
    raid = {"interarrival": at(0), "fork": {"to": "disk"}, "timeout": {"limit": 2, "cancel": True}}
    run = Run(stations={"raid": raid, "disk": {"count": 2, "service": values(1, 5)}})
    assert visits(run, "disk", "outcome", "departure") == [("served", 1), ("cancelled", 2)]


# Regions

TANDEM = {
    "a": {"interarrival": at(0, 1, 2), "service": 2, "routing": {"b": 1}},
    "b": {"service": 3},
}


def test_those_beyond_a_regions_limit_wait_outside_or_are_lost():
    region = {"stations": ["a", "b"], "limit": 2}
    run = Run(stations=TANDEM, regions={"r": region}, run={"time": 20})
    assert (visits(run, "r", "wait"), run["wait"]) == ([0, 0, 3], [0, 2, 4])
    assert run.means()["busy_servers[r]"] == approx((5 + 7 + 6) / 20)
    run = Run(stations=TANDEM, regions={"r": region | {"when_full": "lose"}})
    assert run["outcome"] == ["served", "served", "blocked"]


def test_one_who_waits_outside_has_given_up_its_server():
    run = Run(stations=TANDEM, regions={"r": {"stations": "b", "limit": 1}})
    assert (visits(run, "a", "departure"), run["departure"]) == ([2, 4, 6], [5, 8, 11])


def test_one_who_is_held_keeps_its_place_in_the_region():
    stations = {"a": TANDEM["a"] | {"servers": 3}, "b": {"service": 3, **HOLDS}}
    run = Run(stations=stations, regions={"r": {"stations": "a", "limit": 1}})
    assert visits(run, "r", "wait", "departure") == [(0, 2), (1, 5), (3, 8)]
    assert run["hold_time"] == [0, 1, 1]


# Timeouts


@pytest.mark.parametrize(
    ("cancel", "outcomes", "goodput", "throughput"),
    [
        (False, ["served", "timed out", "timed out"], 0.05, 0.15),
        (True, ["served", "timed out", "served"], 0.1, 0.1),
    ],
)
def test_work_for_nobody_delays_others_unless_cancelled(cancel, outcomes, goodput, throughput):
    keys = {"interarrival": at(0, 1, 3), "service": values(3, 4, 2), "run": {"time": 20}}
    run = Run(**keys, timeout={"limit": 3, "cancel": cancel})
    assert run["outcome"] == outcomes  # work that ends at the very limit is in time
    assert (run.means()["goodput"], run.means()["throughput"]) == approx((goodput, throughput))


def test_a_retry_after_a_timeout_is_a_new_attempt_behind_the_old():
    retry = {"after": "timeout", "delay": 1, "backoff": 2, "max_attempts": 3}
    keys = {"interarrival": at(0), "timeout": {"limit": 2}, "retry": retry}
    run = Run(**keys, service=values(5, 2, 1))  # attempts at 0, 3 and 7
    assert visits(run, "server", "arrival", "departure") == [(0, 5), (3, 7), (7, 8)]
    assert [run[x] for x in ("outcome", "wait", "retry_delay")] == [["served"], [4], [3]]
    assert run.means()["timeout_probability"] == approx(2 / 3)
    assert Run(**keys, service=9)["departure"] == [9]


def test_a_retry_beside_a_timeout_follows_a_refusal_anywhere():
    a = {"interarrival": at(0, 1), "service": 1, "routing": {"b": 1}, "timeout": {"limit": 9}}
    run = Run(stations={"a": a | {"retry": {"delay": 2}}, "b": {"service": 3, "capacity": 1}})
    assert (visits(run, "a", "arrival"), run["departure"]) == ([0, 1, 4], [4, 8])
    assert run["refusals"] == [0, 1]


def test_an_attempt_includes_the_wait_outside_a_region():
    a = {"interarrival": at(0, 1), "service": 3, "timeout": {"limit": 4, "cancel": True}}
    run = Run(stations={"a": a}, regions={"r": {"stations": "a", "limit": 1}})
    assert (run["outcome"], run["departure"]) == (["served", "timed out"], [3, 5])


def test_timeouts_nest():
    a = {"interarrival": at(0), "service": 1, "routing": {"b": 1}, "timeout": {"limit": 6}}
    b = {"service": 9, "timeout": {"limit": 2}, "retry": {"after": "timeout", "delay": 2}}
    b["retry"]["max_attempts"] = 2
    run = Run(stations={"a": a, "b": b})
    assert (run["departure"], visits(run, "b", "arrival")) == ([6], [1, 5])
    assert (run.means()["timeout_probability[a]"], run.means()["timeout_probability[b]"]) == (1, 1)


@pytest.mark.parametrize("cancel", [False, True])
def test_whoever_times_out_while_waiting_further_on_was_not_answered_in_time(cancel):
    front = door(0, 1, to="desk") | {"timeout": {"limit": 6, "cancel": cancel}}
    run = Run(stations={"door": front, "desk": {"service": values(6, 9), "answer_within": 1}})
    assert run.means()["service_level"] == 0.5


def test_cancelling_under_sharing_speeds_up_the_rest():
    keys = {"interarrival": at(0, 2), "service": values(9, 3), "discipline": "ps"}
    run = Run(**keys, timeout={"limit": 4, "cancel": True})
    assert visits(run, "server", "outcome", "service") == [("cancelled", 3), ("served", 3)]
    assert run["departure"] == [4, 6]


# Pools


def test_a_customer_tries_its_pools_in_order():
    a = {"interarrival": at(0, 1, 2, 9), "service": values(5, 2, 1, 1), "pool": ["p", "q"]}
    run = Run(stations={"a": a}, pools={"q": {"servers": 1}, "p": {"servers": 1}}, run={"time": 10})
    assert visits(run, "a", "pool", "departure") == [("p", 5), ("q", 3), ("q", 4), ("p", 10)]
    assert (run.means()["utilization[p]"], run.means()["throughput[q]"]) == approx((0.6, 0.2))


@pytest.mark.parametrize(
    ("serves", "departures"), [(None, [4, 8, 12, 16]), (["b", "a"], [4, 12, 8, 16])]
)
def test_a_free_server_goes_by_preference_or_else_to_who_came_first(serves, departures):
    a, b = ({"interarrival": t, "service": 4, "pool": "p"} for t in (at(0, 1, 3), at(2)))
    run = Run(stations={"a": a, "b": b}, pools={"p": {"servers": 1, "serves": serves}})
    assert run["departure"] == departures


def test_one_whose_server_goes_home_goes_on_in_another_pool():
    pools = {"day": {"servers": shifts(1, 0, until=[2], interrupt="resume")}, "night": {}}
    a = {"interarrival": at(0), "service": 5, "pool": ["day", "night"]}
    run = Run(stations={"a": a}, pools=pools, run={"time": 10})
    assert (run["departure"], run.means()["utilization[night]"]) == ([5], approx(0.3))


# Batches


def test_a_batch_takes_up_to_its_most_and_lasts_by_its_size():
    batch = {"max": 3, "per_customer": 0.5}
    run = Run(interarrival=at(0, 1, 1, 2, 2), service=2, service_batch=batch, run={"time": 10})
    assert run["departure"] == [2.5, 6, 6, 6, 8.5]
    assert (run.means()["batch_size"], run.means()["busy_servers"]) == approx((5 / 3, 0.85))


def test_all_who_come_at_one_instant_join_before_a_batch_starts():
    assert Run(interarrival=at(0, 0, 0), service=2, service_batch={})["departure"] == [2, 2, 2]
    # But a server that comes free starts with those who were waiting, as it does without batches.
    run = Run(interarrival=at(0, 1, 2, 2), service=2, service_batch={})
    assert run["departure"] == [2, 4, 6, 6]


def test_a_batch_timer_fires_once():
    """Timers left over from earlier batches would go off at 4, 6.5, 9 and 9.25."""
    keys = {"service": 1, "servers": 5, "service_batch": {"min": 3, "timeout": 3}}
    run = Run(interarrival=at(0, 1, 3.5, 6, 6.25, 8), **keys)
    assert run["departure"] == [4, 4, 7.25, 7.25, 7.25, 12]


def test_one_who_is_overdue_starts_as_soon_as_a_server_is_free():
    run = Run(interarrival=at(0, 0, 1), service=5, service_batch={"min": 2, "timeout": 1})
    assert run["departure"] == [5, 5, 10]


@pytest.mark.parametrize(("timeout", "departures"), [(None, [2, 6, 6, 6]), (3, [2, 5, 5, 9])])
def test_one_who_reneges_from_a_batch_that_is_not_full_takes_its_timer_along(timeout, departures):
    keys = {"interarrival": at(0, 1, 2.5, 5), "patience": values(2, 9, 9, 9), "service": 1}
    run = Run(**keys, service_batch={"min": 3, "timeout": timeout})
    assert run["outcome"][0] == "reneged"
    assert run["departure"] == departures


def test_a_batch_keeps_its_server_until_its_last_member_has_left():
    a = {"interarrival": at(0, 0, 0.5), "service": 1, "service_batch": {}, "routing": {"b": 1}}
    run = Run(stations={"a": a, "b": {"service": 3, **HOLDS}})
    assert visits(run, "a", "wait", "hold_time") == [(0, 0), (0, 3), (3.5, 2)]


def test_a_last_batch_that_never_fills_is_unfinished():
    run = Run(interarrival=at(0, 1, 2), service=1, service_batch={"min": 2})
    assert (run["outcome"], run.codes) == (
        ["served", "served", "unfinished"],
        ["unfinished-customers"],
    )


@pytest.mark.parametrize("length", [{"time": 5}, {"customers": 3}])
def test_a_drained_run_ends_with_its_last_move_though_shifts_go_on(length, monkeypatch):
    monkeypatch.setattr(driver, "FOLLOW_UP", 1000)
    keys = {"interarrival": at(0, 1, 2), "service": 3, "service_batch": {"min": 2}}
    servers = {"counts": [1, 2], "every": 1.5, "repeat": True}
    means = Run(**keys, servers=servers, run={"drain": True, **length}).means()
    # One batch is served from 1 to 4. One customer waits from 0 to 1, and one from 2 on.
    end = length.get("time", 4)
    assert means["busy_servers"] == approx(3 / end)
    assert means["queue_length"] == approx((1 + end - 2) / end)


def test_a_shift_long_after_the_end_counts_if_someone_is_served_in_it():
    servers = {"counts": [0] * 9 + [1], "every": 1, "repeat": True}
    failures = {"up": 0.0001, "repair": 0.0001}  # so many that they fill a block of rows
    idle = {"interarrival": at(0), "service": 0, "breakdowns": failures}
    desk = {"interarrival": at(0), "service": 1, "servers": servers}
    means = Run(stations={"desk": desk, "idle": idle}, run={"time": 2, "drain": True}).means()
    assert means["queue_length[desk]"] == approx(9 / 10)


# Changes of class


def test_the_route_is_the_old_classes_and_the_trip_counts_under_the_first():
    first = {"interarrival": at(0), "service": 1, "routing": {"cpu": 1}, "becomes": {"second": 1}}
    run = Run(stations={"cpu": {"classes": {"first": first, "second": {"service": 2}}}})
    means = run.means()
    assert (means["sojourn[first]"], means["sojourn[cpu,second]"]) == (3, 2)
    assert "sojourn[second]" not in means
