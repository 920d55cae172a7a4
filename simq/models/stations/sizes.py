"""Sizes that customers keep, and what they come to at a station with a speed."""

import math

import numpy as np
from pydantic import SerializeAsAny

from simq.config.section import Problem
from simq.models.stations.topology import Topology
from simq.variates.distributions import Distribution


class BySize(Distribution):
    """A service of size / speed, for the checks and for theory. The kernel never draws from it."""

    sizes: list[SerializeAsAny[Distribution]]  # of each source that reaches the station
    shares: list[float]
    speed: float

    def moments(self) -> tuple[float, float]:
        means, variances = np.array([size.moments() for size in self.sizes]).T
        if len(means) == 1 or math.inf in means:
            return float(means.max()) / self.speed, float(variances.max()) / self.speed**2
        mean = float(means @ self.shares)
        variance = float((variances + (means - mean) ** 2) @ self.shares)
        return mean / self.speed, variance / self.speed**2

    def third_moment(self) -> float:
        cubes = np.array([size.third_moment() for size in self.sizes])
        return float(cubes @ self.shares) / self.speed**3

    def laplace(self, s: float) -> float:
        return float(np.array([size.laplace(s / self.speed) for size in self.sizes]) @ self.shares)

    @property
    def independent(self) -> bool:  # type: ignore[override]
        """From customer to customer. One customer's services at two stations never are."""
        return all(size.independent for size in self.sizes)

    @property
    def memoryless(self) -> bool:
        return len(self.sizes) == 1 and self.sizes[0].memoryless

    @property
    def least_share(self) -> float:
        """The lowest of the sources' means, over the mean of all."""
        least = min(size.expectation for size in self.sizes) / self.speed
        return least / self.expectation if least < self.expectation else 1.0

    @property
    def tail_index(self) -> float:
        return min(size.tail_index for size in self.sizes)

    @property
    def random(self) -> bool:
        return any(size.random for size in self.sizes)


def give_sizes(topology: Topology) -> None:
    """Set `by_size` wherever there is a speed, and refuse a size or a speed without the other."""
    members = topology.station_classes
    if not any(member.get("size") or member.get("speed") for member in members):
        return
    reaching: dict[int, dict[int, float]] = {i: {} for i, m in enumerate(members) if m.get("speed")}
    used = set()
    for source in (i for i, member in enumerate(members) if member.enters):
        rates = topology.flows(np.eye(len(members))[source] * (topology.entering[source] or 1))
        for i in sorted(reaching.keys() & topology.after([source])):
            if members[source].get("size") is None:
                where = ".".join(members[source].source_keys("size"))
                message = f"customers come here who have no size; add {where}"
                raise Problem(message, *members[i].keys("speed"))
            reaching[i][source] = max(float(rates[i]), 1e-200)
            used.add(members[source].keys("size"))
    for member in members:
        if member.get("size") and member.keys("size") not in used:
            cause = "these customers come to no station with a speed; give one in place of service"
            cause = (
                cause
                if member.enters
                else "customers get their size when they arrive; move it to where they arrive"
            )
            raise Problem(cause, *member.keys("size"))
    for i, rates_from in reaching.items():
        members[i].by_size = BySize.model_construct(
            sizes=[members[source].get("size") for source in rates_from],
            shares=[rate / sum(rates_from.values()) for rate in rates_from.values()],
            speed=members[i].get("speed"),
        )
