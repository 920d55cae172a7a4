"""One class of customers at one station: what it asks there, and what can become of it."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, Self

from simq.core.speed import cached_property
from simq.kernels.events.disciplines import CHANCE
from simq.models.arrivals import Arrivals
from simq.models.features import keys_of
from simq.models.stations.station import CustomerClass, Demand, Station
from simq.variates.distributions import Distribution, parse

Keys = tuple[str, ...]
Role = Literal["service", "region", "join", "timeout"]
_UNCLASSED = CustomerClass.model_construct()
_ALTERNATIVES = [("service", "speed"), ("routing", "dispatch", "fork")]  # a class has one of each


@dataclass(eq=False)
class StationClass:
    """One class of customers at one station. A name is "" where there is only the one.

    A region, the join of a fork and a timeout are stations too: see kernels/events/tasks.py.
    """

    name: str  # of the station
    class_name: str  # of the class
    station: Station
    routes: dict[int, float] = field(default_factory=dict)  # the probability of each next one
    scale: float = 1.0  # of the gaps
    role: Role = "service"
    path: Keys | None = None  # to its station in the config, if not by its name
    owner: "StationClass | None" = None  # of a join or a timeout: whose key that is
    tasks: list[int] = field(default_factory=list)  # of a join or a timeout: where they start
    region: str | None = None  # that it lies in
    by_size: Distribution | None = None  # what its services come to, if they are size / speed
    held: bool = False  # it may find its next station full, and be held
    cancelled: bool = False  # it may be

    @cached_property
    def own(self) -> CustomerClass:
        return (self.station.classes or {}).get(self.class_name, _UNCLASSED)

    def keys(self, key: str) -> Keys:
        """Where its value of the key stands in the config, which also names its stream."""
        if self.owner:
            return self.owner.keys(key)
        if vars(self.own).get(key) is None:
            return *self.outer, key
        return self.source_keys(key)

    @property
    def outer(self) -> Keys:
        return (("stations", self.name) if self.name else ()) if self.path is None else self.path

    def get(self, key: str) -> Any:
        """The class's value of the key, or else the station's."""
        if self.role == "timeout" and key in ("timeout", "retry"):
            return self.owner and self.owner.get(key)
        return self._values.get(key)

    @cached_property
    def _values(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self.own).items() if value is not None}
        replaced = [rival for keys in _ALTERNATIVES if own.keys() & keys for rival in keys]
        return vars(self.station) | dict.fromkeys(replaced) | own

    @property
    def copies(self) -> int:
        return self._values.get("count") or 1

    @property
    def pools(self) -> list[str]:
        """The shared ones, in the order in which it tries them."""
        return self._values.get("pool") or []

    @property
    def holds(self) -> bool:
        return self._values.get("when_full") == "hold"

    @property
    def chooses(self) -> bool:
        """Whether it dispatches to stations that are not all copies of one."""
        return bool(self.get("dispatch")) and len(self.get("dispatch").to) > 1

    @cached_property
    def classes_next(self) -> dict[str, float]:
        """The probability of each class that it has after its service."""
        changes = {name: p for name, p in (self.get("becomes") or {}).items() if p}
        if (rest := 1 - math.fsum(changes.values())) > 1e-9:
            changes[self.class_name] = changes.get(self.class_name, 0) + rest
        return changes

    @property
    def source(self) -> Demand:
        return self.own if self.station.classes else self.station

    def source_keys(self, key: str) -> Keys:
        return *self.outer, *(("classes", self.class_name) if self.station.classes else ()), key

    @cached_property
    def arrivals(self) -> Arrivals | None:
        """The process that it comes by, at all copies together. It has its `share` of that."""
        shared, copies = self.own.share is not None, self.copies
        source = self.station if shared else self.source
        if source.interarrival is None:
            return None
        keys = self.keys("discipline") if shared else self.source_keys("interarrival")
        process = source.arrivals("".join(f"{key}." for key in keys[:-1]), self.scale)
        return replace(process, sources=process.sources * copies) if copies > 1 else process

    def with_scale(self, scale: float) -> Self:
        """With its gaps stretched. It keeps all else that was computed, to save that time."""
        stretched = copy(self)
        stretched.scale = scale
        vars(stretched).pop("arrivals", None)
        return stretched

    @property
    def share(self) -> float:
        return 1.0 if self.own.share is None else self.own.share

    @property
    def service(self) -> Distribution:
        """0 at a station that only sends customers on, or waits for their tasks."""
        return self.get("service") or self.by_size or _no_time()

    @property
    def work(self) -> float:
        """The time of a server that a visit takes on average; in a batch, if that is full."""
        batch, mean = self.station.service_batch, self.service.expectation
        return mean / batch.max + batch.per_customer if batch else mean

    @property
    def population(self) -> int:
        return vars(self.source).get("population") or 0

    @property
    def enters(self) -> bool:
        """Whether trips start here."""
        return bool(self.arrivals or self.population or self.source.initial)

    @property
    def capacity(self) -> float:
        return min(self.station.most_servers + self.station.room, self.own.capacity or math.inf)

    @cached_property
    def refuses(self) -> bool:
        room = min(self.station.room, self.own.capacity or math.inf)
        unheld = not self.holds or self.enters or (self.reneges and bool(self.get("retry")))
        return (room < math.inf and unheld) or bool(self.station.red)

    def retries_after(self, cause: str) -> bool:
        """Where there is a timeout, it is the attempt as a whole that is made again."""
        if (retry := self.get("retry")) is None or cause not in retry.causes:
            return False
        if self.get("timeout"):
            return self.role == "timeout"
        return {"refused": self.refuses, "reneged": self.reneges}.get(cause, False)

    @cached_property
    def retries(self) -> bool:
        return bool(self.get("retry")) and any(
            map(self.retries_after, ("refused", "reneged", "timeout"))
        )

    @property
    def turns_away(self) -> bool:
        """Whether some who are refused never get in."""
        return self.refuses and not (self.retries_after("refused") and self.get("retry").endless)

    @property
    def abandons(self) -> bool:
        """Whether some who renege never come back."""
        return self.reneges and not (self.retries_after("reneged") and self.get("retry").endless)

    @cached_property
    def queues(self) -> bool:
        station = self.station
        waits = station.room > 0 or station.varies or bool(self.pools)
        return (station.most_servers < math.inf and waits) or station.service_batch is not None

    @cached_property
    def reneges(self) -> bool:
        return self.queues and self.get("patience") is not None

    @cached_property
    def balks(self) -> bool:
        return self.queues and any(self.get("balking") or ())

    @property
    def variates(self) -> list[Distribution]:
        """Those in use, but for the arrivals'."""
        times = [self.service, *([self.get("patience")] if self.reneges else [])]
        times += [self.get("retry").delay] if self.retries else []
        failures = self.station.breakdowns
        return times + ([failures.up, failures.repair] if failures else [])

    @property
    def random(self) -> bool:
        chances = [self.share, *(self.get("balking") if self.balks else ())]
        chances += [] if self.get("dispatch") else self.routes.values()
        chances += [self.get("retry").probability] if self.retries else []
        drawn = any(x.random for x in (*self.variates, self.arrivals) if x)
        drawn |= bool(self.get("dispatch") and self.get("dispatch").rule == "shortest")
        chances = [*chances, *self.classes_next.values()]
        by_lot = self.station.red is not None or self.station.traits.rank == CHANCE
        return drawn or by_lot or any(0 < chance < 1 for chance in chances)

    @cached_property
    def lossless(self) -> bool:
        """Whether everyone gets in at once, and is served."""
        return not (self.refuses or self.reneges or self.balks)

    @cached_property
    def least_served(self) -> float:
        """The share that is sure to be served, however long the line."""
        if self.turns_away or self.reneges or (self.balks and self.retries):
            return 0.0
        return 1 - max(self.get("balking")) if self.balks else 1.0

    @cached_property
    def features(self) -> set[str]:
        own = {"classes.capacity" if key == "capacity" else key for key in keys_of(self.own)}
        effective = {"retry": self.retries, "patience": self.reneges, "balking": self.balks}
        own |= {"servers.counts"} if self.station.shifts else set()
        effective["retry"] |= bool(self.get("timeout") and self.get("retry"))
        return {key for key in keys_of(self.station) | own if effective.get(key, True)}


@cache
def _no_time() -> Distribution:
    return parse(0)


def served_alike(station_classes: list[StationClass]) -> bool:
    return all(
        member.service.model_dump() == station_classes[0].service.model_dump()
        for member in station_classes[1:]
    )
