"""Arrival processes, which every model with customers shares: from gaps to blocks of instants."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simq.config.section import PositiveCount, Problem, Section
from simq.core.arrays import Floats
from simq.core.profile import SlowChange
from simq.core.series import BLOCK, Axis
from simq.core.speed import cached_property
from simq.models.base import CustomerRun
from simq.models.inputs import check_enough, daily_factors, ran_out
from simq.models.limits import MAX_PRESENT, crowded
from simq.variates.distributions import Distribution, Replay, Schedule, Variate
from simq.variates.streams import Streams

MAX_RUN_CUSTOMERS = 1e13  # in one run; beyond it the clock cannot tell one arrival from the next
FEWEST_FOR_A_RATE = 30  # replayed gaps; their mean is then known to about 20%


class Source(Section):
    """The keys of an arrival process."""

    interarrival: Variate | None = None
    batch: Variate | None = None
    sources: Annotated[PositiveCount, Field(le=10**5)] = 1
    phase: Literal["aligned", "random"] = "aligned"

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.interarrival is None:
            for key in self.model_fields_set & {"batch", "sources", "phase"}:
                raise Problem("there are no arrivals here; add interarrival", key)
        elif self.batch is not None:
            if not self.batch.integer:
                raise Problem(
                    "batch sizes must be whole numbers; "
                    "use binomial, geometric, poisson or discrete",
                    "batch",
                )
            if not 1e-6 <= (mean := self.batch.expectation) <= MAX_PRESENT:
                message = f"the mean size is {mean:g}; make it from 1e-6 to {MAX_PRESENT:,}"
                raise Problem(message, "batch")
            check_enough(self.batch, self.interarrival.size, "arrival instants", "batch")
        return self

    def arrivals(self, prefix: str = "", scale: float = 1.0) -> "Arrivals":
        """The process. The prefix, such as "classes.voice.", starts the names of its streams."""
        assert self.interarrival is not None
        phased = self.phase == "random"
        return Arrivals(self.interarrival, self.batch, self.sources, phased, prefix, scale)


@dataclass(frozen=True)
class Arrivals:
    gaps: Distribution
    batch: Distribution | None
    sources: int
    phased: bool
    prefix: str
    scale: float  # of the gaps

    @cached_property
    def rate(self) -> float:
        """Customers for each unit of time."""
        gap = self.gaps.expectation * self.scale
        return self.sources * self.mean_batch / gap if gap else math.inf

    @property
    def single(self) -> bool:
        """Whether customers come one at a time."""
        return self.batch is None or (self.batch.constant and self.batch.expectation == 1)

    @property
    def poisson(self) -> bool:
        return self.gaps.memoryless and self.single

    @property
    def renewal(self) -> bool:
        """Whether the process starts afresh at each arrival instant."""
        sizes_alike = self.batch is None or self.batch.independent
        return self.gaps.independent and sizes_alike and (self.sources == 1 or self.gaps.memoryless)

    @property
    def random(self) -> bool:
        return self.gaps.random or self.phased or (self.batch is not None and self.batch.random)

    @property
    def evenly_spaced(self) -> bool:
        return self.gaps.constant and self.single and self.sources == 1

    @property
    def lasts(self) -> bool:
        """Whether its rate says anything of the long run, as that of a few values does not."""
        size = self.gaps.size
        return size is None or (size >= FEWEST_FOR_A_RATE and self.rate < math.inf)

    @property
    def size(self) -> int | None:
        """How many customers a replay brings, if that is the same in every run."""
        return self._brought(self.gaps.size)

    def within(self, axis: Axis) -> float | None:
        """How many customers a run of this process alone has, if that is known beforehand."""
        if not axis.timed:
            return axis.length
        if not isinstance(self.gaps, Replay) or self.phased:
            return None
        instants = self.gaps.gaps.cumsum() * self.scale
        return self._brought(int(instants.searchsorted(axis.length * (1 - 1e-9))))

    def _brought(self, epochs: int | None) -> int | None:
        if isinstance(self.batch, Replay):
            return self.sources * int(self.batch.gaps[:epochs].sum())
        if epochs is None or (self.batch is not None and self.batch.random):
            return None
        return self.sources * epochs * int(self.mean_batch)

    @property
    def starts_with_gap(self) -> bool:
        """Whether the time up to the first arrival is a gap like any other."""
        stamped = isinstance(self.gaps, Replay) and self.gaps.holds_instants
        stamped = stamped and getattr(self.gaps, "origin", None) is None
        return not (stamped or self.phased)

    @property
    def mean_batch(self) -> float:
        return 1.0 if self.batch is None else self.batch.expectation

    def instants(self, streams: Streams, block: int = BLOCK) -> Iterator[Floats]:
        """Each customer's arrival, in order, in blocks of about that size; some may be empty."""
        epochs = min(block / self.mean_batch, 2 * BLOCK)  # most batches may be empty
        each = max(int(epochs / self.sources), min(self.sources, 32))
        copies = [self._copy(streams, i, each) for i in range(self.sources)]
        return copies[0] if self.sources == 1 else _merge(copies)

    def _copy(self, streams: Streams, number: int, block: int) -> Iterator[Floats]:
        suffix = f"[{number + 1}]" if number else ""
        epochs = self._epochs(streams, suffix, block)
        if self.batch is None:
            yield from epochs
            return
        sizes = self.batch.sampler(streams[f"{self.prefix}batch{suffix}"])
        for instants in epochs:
            counts = sizes(len(instants))
            if counts.sum() > 2 * MAX_PRESENT:
                raise crowded()
            yield np.repeat(instants[: len(counts)], counts.astype(np.int64))
            if len(counts) < len(instants):
                raise ran_out(self.batch, f"{self.prefix}batch")

    def _epochs(self, streams: Streams, suffix: str, block: int) -> Iterator[Floats]:
        """The instants at which one source's batches come."""
        from simq.kernels.clock import accumulate

        if isinstance(self.gaps, Replay) and self.gaps.holds_instants and not self.phased:
            for start in range(0, self.gaps.size, block):  # as given, not summed again from gaps
                yield self.gaps.instants[start : start + block] * self.scale + 0.0  # never -0.0
            return
        stream = streams[f"{self.prefix}interarrival{suffix}"]
        if isinstance(self.gaps, Schedule) and self.gaps.factor:
            draw = self.gaps.daily_sampler(stream, daily_factors(self.gaps.factor, streams))
        else:
            draw = self.gaps.sampler(stream)
        # A Poisson process has no phase: it is in its steady state from the start.
        shift = self.phased and not self.gaps.memoryless
        clock = np.zeros(2)
        while len(instants := draw(block)):
            if self.scale != 1:
                instants *= self.scale
            if shift:
                instants[0] *= streams[f"{self.prefix}phase{suffix}"].random()
                shift = False
            accumulate(instants, clock)
            if instants[-1] == math.inf:  # an endless gap: no more arrivals
                yield instants[instants < math.inf]
                return
            yield instants


