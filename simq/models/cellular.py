"""`model: cellular`: packets sent to the base station of a hexagonal cell, against interference.

Points of the plane are complex numbers. A cell has its corners at distance 1 from its centre, and
the measured base station is at 0. There is no noise, so power and the size of a cell cancel out.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from simq.config.section import (
    NonNegative,
    Number,
    PositiveCount,
    Probability,
    Problem,
    Section,
    refusal,
)
from simq.core.arrays import Floats
from simq.core.errors import Notice
from simq.core.profile import Columns, Profile
from simq.core.series import BLOCK, REGENERATION, Records, Series, View
from simq.models.base import Model
from simq.models.slots import SlotRun, share, shares
from simq.variates.streams import Streams

Points = NDArray[np.complex128]

# Corners 0, 2 and 4 of a cell, and 0 again. Each pair spans a rhombus, a third of the cell.
_CORNERS = np.exp(2j * np.pi / 3 * np.arange(4))

SLOTS: Columns = {
    "slot": "int64",
    "sent": "bool",
    "interferers": "int64",
    "sir_db": "float64",
    "success": "bool",
}


class Shadowing(Section):
    lognormal_db: Annotated[NonNegative, Field(le=100)]  # the standard deviation of the gain


def _fading(value: Any) -> Any:
    if isinstance(value, dict | Shadowing):
        return Shadowing.model_validate(value)
    if value not in ("none", "rayleigh"):
        raise Problem(refusal(value, "none, rayleigh or {lognormal_db: 6}"))
    return value


class Cellular(Model):
    rings: Annotated[PositiveCount, Field(le=50)] = 2
    transmit_probability: Probability
    path_loss_exponent: Annotated[NonNegative, Field(le=10)] = 4.0
    fading: Annotated[Literal["none", "rayleigh"] | Shadowing, BeforeValidator(_fading)] = "none"
    threshold_db: Number = 6.0
    run: SlotRun

    @property
    def cells(self) -> int:
        return 1 + 3 * self.rings * (self.rings + 1)

    def profile(self) -> Profile:
        return Profile(
            model="cellular",
            axis=self.run.axis(*self.run.extent()),
            metrics=[
                share("success_probability"),
                share("throughput", fixed=not self.transmit_probability),
            ],
            tables={"slots": SLOTS},
            facts={"cells": self.cells},
            terminating=self.run.terminating,
            independent=True,
            no_regeneration=None,
            seconds=2e-8 * self.cells,
            trace_bytes=1 + 8 * self.transmit_probability,
        )

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        for slot in self.run.blocks(BLOCK // self.cells):
            sent, signal = self._received(streams, 0, len(slot))
            others = [self._received(streams, ring + 1, len(slot)) for ring in range(self.rings)]
            interferers, interference = (np.sum(part, axis=0) for part in zip(*others, strict=True))
            with np.errstate(all="ignore"):  # with no interference, the ratio is infinite
                ratio = np.where(interferers > 0, signal / interference, np.inf)
                sir_db = np.where(sent, 10 * np.log10(ratio), np.nan)
            columns = {
                "slot": slot,
                "sent": sent > 0,
                "interferers": interferers,
                "sir_db": sir_db,
                "success": sir_db > self.threshold_db,
            }
            yield Records("slots", columns)

    def _received(self, streams: Streams, ring: int, slots: int) -> tuple[NDArray[Any], ...]:
        """In each slot, how many cells of the ring send, and the power that reaches the station.

        Silent cells draw their numbers too, so that a sweep sees the same users in the same places.
        """
        centres, prefix = ring_centres(ring), f"rings.{ring}."
        links = slots * len(centres)
        sends = streams[prefix + "transmit"].random(links) < self.transmit_probability
        link = np.flatnonzero(sends)
        slot = link // len(centres)
        uniforms = streams[prefix + "position"].random((links, 2)).take(link, axis=0)
        users = centres[link - slot * len(centres)] + in_hexagon(*uniforms.T)
        with np.errstate(all="ignore"):  # a coarse generator can put a user on the station
            power = (users.real**2 + users.imag**2) ** (-self.path_loss_exponent / 2)
            if self.fading == "rayleigh":  # of the amplitude, so the power is exponential
                power *= streams[prefix + "fading"].standard_exponential(links)[link]
            elif isinstance(self.fading, Shadowing):
                normal = streams[prefix + "fading"].standard_normal(links)[link]
                power *= np.exp(normal * (self.fading.lognormal_db * math.log(10) / 10))
        return np.bincount(slot, minlength=slots), np.bincount(slot, power, slots)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        for _, rows in records:
            yield from shares(rows["slot"], {"throughput": rows["success"]}, view)
            attempts = {"success_probability": rows["success"][rows["sent"]]}
            # The regeneration points were given above, and must not be given twice.
            once = view._replace(wanted={*view.wanted} - {REGENERATION})
            yield from shares(rows["slot"][rows["sent"]], attempts, once)


def ring_centres(ring: int) -> Points:
    """Ring 0 is the measured cell. Ring k is a hexagon of 6 k cells around it."""
    if ring == 0:
        return np.zeros(1, complex)
    neighbours = math.sqrt(3) * np.exp(1j * np.pi * (np.arange(6) / 3 + 1 / 6))
    return np.ravel(ring * neighbours + np.arange(ring)[:, None] * np.roll(neighbours, -2))


def in_hexagon(first: Floats, second: Floats) -> Points:
    """Uniform points of a cell. The first uniform picks a rhombus, and is then used again."""
    rhombus = (3 * first).astype(np.int64)
    return (3 * first - rhombus) * _CORNERS[rhombus] + second * _CORNERS[rhombus + 1]


MODEL = Cellular
