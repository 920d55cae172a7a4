"""A polling system as theory sees it, whichever keys the config used."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.models.arrivals import Arrivals
from simq.models.limits import FULL
from simq.variates.distributions import Distribution
from simq.variates.streams import Streams

Order = Literal["cyclic", "longest", "random"]


def whole_slots(times: Floats, slot: float | None) -> Floats:
    """Rounded up to whole slots, with a margin: 0.07 / 0.01 is above 7 in floating point."""
    return times if slot is None else np.ceil(times / slot * (1 - 2.0**-48)) * slot


class Duration(NamedTuple):
    """A service or a switchover, with its moments as the server spends it."""

    distribution: Distribution
    mean: float
    variance: float
    exact: bool

    @classmethod
    def of(cls, distribution: Distribution, slot: float | None) -> "Duration":
        mean, variance = distribution.moments()
        if slot is None or (distribution.integer and (1 / slot).is_integer()):
            return cls(
                distribution, mean, variance, distribution.independent and math.isfinite(mean)
            )
        if distribution.constant:
            return cls(distribution, float(whole_slots(np.array(mean), slot)), 0.0, True)
        # What rounding adds has no formula. A fixed sample gives it to about 0.002 slots.
        sample = distribution.sampler(Streams(0, 0)["rounding"])(30_000)
        return cls(
            distribution, mean + float(np.mean(whole_slots(sample, slot) - sample)), math.nan, False
        )

    @property
    def square(self) -> float:
        """The second moment."""
        return self.variance + self.mean**2


@dataclass(frozen=True)
class Line:
    """One of the queues."""

    name: str
    arrivals: Arrivals
    service: Duration
    switchover: Duration  # on leaving it
    gated: bool
    limit: float  # of services in one visit
    capacity: float  # with the customer in service
    waiting_room: float

    @property
    def load(self) -> float:
        return self.arrivals.rate * self.service.mean if self.service.mean else 0.0

    @property
    def lossless(self) -> bool:
        return self.capacity == self.waiting_room == math.inf


@dataclass(frozen=True)
class PollingSystem:
    lines: list[Line]
    order: Order
    slot: float | None

    @cached_property
    def rate(self) -> float:
        return sum(line.arrivals.rate for line in self.lines)

    @cached_property
    def load(self) -> float:
        return sum(line.load for line in self.lines)

    @cached_property
    def walk(self) -> float:
        """The mean time of a round with nobody to serve."""
        return sum(line.switchover.mean for line in self.lines)

    @property
    def rests(self) -> bool:
        """Whether the server of an empty system waits where it is."""
        return self.order == "longest" or not self.walk

    @property
    def has_cycles(self) -> bool:
        """A round that takes no time would be made endlessly often while the system is empty."""
        return self.order == "longest" or bool(self.walk)

    @property
    def lossless(self) -> bool:
        return all(line.lossless for line in self.lines)

    @property
    def _lasting(self) -> list[Line]:
        """The queues that can grow. A finite buffer cannot, and its losses are unknown."""
        return [line for line in self.lines if line.lossless and line.arrivals.lasts]

    @cached_property
    def growing(self) -> set[str]:
        """The queues that are sure to grow without limit."""
        lines = self._lasting
        load = sum(line.load for line in lines)
        if all(line.limit == math.inf for line in lines):  # then visits get longer and longer
            return {line.name for line in lines if load >= FULL}
        if self.order == "longest":
            return set()
        # A queue that needs fewer visits gets all its service, and any other its limit each round.
        visits = np.array([line.arrivals.rate / line.limit for line in lines])
        loads = np.array([line.load for line in lines])
        served = np.minimum(visits[:, None] / np.maximum(visits, 1e-200), 1)
        needed = np.where(visits > 0, served, 1) @ np.minimum(loads, 1e100) + visits * self.walk
        return {line.name for line, share in zip(lines, needed, strict=True) if share >= FULL}

    @property
    def overloaded(self) -> bool:
        """Whether some queue is sure to grow."""
        return bool(self.growing) or sum(line.load for line in self._lasting) >= FULL

    @cached_property
    def instability(self) -> list[Notice]:
        lines = self._lasting
        load = sum(line.load for line in lines)
        fix = "set a capacity, or set run.terminating"
        if load >= FULL:
            cause = f"the load is {load:.4g}, so the queues have no steady state"
            return [Notice("unstable", f"{cause}; lower the load below 1, {fix}")]
        fix = f"raise the limit, shorten the switchovers, {fix}"
        visits = {line.name: line.arrivals.rate / line.limit for line in lines}  # that it needs
        if self.order == "longest":
            # At worst every visit ends in a switchover. How many do is not known in general.
            total = load + sum(visits[line.name] * line.switchover.mean for line in lines)
            if total >= FULL and len(self.lines) > 1:
                cause = f"service and switching may need up to {total:.4g} of the server's time"
                return [Notice("unstable", f"{cause}, and then the queues grow; {fix}")]
            return []
        # A cycle lasts walk / (1 - load), and must bring fewer than the limit (Kuehn, 1979).
        for name in sorted(visits, key=visits.__getitem__)[-1:]:
            if (total := load + visits[name] * self.walk) >= FULL:
                cause = f"load + rate * switchovers / limit is {total:.4g} at queue {name}"
                return [Notice("unstable", f"{cause}, so it has no steady state; {fix}")]
        return []
