"""From lanes to the state of the event-list kernel, and the streams that feed it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.distributions import Distribution
from simq.events import layout
from simq.events.engine import Engine, Feed
from simq.events.layout import DISCIPLINES, State
from simq.models.arrivals import block_size, ran_out
from simq.models.queue.lanes import Keys, Lane, Lanes
from simq.profile import Profile
from simq.series import BLOCK
from simq.streams import Streams

UNLIMITED = 2**62
ROWS = BLOCK


def engine(lanes: Lanes, profile: Profile, streams: Streams) -> Engine:
    wiring = _Wiring(lanes, profile, streams)
    lossless = all(lane.lossless for lane in lanes.lanes)
    return Engine(wiring.state(), wiring.feeds, wiring.width, profile, lossless)


class _Wiring:
    """Lanes, stations and supplies count from 1."""

    def __init__(self, lanes: Lanes, profile: Profile, streams: Streams) -> None:
        self.lanes, self.profile, self.streams = lanes, profile, streams
        self.width = max(min(block_size(profile.axis), 2**17 // len(lanes.lanes)), 64)
        self.feeds: list[Feed] = []
        self.named: dict[Keys, int] = {}
        self.choices: list[tuple[float, int]] = []

    def state(self) -> State:
        self._add_sources()
        run, axis = np.zeros(1, layout.RUN)[0], self.profile.axis
        run.horizon, run.last = (axis.length, UNLIMITED) if axis.timed else (math.inf, axis.length)
        run.arrived = -sum(lane.source.initial for lane in self.lanes.lanes)
        run.drain, run.network = self.profile.settings["drain"], self.lanes.network
        run.unopened = len(self.feeds)
        stations = np.zeros(len(self.lanes.stations) + 1, layout.STATION)
        lanes = np.zeros(len(self.lanes.lanes) + 1, layout.LANE)
        for number, members in enumerate(self.lanes.stations.values(), 1):
            self._set_station(stations[number], members)
            for i in members:
                self._set_lane(lanes[i + 1], self.lanes.lanes[i])
                own_line = stations[number].discipline == layout.WRR
                lanes[i + 1].station = number
                lanes[i + 1].waits_in = 1 + (i if own_line else members[0])
        supplies = np.zeros(len(self.feeds) + 1, layout.SUPPLY)
        supplies["lane"][1:] = [feed.lane for feed in self.feeds]
        supplies["closed"][1:] = [feed.closed for feed in self.feeds]
        room = 256 + len(self.feeds)
        return State(
            run,
            stations,
            lanes,
            np.array(self.choices, layout.CHOICE),
            supplies,
            np.empty(len(supplies) * self.width),
            np.zeros(room, layout.CUSTOMER),
            np.zeros(room, layout.NODE),
            np.zeros(room, layout.NODE),
            np.empty(ROWS, layout.EVENT),
            np.empty(ROWS if self.lanes.network else 0, layout.STAY),
            np.empty(ROWS, layout.STAY),
        )

    def _add_sources(self) -> None:
        numbered = list(enumerate(self.lanes.lanes, 1))
        for i, lane in numbered:
            if lane.source.initial:
                self.feeds.append(Feed(iter([np.zeros(lane.source.initial)]), i))
        for i, lane in numbered:
            if lane.population:
                self.feeds.append(Feed(iter([np.zeros(lane.population)]), i, closed=True))
            if lane.arrivals:
                self.feeds.append(Feed(lane.arrivals.instants(self.streams, self.width), i))

    def _set_station(self, record: Any, members: list[int]) -> None:
        lane = self.lanes.lanes[members[0]]
        station, outer = lane.station, lane.keys("discipline")[:-1]
        record.discipline = DISCIPLINES.index(station.discipline)
        record.servers = min(station.servers, UNLIMITED)
        record.capacity = min(station.servers + station.room, UNLIMITED)
        record.first, record.last = members[0] + 1, members[-1] + 1
        record.turn, record.credit = record.first, lane.own.weight
        if station.discipline == "random":
            record.chance = self._supply((*outer, "discipline"))
        if red := station.red:
            record.red.low, record.red.high = red.min_threshold, red.max_threshold
            record.red.probability, record.red.weight = red.max_probability, red.weight
            means = [self.lanes.lanes[i].service.expectation for i in members]
            record.red.service = max(sum(means) / len(means) / station.servers, 1e-100)
            record.red.chance = self._supply((*outer, "red"))

    def _set_lane(self, record: Any, lane: Lane) -> None:
        own = lane.own
        record.group = list(self.lanes.classes).index(lane.group)
        record.priority, record.weight = own.priority or 0, own.weight
        record.capacity = min(own.capacity or math.inf, UNLIMITED)
        record.service = self._supply(lane.keys("service"), lane.service)
        if lane.reneges:
            record.patience = self._supply(lane.keys("patience"), lane.get("patience"))
        if lane.balks:
            record.balking, record.first_balk = (
                self._supply(lane.keys("balking")),
                len(self.choices),
            )
            self.choices += [(probability, 0) for probability in lane.get("balking")]
            record.last_balk = len(self.choices) - 1
        if lane.retries:
            retry, keys = lane.get("retry"), lane.keys("retry")
            record.retry = self._supply((*keys, "probability"))
            record.retry_delay = self._supply((*keys, "delay"), retry.delay)
            record.retry_probability = retry.probability
            record.max_attempts = retry.max_attempts or UNLIMITED
        record.first_route, total = len(self.choices), 0.0
        for onward, probability in lane.routes.items():
            total += probability
            self.choices.append((1.0 if total > 1 - 1e-9 else total, onward + 1))
        self.choices.append((1.0, 0))
        if self.choices[record.first_route][0] < 1:
            record.routing = self._supply(lane.keys("routing"))

    def _supply(self, keys: Keys, distribution: Distribution | None = None) -> int:
        """The supply of the stream at these keys: variates, or else uniforms."""
        if keys not in self.named:
            self.feeds.append(Feed(self._blocks(".".join(keys), distribution)))
            self.named[keys] = len(self.feeds)
        return self.named[keys]

    def _blocks(self, name: str, distribution: Distribution | None) -> Iterator[Floats]:
        stream = self.streams[name]
        draw = stream.random if distribution is None else distribution.sampler(stream)
        while len(values := draw(self.width)):
            yield values
        assert distribution is not None
        raise ran_out(distribution, name)
