"""The config of a network."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simq.config.section import Name, Problem
from simq.core.series import Axis
from simq.models.arrivals import MAX_RUN_CUSTOMERS, customer_axis
from simq.models.network.keys import MAX_STATIONS, Region, RoutedStation
from simq.models.network.names import check_names
from simq.models.network.routes import connect
from simq.models.stations.event_model import EventModel
from simq.models.stations.staff import Pool
from simq.models.stations.topology import Topology
from simq.models.theory.fifo import Results
from simq.models.theory.networks import network_results


class Network(EventModel):
    stations: Annotated[dict[Name, RoutedStation], Field(min_length=1, max_length=MAX_STATIONS)]
    pools: Annotated[dict[Name, Pool], Field(min_length=1, max_length=200)] | None = None
    regions: Annotated[dict[Name, Region], Field(min_length=1)] | None = None

    misplaced = EventModel.misplaced | dict.fromkeys(
        ("servers", "breakdowns", "answer_within", "retry", "patience", "timeout", "count"),
        "under one of the stations",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.stations, self.pools or {}, self.regions or {})
        self.check_for_event_list()
        _ = self.axis  # building it checks the routes and the run
        return self

    @cached_property
    def topology(self) -> Topology:
        topology = connect(self.stations, self.pools or {}, self.regions or {})
        if topology.closed and self.utilization:
            message = "the population sets the load of a closed network; leave it out"
            raise Problem(message, "utilization")
        return topology.at_utilization(self.utilization)

    @cached_property
    def axis(self) -> Axis:
        topology = self.topology
        if not topology.closed:
            return customer_axis(self.run, topology.processes)
        if not (extent := self.run.extent()):
            raise Problem("the length is missing; add run: {customers: 10000}, or time", "run")
        density = self.rate if extent[0] == "time" else 1
        if density * extent[1] > MAX_RUN_CUSTOMERS:
            message = f"that may be more than the limit of {MAX_RUN_CUSTOMERS:g} customers a run"
            raise Problem(f"{message}; shorten the run, or lengthen the services", "run", extent[0])
        return self.run.axis(*extent, density)

    @property
    def rate(self) -> float:
        return super().rate + (self._most_trips() if self.topology.closed else 0)

    def _most_trips(self) -> float:
        """A bound on the trips in a unit of time, from the asymptotic bounds of closed networks.

        N customers whose trip needs the work D make at most N / D, and no more than the bottleneck.
        """
        topology, most = self.topology, 0.0
        visits = topology.flows(
            np.array([member.population > 0 for member in topology.station_classes], float)
        )
        for members in topology.trips.values():
            own = [(topology.station_classes[i], float(visits[i])) for i in members if visits[i]]
            if size := sum(member.population for member, _ in own):
                work = [member.work * v for member, v in own]
                slowest = max(
                    w / max(x.station.mean_servers * x.copies, 1e-100)
                    for w, (x, _) in zip(work, own, strict=True)
                )
                most += 1 / max(sum(work) / size, slowest, 1e-200)
        return most

    def exact_results(self) -> Results:
        return network_results(self.topology, self.features, self.stability)


MODEL = Network
