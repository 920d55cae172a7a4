"""Searching for the smallest value of a key that meets the targets, where no sweep gives values.

It takes for granted that a larger value does no worse. The value is doubled or halved until one
meets the targets and another does not, and then the gap between the two is halved.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from simq.analysis.datasets import Dataset
from simq.analysis.point import PointAnalysis
from simq.analysis.request import Request
from simq.analysis.targets import Target, check_targets
from simq.campaign.plan import Planned
from simq.campaign.precision import SequentialStopping
from simq.core.errors import InputError

MOST_DOUBLINGS = 20  # or halvings: a factor of a million either way
DIGITS = 3  # to which a key that is no whole number is found
MOST_COST = 64  # times the observations of the first point; a key may multiply the arrivals

PlanPoint = Callable[[dict[str, Any]], Planned]  # raises InputError if the config refuses them


@dataclass
class Bracket:
    """The values that were tried, and whether each was high enough."""

    start: float
    whole: bool
    enough: dict[float, bool] = field(default_factory=dict)

    @property
    def high(self) -> float | None:
        """The least that was enough."""
        return min((value for value, enough in self.enough.items() if enough), default=None)

    def next_value(self) -> float | None:
        """None when the search is over."""
        if not self.enough:
            return self.start
        high, scale = self.high, self.start or 1
        low = max((value for value in self.enough if high is None or value < high), default=None)
        if high is None:
            value = 2 * low if low else 1
        else:
            value = high / 2 if low is None else (low + high) / 2
        value = int(value) if self.whole else float(f"{value:.{DIGITS}g}")
        within = value <= scale * 2**MOST_DOUBLINGS
        within = within and (self.whole or value >= scale / 2**MOST_DOUBLINGS)
        return value if within and value not in self.enough else None


@dataclass
class Search:
    """One setting of the swept keys on its way to the answer. It goes in stages, as a precision.

    Under a precision, it is the answer and the undecided values that are run to it.
    """

    point: Planned
    bracket: Bracket
    plan: PlanPoint
    request: Request
    stopping: Callable[[Planned], SequentialStopping] | None
    reached: bool = False
    unstable: bool = False  # never: a value that overloads the system is just too small

    def __post_init__(self) -> None:
        self._key = str(self.request.smallest)
        self._most_observations = MOST_COST * max(self.point.profile.axis.observations, 1)
        self._tried: dict[float, Planned] = {}
        self._met: set[float] = set()
        self._stoppings: dict[float, SequentialStopping] = {}

    @property
    def points(self) -> list[Planned]:
        tried = self._tried | {self.point.parameters[self._key]: self.point}
        return [tried[value] for value in sorted(tried)]

    def next_stage(self, dataset: Dataset) -> Planned | None:
        """Given the results of `point`: what to run next, or None if it is over."""
        value = self.point.parameters[self._key]
        self._tried[value] = self.point
        targets = [Target.parse(text, [dataset.profile]) for text in self.request.target]
        checked = check_targets(PointAnalysis(dataset, self.request), targets)
        if self.stopping and checked.met is None and not checked.at_best:
            self._stoppings.setdefault(value, self.stopping(self.point))
        if stopping := self._stoppings.get(value):
            stopping.point = self.point
            if following := stopping.next_stage(dataset):
                return following
        self.bracket.enough[value] = bool(checked.met) or checked.at_best
        self._met = self._met | {value} if checked.met else self._met - {value}
        return self._next_value() or self._answer_to_precision()

    def _next_value(self) -> Planned | None:
        while (value := self.bracket.next_value()) is not None:
            with suppress(InputError):
                point = self.plan(self.point.parameters | {self._key: value})
                if point.profile.axis.observations <= self._most_observations:
                    return point
            self.bracket.enough[value] = value > self.bracket.start  # out of range on that side
        return None

    def _answer_to_precision(self) -> Planned | None:
        answer = min(self._met, default=None)
        if self.stopping and answer is not None and answer not in self._stoppings:
            self._stoppings[answer] = self.stopping(self._tried[answer])
            return self._tried[answer]
        self.reached = answer not in self._stoppings or self._stoppings[answer].reached
        return None


def searches(
    settings: list[Planned],
    plan: PlanPoint,
    request: Request,
    stopping: Callable[[Planned], SequentialStopping] | None,
) -> list[Search]:
    """One for each point of the sweep. They start at one value: the config's, if it has any."""
    key = str(request.smallest)

    def points_at(value: float) -> list[Planned]:
        return [plan(setting.parameters | {key: value}) for setting in settings]

    def allowed(value: float) -> bool:
        with suppress(InputError):
            return bool(plan(settings[0].parameters | {key: value}))
        return False

    given = _number_at(settings[0].config, key)
    refusals = []
    for start in (given * 2**i or i for i in range(MOST_DOUBLINGS)):
        try:
            points = points_at(start)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        whole = start % 1 == 0 and not allowed(start + 0.5) and not allowed(start - 0.5)
        return [Search(p, Bracket(start, whole), plan, request, stopping) for p in points]
    raise refusals[0]


def _number_at(config: dict[str, Any], key: str) -> float:
    """The dotted key's value; 1 if it has none, or is unlimited."""
    value: Any = config
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    if not isinstance(value, int | float) or not 0 <= value < 1e15:
        return 1
    return int(value) if value % 1 == 0 else value
