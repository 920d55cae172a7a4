"""A run on the recursion: variates in, a row for each customer out."""

import math
from collections.abc import Iterator

import numpy as np

from simq.core.arrays import Floats
from simq.core.series import BLOCK, Axis, Records
from simq.kernels.clock import TIE
from simq.kernels.fifo import serve, serve_alone
from simq.kernels.tournament import tied_at_zero
from simq.models.arrivals import Arrivals
from simq.models.inputs import block_size, ended_early, strict_sampler
from simq.models.limits import MAX_PRESENT
from simq.models.theory.system import FifoSystem
from simq.variates.streams import Streams


def simulate(system: FifoSystem, initial: int, axis: Axis, streams: Streams) -> Iterator[Records]:
    """Customers count from 1; those present at time 0 come before, up to number 0.

    A departure is known on arrival, so everyone is followed to the end at no cost.
    """
    draw = strict_sampler(system.service, streams, "service")
    servers = _Servers(system)
    numbered = -initial
    for arrival in _arrivals(system.arrivals, initial, axis, streams):
        service = draw(len(arrival))
        wait, departure, blocked = servers.serve(arrival, service)
        customer = np.arange(numbered + 1, numbered + 1 + len(arrival))
        numbered += len(arrival)
        if axis.timed:
            counted = (customer > 0) & (arrival * TIE >= axis.warmup)
        else:
            counted = np.ones(len(arrival), bool)
            counted[: customer.searchsorted(int(axis.warmup), "right")] = False
        columns = {
            "customer": customer,
            "arrival": arrival,
            "service": service,
            "wait": wait,
            "sojourn": wait + service,
            "departure": departure,
            "blocked": np.isnan(wait) if blocked else np.zeros(len(wait), bool),
            "counted": counted,
        }
        yield Records("customers", columns)  # type: ignore[arg-type]


def _arrivals(process: Arrivals, initial: int, axis: Axis, streams: Streams) -> Iterator[Floats]:
    for start in range(0, initial, BLOCK):
        yield np.zeros(min(BLOCK, initial - start))
    left = axis.length
    for instants in process.instants(streams, block_size(axis)):
        within = np.searchsorted(instants * TIE, left) if axis.timed else int(left)
        yield instants[:within]
        left -= 0 if axis.timed else len(instants)
        if within < len(instants) or left <= 0:
            return
    if not axis.timed:
        raise ended_early(left)


class _Servers:
    """The state that the recursion carries from one block to the next."""

    def __init__(self, system: FifoSystem) -> None:
        self.unlimited = system.servers == math.inf
        self.limited = system.room <= MAX_PRESENT
        self.alone = system.servers == 1 and not self.limited
        self.clock = np.zeros(2)  # of a server that is alone
        self.matches = tied_at_zero(1 if self.unlimited else int(system.servers))
        self.residues = np.zeros(len(self.matches))  # what rounding left of each instant
        self.starts = np.zeros(int(system.room) if self.limited else 0)
        self.oldest = np.zeros(1, np.int64)

    def serve(self, arrival: Floats, service: Floats) -> tuple[Floats, Floats, int]:
        if self.unlimited:
            return np.zeros(len(arrival)), arrival + service, 0
        wait, departure = np.empty(len(arrival)), np.empty(len(arrival))
        if self.alone:
            serve_alone(arrival, service, self.clock, wait, departure)
            return wait, departure, 0
        blocked = serve(
            arrival, service, self.matches, self.residues,
            self.limited, self.starts, self.oldest, wait, departure,
        )  # fmt: skip
        return wait, departure, blocked
