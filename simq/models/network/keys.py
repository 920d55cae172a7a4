"""The keys that only a network has: where customers go, and what its stations share."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from simq.config.section import Name, PositiveCount, Probability, Problem, Section
from simq.models.stations.policies import listed
from simq.models.stations.staff import MAX_STAFF
from simq.models.stations.station import CustomerClass, Station

MAX_STATIONS = 1000  # copies included
# The keys that a station without a service may have. All others are about a queue and its servers.
_INSTANT_KEYS = "interarrival batch sources phase size classes routing dispatch fork timeout retry"
_INSTANT_KEYS += " count share becomes population initial"


def _each_once(names: list[str]) -> list[str]:
    for i, name in enumerate(names):
        if name in names[:i]:
            raise Problem(f'"{name}" is given twice; keep one', i)
    return names


def _at_most_one(probabilities: dict[str, float]) -> dict[str, float]:
    if (total := math.fsum(probabilities.values())) > 1 + 1e-9:
        raise Problem(f"the probabilities add up to {total:.10g}; make them add up to 1 at most")
    return probabilities


Names = Annotated[
    list[Name],
    Field(min_length=1, max_length=MAX_STATIONS),
    AfterValidator(_each_once),
    BeforeValidator(listed, json_schema_input_type=list[Name] | Name),
]
Probabilities = Annotated[dict[Name, Probability], AfterValidator(_at_most_one)]


class Dispatch(Section):
    """The next station is chosen by the state of the stations."""

    to: Names
    rule: Literal["shortest", "round_robin", "first_free"] = "shortest"
    sample: PositiveCount | None = None  # the shortest of so many, drawn at random

    @property
    def even(self) -> bool:
        """Whether each open station gets the same share, however long its line."""
        return self.rule == "round_robin" or self.sample == 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sample and self.rule != "shortest":
            raise Problem(f"{self.rule} draws no sample; use rule: shortest", "sample")
        return self


class Fork(Section):
    """A task goes to each station, and the customer goes on when enough of them have ended."""

    to: Names
    quorum: PositiveCount | None = None  # by default, all
    cancel: StrictBool = False  # the tasks that are left
    then: Name | None = None  # by default it leaves


class Region(Section):
    """At most so many customers are at these stations. Others wait outside, or are lost."""

    stations: Names
    limit: Annotated[PositiveCount, Field(le=10**6)]
    when_full: Literal["wait", "lose"] = "wait"


class Routed(Section):
    routing: Probabilities | None = None  # the rest leave
    dispatch: Dispatch | None = None
    fork: Fork | None = None
    population: PositiveCount | None = None  # they start here, and each return ends a trip

    @model_validator(mode="after")
    def _one_way_on(self) -> Self:
        if len(ways := self.given("routing", "dispatch", "fork")) > 1:
            raise Problem(f"it is used instead of {ways[0]}; keep one of the two", ways[1])
        return self


class RoutedClass(CustomerClass, Routed):
    becomes: Probabilities | None = None  # its class after its service; the rest keep theirs


class RoutedStation(Station, Routed):
    classes: Annotated[dict[Name, RoutedClass], Field(min_length=1)] | None = None  # type: ignore[assignment]
    count: Annotated[PositiveCount, Field(le=MAX_STATIONS)] | None = None  # of copies
    pool: Names | None = None  # in place of servers of its own, tried in this order
    when_full: Literal["lose", "hold"] | None = None

    misplaced = Station.misplaced | {"becomes": "into the entry of a class, under classes"}

    @property
    def instant(self) -> bool:
        """Whether it only dispatches or forks, and so takes no time."""
        demands = self.demands().values()
        sends = any(getattr(d, "dispatch", None) or getattr(d, "fork", None) for d in demands)
        return sends and not any(demand.serves for demand in demands)

    @model_validator(mode="after")
    def _check_routed(self) -> Self:
        for keys, demand in self.demands().items():
            for key in sorted(demand.model_fields_set - set(_INSTANT_KEYS.split())):
                if self.instant and getattr(demand, key) is not None:
                    cause = "a station without a service takes no time, and has no line"
                    raise Problem(f"{cause}; add a service, or leave this out", *keys, key)
            if (self.count or 1) > 1 and getattr(demand, "population", None):
                raise Problem(
                    "a population starts at one station, which cannot have copies; leave count out",
                    *keys,
                    "population",
                )
        if self.varies and self.most_servers * (self.count or 1) > MAX_STAFF:
            message = f"at most {MAX_STAFF:,} servers of a station can work shifts or break down"
            raise Problem(f"{message}; give fewer copies", "count")
        if self.pool:
            self._check_pool()
        if self.when_full:
            self._check_when_full()
        return self

    def _check_pool(self) -> None:
        for key in ("servers", "breakdowns"):
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise Problem(
                    "this station uses the servers of its pool; move this under pools", key
                )
        if self.traits.elaborate:
            cause = f"{self.discipline} needs servers of the station's own"
            raise Problem(f"{cause}; use another discipline, or servers", "pool")

    def _check_when_full(self) -> None:
        limits = [self.room, *(own.capacity or math.inf for own in (self.classes or {}).values())]
        if min(limits) == math.inf:
            raise Problem("this station is never full; give it a capacity", "when_full")
        changes = self.varies or self.pool or self.service_batch
        if self.when_full == "hold" and changes and self.waiting_room is not None:
            cause = "hold needs a fixed number of places, and here the number in service varies"
            raise Problem(f"{cause}; give capacity instead", "waiting_room")
