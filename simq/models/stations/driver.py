"""One run of the event kernel: refill its buffers, give it room, and pass on its rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simq.core.errors import Notice, RunError
from simq.core.profile import Profile
from simq.core.series import Records
from simq.kernels.events.loop import advance
from simq.kernels.events.rows import UNFINISHED
from simq.kernels.events.state import MAX_ON_EVENT_LIST, NIL, SPARE, State
from simq.kernels.tournament import empty_tournament
from simq.models.limits import crowded, gave_up_on
from simq.models.stations.deadlock import DeadlockWatch
from simq.models.stations.records import records_of
from simq.models.stations.topology import Topology
from simq.variates.buffer import BufferTable

# The array of the state that holds each table's rows. The run counts them under the same name.
ROWS = {"customers": "customer_rows", "visits": "visit_rows", "events": "move_rows"}
FOLLOW_UP = 10**6  # rows of events after the run's end: this many, or as many as before it
STANDSTILL = 10**8  # rows of events at one instant, after which time is taken never to move on


class Driver:
    def __init__(
        self, state: State, table: BufferTable, profile: Profile, topology: Topology
    ) -> None:
        self.state, self.table, self.profile = state, table, profile
        self.full = len(state.move_rows) - SPARE
        self.run = np.asarray(state.run)  # the same memory, but quicker to read from Python
        self.ended = False  # arrivals are no longer counted
        self._progress, self._idle = (0, 0), 0  # and the rows of events since that changed
        self.watch = DeadlockWatch(state, topology)
        self._ran_out: set[int] = set()  # the buffers whose replay has ended

    def records(self) -> Iterator[Records | Notice]:
        run = self.run
        before = after = still = 0
        while after < max(before, FOLLOW_UP) and self.step(self.full):
            self.watch.check(self.state)
            if run["present"] > MAX_ON_EVENT_LIST:
                if self.ended:
                    break
                self.watch.check(self.state, at_once=True)
                raise crowded(MAX_ON_EVENT_LIST)
            for table in (table for table, name in ROWS.items() if run[name] >= self.full):
                if table == "events":
                    before += self.full * (not self.ended)
                    after += self.full * (self.ended and not run["drain"])  # that ends by itself
                    standing = self.state.move_rows["time"][0] == run["now"]
                    still = still + self.full if standing else 0
                    if self._only_servers_change():
                        after = max(before, FOLLOW_UP)
                yield self.hand_over(table)
            if still > STANDSTILL:
                raise _standing(float(run["now"]))
        yield from map(self.hand_over, self.profile.tables)
        if run["awaited"]:
            self.watch.check(self.state, at_once=True)
            yield from self._unfinished()

    def _only_servers_change(self) -> bool:
        """Whether no customer has come or left for very long, while shifts or breakdowns go on."""
        run = self.run
        if not self.profile.settings["varying"] or (not self.ended and run["horizon"] < math.inf):
            return False
        progress = int(run["arrived"]), int(run["present"])
        self._idle = self._idle + self.full if progress == self._progress else 0
        self._progress = progress
        return self._idle > FOLLOW_UP

    def step(self, rows: int) -> bool:
        """Go on until a table has that many rows, or a little less far. False: the run is over."""
        going = self._advance(rows)
        if not going:
            self._check_replays(self.table.low())
        return going

    def settle(self) -> None:
        """Finish the event that a pause for variates may have left half done."""
        while self.run["unsettled"] != NIL and self._advance(0):
            if self.run["move_rows"] >= self.full:
                break

    def _advance(self, rows: int) -> bool:
        if self.run["pause"] or not self.run["opened"]:
            self._check_replays(empty := self.table.low())
            for index in empty:
                self._refill(index)
            for index in self.table.low(self.table.width // 2):  # so that pauses are few
                self.table.refill(index)
            self._make_room()
        self.run["pause"] = False
        going = self.enter_kernel(rows)
        self.ended = bool(self.run["arrived"] >= self.run["last"])
        if going and self.ended and self._all_closed():
            self.run["drain"] = True  # nobody will be served again, so more arrivals are no use
        return going

    def _all_closed(self) -> bool:
        pools = self.state.pools[1:]
        return bool(pools["closed"].all() and not pools["on_shift"].any())

    def enter_kernel(self, rows: int) -> bool:
        return advance(self.state, rows)

    def hand_over(self, table: str) -> Records:
        name = ROWS[table]
        block = getattr(self.state, name)
        self.state = self.state._replace(**{name: np.empty_like(block)})
        rows, self.run[name] = block[: self.run[name]], 0
        return records_of(table, rows, self.profile)

    def _make_room(self) -> None:
        for used, names in (
            ("customers_used", ("customers", "places")),
            ("events_used", ("events",)),
        ):
            size = len(getattr(self.state, names[0]))
            if self.run[used] + 2 * self.run["spare"] > size:
                size += min(3 * size, MAX_ON_EVENT_LIST // 4)
                grown = {name: _grown(getattr(self.state, name), size) for name in names}
                if "events" in grown:
                    grown["matches"] = empty_tournament(size, self.state.matches)
                self.state = self.state._replace(**grown)

    def _refill(self, index: int) -> None:
        """After its last value, a buffer gets a stand-in: no arrival, or a time of 0."""
        if not self.table.refill(index):
            count = self.table.width  # each trip of a population takes one
            if self.table.buffers[index].ran_out:
                count = 1
                self._ran_out.add(index)
            self.table.append(index, np.full(count, math.inf if self._is_source(index) else 0.0))

    def _is_source(self, index: int) -> bool:
        return index < len(self.state.sources)

    def _check_replays(self, empty: list[int]) -> None:
        """A replay must last for the counted customers. Past them, arrivals stop where it does."""
        run = self.run
        for index in self._ran_out.intersection(empty):  # its stand-in was taken
            counts = not self.ended if self._is_source(index) else run["current"] <= run["last"]
            if counts and (error := self.table.buffers[index].ran_out):
                raise error
            run["drain"] = True

    def _unfinished(self) -> Iterator[Records | Notice]:
        """A row for each customer who was given up on."""
        state = self.state
        left = state.customers[state.customers["present"]]
        left = left[left["total"]["customer"] <= state.run.last]
        if state.tasks:
            left = left[left["visit"]["task"] == 0]
        rows = left["total" if state.run.network else "visit"].copy()
        rows["station"] = left["visit"]["station"]
        rows["wait"] = rows["sojourn"] = rows["departure"] = np.nan
        rows["outcome"] = UNFINISHED
        rows["answered"] = np.maximum(rows["answered"], left["visit"]["answered"])
        yield (records := records_of("customers", rows, self.profile))
        if number := int(records.columns["counted"].sum()):
            yield gave_up_on(number, self._fix(left))

    def _fix(self, left: Any) -> str:
        """What would let these customers finish."""
        stations = self.state.stations[self.state.station_classes["station"][left["station_class"]]]
        if (stations["present"] < stations["batch"]["least"]).any():
            return "give the service_batch a timeout, or a lower min"
        if self.run["drain"]:  # nobody came after the end, so the load is not the cause
            return "keep a server to the end"
        return "lower the load, keep a server to the end, or set run.drain"


def _standing(now: float) -> RunError:
    return RunError(
        f"the clock is stuck at {now:g} while customers move in a loop that takes no time; "
        "give their services or delays a length above 0"
    )


def _grown(array: Any, size: int) -> Any:
    larger = np.zeros(size, array.dtype)
    larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # not field by field
    return larger
