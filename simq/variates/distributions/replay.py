"""Values that are given back in their order, the same in every replication."""

import hashlib
import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import PrivateAttr, ValidationInfo, model_validator

from simq.config.section import Number, Problem
from simq.core.arrays import Floats
from simq.core.errors import InputError
from simq.variates.distributions.base import Sampler
from simq.variates.distributions.data import FromData, LoadedValues

if TYPE_CHECKING:
    from simq.storage.readers.timeline import Origin


class Replay(FromData):
    origin: Number | str | None = None  # the instant at which the clock starts; default: see Logs
    independent = False
    methods = ()

    _lead: float = PrivateAttr(0.0)  # the first instant on the config's clock, without an origin

    def load(self, context: dict[str, Any]) -> LoadedValues:
        """If the arrivals are replayed from the same file, the rows are put in their order."""
        logs = context.get("logs")
        if not (logs and context.get("durations")):
            return self.read(context)
        if not logs.sorting(self):
            data = self.read(context)
            assert data.source
            logs.order(self, data.source.lines)
            return data
        data = self.read(context, sort=None, date_column=None, date_format=None, dates=None)
        assert data.source
        if (order := logs.order(self, data.source.lines)) is None:
            return data
        source = data.source._replace(lines=data.source.lines[order])
        return LoadedValues.of(data.values[order], source)

    @property
    def zero(self) -> "Origin | None":
        """The instant in the file that became the value 0."""
        return self.data.source.origin if self.data.source else None

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if self.origin is not None and not self.holds_instants:
            raise Problem("only instants have an origin; add timestamps: true", "origin")
        if self.holds_instants:
            if self.data.source and self.data.source.disorder:
                raise Problem(self.data.source.disorder, "file")
            self._set_clock(info.context or {})
            for key in self.given("shift", "truncate"):
                raise Problem("instants are replayed as they are; to move them set origin", key)
            if self.instants[0] < 0:
                raise Problem("this comes after the first instant; give an earlier one", "origin")
            self.refuse_negative(self.gaps, ", earlier than what comes before; sort the instants")
        elif not (self.truncate and self.truncate.low is not None):
            shifted = self.data.values + self.offset
            self.refuse_negative(shifted, "; times and sizes cannot be negative")
        if not self.size:
            raise Problem("no value lies within these bounds; widen them", "truncate")
        return self

    def _set_clock(self, context: dict[str, Any]) -> None:
        """Place the first instant on the clock that all replayed files share.

        Other files, or a column of dates, can move the instants while this replay's keys and values
        stay the same. Such a move goes into the digest, so that no stale result is reused.
        """
        moved = ""
        if self.origin is None and self.file and context.get("logs") and "durations" not in context:
            try:
                self._lead = context["logs"].lead(self)
            except InputError as error:
                raise Problem(str(error), "file") from None
            moved = repr(self._lead) if self._lead else ""
        elif self.origin is not None and self.zero and self.zero.text != self.zero.cell:
            moved = self.zero.text
        if moved:
            digest = hashlib.sha256(f"{self.data.digest} {moved}".encode()).hexdigest()
            self._data = self.data._replace(digest=digest)

    @cached_property
    def instants(self) -> Floats:
        """The timestamps, on the simulation's clock."""
        values, zero, scale = self.data.values, self.zero, self.data.scale
        if self.origin is None:
            return np.asarray(values - values[0] + self._lead)
        numeric = zero is None or zero.kind == "number"
        if numeric == isinstance(self.origin, str):
            example = zero.text if zero else values[0] / scale
            raise Problem(f"write it as the instants are, such as {example}", "origin")
        if not isinstance(self.origin, str):
            return values - (self.origin - (zero.ticks if zero else 0)) * scale
        assert zero
        try:
            return values + zero.seconds_since(self.origin, values[0] / scale) * scale
        except InputError as error:
            raise Problem(str(error), "origin") from None

    @cached_property
    def gaps(self) -> Floats:
        """What the sampler gives."""
        if self.holds_instants:
            return np.diff(self.instants, prepend=0)
        values, (low, high) = self.data.values, self.bounds_before_shift
        if not (self.shift or self.truncate):
            return values
        return np.clip(values[(low <= values) & (values <= high)] + self.offset, *self.bounds)

    @property
    def size(self) -> int:
        return len(self.gaps)

    @property
    def random(self) -> bool:
        return False

    @property
    def integer(self) -> bool:
        return bool(np.all(self.gaps % 1 == 0))

    def moments(self) -> tuple[float, float]:
        """The mean of the values, which gives the load. A replay has no known variance."""
        started = self.holds_instants and self.origin is None and self.size > 1
        return float(self.gaps[1:].mean() if started else self.gaps.mean()), math.nan

    def sampler(self, rng: Generator) -> Sampler:
        given = 0

        def next_values(n: int) -> Floats:
            nonlocal given
            given += n
            return self.gaps[given - n : given].copy()

        return next_values
