"""Deadlock: customers who each wait for others of them, so that none can ever move.

They stay so, and so a look now and then finds every deadlock, and the kernel need know nothing of
it. Who is stuck is a question for wait_graph.py.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from simq.core.errors import RunError
from simq.kernels.events.rows import REGION
from simq.kernels.events.state import CANCELLATION, HOLDING, NIL, WAITING, State
from simq.models.stations.pending import pending_events
from simq.models.stations.topology import Topology

if TYPE_CHECKING:
    from simq.models.stations.wait_graph import WaitGraph

# For each customer present, so many events pass before the next look: after a glance at who has
# waited long, and after a search of the graph. Or a long line would take all the time.
AFTER_GLANCE, AFTER_SEARCH = 1, 30
OVERHEAD = 1000  # a search takes as long as if so many more were present


class Deadlock(RunError):
    instant: float


class DeadlockWatch:
    def __init__(self, state: State, topology: Topology) -> None:
        stations, batches, self.topology = state.stations, state.stations["batch"], topology
        may_not_fill = (batches["least"] > 1) & (batches["timeout"] == math.inf)
        self.possible = bool(
            (stations["holds"] | (stations["role"] == REGION) | may_not_fill).any()
        )
        self.looked, self.next_look = 0.0, 0

    def check(self, state: State, at_once: bool = False) -> None:
        """Raise a Deadlock if it keeps a customer of the run from ending."""
        run = np.asarray(state.run)  # the same memory, but quicker to read from Python
        if not (self.possible and run["awaited"]):
            return
        if not at_once and run["sequence"] < self.next_look:
            return
        customers = state.customers[: run["customers_used"] + 1]
        before, self.looked = self.looked, float(run["now"])
        self.next_look = run["sequence"] + AFTER_GLANCE * run["present"]
        if not (_waits(customers) & (at_once | (customers["since"] <= before))).any():
            return
        if run["filling"] != NIL or len(pending_events(state, CANCELLATION)):
            return  # a batch that is half started would seem stuck, as would the tasks to cancel
        from simq.models.stations.wait_graph import WaitGraph

        self.next_look = run["sequence"] + AFTER_SEARCH * (run["present"] + OVERHEAD)
        graph = WaitGraph(state, self.topology)
        if (customers["total"]["customer"][graph.stuck] <= run["last"]).any():
            raise self._error(graph)

    def _error(self, graph: "WaitGraph") -> Deadlock:
        """Of the earliest knot. Without one, a batch is the cause and not an effect."""
        if knots := [graph.customers[knot] for knot in graph.knots()]:
            knot = min((k[_waits(k)] for k in knots), key=lambda k: k["since"].max())
            cause = f"customers at {self._places(knot)} wait for each other"
            fix = "raise the limit of a region"
            if (knot["stage"] == HOLDING).any():
                cause = f"customers at {self._places(knot)} wait for each other's places"
                fix = "raise a capacity, or set when_full: lose"
        else:
            short = np.intersect1d(np.concatenate([*graph.short.values()]), graph.stuck)
            held = graph.stuck[graph.customers["stage"][graph.stuck] == HOLDING]
            knot, places = graph.customers[[*short, *held]], self._places(graph.customers[short])
            cause = f"customers at {places} wait for a full batch, and no more can get there"
            fix = "give the service_batch a timeout or a lower min, or let more customers in"
        instant = float(knot["since"].max())
        error = Deadlock(f"deadlock at time {instant:.6g}: {cause}; {fix}")
        error.instant = instant
        return error

    def _places(self, customers: Any) -> str:
        labels = [*self.topology.staff]
        at = (labels[i].partition(".")[0] for i in np.unique(customers["visit"]["station"]))
        *others, last = dict.fromkeys(name or "the queue" for name in at)
        return " and ".join(filter(None, [", ".join(others), last]))


def _waits(customers: Any) -> Any:
    return (customers["stage"] == HOLDING) | (customers["stage"] == WAITING)
