"""A queue under `--rare`. It is a model of its own, so its runs are stored apart from others."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simq.config.section import Count, Section
from simq.core.errors import InputError, Notice
from simq.core.profile import SPLITTING, Columns, Profile
from simq.core.series import Records, Series, View
from simq.models.base import Model
from simq.models.queue.model import Queue
from simq.variates.distributions import Distribution
from simq.variates.streams import Streams

if TYPE_CHECKING:
    from simq.models.splitting.run import Pilot

MOST_LEVELS = 10**5
FAR_OUT = (10, 20, 40)  # mean services, at which a tail is compared with the exponential's

TABLES: dict[str, Columns] = {
    "customers": {"counted": "bool"},
    "levels": {"position": "float64", "present": "int64", "time": "float64", "arrivals": "float64"},
}
LONG_SERVICES = Notice(
    "splitting-unreliable",
    "the service has a heavier tail than the exponential, so the queue usually fills during one "
    "very long service. Splitting does not make such a service more likely, so the estimate may "
    "be far too low; "
    "simulate a less rare case without --rare",
)


class RareEvents(Section):
    """The events that the levels must lead up to."""

    blocking: bool
    above: Count | None = None  # the highest k of P(X>k)


class SplitQueue(Queue):
    rare: RareEvents

    @classmethod
    def of(cls, model: Model, above: int | None, blocking: bool) -> "SplitQueue":
        """The model for those events. `blocking` is dropped if the queue can block nobody."""
        if not isinstance(model, Queue):
            raise InputError("--rare: it is for `model: queue`; leave it out")
        if reason := model.no_splitting():
            raise InputError(f"--rare: {reason}; leave --rare out")
        blocking = blocking and not model.system.lossless
        if above is None and not blocking:
            fix = "set a capacity, or ask about the number present, as in --statistic 'P(X>50)'"
            raise InputError(f"--rare: nobody is ever blocked here; {fix}")
        given = {name: getattr(model, name) for name in model.model_fields_set}
        split = cls.model_validate(given | {"rare": RareEvents(blocking=blocking, above=above)})
        if split.top > MOST_LEVELS:
            cause = f"the event needs {split.top:,} customers present"
            raise InputError(f"--rare: {cause}, and the limit is {MOST_LEVELS:,}; ask about fewer")
        return split

    @cached_property
    def features(self) -> frozenset[str]:
        return super().features - {"rare"}

    @property
    def top(self) -> int:
        """The highest level: how many an arrival must find present to cause the rarest event."""
        capacity = self.system.servers + self.system.room
        return int(capacity if self.rare.blocking else min(self.rare.above or 0, capacity))

    def profile(self) -> Profile:
        plain = super().profile()
        blocking = ["blocking_probability"] if self.rare.blocking else []
        # The metric that was asked about comes first.
        names = [*blocking, "in_system"] if self.rare.above is None else ["in_system", *blocking]
        return replace(
            plain,
            model=SPLITTING,
            metrics=[replace(plain.metric(name), notices=[]) for name in names],
            tables=TABLES,
            settings={"capacity": self.top if self.rare.blocking else -1},
            notices=plain.notices
            + [LONG_SERVICES] * _heavier_than_exponential(self.system.service),
            no_regeneration="splitting keeps no trace",
            input_moments=None,
            no_controls="it does not go with --rare",
            can_split=False,
            seconds=5e-8 * min(self.top + 1, 100),  # about as many paths at each level
        )

    @cached_property
    def pilot(self) -> "Pilot":
        from simq.models.splitting.run import Pilot

        return Pilot(self.system, self.seed, self.top)

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        from simq.models.splitting.run import simulate

        return simulate(self.system, self.pilot, self.axis, streams)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        for table, rows in records:
            if table == "levels" and len(rows["position"]):
                position, present = rows["position"], rows["present"].astype(float)
                full = (present == profile.settings["capacity"]).astype(float)
                for name, value, column in (
                    ("in_system", present, "time"),
                    ("blocking_probability", full, "arrivals"),
                ):
                    series = Series(position, value, np.ascontiguousarray(rows[column]))
                    yield name, series.where(rows[column] > 0)


def _heavier_than_exponential(service: Distribution) -> bool:
    """Whether a service is long more often than an exponential one of the same mean."""
    if service.memoryless or service.constant:
        return False
    return service.tail_index < math.inf or any(
        service.tail(n * service.expectation) > 1.01 * math.exp(-n) for n in FAR_OUT
    )
