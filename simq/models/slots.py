"""What the models of independent slots share: their run, their metrics and their series."""

from collections.abc import Iterator, Mapping

import numpy as np

from simq.config.section import PositiveCount
from simq.core.arrays import Flags, Ints
from simq.core.exact import Exact
from simq.core.profile import Metric, metric_name
from simq.core.series import REGENERATION, Series, View
from simq.models.base import Run


class SlotRun(Run):
    slots: PositiveCount

    def extent(self) -> tuple[str, float]:
        return "slots", self.slots

    def blocks(self, size: int) -> Iterator[Ints]:
        """The numbers of the slots, from 1."""
        for first in range(1, self.slots + 1, size):
            yield np.arange(first, min(first + size, self.slots + 1))


def share(base: str, exact: float | None = None, fixed: bool = False, scope: str = "") -> Metric:
    """The share of the slots in which something happens."""
    known = Exact() if exact is None else Exact.indicator(exact)
    facts = {"integer": True, "probability": True, "fixed": fixed, "base": base, "scope": scope}
    return Metric(metric_name(base, scope), "samples", exact=known, **facts)  # type: ignore[arg-type]


def shares(slot: Ints, events: Mapping[str, Flags], view: View) -> Iterator[tuple[str, Series]]:
    """The series of these slots, given in which of them each metric's event happened."""
    from simq.models.monitor.blocks import Block

    position = np.subtract(slot, 1, dtype=np.float64)
    block = Block("slots", (), position, {}, view.edges)
    for name, happened in events.items():
        yield name, block.share(happened)
    if REGENERATION in view.wanted:  # slots are independent, so each is a regeneration point
        yield REGENERATION, Series(position, position)
