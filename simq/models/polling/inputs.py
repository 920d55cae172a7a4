"""The polling kernel's input: the customers of all queues in one order, and the switchovers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.core.series import Axis
from simq.kernels.merging import merge
from simq.models.inputs import block_size, blocks
from simq.models.polling.system import Line, PollingSystem, whole_slots
from simq.variates.buffer import BufferTable, VariateBuffer
from simq.variates.streams import Streams

_EACH = 4096  # variates for each queue at a time, so that little time is spent in Python


class Arriving(NamedTuple):
    arrival: Floats
    queue: Ints
    service: Floats  # NaN where a replay has run out


def merged(system: PollingSystem, axis: Axis, streams: Streams) -> Iterator[Arriving]:
    """In order of arrival and, at one instant, of the queues. It ends when the arrivals do."""
    size = block_size(axis)
    if size < axis.observations:
        size = int(min(max(2 * size, _EACH * len(system.lines)), 2**18, axis.observations))
    queues = []
    for line in system.lines:
        share = line.arrivals.rate / system.rate if 0 < system.rate < math.inf else 1
        queues.append(_QueueArrivals(line, int(size * share) + 16, streams))
    tree = np.zeros((2, 2 << (len(queues) - 1).bit_length()), np.int64)
    horizon = 0.0
    while horizon < math.inf:
        horizon = min(own.top_up() for own in queues)
        parts = [own.until(horizon) for own in queues]
        bounds = np.cumsum([0, *(len(instants) for instants, _ in parts)])
        source = np.empty((2, bounds[-1]))
        for row, column in zip(source, zip(*parts, strict=True), strict=True):
            np.concatenate(column, out=row)
        block = Arriving(np.empty(bounds[-1]), np.empty(bounds[-1], np.int64), np.empty(bounds[-1]))
        merge(source, bounds, tree, *block)
        yield block._replace(service=whole_slots(block.service, system.slot))


class _QueueArrivals:
    """One queue's customers, drawn ahead of the others'."""

    def __init__(self, line: Line, size: int, streams: Streams) -> None:
        self.size = size
        self.arrivals = VariateBuffer.of_blocks(line.arrivals.instants(streams, size))
        self.draw = line.service.distribution.sampler(streams[f"queues.{line.name}.service"])

    def top_up(self) -> float:
        """Draw some more, and return the instant up to which all are known."""
        buffer = self.arrivals
        buffer.fill(min(len(buffer.held) + 1, self.size))
        if buffer.ran_out:
            raise buffer.ran_out
        return math.inf if buffer.ended else float(buffer.held[-1])

    def until(self, horizon: float) -> tuple[Floats, Floats]:
        count = int(self.arrivals.held.searchsorted(horizon, "right"))
        arrival = self.arrivals.take(count)
        service = self.draw(count) if count else arrival
        if len(service) < count:
            service = np.append(service, np.full(count - len(service), np.nan))
        return arrival, service


def switchovers(system: PollingSystem, axis: Axis, streams: Streams) -> BufferTable:
    """A buffer of them for each queue, then one of uniforms if the order is random."""
    width = int(min(max(axis.observations, 256), _EACH * max(16 // len(system.lines), 1)))
    sources: list[Iterator[Floats]] = []
    for line in system.lines:
        name = f"queues.{line.name}.switchover"
        drawn = blocks(line.switchover.distribution, streams, name, width // 2)
        sources.append(whole_slots(block, system.slot) for block in drawn)
    if system.order == "random":
        sources.append(blocks(None, streams, "order", width // 2))
    return BufferTable([VariateBuffer.of_blocks(source) for source in sources], width)
