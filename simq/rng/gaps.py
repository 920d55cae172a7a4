"""The gap test as it is done by hand: on one sequence, however short, by its mean run lengths.

A run is an unbroken stretch of numbers on one side of the threshold. The two mean lengths follow
from how many numbers are below it and how many runs there are, and each has an exact test.
"""

import textwrap
from typing import Any

import numpy as np
from scipy import special

from simq.core.arrays import Floats, Ints
from simq.core.errors import InputError, Notice
from simq.core.text import aligned, counted, printable
from simq.rng.reports import RngReport, p_text
from simq.rng.subjects import Subject

MOST_LISTED = 60  # runs on each side
FEW = 100  # on fewer numbers only a large fault shows


def gap_report(subject: Subject, threshold: float, false_alarm: float) -> RngReport:
    if not 1e-9 <= threshold <= 1 - 1e-9:
        raise InputError(
            f"--threshold: {threshold:g} is not allowed; give a number between 0 and 1"
        )
    low = next(subject.samples()) < threshold
    if (n := len(low)) < 2:
        raise InputError("one number has no runs to test; give at least 2")
    starts = np.flatnonzero(np.append(True, low[1:] != low[:-1]))
    lengths, below = np.diff(starts, append=n), int(low.sum())
    rows = [
        _side("below", lengths[low[starts]], 1 - threshold),
        _side("above", lengths[~low[starts]], threshold),
    ]
    p_values = {
        "numbers": count_p_value(below, n, threshold),
        "runs": runs_p_value(len(lengths), below, n - below),
    }
    passed = min(p_values.values()) >= false_alarm / 2
    data: dict[str, Any] = {
        "size": n,
        "threshold": threshold,
        "false_alarm": false_alarm,
        "passed": passed,
    }
    data |= {"p_values": p_values, "rows": rows}
    title, notices = counted(n, "number"), list(subject.notices)
    if subject.account:
        title = printable(f"Read {subject.account.message}")
        data["read"] = [subject.account.to_dict()]
    if n < FEW and passed:
        message = f"on {n} numbers the test finds only large faults; to judge a generator, use more"
        notices.append(Notice("few-numbers", message))
    return RngReport(data, [title, "", *_lines(data)], notices)


def _side(side: str, lengths: Ints, chance_to_end: float) -> dict[str, Any]:
    """The runs on one side of the threshold. Their lengths should be geometric."""
    return {
        "side": side,
        "numbers": int(lengths.sum()),
        "runs": len(lengths),
        "mean_length": float(lengths.mean()) if len(lengths) else None,
        "expected": 1 / chance_to_end,
        "lengths": lengths.tolist() if len(lengths) <= MOST_LISTED else None,
    }


def _lines(data: dict[str, Any]) -> list[str]:
    names = [f"below {data['threshold']:g}", f"{data['threshold']:g} or more"]
    table, listed = [["", "numbers", "runs", "mean length", "expected"]], []
    for name, row in zip(names, data["rows"], strict=True):
        mean = f"{row['mean_length']:.4g}" if row["runs"] else "-"
        counts = f"{row['numbers']:,}", f"{row['runs']:,}"
        table.append([name, *counts, mean, f"{row['expected']:.4g}"])
        if row["lengths"]:
            listed += textwrap.wrap(f"Lengths, {name}: {' '.join(map(str, row['lengths']))}", 80)
    below, runs = data["rows"][0]["numbers"], sum(row["runs"] for row in data["rows"])
    p = {name: p_text(value) for name, value in data["p_values"].items()}
    verdict = "PASS" if data["passed"] else "FAIL"
    return [
        *aligned(table),
        "",
        *([*listed, ""] if listed else []),
        f"{below:,} of {data['size']:,} numbers are {names[0]}: p-value {p['numbers']}",
        f"They form {counted(runs, 'run')} in all: p-value {p['runs']}",
        f"{verdict}. The test fails at a p-value under {data['false_alarm'] / 2:.2g}.",
    ]


def count_p_value(below: int, n: int, threshold: float) -> float:
    """The number below the threshold is binomial."""
    return _two_sided(special.bdtr(below, n, threshold), special.bdtrc(below - 1, n, threshold))


def runs_p_value(runs: int, below: int, above: int) -> float:
    """Wald and Wolfowitz's test: given the two counts, every order is equally likely.

    So many numbers can be cut into k runs in C(numbers - 1, k - 1) ways.
    """
    if not below or not above:
        return 1.0
    possible = np.arange(2, 2 * min(below, above) + 2)
    fewer, more = possible // 2, (possible + 1) // 2
    ways = np.logaddexp(
        _log_choose(below - 1, fewer - 1) + _log_choose(above - 1, more - 1),
        _log_choose(below - 1, more - 1) + _log_choose(above - 1, fewer - 1),
    )
    chances = special.softmax(ways)
    return _two_sided(chances[possible <= runs].sum(), chances[possible >= runs].sum())


def _log_choose(n: int, k: Ints) -> Floats:
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))


def _two_sided(at_most: float, at_least: float) -> float:
    return min(1.0, 2 * float(min(at_most, at_least)))
