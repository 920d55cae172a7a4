"""Tables fit any width, and lose no word or number in doing so."""

import random
import re

import pytest

from simq.cli.layout import table_lines
from simq.cli.screen import wrapped
from simq.core.errors import Notice
from simq.report.table import Grid
from simq.report.warning_list import once_each

SWEEP = Grid(
    ["servers", "metric", "estimate", "error", "warnings"],
    [
        ["1", "wait", "13.8", "-8.0%", "transient short-run"],
        ["1", "queue_length", "1.33", "-11.4%", "short-run"],
        ["2", "wait", "0.51", "+1.0%", ""],
    ],
    [False, False, True, True, False],
    [2],
    "method t; n = 5 runs",
    optional=(3,),
)


def shown(grid, width):
    return [line.text for line in table_lines(grid, width)]


def test_a_table_that_fits_is_the_same_as_in_a_pipe():
    assert shown(SWEEP, 60) == shown(SWEEP, None)
    assert shown(SWEEP, None)[1] == "1        wait              13.8   -8.0%  transient short-run"


def test_letters_stand_for_warnings_and_then_a_point_becomes_a_heading():
    assert shown(SWEEP, 59)[1] == "1        wait              13.8   -8.0%  ab"
    assert shown(SWEEP, 40) == [
        "  metric        estimate   error  warn",
        "servers=1",
        "  wait              13.8   -8.0%  ab",
        "  queue_length      1.33  -11.4%  b",
        "",
        "servers=2",
        "  wait              0.51   +1.0%",
        "method t; n = 5 runs",
        "warn: a = transient; b = short-run",
    ]


def test_a_column_that_finds_no_room_goes_under_its_row():
    rows = [["3.8", "arrival #1", "5.9 arrival; 23.8 departure #1"]]
    assert shown(Grid(["time", "event", "pending"], rows, [True, False, False], []), 32) == [
        "time  event",
        " 3.8  arrival #1",
        "      pending: 5.9 arrival;",
        "        23.8 departure #1",
    ]


@pytest.mark.parametrize("seed", range(40))
def test_any_table_fits_with_every_word_whole(seed):
    draw = random.Random(seed)

    def cell(most):
        words = ("".join(draw.choices("xy-1.", k=draw.randint(1, 9))) for _ in range(most))
        return " ".join(list(words)[: draw.randint(1, most)])

    numeric = [False] * draw.randint(0, 3) + [True] * draw.randint(1, 7)
    numeric += [False] * draw.randint(0, 2)
    headers = [f"h{i}" for i in range(len(numeric))]
    rows = [[cell(2 if number else 8) for number in numeric] for _ in range(4)]
    width = draw.randint(40, 120)
    lines = shown(Grid(headers, rows, numeric, [], cell(30)), width)
    assert max(map(len, lines)) <= width
    words = set(re.split(r"[\s,=]+", " ".join(lines)))
    assert {word for row in rows for text in row for word in text.split()} <= words


def test_wide_letters_are_counted_as_two_columns():
    grid = Grid(["metric", "n"], [["待ち時間", "1"]], [False, True], [])
    assert shown(grid, 80) == ["metric    n", "待ち時間  1"]


def test_a_flag_or_a_long_path_is_never_broken():
    assert wrapped("use --max-runs in /a/very/long/path", 12) == [
        "use",
        "  --max-runs",
        "  in",
        "  /a/very/long/path",
    ]


def test_like_warnings_are_given_once_with_their_points():
    def load(value, at="cpu"):
        return Notice("unstable", f"the load at {at} is {value}")

    short = Notice("short-run", "too short")
    found = [(f"c=1, x={x}", short) for x in (1, 2)] + [("c=2, x=1", short)]
    found += [("x=1", load(1.1)), ("x=2", load(1.25)), ("x=2", load(3, "disk2"))]
    assert [notice.message for notice in once_each(found, 4)] == [
        "too short (at c=1, x=1, 2; c=2, x=1)",
        "the load at cpu is 1.1 (at x=1; similar at x=2)",
        "the load at disk2 is 3 (at x=2)",
    ]
    assert once_each(found[:3], 3)[0].message == "too short (at all 3 points)"
    assert once_each([("", load(2)), ("", load(3))], 1) == [load(2), load(3)]
