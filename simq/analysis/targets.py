"""Targets such as `wait < 2`: whether a point meets them, and the smallest value that does."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simq.analysis.amounts import amount_of
from simq.analysis.point import PointAnalysis
from simq.analysis.questions import Answer, Measurement, Quantity, measure, some, verdict
from simq.analysis.row import Row
from simq.core.errors import InputError, suggest
from simq.core.profile import Profile
from simq.core.text import as_yaml, describe
from simq.core.units import as_number, has_unit

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Target(NamedTuple):
    quantity: Quantity
    holds: Callable[[float, float], bool]
    limit: float

    @classmethod
    def parse(cls, text: str, profiles: list[Profile]) -> "Target":
        if not (match := re.fullmatch(r"(.+)([<>]=?)([^<>=()]+)", text)):
            raise InputError(f'target "{text}" has no comparison; write it as in "wait < 2.5"')
        quantity = Quantity.parse(match[1], profiles)
        metric = quantity.statistic.unit_of(profiles[0].metric(quantity.metric))
        limit = amount_of(metric, profiles[0], match[3], "target")
        return cls(quantity, _COMPARISONS[match[2]], limit)

    def met(self, measured: Measurement) -> bool | None:
        """By the whole interval. None if it lies on both sides, or there is none."""
        row = measured.row
        if measured.limit is not None:
            return self.holds(measured.limit, self.limit)
        # Growth that only the data show is enough to fail a target, but not to meet one.
        if measured.growing and not self.holds(self.quantity.statistic.unbounded, self.limit):
            return False
        if row.low is None or row.high is None:
            certain = measured.constant and row.estimate is not None
            return self.holds(row.estimate or 0, self.limit) if certain else None
        low, high = self.holds(row.low, self.limit), self.holds(row.high, self.limit)
        return bool(low) if low == high else None


class TargetCheck(NamedTuple):
    """Of one point against all the targets."""

    parameters: dict[str, Any]
    met: bool | None
    rows: list[Row]  # one for each target
    at_best: bool  # undecided, though what the targets limit was never seen: only more runs help
    only_if_calm: bool  # not met, though its runs may meet them: a retry storm would not


def check_targets(analysis: PointAnalysis, targets: Sequence[Target]) -> TargetCheck:
    """All must hold. No stricter level is needed: the whole is wrongly met only if a part is."""
    measured = [measure(analysis, target.quantity) for target in targets]
    analysis.forget()  # the summaries of a large sweep do not fit in memory together
    each = [target.met(one) for target, one in zip(targets, measured, strict=True)]
    met = False if False in each else None if None in each else True
    only_if_calm = analysis.profile.two_regimes and met is not False
    met = False if only_if_calm else met
    at_best = met is None and all(
        one.constant and one.row.estimate is not None and t.holds(one.row.estimate, t.limit)
        for t, one, verdict in zip(targets, measured, each, strict=True)
        if verdict is None
    )
    rows = [one.row for one in measured]
    return TargetCheck(analysis.dataset.parameters, met, rows, at_best, only_if_calm)


def check_swept(key: str, parameters: list[dict[str, Any]]) -> None:
    if key not in parameters[0]:
        fix = "ask simq replicate, which searches for it"
        fix = f"{suggest(key, parameters[0])} Or {fix}" if parameters[0] else fix
        raise InputError(f'smallest: "{key}" is not swept; {fix}')
    if not all(_is_number(point[key]) for point in parameters):
        fix = "name a key whose values are numbers"
        raise InputError(f'smallest: the values of "{key}" are not all numbers; {fix}')


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or value == "inf" or has_unit(value)


def smallest(analyses: list[PointAnalysis], key: str, texts: Sequence[str]) -> list[Answer]:
    """For each setting of the other keys, the smallest value whose intervals meet the targets."""
    check_swept(key, [analysis.dataset.parameters for analysis in analyses])
    targets = [Target.parse(text, [analysis.profile for analysis in analyses]) for text in texts]
    points = [check_targets(analysis, targets) for analysis in analyses]

    def distinct(*keys: str) -> int:
        return len({as_yaml([point.parameters[k] for k in keys]) for point in points})

    # A key that varies together with this one is part of its value, and no other setting.
    free = [other for other in points[0].parameters if distinct(key, other) > distinct(key)]
    groups = defaultdict(list)
    unit = analyses[0].profile.time_unit
    for point in sorted(points, key=lambda point: as_number(point.parameters[key], unit)):
        groups[as_yaml([point.parameters[other] for other in free])].append(point)
    return [_smallest_of(group, key, " and ".join(texts), free) for group in groups.values()]


def _smallest_of(points: list[TargetCheck], key: str, text: str, free: list[str]) -> Answer:
    first = next((i for i, point in enumerate(points) if point.met), len(points))
    undecided = [point.parameters[key] for point in points[:first] if point.met is None]
    found = points[first] if first < len(points) else None
    others = {other: points[0].parameters[other] for other in free}
    where = f" with {describe(others)}" if others else ""
    message = f"No value of {key}{where} up to {points[-1].parameters[key]} clearly meets {text}."
    if found:
        value = found.parameters[key]
        message = f"The smallest value of {key}{where} that meets {text} is {value}"
        message += "." if first else ", the least that was tried."
    if undecided:
        message += f" More runs are needed to decide: {some([*map(str, undecided)])}."
    if calm := [str(point.parameters[key]) for point in points[:first] if point.only_if_calm]:
        message += f" Ruled out, because a retry storm could start: {some(calm)}."
    return {
        "question": "smallest",
        "key": key,
        "target": text,
        "parameters": others,
        "value": found.parameters[key] if found else None,
        "undecided": undecided,
        **verdict(message, found.rows if found else []),
    }