def _merge(copies: list[Iterator[Floats]]) -> Iterator[Floats]:
    """Several sorted sequences as one. Instants up to the earliest last one in hand are safe."""
    held = np.empty(0)
    reached = np.zeros(len(copies))
    while reached.min() < math.inf:
        parts = [held]
        # Extending every copy that lags keeps the rounds few when there are many copies.
        for i in np.flatnonzero(reached <= np.median(reached[reached < math.inf])):
            block = next(copies[i], None)
            if block is None:
                reached[i] = math.inf
            elif len(block):
                reached[i] = block[-1]
                parts.append(block)
        held = np.sort(np.concatenate(parts))
        safe = int(np.searchsorted(held, reached.min(), side="right"))
        yield held[:safe]
        held = held[safe:]


def drawn_once(processes: list[Arrivals]) -> bool:
    """Whether a run keeps something that it drew once: the phases of sources, or a day's factor."""
    periodic = [process for process in processes if process.gaps.constant]
    one_day = any(
        isinstance(p.gaps, Schedule) and p.gaps.factor and not p.gaps.repeat for p in processes
    )
    return one_day or (sum(p.sources for p in periodic) > 1 and any(p.phased for p in periodic))


def slow_changes(processes: list[Arrivals]) -> list[SlowChange]:
    """Of the arrival rates, in units of time."""
    changes = []
    for process in processes:
        for change in process.gaps.slow_changes():
            # Each source has a chain of its own, but all follow the one clock.
            every = (
                change.every * process.scale / (process.sources if process.gaps.stationary else 1)
            )
            what = f"{change.what} of {process.prefix}interarrival"
            changes.append(SlowChange(what, every, change.random))
    return changes


def schedules(processes: list[Arrivals]) -> list[tuple[float, bool]]:
    """The length of each schedule of rates, and whether it repeats."""
    timed = [(p.gaps, p.scale) for p in processes if isinstance(p.gaps, Schedule)]
    return [(gaps.length * scale, gaps.repeat) for gaps, scale in timed]


def service_changes(service: Distribution, rate: float) -> list[SlowChange]:
    """In units of time, with so many customers in each. The chain runs only during services."""
    busy = max(rate * service.expectation, 1e-100)
    return [
        replace(change, what=f"{change.what} of service", every=change.every / busy)
        for change in service.slow_changes()
        if rate
    ]


def on_axis(changes: list[SlowChange], axis: Axis, rate: float) -> list[SlowChange]:
    """The same, measured in the run's unit. So many customers come in a unit of time."""
    return [replace(c, every=c.every * (1 if axis.timed else min(rate, 1e100))) for c in changes]


def customer_axis(run: CustomerRun, processes: list[Arrivals]) -> Axis:
    """The axis of a run with these arrivals. Raises a Problem if it could not be run."""
    sizes = [process.size for process in processes]
    replays = [p.gaps.gaps * p.scale for p in processes if isinstance(p.gaps, Replay)]
    total = sum(size or 0 for size in sizes) if None not in sizes else None
    extent = run.extent()
    if extent is None:
        if len(replays) < len(processes):
            raise Problem("the length is missing; add run: {customers: 10000}, or time", "run")
        last = max(float(gaps.sum()) for gaps in replays) * (1 + 1e-9) or 1e-9
        extent = ("customers", total) if total else ("time", last)
        run.check_warmup(*extent, "run")
    unit, length = extent
    if unit == "customers" and total is not None and total < length:
        message = f"the replayed arrivals end after {total:,}; ask for no more, or leave run out"
        raise Problem(message, "run", "customers")
    expected = length
    if unit == "time":
        expected = sum(min(p.rate * length, _most(p)) for p in processes)
    if expected == math.inf:
        raise Problem(
            "every gap between arrivals is 0, so the clock never reaches this time; "
            "make the gaps longer",
            "run",
            unit,
        )
    if expected > MAX_RUN_CUSTOMERS:
        message = f"that is {expected:.3g} customers; the limit is {MAX_RUN_CUSTOMERS:g} a run"
        raise Problem(message, "run", unit)
    return run.axis(unit, length, expected / length)


def _most(process: Arrivals) -> float:
    if process.gaps.size is None:
        return math.inf
    return process.size or process.gaps.size * process.sources * process.mean_batch
