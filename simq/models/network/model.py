"""The config of a network."""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simq.config.section import Name, PositiveCount, Probability, Problem, Section
from simq.errors import suggest
from simq.models.arrivals import MAX_CUSTOMERS, customer_axis
from simq.models.network.exact import network_results
from simq.models.network.routes import connect
from simq.models.queue.exact import Results
from simq.models.queue.general import EventModel
from simq.models.queue.lanes import Lanes
from simq.models.queue.station import CustomerClass, Station
from simq.series import Axis


class Routed(Section):
    routing: dict[Name, Probability] | None = None  # the rest leave
    population: PositiveCount | None = None  # they start here, and each return ends a trip

    @model_validator(mode="after")
    def _at_most_everyone(self) -> Self:
        if (total := math.fsum((self.routing or {}).values())) > 1 + 1e-9:
            message = f"the probabilities add up to {total:.10g}; make them add up to 1 at most"
            raise Problem(message, "routing")
        return self


class RoutedClass(CustomerClass, Routed):
    pass


class RoutedStation(Station, Routed):
    classes: Annotated[dict[Name, RoutedClass], Field(min_length=1)] | None = None  # type: ignore[assignment]


class Network(EventModel):
    stations: Annotated[dict[Name, RoutedStation], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        classed = any(station.classes for station in self.stations.values())
        for name, station in self.stations.items():
            for key in ("interarrival", "initial", "population"):
                if classed and getattr(station, key):
                    message = "with classes, every customer has one; move this into a class"
                    raise Problem(message, "stations", name, key)
            for keys, demand in station.demands().items():
                if keys and keys[-1] in self.stations:
                    message = "a station has this name too, so metrics would clash; rename one"
                    raise Problem(message, "stations", name, *keys)
                for target in getattr(demand, "routing", None) or ():
                    if target not in self.stations:
                        message = (
                            f'there is no station "{target}"; {suggest(target, self.stations)}'
                        )
                        raise Problem(message, "stations", name, *keys, "routing", target)
        self.check_lanes()
        _ = self.axis
        return self

    @cached_property
    def lanes(self) -> Lanes:
        lanes = connect(dict(self.stations))
        if lanes.closed and self.utilization:
            message = "the population sets the load of a closed network; leave it out"
            raise Problem(message, "utilization")
        return lanes.at_utilization(self.utilization)

    @cached_property
    def axis(self) -> Axis:
        lanes = self.lanes
        if not lanes.closed:
            return customer_axis(self.run, lanes.processes)
        if not (extent := self.run.extent()):
            raise Problem("the length is missing; add run: {customers: 10000}, or time", "run")
        density = self._most_trips() + float(lanes.entering.sum()) if extent[0] == "time" else 1
        if density * extent[1] > MAX_CUSTOMERS:
            message = f"that may be more than the limit of {MAX_CUSTOMERS:g} customers a run"
            raise Problem(f"{message}; shorten the run, or lengthen the services", "run", extent[0])
        return self.run.axis(*extent, density)

    def _most_trips(self) -> float:
        """In a unit of time: each population is held back by its size, or by its bottleneck."""
        lanes, most = self.lanes, 0.0
        visits = lanes.flows(np.array([lane.population > 0 for lane in lanes.lanes], float))
        for members in lanes.classes.values():
            own = [(lanes.lanes[i], float(visits[i])) for i in members if visits[i]]
            if size := sum(lane.population for lane, _ in own):
                work = [lane.service.expectation * v for lane, v in own]
                slowest = max(w / x.station.servers for w, (x, _) in zip(work, own, strict=True))
                most += 1 / max(sum(work) / size, slowest, 1e-200)
        return most

    def visits(self) -> float:
        entering = np.array([bool(x.population or x.arrivals) for x in self.lanes.lanes], float)
        served = np.array([1.0 if lane.lossless else 0.99 for lane in self.lanes.lanes])
        return float(self.lanes.flows(entering / entering.sum(), served).sum())

    def exact_results(self) -> Results:
        return network_results(self.lanes)
