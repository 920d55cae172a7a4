"""`simq check --plot`: the drawing says what the config says, and nothing in it overlaps."""

import random
from itertools import combinations
from xml.etree import ElementTree

import pytest
from events_support import exponential, model_of
from support import ROOT, invoke

import simq
from simq.report.plots.graph_layout import Spot, arrange
from simq.report.plots.network import draw_network
from simq.report.plots.network_parts import parts_of

ODD = "$x^2$ <b>&"
NETWORK = {
    "pools": {"staff": {"servers": 3}},
    "regions": {"back": {"stations": ["db"], "limit": 8}},
    "stations": {
        ODD: {
            "dispatch": {"to": "web", "sample": 2},
            "classes": {"read": {"interarrival": exponential(1)}, "write": {"interarrival": 4}},
        },
        "web": {
            "count": 10,
            "service": 3,
            "routing": {"find": 0.25},
            "classes": {"write": {"routing": {"db": 1}, "becomes": {"read": 1}}},
        },
        "find": {"fork": {"to": "disk", "quorum": 2, "then": "mail"}},
        "disk": {"count": 3, "service": 1},
        "db": {"service": 1, "pool": "staff", "routing": {"db": 0.5, "mail": 0.5}},
        "mail": {"service": 9, "capacity": 2, "when_full": "hold"},
    },
    "run": {"customers": 100},
}


def test_each_way_of_the_config_is_an_arrow():
    boxes, arrows = parts_of(model_of(**NETWORK).topology)
    assert {
        (a.start, a.end): (a.kind, *a.lines) for a in arrows if a.end in NETWORK["stations"]
    } == {
        (f"{ODD}.in", ODD): ("routing",),
        (ODD, "web"): ("dispatch", "shortest of 2"),
        ("web", "find"): ("routing", "read: 25%"),
        ("web", "db"): ("routing", "write: becomes read"),
        ("find", "disk"): ("tasks",),
        ("find", "mail"): ("then", "after 2 of 3"),
        ("db", "db"): ("routing", "50%"),
        ("db", "mail"): ("routing", "50%"),
    }
    assert [a.start for a in arrows if a.holds] == ["find", "db"]
    assert [a.lines for a in arrows if a.end == "web.out"] == [["read: 75%"]]
    assert boxes["disk.out"].lines == ["task ends"] and boxes["db"].region == "back"
    assert [name for name, box in boxes.items() if box.overloaded] == ["mail"]


@pytest.mark.parametrize("seed", range(5))
def test_no_box_label_or_passing_arrow_overlaps_another(seed):
    rng = random.Random(seed)
    boxes = [Spot(rng.uniform(20, 90), rng.uniform(10, 60)) for _ in range(15)]
    links = [(rng.choice(boxes), Spot(30, 10), rng.choice(boxes)) for _ in range(30)]
    ways = arrange(boxes, links)
    assert [(way[0], way[1], way[-1]) for way in ways] == links
    for a, b in combinations({*boxes, *(spot for way in ways for spot in way)}, 2):
        assert 2 * abs(a.x - b.x) > a.width + b.width or 2 * abs(a.y - b.y) > a.height + b.height


def test_a_name_is_drawn_as_it_is_written(tmp_path):
    simq.check({"model": "network", **NETWORK}, plot=tmp_path, plot_format="svg")
    ElementTree.parse(tmp_path / "network.svg")
    texts = draw_network(model_of(**NETWORK).topology, "").axes[0].texts
    assert [text.get_parse_math() for text in texts if text.get_text() == ODD] == [False]


def test_a_queue_is_drawn_and_another_model_is_refused(tmp_path):
    assert invoke("check", ROOT / "configs" / "priority.yaml", "--plot", tmp_path).exit_code == 0
    assert (tmp_path / "network.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(simq.InputError, match="only a network or a queue can be drawn"):
        simq.check(ROOT / "configs" / "aloha.yaml", plot=tmp_path)
