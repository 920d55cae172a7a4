"""The load of each pool and region: the work that comes to it, over the work that it can do.

Where dispatch or several pools leave a choice, the work is spread as evenly as any rule could
spread it: the highest load is made as low as it can be, then the next, and so on. That is the
static planning problem (Harrison, 2000). If a load is still 1, no rule keeps the network stable.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simq.core.arrays import Floats

if TYPE_CHECKING:
    from simq.models.stations.topology import Topology

MOST_LEVELS = 20  # of load, each one linear program; lower loads are left as the last one has them
STEEPEST = 1e9  # coefficient that the solver is given. A lower one can only lower the loads


@dataclass(frozen=True)
class Workload:
    """The arrays have an entry for each station class."""

    topology: "Topology"
    entering: Floats
    passed_on: Floats
    work: Floats  # of a server, for each who comes
    region_time: Floats  # in the region, for each who comes
    capacity: dict[str, float]  # of each of the topology's resources
    choosing: Collection[int]  # those whose dispatch may split the customers in any way

    def loads(self) -> dict[str, float]:
        members, rates = (
            self.topology.station_classes,
            self.topology.flows(self.entering, self.passed_on),
        )
        loads = {}
        for name, at in self.topology.resources.items():
            times = self.region_time if name in self.topology.regions else self.work
            loads[name] = sum(float(rates[i]) * float(times[i]) for i in at if rates[i])
            loads[name] /= max(self.capacity[name], 1e-200)
        highest = max(loads.values(), default=0)
        if highest and (self.choosing or any(len(member.pools) > 1 for member in members)):
            return self._spread(min(highest, 1e100))
        return loads

    def _spread(self, unit: float) -> dict[str, float]:
        """The solver wants numbers near 1, so loads are in `unit`s, and flows add up to 1."""
        from scipy.optimize import linprog

        names, (balance, given, use) = list(self.capacity), self._program(unit)
        level, pending = np.zeros(len(names)), np.ones(len(names), bool)
        cost = np.append(np.zeros(use.shape[1]), 1)  # the last unknown is the highest load
        balance = np.column_stack([balance, np.zeros(len(balance))])
        for _ in range(MOST_LEVELS):
            limits = np.column_stack([use, -1.0 * pending])
            best = linprog(cost, limits, level * ~pending, balance, given, method="highs-ds")
            if not best.success:  # rounding may have made the last level a hair too low
                break
            level[pending] = (use @ best.x[:-1])[pending]
            pending &= best.ineqlin.marginals > -1e-9  # a price shows that a load cannot be lower
            if not (pending.any() and best.fun):
                break
        return dict(zip(names, (unit * np.maximum(level, 0)).tolist(), strict=True))

    def _program(self, unit: float) -> tuple[Floats, Floats, Floats]:
        """The equations of balance, their right side, and each resource's load, in the unknowns.

        Those are the flow to each station class, along each way that can be chosen, and to each
        pool that can.
        """
        topology, members = self.topology, self.topology.station_classes
        total, count = float(self.entering.sum()), len(members)
        routing = topology.routing(self.passed_on)
        # An entry for each equation, and for each resource, by its unknown.
        balance: list[dict[int, float]] = []
        use: dict[str, dict[int, float]] = {name: {} for name in self.capacity}
        chosen, unknowns = defaultdict[int, dict[int, float]](dict), count
        for i in self.choosing:
            for class_name, chance in members[i].classes_next.items():
                balance.append({i: -chance * self.passed_on[i]})
                for j in (j for j in members[i].routes if members[j].class_name == class_name):
                    routing[j, i], balance[-1][unknowns] = 0, 1
                    chosen[j][unknowns] = -1.0 * (not members[j].population)
                    unknowns += 1
        for name, at in topology.stations.items():
            work = {i: float(self.work[i]) * total / unit for i in at}
            if name in topology.regions:
                use[name] = {
                    i: float(self.region_time[i]) * total / unit for i in topology.regions[name]
                }
            elif pools := topology.first(name).pools:
                balance.append({i: -amount for i, amount in work.items()})
                for pool in pools:
                    use[pool][unknowns] = balance[-1][unknowns] = 1
                    unknowns += 1
            elif name in use:
                use[name] = work
        traffic = _matrix([chosen[j] for j in range(count)], unknowns)
        traffic[:, :count] = np.eye(count) - routing
        capacity = np.maximum(list(self.capacity.values()), 1e-100)[:, None]
        return (
            np.vstack([traffic, np.maximum(_matrix(balance, unknowns), -STEEPEST)]),
            np.append(self.entering / total, np.zeros(len(balance))),
            np.minimum(np.minimum(_matrix([*use.values()], unknowns), 1e200) / capacity, STEEPEST),
        )


def _matrix(rows: list[dict[int, float]], width: int) -> Floats:
    matrix = np.zeros((len(rows), width))
    for row, entries in zip(matrix, rows, strict=True):
        row[list(entries)] = list(entries.values())
    return matrix
