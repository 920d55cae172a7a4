"""What each `simq rng` command finds out: as data for JSON, and as lines for a terminal."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from simq.core.errors import InputError, Notice
from simq.core.text import aligned, as_json, counted, printable
from simq.rng.verdict import GRADE_SHARES, GRADES, RngTestResult, Verdict, grade
from simq.storage.readers import Account
from simq.variates.generators.base import SEARCH_STEPS, Generator, Seed
from simq.variates.generators.linear import Linear
from simq.variates.generators.modern import SmallFastChaotic
from simq.variates.generators.spectral import spectral_figure

POOR = 0.1  # Knuth's pass mark for the figure of merit


class RngReport(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    notices: Sequence[Notice] = ()

    def as_text(self, title: str, form: str) -> str:
        if form == "table":
            return "\n".join([title, *self.lines, ""])
        warnings = [notice._asdict() for notice in self.notices]
        return as_json({"format": 1, "source": title, **self.data, "warnings": warnings})


def period(generator: Generator, seed: Seed) -> RngReport:
    cycle, conditions = generator.cycle(seed), generator.conditions(seed)
    longest = generator.longest_period
    data = {
        "tail": cycle and cycle.tail,
        # JSON readers refuse integers of thousands of digits.
        "period": cycle.period if cycle and cycle.period < 2**256 else None,
        "period_log2": cycle and math.log2(cycle.period),
        "longest_period": longest,
        "conditions": [condition._asdict() for condition in conditions],
    }
    if cycle:
        lines = [f"tail    {cycle.tail:,}", f"period  {_large(cycle.period)}"]
    elif isinstance(generator, SmallFastChaotic):
        lines = ["tail    0", "period  at least 2^64, as its state holds a counter of 64 bits"]
    else:
        lines = [f"period  unknown: no cycle was found in {SEARCH_STEPS:,} steps"]
    if longest and conditions:
        lines += ["", f"The longest period, {_large(longest)}, is guaranteed when:"]
        lines += [f"  {'yes' if holds else 'NO '}  {text}" for text, holds in conditions]
    return RngReport(data, lines)


def _large(number: int) -> str:
    """In full where that fits a line, and as a power of two where it is next to one."""
    power = round(math.log2(number))
    rest = number - 2**power
    near = f"2^{power}" + (f" {'+' if rest > 0 else '-'} {abs(rest)}" if rest else "")
    if power < 16 or abs(rest) > 100:
        return f"{number:,}"
    return near if power > 64 else f"{number:,} = {near}"


def streams(generator: Generator, seed: Seed, count: int) -> RngReport:
    """The seeds that cut one cycle into so many equal streams."""
    if not isinstance(generator, Linear):
        raise InputError(
            "only a linear congruential generator can jump; choose one, such as minstd"
        )
    tail, length = generator.cycle(seed)
    if count > length:
        raise InputError(f"a period of {length:,} does not make {count:,} streams; ask for fewer")
    each = length // count
    starts = [tail + i * each for i in range(count)]
    rows = [{"skip": k, "seed": generator.jump(generator.state(seed), k)} for k in starts]
    table = [[i, row["skip"], row["seed"]] for i, row in enumerate(rows, 1)]
    lines = [f"{counted(count, 'disjoint stream')} of {each:,} numbers each", ""]
    return RngReport(
        {"length": each, "rows": rows}, lines + aligned([["stream", "skip", "seed"], *table])
    )


def spectral(generator: Generator, dimensions: int) -> RngReport:
    if not isinstance(generator, Linear):
        line = "Only a linear congruential generator has spectral figures; --plot draws any."
        return RngReport({"rows": []}, [line])
    figures = [spectral_figure(generator, t) for t in range(2, dimensions + 1)]
    table = [
        [t, nu2, f"{gap:.3g}", f"{share:.3f}", f"{mu:.3g}", "poor" if mu < POOR else "passes"]
        for t, nu2, gap, share, mu, _ in figures
    ]
    lines = aligned([["dimension", "nu^2", "distance", "normalized", "merit", "grade"], *table])
    lines += [
        "",
        "The tuples lie on parallel planes that are `distance` = 1/nu apart.",
        f"Normalized, 1 is the best that this m allows. A merit under {POOR} is poor.",
    ]
    return RngReport({"rows": [figure._asdict() for figure in figures]}, lines)


def tests(verdict: Verdict, each: bool, account: Account | None = None) -> RngReport:
    """With `each`, the table also lists every repetition."""
    rows = [_outcome(outcome) for outcome in verdict.outcomes]
    repetitions = len(verdict.outcomes[0].scores)
    lines = [f"{counted(repetitions, 'repetition')} of {verdict.size:,} numbers", ""]
    if each or repetitions == 1:
        results = [
            [row["test"], i, f"{r['statistic']:.6g}", f"{r['percentile']:.2f}", r["grade"]]
            for row in rows
            for i, r in enumerate(row["results"], 1)
        ]
        header = ["test", "repetition", "statistic", "percentile", "grade"]
        lines += [*aligned([header, *results]), ""]
    table = [
        [row["test"], *row["grades"].values(), p_text(row["p_value"]), _word(row["passed"])]
        for row in rows
    ]
    usual = [f"{repetitions * share:g}" for share in GRADE_SHARES]
    lines += aligned(
        [["test", *GRADES, "p-value", "verdict"], *table, ["expected", *usual, "", ""]]
    )
    failed = ", ".join(row["test"] for row in rows if not row["passed"])
    lines += [
        "",
        f"FAIL: {failed}." if failed else "PASS.",
        f"A test fails at a p-value under {verdict.false_alarm / len(rows):.2g}, so truly random "
        f"numbers fail at most {100 * verdict.false_alarm:g}% of trials.",
    ]
    data = {"size": verdict.size, "repetitions": repetitions, "false_alarm": verdict.false_alarm}
    if account:
        lines.insert(0, printable(f"Read {account.message}"))
    read = {"read": [account.to_dict()]} if account else {}
    return RngReport(data | {"passed": verdict.passed, "rows": rows} | read, lines, verdict.notices)


def _outcome(outcome: RngTestResult) -> dict[str, Any]:
    results = [
        {"statistic": score.statistic, "percentile": 100 * score.below, "grade": grade(score)}
        for score in outcome.scores
    ]
    tally = Counter(map(grade, outcome.scores))
    summary = {"test": outcome.test, "p_value": outcome.p_value, "passed": outcome.passed}
    return {**summary, "grades": {name: tally[name] for name in GRADES}, "results": results}


def p_text(p_value: float) -> str:
    return f"{p_value:.2g}" if p_value >= 1e-12 else "<1e-12"


def _word(passed: bool) -> str:
    return "pass" if passed else "FAIL"
