"""`model: aloha`: a slot carries a packet if exactly one user sends in it.

A group is drawn as a whole: one uniform tells whether none, one or several of its users send.
So a slot costs the same for a million users as for ten.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from simq.config.section import Name, NonNegative, PositiveCount, Probability, Problem, Section
from simq.core.errors import Notice
from simq.core.profile import Columns, Profile
from simq.core.series import BLOCK, Records, Series, View
from simq.models.base import Model
from simq.models.slots import SlotRun, share, shares
from simq.variates.streams import Streams

MAX_GROUPS = 256


class Group(Section):
    users: PositiveCount
    weight: NonNegative = 1.0


class Senders(NamedTuple):
    """How many of a population send in a slot: the mean, and three probabilities."""

    mean: float
    none: float
    one: float
    several: float

    @classmethod
    def binomial(cls, users: int, p: float) -> Self:
        rest_silent = math.exp(special.xlog1py(users - 1, -p))
        several = float(special.betainc(2, users - 1, p)) if users > 1 else 0.0
        return cls(users * p, (1 - p) * rest_silent, users * p * rest_silent, several)

    @classmethod
    def poisson(cls, load: float) -> Self:
        return cls(load, math.exp(-load), load * math.exp(-load), float(special.gammainc(2, load)))

    def joined(self, other: "Senders") -> "Senders":
        """Both populations together. It avoids subtraction, which would lose a rare collision."""
        one = self.one * other.none + self.none * other.one
        several = self.several + self.one * (other.one + other.several) + self.none * other.several
        return Senders(self.mean + other.mean, self.none * other.none, one, several)


NOBODY = Senders(0.0, 1.0, 0.0, 0.0)


class Aloha(Model):
    p: Probability | None = None
    groups: Annotated[dict[Name, Group], Field(min_length=1, max_length=MAX_GROUPS)] | None = None
    offered_load: NonNegative | None = None
    run: SlotRun

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.given("p", "groups")
        if self.offered_load is not None and given:
            message = f"it is for an infinite population, and {given[-1]} for a finite one"
            raise Problem(f"{message}; keep offered_load, or p and groups", "offered_load")
        if self.offered_load is None and len(given) < 2:
            fix = "give p and groups, such as {all: {users: 10}}, or else offered_load"
            raise Problem(f'"{"groups" if given == ["p"] else "p"}" is missing; {fix}')
        for name, group in (self.groups or {}).items():
            if (chance := group.weight * (self.p or 0)) > 1 + 1e-12:
                message = f"weight times p is {chance:.12g}, which is not a probability"
                fix = f"lower the weight, or p to {1 / group.weight:.12g} or less"
                raise Problem(f"{message}; {fix}", "groups", name, "weight")
        return self

    @cached_property
    def senders(self) -> dict[str, Senders]:
        if self.groups is None or self.p is None:
            return {"population": Senders.poisson(self.offered_load or 0.0)}
        return {
            name: Senders.binomial(group.users, min(group.weight * self.p, 1.0))
            for name, group in self.groups.items()
        }

    def profile(self) -> Profile:
        everyone = NOBODY
        for senders in self.senders.values():
            everyone = everyone.joined(senders)
        exact = {("throughput", ""): everyone.one}
        for name in self.groups or ():
            others = (senders.none for other, senders in self.senders.items() if other != name)
            exact["throughput", name] = self.senders[name].one * math.prod(others)
        exact["collision_probability", ""] = everyone.several
        exact["idle_probability", ""] = everyone.none
        slots: Columns = {"slot": "int64", "idle": "bool", "success": "bool", "collision": "bool"}
        if self.groups:
            slots["group"] = ["", *self.groups]  # of the user who succeeded
        return Profile(
            model="aloha",
            axis=self.run.axis(*self.run.extent()),
            metrics=[share(base, p, p in (0, 1), scope) for (base, scope), p in exact.items()],
            tables={"slots": slots},
            facts={"offered load": everyone.mean},
            terminating=self.run.terminating,
            independent=True,
            no_regeneration=None,
            seconds=3e-9 * (1 + len(self.senders)),
            trace_bytes=1,
        )

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        for slot in self.run.blocks(BLOCK):
            # A group counts for two packets at most: a third changes nothing.
            packets, group = np.zeros((2, len(slot)), np.int16)
            for number, (name, senders) in enumerate(self.senders.items(), 1):
                uniform = streams[f"groups.{name}"].random(len(slot))
                sent = uniform < senders.several + senders.one
                packets += sent
                packets += uniform < senders.several
                group |= sent * np.int16(number)
            success = packets == 1
            columns = {
                "slot": slot,
                "idle": packets == 0,
                "success": success,
                "collision": packets > 1,
                "group": (group * success).astype(np.int64),
            }
            yield Records("slots", columns)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        groups = profile.tables["slots"].get("group", [])
        for _, rows in records:
            events = {
                "throughput": rows["success"],
                "collision_probability": rows["collision"],
                "idle_probability": rows["idle"],
            }
            for number, name in enumerate(groups):
                if (metric := f"throughput[{name}]") in view.wanted:
                    events[metric] = rows["group"] == number
            yield from shares(rows["slot"], events, view)


MODEL = Aloha
