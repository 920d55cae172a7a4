"""The files that one config replays as arrivals.

All of them share one clock. Where another column of such a file is replayed too, as the service,
each customer gets the values of one row.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from simq.config.section import Problem
from simq.core.arrays import Floats, Ints
from simq.core.errors import InputError, Notice
from simq.storage.readers import ColumnValues

if TYPE_CHECKING:
    from simq.variates.distributions.replay import Replay

SECOND = 10**9
CLOCKS = Notice(
    "ambiguous",
    "the replayed files write their instants in ways that cannot be compared (dates with and "
    "without a time zone, clock times, numbers), so each kind is measured from its own start; "
    "give each file an origin",
)


@dataclass
class Logs:
    arrivals: list["Replay"]  # each as it would be by itself
    context: dict[str, Any]

    @classmethod
    def of(cls, config: Any, context: dict[str, Any]) -> "Logs":
        """Called before the config is validated. Errors are left for that validation to report."""
        from simq.variates.distributions.replay import Replay

        arrivals, alone = [], {**context, "logs": None}
        for keys in _replayed_arrivals(config):
            with suppress(Problem, ValidationError):
                arrivals.append(Replay.model_validate(keys, context=alone))
        return cls(arrivals, context)

    def lead(self, replay: "Replay") -> float:
        """When the first instant of a replay without an origin comes, on the shared clock.

        That clock starts at the earliest origin of the others, or else at the earliest instant.
        """
        stamped = [other for other in self.arrivals if other.holds_instants]
        alike = [other for other in stamped if _kind(other) == _kind(replay)]
        if any(other.origin is None and _kind(other) != _kind(replay) for other in stamped):
            self.context["notices"].add(CLOCKS)
        anchors = [other for other in alike if other.origin is not None] or alike
        lead = max(
            (_time_between(replay, other) + other.instants[0] for other in anchors), default=0.0
        )
        if lead < 0:
            raise InputError("it starts before the origin of another file; give an earlier origin")
        return float(lead)

    def sorting(self, replay: "Replay") -> bool:
        """Whether the replay's rows are to follow the sorted rows of some arrivals."""
        own_order = replay.sort is False or replay.time_column is not None
        return not own_order and any(
            replay.sort or other.sort for other in self._from_same_table(replay)
        )

    def order(self, replay: "Replay", lines: Floats) -> Ints | None:
        """For values from those lines, their order in the arrivals that have the same rows."""
        if not (beside := self._from_same_table(replay)) or not len(lines):
            return None
        for other in sorted(beside, key=lambda other: not other.sort):
            assert other.data.source
            theirs = other.data.source.lines.astype(np.int64)
            places = np.full(int(max(theirs.max(), lines.max())) + 1, -1)
            places[lines.astype(np.int64)] = np.arange(len(lines))
            if len(theirs) == len(lines) and (order := places[theirs]).min() >= 0:
                return order
        message = (
            f"{replay.file}: its arrivals and column {replay.column or 1} are replayed from "
            "different rows, so a customer gets the value of another customer's row; "
            "choose the same rows for both with where"
        )
        if self.sorting(replay):
            raise InputError(f"{message}, or give this one sort: true and a time_column")
        self.context["notices"].add(Notice("different-rows", message))
        return None

    def _from_same_table(self, replay: "Replay") -> list["Replay"]:
        path = replay.path(self.context).resolve()
        same = (other for other in self.arrivals if other.path(self.context).resolve() == path)
        return [other for other in same if other.sheet == replay.sheet]


def mixed_units(files: Iterable[ColumnValues]) -> Iterator[Notice]:
    """A config has one unit of time, and files are converted to it only if it is named."""
    by_unit = {file.unit: file.account for file in files if file.unit}
    if len(by_unit) > 1:
        units = (f"{each.file}, {each.column} is in {unit}" for unit, each in by_unit.items())
        yield Notice("ambiguous", f"{' and '.join(units)}; set time_unit, to have both converted")


def _replayed_arrivals(config: Any) -> Iterator[dict[str, Any]]:
    if isinstance(config, dict):
        keys = config.get("interarrival")
        if isinstance(keys, dict) and "file" in keys and "dist" not in keys:
            yield keys
        for value in config.values():
            yield from _replayed_arrivals(value)


def _kind(replay: "Replay") -> str:
    return replay.zero.kind if replay.zero else "number"


def _time_between(later: "Replay", earlier: "Replay") -> float:
    """From the first instant of one to that of the other."""
    ticks = [each.zero.ticks if each.zero else 0 for each in (later, earlier)]
    unsure = [each.zero for each in (later, earlier) if each.zero and not each.zero.sure]
    if unsure and len({each.zero.text.split()[0] for each in (later, earlier) if each.zero}) > 1:
        raise InputError(unsure[0].unsure)
    zeros = (ticks[0] - ticks[1]) / (1 if _kind(later) == "number" else SECOND)
    firsts = [each.data.values[0] / each.data.scale for each in (later, earlier)]
    if later.data.scale != earlier.data.scale and _kind(later) == "number":  # in different units
        zeros = ticks[0] * later.data.scale - ticks[1] * earlier.data.scale
        return float(zeros + (later.data.values[0] - earlier.data.values[0]))
    return float((zeros + (firsts[0] - firsts[1])) * later.data.scale)
