"""One run of the kernel: refill its supplies, give it room, and pass on the rows that it writes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.errors import InputError, Notice, RunError
from simq.events.kernel import advance
from simq.events.layout import MAX_CUSTOMERS, UNFINISHED, WFQ, Need, State
from simq.events.tables import records_of
from simq.profile import Profile
from simq.series import Records
from simq.text import counted

BLOCKS = {"customers": "trips", "visits": "visits", "events": "events"}  # of each table
FOLLOW_UP = 10**6  # rows of events after the run's end: this many, or as many as before it
STANDSTILL = 10**8  # rows of events at one instant, after which time is taken never to move on


@dataclass
class Feed:
    """Where a supply comes from. Blocks may be of any size; a replay ends in an InputError."""

    blocks: Iterator[Floats]
    lane: int = 0  # at which it brings arrivals, if it does
    closed: bool = False
    held: Floats = field(default_factory=lambda: np.empty(0))
    ran_out: InputError | None = None


class Engine:
    """`feeds` are the supplies from 1 on, those of arrivals first; each has `width` places."""

    def __init__(
        self, state: State, feeds: list[Feed], width: int, profile: Profile, lossless: bool
    ) -> None:
        self.state, self.feeds, self.width, self.profile = state, feeds, width, profile
        self.full = len(state.events) - 3  # an event writes three rows at most
        self.run = np.asarray(state.run)  # the same memory, but quicker to read from Python
        self.losses: Need = None if lossless else True
        self.elaborate: Need = True if state.stations["discipline"].max() >= WFQ else None
        self.ended = False  # arrivals are no longer counted

    def records(self) -> Iterator[Records | Notice]:
        run = self.run
        before = after = still = 0
        while after < max(before, FOLLOW_UP) and self.step(self.full):
            if run["present"] > MAX_CUSTOMERS:
                if self.ended:
                    break
                raise _crowded()
            for table in (table for table, name in BLOCKS.items() if run[name] >= self.full):
                if table == "events":
                    before += self.full * (not self.ended)
                    after += self.full * (self.ended and not run["drain"])  # that ends by itself
                    still = still + self.full if self.state.events["time"][0] == run["now"] else 0
                yield self.hand_over(table)
            if still > STANDSTILL:
                raise _standing(float(run["now"]))
        yield from map(self.hand_over, self.profile.tables)
        if run["awaited"]:
            yield from self._unfinished()

    def step(self, rows: int) -> bool:
        """Go on until a table has that many rows, or a little less far. False: the run is over."""
        self._attend()
        going = advance(self.state, rows, self.losses, self.elaborate)
        self.ended = bool(self.run["arrived"] >= self.run["last"])
        if not going:
            self._refuse_shortage(self._empty())
        return going

    def hand_over(self, table: str) -> Records:
        name = BLOCKS[table]
        block = getattr(self.state, name)
        self.state = self.state._replace(**{name: np.empty_like(block)})
        rows, self.run[name] = block[: self.run[name]], 0
        return records_of(table, rows, self.profile)

    def _attend(self) -> None:
        """See to what the kernel paused for."""
        state, run = self.state, self.run
        self._refuse_shortage(empty := self._empty())
        for index in empty:
            self._refill(index)
        if run["used"] + run["unopened"] + 3 > len(state.customers):
            size = min(4 * len(state.customers), MAX_CUSTOMERS + len(self.feeds) + 2 * self.full)
            arrays = {name: getattr(state, name) for name in ("customers", "timers", "places")}
            self.state = state._replace(**{k: _grown(a, size) for k, a in arrays.items()})
        run["pause"] = False

    def _empty(self) -> list[int]:
        supplies = self.state.supplies[1:]
        return (np.flatnonzero(supplies["next"] == supplies["stop"]) + 1).tolist()

    def _refill(self, index: int) -> None:
        feed, supplies = self.feeds[index - 1], self.state.supplies
        while not len(feed.held):
            try:
                feed.held = next(feed.blocks)
            except StopIteration:
                feed.held = np.full(self.width, math.inf)
            except InputError as error:  # it counts only if the value in its place is taken
                feed.held, feed.ran_out = np.array([math.inf if feed.lane else 0.0]), error
        values, feed.held = feed.held[: self.width], feed.held[self.width :]
        start = index * self.width
        self.state.variates[start : start + len(values)] = values
        supplies["next"][index], supplies["stop"][index] = start, start + len(values)

    def _refuse_shortage(self, empty: list[int]) -> None:
        """A replay must last for the counted customers. Past them, arrivals stop where it does."""
        run = self.state.run
        for feed in (self.feeds[index - 1] for index in empty):
            if feed.ran_out and (not self.ended if feed.lane else run.current <= run.last):
                raise feed.ran_out
            if feed.ran_out:
                run.drain, feed.held = True, np.array([math.inf if feed.lane else 0.0])

    def _unfinished(self) -> Iterator[Records | Notice]:
        """A row for each customer who was given up on."""
        state = self.state
        left = state.customers[state.customers["present"]]
        left = left[left["trip"]["customer"] <= state.run.last]
        rows = left["trip" if state.run.network else "visit"].copy()
        rows["station"], rows["group"] = left["visit"]["station"], left["visit"]["group"]
        rows["wait"] = rows["sojourn"] = rows["departure"] = np.nan
        rows["outcome"] = UNFINISHED
        yield (records := records_of("customers", rows, self.profile))
        if number := int(records.columns["counted"].sum()):
            yield Notice(
                "unfinished-customers",
                f"a run gave up on {counted(number, 'customer')}, still there long after its end, "
                "so waits and sojourns are too low; lower the load, or set run.drain",
            )


def _crowded() -> RunError:
    return RunError(
        f"more than {MAX_CUSTOMERS:,} customers are in the system at once, which is the limit; "
        "lower the load, set a capacity or shorten the run"
    )


def _standing(now: float) -> RunError:
    return RunError(
        f"the clock stands at {now:g} while customers go round and round; "
        "give their services or delays a length above 0"
    )


def _grown(array: Any, size: int) -> Any:
    larger = np.zeros(size, array.dtype)
    larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # not field by field
    return larger
