"""The warning retry-storm: given where a burst can leave a lasting storm, and not elsewhere."""

import re

import pytest
from campaigns import codes
from events_support import Run, exponential, model_of

import simq

pytestmark = pytest.mark.usefixtures("full_kernel")

RETRY = {"after": "timeout", "delay": exponential(1), "max_attempts": 3}
LATE, CUT = {"limit": 40}, {"limit": 40, "cancel": True}
QUEUE = {"service": exponential(1), "timeout": LATE, "retry": RETRY}
RUN = {"customers": 2000}


def warnings(rate, run=RUN, **keys):
    if "stations" in keys:
        door = keys["stations"]["door"] | {"interarrival": exponential(1 / rate)}
        keys["stations"] = keys["stations"] | {"door": door}
    else:
        keys = {"interarrival": exponential(1 / rate)} | keys
    return {notice.code: notice.message for notice in model_of(**keys, run=run).profile().notices}


def storm_lasts(rate, **keys):
    """Whether many attempts still time out long after a burst."""
    end = 8000 / rate
    gaps = {"interarrival": {"dist": "schedule", "rates": [5 * rate, rate], "until": [150, end]}}
    if "stations" in keys:
        keys["stations"] = keys["stations"] | {"door": keys["stations"]["door"] | gaps}
    else:
        keys |= gaps
    run = Run(**keys, run={"time": end, "warmup": end * 0.75, "terminating": True})
    return run.means()["timeout_probability"] > 0.3


def tiers(outer, inner, **db):
    door = {"service": 0.01, "routing": {"db": 1}, "timeout": LATE, "retry": RETRY}
    door["retry"] = RETRY | {"max_attempts": outer}
    retried = {"timeout": {"limit": 10}, "retry": RETRY | {"max_attempts": inner}}
    return {"stations": {"door": door, "db": {"service": exponential(1), **retried, **db}}}


CASES = {
    "the work goes on": (0.8, QUEUE, True),
    "backoff": (0.8, QUEUE | {"retry": RETRY | {"backoff": 4}}, True),
    "sharing": (0.8, QUEUE | {"discipline": "ps"}, True),
    "a long line": (0.8, QUEUE | {"capacity": 120}, True),
    "cancelled in service": (0.8, QUEUE | {"timeout": CUT, "service": 1, "discipline": "ps"}, True),
    "cancelled at the head of the line": (
        0.85 * 16,
        QUEUE | {"timeout": CUT | {"limit": 4}, "service": 1, "servers": 16},
        True,
    ),
    "retries at two levels multiply": (0.3, tiers(3, 2), True),
    "at one level they are few": (0.3, tiers(1, 2), False),
    "room for all the attempts": (0.25, QUEUE, False),
    "few try again": (0.7, QUEUE | {"retry": RETRY | {"probability": 0.2}}, False),
    "a short line": (0.8, QUEUE | {"capacity": 30}, False),
    "they leave the line in time": (0.8, QUEUE | {"patience": 30}, False),
    "the newest first": (0.8, QUEUE | {"discipline": "lifo"}, False),
    "cancelled, with no work wasted": (0.8, QUEUE | {"timeout": CUT}, False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_warning_is_given_where_a_storm_outlasts_its_burst(case):
    rate, keys, expected = CASES[case]
    assert storm_lasts(rate, **keys) == expected
    assert list(warnings(rate, **keys)) == ["retry-storm"] * expected


def test_each_piece_of_advice_ends_the_storm_and_the_warning():
    message = warnings(0.8, **QUEUE)["retry-storm"]
    assert "from 0.8 to 2.4" in message
    chance, room = re.search(r"probability to ([\d.]+),.* capacity of (\d+)", message).groups()
    retry = RETRY | {"probability": float(chance)}
    for fix in ({"servers": 3}, {"retry": retry}, {"capacity": int(room)}):
        assert not warnings(0.8, **QUEUE | fix)
    assert not storm_lasts(0.8, **QUEUE | {"capacity": int(room)})


def test_a_timeout_that_is_out_of_reach_is_harmless_unless_something_can_stop_the_server():
    far = QUEUE | {"timeout": {"limit": 200}}
    assert not warnings(0.5, **far)
    config = {"model": "queue", "interarrival": exponential(2), **far, "run": RUN}
    assert simq.check(config)["points"][0]["facts"]["load in a storm"] == pytest.approx(1.5)
    outages = {"up": exponential(1e4), "repair": exponential(300)}
    burst = {"dist": "mmpp", "rates": [0.45, 3], "durations": [1e4, 200]}
    for trigger in ({"breakdowns": outages}, {"interarrival": burst}, {"initial": 300}):
        assert "retry-storm" in warnings(0.5, **far | trigger)


def test_a_fixed_population_can_keep_a_storm_going_only_if_it_is_large():
    def stations(users):
        home = {"population": users, "servers": "inf", "service": exponential(users / 0.8)}
        api = QUEUE | {"retry": RETRY | {"max_attempts": 10}, "timeout": {"limit": 20}}
        return {"home": home | {"routing": {"api": 1}}, "api": api}

    for users, expected in ((15, False), (300, True)):
        run = Run(stations=stations(users), run={"customers": 10_000, "warmup": 8000})
        assert run.profile.two_regimes == expected == (run.means()["timeout_probability"] > 0.5)


CALM = {"model": "queue", "interarrival": exponential(2), **QUEUE, "run": RUN}
CALM["timeout"] = {"limit": 30}


def test_no_precision_is_claimed_of_runs_that_stayed_calm(tmp_path):
    report = simq.replicate(CALM, out=tmp_path, trace="none", precision="sojourn=50%")
    assert report.row("timeout_probability").estimate == 0
    assert "retry-storm" in report.row("sojourn").warnings
    assert "precision-not-reached" in codes(report) and "may start or not" in str(report.warnings)


def test_the_smallest_value_is_one_at_which_no_storm_can_last(tmp_path):
    asked = {"smallest": "servers", "target": "sojourn < 5"}
    [answer] = simq.replicate(CALM, out=tmp_path, trace="none", **asked).answers
    assert answer["value"] == 2 and "retry storm could start: 1" in answer["message"]


def test_the_mean_over_days_has_a_precision_whatever_happens_in_them(tmp_path):
    day = CALM | {"timeout": {"limit": 15}, "run": {"customers": 200, "terminating": True}}
    report = simq.replicate(day, out=tmp_path, trace="none", precision="throughput=20%")
    assert "retry-storm" in codes(report) and "precision-not-reached" not in codes(report)
