"""From the rows of customers and of cycles to the series of a polling system's metrics."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.compiled.clock import TIE
from simq.models.polling.occupancy import Occupancy
from simq.monitors.samples import indicator, positions
from simq.profile import Profile
from simq.series import REGENERATION, Records, Series, View

Named = Iterator[tuple[str, Series]]


def monitor(profile: Profile, records: Iterable[Records], view: View) -> Named:
    axis, names = profile.axis, list(profile.tables["customers"]["queue"])
    timed = any(m.name in view.wanted for m in profile.metrics if m.kind != "samples")
    occupancy = Occupancy(names, axis, view)
    for table, rows in records:
        if table == "cycles":
            # The time up to an arrival stands at that arrival's position.
            position = rows["end"] * TIE if axis.timed else rows["arrivals"].astype(float)
            yield "cycle_time", Series(position, rows["cycle_time"])
        elif len(rows["arrival"]):
            position = positions(axis, rows["customer"], rows["arrival"])
            yield from _customers(names, position, rows, view)
            if timed:
                occupancy.advance(position, rows)
            if occupancy.full:
                yield from occupancy.series()
    if timed:
        occupancy.finish(profile.settings["drain"])
        yield from occupancy.series()


def _customers(names: list[str], position: Floats, rows: dict[str, Any], view: View) -> Named:
    if REGENERATION in view.wanted:  # with no switchovers, only an empty system serves at once
        yield REGENERATION, Series(position, position).where(rows["wait"] == 0)
    yield "blocking_probability", indicator(position, rows["blocked"], view)
    queue = rows["queue"].astype(np.uint8)  # bytes are sorted by counting
    order = queue.argsort(kind="stable")
    starts = queue.take(order).searchsorted(np.arange(len(names), dtype=np.uint8))
    columns = position, rows["wait"], rows["sojourn"]
    served = rows["turn"].all()
    yield from _waits("", served, *columns, view)
    by_queue = [column.take(order) for column in columns]
    for name, (start, stop) in zip(names, pairwise([*starts, len(order)]), strict=True):
        position, wait, sojourn = (column[start:stop] for column in by_queue)
        yield from _waits(f"[{name}]", served, position, wait, sojourn, view)
        if (metric := f"blocking_probability[{name}]") in view.wanted:
            yield metric, indicator(position, rows["blocked"].take(order[start:stop]), view)


def _waits(
    suffix: str, all_served: bool, position: Floats, wait: Floats, sojourn: Floats, view: View
) -> Named:
    if not all_served:
        served = ~np.isnan(wait)
        position, wait, sojourn = position[served], wait[served], sojourn[served]
    yield "wait" + suffix, Series(position, wait)
    yield "sojourn" + suffix, Series(position, sojourn)
    if "delay_probability" + suffix in view.wanted:
        yield "delay_probability" + suffix, indicator(position, wait > 0, view)
