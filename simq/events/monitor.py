"""From the tables of the event-list kernel to the series of the metrics."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.events.condense import FATE, sort_out
from simq.events.occupancy import Named, Occupancy
from simq.monitors.samples import positions
from simq.profile import Profile
from simq.series import REGENERATION, Records, Series, View

HELD = 1 << 18  # observations held back, to put them in order of arrival
_NO_EDGES = np.empty(0)


def monitor(profile: Profile, records: Iterable[Records], view: View) -> Named:
    occupancy = Occupancy(profile, view)
    samples = {metric.name for metric in profile.metrics if metric.kind == "samples"}

    def series() -> Named:
        for table, rows in records:
            if table == "events":
                yield from occupancy.add(rows)
            elif len(rows["customer"]):
                yield from _of_stays(profile, table, rows, view)
        yield from occupancy.finish()

    if view.edges is None:
        return _in_order(series(), {*samples, REGENERATION} & {*view.wanted})
    return series()


def _of_stays(profile: Profile, table: str, rows: dict[str, Any], view: View) -> Named:
    """Visits give the metrics of stations, and customers those of classes and of the whole."""
    size, visits = len(rows["customer"]), table == "visits"
    position = positions(profile.axis, rows["customer"], rows["entry" if visits else "arrival"])
    names = profile.settings["stations" if visits else "classes"]
    scope = rows["station" if visits else "class"] if names else np.zeros(size, np.int64)
    fates, admitted = np.empty(size, FATE), np.empty(size, np.int64)
    latest, ends = np.full(len(names) or 1, -1), np.zeros(len(names) or 1, np.int64)
    count = sort_out(
        position, scope, rows["outcome"], rows["attempts"], rows["refusals"], rows["wait"],
        _NO_EDGES if view.edges is None else view.edges, fates, latest, ends, admitted,
    )  # fmt: skip
    fates, admitted = fates[:count], admitted[: ends[-1]]

    suffixes = [f"[{name}]" for name in names]
    parts = [slice(*pair) for pair in zip([0, *ends], ends[: len(names)], strict=False)]
    if not visits:
        suffixes, parts = [*suffixes, ""], [*parts, slice(None)]
        yield from _of_arrivals(profile, rows, position, view.wanted)
    where = position.take(admitted)
    for metric in rows.keys() & {"wait", "sojourn", "retry_delay"}:
        values = rows[metric].take(admitted)
        for suffix, part in zip(suffixes, parts, strict=True):
            yield metric + suffix, Series(where[part], values[part])

    # Each piece gives two observations: a 1 and a 0, with how often each was seen.
    scope, where = fates["scope"].repeat(2), fates["position"].repeat(2)
    flags = np.tile([1.0, 0.0], count)
    owns = [
        np.flatnonzero(scope == i) if suffix else slice(None) for i, suffix in enumerate(suffixes)
    ]
    served, finished = fates["served"], fates["finished"]
    for metric, ones, among in (
        ("delay_probability", fates["delayed"], served + fates["reneged"]),
        ("blocking_probability", fates["refusals"], fates["attempts"]),
        ("loss_probability", finished - served, finished),
        ("abandonment_probability", fates["reneged"], finished),
        ("balking_probability", fates["balked"], finished),
    ):
        times = np.empty(2 * count)
        times[::2], times[1::2] = ones, among - ones
        for suffix, own in zip(suffixes, owns, strict=True):
            if metric + suffix in view.wanted:
                yield metric + suffix, _weighted(where[own], flags[own], times[own], view)


def _weighted(position: Floats, value: Floats, times: Floats, view: View) -> Series:
    if view.edges is None:
        return Series(position.repeat(times.astype(int)), value.repeat(times.astype(int)))
    return Series(position, value, times)


def _of_arrivals(
    profile: Profile, rows: dict[str, Any], position: Floats, wanted: Collection[str]
) -> Named:
    gaps = Series(position, rows["interarrival"])
    yield (
        "interarrival",
        gaps if profile.settings["first_gap"] else gaps.where(rows["customer"] > 1),
    )
    if not any(name == REGENERATION or name.endswith(("_seen", "_delayed")) for name in wanted):
        return
    found = Series(position, rows["found"].astype(float))
    queue = Series(position, np.maximum(found.value - profile.settings["servers"][0], 0))
    delayed = rows["wait"] > 0
    yield "in_system_seen", found
    yield "queue_length_seen", queue
    yield "wait_delayed", Series(position, rows["wait"]).where(delayed)
    yield "sojourn_delayed", Series(position, rows["sojourn"]).where(delayed)
    yield "queue_length_delayed", queue.where(delayed)
    yield REGENERATION, found.where(found.value == 0)


def _in_order(series: Named, names: Collection[str]) -> Named:
    """Rows come as customers leave. Only one who is overtaken by very many stays out of order."""
    held = {name: Series(np.empty(0), np.empty(0)) for name in names}
    for name, block in series:
        if name not in held:
            yield name, block
            continue
        position = np.concatenate([held[name].position, block.position])
        value = np.concatenate([held[name].value, block.value])
        order = position.argsort(kind="stable")
        ready, kept = order[:-HELD], order[-HELD:]
        held[name] = Series(position[kept], value[kept])
        yield name, Series(position[ready], value[ready])
    yield from held.items()
