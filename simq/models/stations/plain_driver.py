"""One run of the plain loop. Its state is made from the general one."""

from typing import Any

import numpy as np

from simq.core.profile import Profile
from simq.kernels.events import plain_state as layout
from simq.kernels.events.disciplines import PRIORITY
from simq.kernels.events.plain_loop import advance
from simq.kernels.events.state import ARRIVAL, KIND_SHIFT, NIL, TRANSFER, State
from simq.kernels.tournament import empty_tournament
from simq.models.stations.driver import Driver
from simq.models.stations.topology import Topology
from simq.variates.buffer import BufferTable


class PlainDriver(Driver):
    """Buffers, customers and rows stay in the general state, where `Driver` looks after them."""

    def __init__(
        self, state: State, table: BufferTable, profile: Profile, topology: Topology
    ) -> None:
        super().__init__(state, table, profile, topology)
        stations, classes = _stations(state), _station_classes(state)
        lines = _lines(state, stations, classes)
        events = _events(len(state.sources), stations)
        state.run.rounds = (len(events) - 2).bit_length()
        self._own = {
            "stations": stations,
            "station_classes": classes,
            "lines": lines,
            "choices": _routes(state),
            "events": events,
            "matches": empty_tournament(len(events) - 1),
        }

    def enter_kernel(self, rows: int) -> bool:
        shared = {name: getattr(self.state, name) for name in _SHARED}
        return advance(layout.PlainState(**shared, **self._own), rows)


_SHARED = ["run", "sources", "cursors", "variates", "customers"]
_SHARED += ["move_rows", "visit_rows", "customer_rows"]


def _stations(state: State) -> Any:
    stations = np.zeros(len(state.stations), layout.STATION)
    stations["label"] = state.stations["label"]
    stations["servers"] = state.pools["servers"][state.stations["pool"]]
    return stations


def _station_classes(state: State) -> Any:
    classes = np.zeros(len(state.station_classes), layout.STATION_CLASS)
    for field in ("station", "class_id", "service", "routing", "first_route"):
        classes[field] = state.station_classes[field]
    return classes


def _lines(state: State, stations: Any, classes: Any) -> Any:
    """One for each priority at each station. Line 0, of station 0, is for those in transit."""
    at = classes["station"]
    priority = state.station_classes["priority"] * (state.stations["rank"][at] == PRIORITY)
    keys = list(zip(at.tolist(), priority.tolist(), strict=True))
    lines = {key: line for line, key in enumerate(sorted(set(keys)))}
    classes["line"] = [lines[key] for key in keys]
    stations["line"] = np.searchsorted([station for station, _ in lines], range(len(stations)))
    return np.zeros(len(lines), layout.LINE)


def _routes(state: State) -> Any:
    """The general choices, in which a route now leads straight to its station class."""
    general, choices = state.choices, state.choices.copy()
    first, offsets = state.stations["first"], state.stations["offsets"]
    chances, targets = general["probability"], general["target"]
    for start, class_id in state.station_classes[["first_route", "class_id"]][1:].tolist():
        for choice in range(start, len(general)):
            if (station := targets[choice]) != NIL:
                choices["target"][choice] = first[station] + targets[offsets[station] + class_id]
            if chances[choice] == 1:
                break
    return choices


def _events(sources: int, stations: Any) -> Any:
    """Those of the sources come first, then that of transit, then those of the servers."""
    servers = stations["servers"]
    events = np.zeros(sources + 1 + int(servers.sum()), layout.EVENT)
    events["order"][:sources] = ARRIVAL << KIND_SHIFT | np.arange(sources)
    events["order"][sources] = TRANSFER << KIND_SHIFT
    events["station"][sources + 1 :] = np.arange(len(stations)).repeat(servers)
    events["next_idle"] = np.arange(1, len(events) + 1)
    stations["idle"] = sources + 1 + servers.cumsum() - servers
    return events
