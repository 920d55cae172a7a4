"""The state of the plain loop. Its run, customers, buffers and rows are as in state.py."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from simq.core.arrays import Floats
from simq.kernels.events.rows import INDEX, record

MOST_SERVERS = 4096  # in all, since each has a place on the event list even while it is idle

# Each source has one event for good, and so has each server. The owner of a server's event is the
# customer in service. One more event, TRANSIT, is for all who are between two stations.
EVENT = record(
    key=float,  # its time
    order=int,
    residue=float,  # what rounding left out of its time
    owner=INDEX,
    station_class=INDEX,
    station=INDEX,
    next_idle=INDEX,  # server of that station
)
STATION = record(
    present=INDEX,
    serving=INDEX,
    servers=INDEX,
    idle=INDEX,  # the first such server
    line=INDEX,  # that of the highest priority; its other lines follow
    label=INDEX,  # in rows
)
STATION_CLASS = record(
    station=INDEX,
    class_id=INDEX,
    line=INDEX,
    service=INDEX,  # a buffer, as is routing
    routing=INDEX,
    first_route=INDEX,  # in `choices`, whose targets are station classes
)
# Customers in order of arrival. The field `onward` of each is the one behind it.
LINE = record(first=INDEX, last=INDEX)
TRANSIT = INDEX(0)  # as a line


class PlainState(NamedTuple):
    run: Any
    sources: NDArray[Any]
    stations: NDArray[Any]
    station_classes: NDArray[Any]
    lines: NDArray[Any]
    choices: NDArray[Any]
    cursors: NDArray[Any]
    variates: Floats
    events: NDArray[Any]
    matches: NDArray[Any]
    customers: NDArray[Any]
    move_rows: NDArray[Any]
    visit_rows: NDArray[Any]
    customer_rows: NDArray[Any]
    # For the steps that it shares with the general loop.
    losses: None = None
    operations: None = None
    extended: None = None
    tasks: None = None
