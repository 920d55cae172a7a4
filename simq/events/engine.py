"""One run of the kernel: refill its supplies, give it room, and pass on the rows that it writes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.compiled.clock import TIE
from simq.errors import InputError, Notice, RunError
from simq.events import layout
from simq.events.kernel import advance
from simq.events.layout import MAX_CUSTOMERS, ROWS, UNFINISHED, Output, State
from simq.profile import Profile
from simq.series import Records
from simq.text import counted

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

    def __init__(self, state: State, feeds: list[Feed], width: int, profile: Profile) -> None:
        self.state, self.feeds, self.width, self.profile = state, feeds, width, profile
        self.output = Output(*map(_block, Output._fields))
        self.ended = False  # arrivals are no longer counted

    def records(self) -> Iterator[Records | Notice]:
        run = self.state.run
        before = after = still = 0
        while after < max(before, FOLLOW_UP):
            rows, then = int(self.output.events.rows), run.now
            going = self.step(ROWS - 3 - max(int(table.rows) for table in self.output))
            rows = int(self.output.events.rows) - rows
            if not going or (self.ended and run.present > MAX_CUSTOMERS):
                break
            # Once arrivals have stopped, the end will come by itself.
            before, after = before + rows * (not self.ended), after + rows * self.ended
            after, still = 0 if run.drain else after, still + rows if run.now == then else 0
            self._check(still)
            for table, block in zip(Output._fields, self.output, strict=True):
                if block.rows > ROWS * 3 // 4 or (table == "events" and not rows):
                    yield self.hand_over(table)
        yield from map(self.hand_over, self.profile.tables)
        if run.awaited:
            yield from self._unfinished()

    def step(self, rows: int) -> bool:
        """Go on for up to about that many rows of events. False: the run is over."""
        if not self._attend():
            return True
        run = self.state.run
        going = advance(self.state, self.output, int(self.output.events.rows) + rows)
        self.ended = bool(run.arrived >= run.last)
        if not going:
            self._refuse_shortage()
        return going

    def hand_over(self, table: str) -> Records:
        block = getattr(self.output, table)
        self.output = self.output._replace(**{table: _block(table)})
        return self._records(table, {n: block[n][: block.rows] for n in block.dtype.names[1:]})

    def _records(self, table: str, columns: dict[str, Any]) -> Records:
        columns["class"] = columns["group"]
        if table != "events":
            axis, customer = self.profile.axis, columns["customer"]
            columns["counted"] = customer > (0 if axis.timed else int(axis.warmup))
            if axis.timed:
                columns["counted"] &= columns["entry"] * TIE >= axis.warmup
        return Records(table, {name: columns[name] for name in self.profile.tables[table]})

    def _attend(self) -> bool:
        """See to what the kernel paused for. False if a supply has nothing to give yet."""
        state = self.state
        if not state.run.pause:
            return True
        self._refuse_shortage()
        if state.run.used + state.run.unopened + 3 > len(state.customers):
            size = min(4 * len(state.customers), MAX_CUSTOMERS + len(self.feeds) + ROWS)
            arrays = {name: getattr(state, name) for name in ("customers", "timers", "places")}
            self.state = state._replace(**{k: _grown(a, size) for k, a in arrays.items()})
        state.run.pause = not all([self._refill(index) for index in self._empty()])
        return not state.run.pause

    def _empty(self) -> list[int]:
        supplies = self.state.supplies[1:]
        return (np.flatnonzero(supplies["next"] == supplies["stop"]) + 1).tolist()

    def _refill(self, index: int) -> bool:
        feed, supply = self.feeds[index - 1], self.state.supplies[index]
        if not len(feed.held):
            try:
                feed.held = next(feed.blocks)
            except StopIteration:
                feed.held = np.full(self.width, math.inf)
            except InputError as error:  # it counts only if the value in its place is taken
                feed.held, feed.ran_out = np.array([math.inf if feed.lane else 0.0]), error
        values, feed.held = feed.held[: self.width], feed.held[self.width :]
        start = index * self.width
        self.state.variates[start : start + len(values)] = values
        supply.next, supply.stop = start, start + len(values)
        return len(values) > 0

    def _refuse_shortage(self) -> None:
        """A replay must last for the counted customers. Past them, arrivals stop where it does."""
        run = self.state.run
        for feed in (self.feeds[index - 1] for index in self._empty()):
            if feed.ran_out and (not self.ended if feed.lane else run.current <= run.last):
                raise feed.ran_out
            if feed.ran_out:
                run.drain, feed.held = True, np.array([math.inf if feed.lane else 0.0])

    def _check(self, still: int) -> None:
        if self.state.run.present > MAX_CUSTOMERS:
            raise RunError(
                f"more than {MAX_CUSTOMERS:,} customers are in the system at once, which is the "
                "limit; lower the load, set a capacity or shorten the run"
            )
        if still > STANDSTILL:
            raise RunError(
                f"the clock stands at {self.state.run.now:g} while customers go round and round; "
                "give their services or delays a length above 0"
            )

    def _unfinished(self) -> Iterator[Records | Notice]:
        """A row for each customer who was given up on."""
        state = self.state
        left = state.customers[state.customers["present"]]
        left = left[left["number"] <= state.run.last]
        stay, lanes = left["trip" if state.run.network else "visit"], state.lanes[left["lane"]]
        columns = {name: stay[name].copy() for name in stay.dtype.names}
        columns |= {name: np.full(len(left), np.nan) for name in ("wait", "sojourn", "departure")}
        columns |= {
            "customer": left["number"].copy(),
            "group": lanes["group"].copy(),
            "station": lanes["station"].astype(np.int64) - 1,
            "entry": left["trip"]["arrival"].copy(),
            "interarrival": left["interarrival"].copy(),
            "outcome": np.full(len(left), UNFINISHED),
        }
        yield (records := self._records("customers", columns))
        if number := np.count_nonzero(records.columns["counted"]):
            yield Notice(
                "unfinished-customers",
                f"a run gave up on {counted(number, 'customer')}, still there long after its end, "
                "so waits and sojourns are too low; lower the load, or set run.drain",
            )


def _block(table: str) -> Any:
    block = np.empty(1, layout.EVENTS if table == "events" else layout.STAYS)[0]
    block.rows = 0
    return block


def _grown(array: Any, size: int) -> Any:
    larger = np.zeros(size, array.dtype)
    larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # not field by field
    return larger
