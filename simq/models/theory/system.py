"""A queue as theory sees it, whichever keys the config used."""

import math
from dataclasses import dataclass

from simq.core.speed import cached_property
from simq.models.arrivals import Arrivals
from simq.models.limits import FULL
from simq.variates.distributions import Distribution


@dataclass(frozen=True)
class FifoSystem:
    arrivals: Arrivals
    service: Distribution
    servers: float
    room: float  # waiting places

    @cached_property
    def erlangs(self) -> float:
        """The work offered in a unit of time."""
        return self.arrivals.rate * self.service.expectation if self.service.expectation else 0.0

    @cached_property
    def load(self) -> float:
        return self.erlangs / self.servers if self.servers < math.inf else 0.0

    @property
    def lossless(self) -> bool:
        return self.room == math.inf

    @property
    def dependence(self) -> str | None:
        """What keeps it from being G/G/N with independent gaps and services, as a refusal."""
        if not self.arrivals.single:
            return "it is for one customer at a time, without batch"
        for key, variate in (("interarrival", self.arrivals.gaps), ("service", self.service)):
            if not variate.independent:
                return f"it needs independent values of {key}, from a distribution"
        return None if self.arrivals.renewal else "it is for one source, unless they are Poisson"

    @property
    def unstable(self) -> bool:
        return self.lossless and self.load >= FULL
