"""Repeating the tests, grading each result, and one verdict on them all.

A good generator is graded "reject" in 2% of its results, so by grades alone every generator would
fail sooner or later. The verdict combines the results, at a stated rate of false alarms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simq.core.errors import InputError, Notice, suggest
from simq.rng.statistics import TESTS, Score
from simq.rng.subjects import Subject

FALSE_ALARM = 0.01

# A result gets the first grade whose share is above the probability of one of its two tails.
GRADES = {"reject": 0.01, "suspect": 0.05, "almost suspect": 0.10, "fine": 1.0}
GRADE_SHARES = (0.02, 0.08, 0.1, 0.8)  # so truly random numbers get each grade this often


class RngTestResult(NamedTuple):
    """One test, over all its repetitions."""

    test: str
    scores: list[Score]
    p_value: float
    passed: bool


class Verdict(NamedTuple):
    outcomes: list[RngTestResult]
    size: int
    false_alarm: float
    notices: list[Notice]

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self.outcomes)


def grade(score: Score) -> str:
    """Too good a fit counts against a generator as much as too bad a one."""
    return next(name for name, share in GRADES.items() if min(score.below, score.above) < share)


def combined_p_value(scores: Sequence[Score]) -> float:
    """Fisher's method on each tail: -2 sum log p is chi-square with two degrees for each p."""
    tails = np.maximum([(score.below, score.above) for score in scores], 1e-300)
    return min(1.0, 2 * float(special.chdtrc(2 * len(scores), -2 * np.log(tails).sum(0)).min()))


def run_tests(
    subject: Subject, tests: Sequence[str] = (), false_alarm: float = FALSE_ALARM
) -> Verdict:
    """Run the tests (by default, all) on each of the subject's samples.

    The tests share the false-alarm rate equally, which bounds it however they depend on each other
    (Bonferroni).
    """
    names, notices = _feasible(list(dict.fromkeys(tests or TESTS)), subject.size)
    scores: dict[str, list[Score]] = {name: [] for name in names}
    for sample in subject.samples():
        for name in names:
            scores[name].append(TESTS[name].score(sample))
    p_values = {name: combined_p_value(scores[name]) for name in names}
    share = false_alarm / len(names)
    outcomes = [RngTestResult(name, scores[name], p, p >= share) for name, p in p_values.items()]
    return Verdict(outcomes, subject.size, false_alarm, subject.notices + notices)


def _feasible(names: list[str], size: int) -> tuple[list[str], list[Notice]]:
    for name in names:
        if name not in TESTS:
            raise InputError(f'unknown test "{name}"; {suggest(name, TESTS)}')
    feasible = [name for name in names if TESTS[name].fewest <= size]
    if feasible == names:
        return names, []
    left = [name for name in names if name not in feasible]
    message = (
        f"{size:,} numbers in each repetition are too few for {', '.join(left)}; "
        f"give at least {max(TESTS[name].fewest for name in left)}"
    )
    if not feasible:
        other = ", or use simq rng gap, which takes a short sequence" if "gap" in left else ""
        raise InputError(message + other)
    return feasible, [Notice("few-numbers", message)]
