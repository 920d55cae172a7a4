"""From the tables of the event-list kernel to the series of the metrics."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from simq.arrays import Floats
from simq.events.condense import FATE, sort_out
from simq.events.layout import BALKED, RENEGED, SERVED, UNFINISHED
from simq.events.occupancy import Named, Occupancy, zeros
from simq.monitors.samples import positions
from simq.profile import Profile
from simq.series import REGENERATION, Records, Series, View

HELD = 1 << 18  # observations held back, to put them in order of arrival
_NO_EDGES = np.empty(0)


def monitor(profile: Profile, records: Iterable[Records], view: View) -> Named:
    series = _series(profile, records, view)
    if view.edges is not None:
        return series
    samples = {metric.name for metric in profile.metrics if metric.kind == "samples"}
    return _in_order(series, {*samples, REGENERATION} & {*view.wanted})


def _series(profile: Profile, records: Iterable[Records], view: View) -> Named:
    readers: dict[str, Occupancy | _Stays] = {"events": Occupancy(profile, view)}
    readers |= {table: _Stays(profile, table, view) for table in ("customers", "visits")}
    for table, rows in records:
        if len(rows["customer"]):
            yield from readers[table].add(rows)
    for reader in readers.values():
        yield from reader.finish()


class _Stays:
    """Visits give the metrics of stations, and customers those of classes and of the whole."""

    def __init__(self, profile: Profile, table: str, view: View) -> None:
        self.profile, self.view, self.whole = profile, view, table == "customers"
        self.suffixes = [f"[{n}]" for n in profile.settings["classes" if self.whole else "stations"]]
        self.fates: list[Any] = []

    def add(self, rows: dict[str, Any]) -> Named:
        size, scopes, edges = len(rows["customer"]), len(self.suffixes) or 1, self.view.edges
        entry = rows["arrival" if self.whole else "entry"]
        position = positions(self.profile.axis, rows["customer"], entry)
        fates, admitted = np.empty(size, FATE), np.empty(size, np.int64)
        latest, ends = np.full(scopes, -1), np.zeros(scopes, np.int64)
        count = sort_out(
            position, rows.get("class" if self.whole else "station", zeros(size)),
            rows["outcome"], rows["attempts"], rows["refusals"], rows["wait"],
            _NO_EDGES if edges is None else edges, fates, latest, ends, admitted,
        )  # fmt: skip
        self.fates.append(fates[:count].view(np.int64).copy())
        if sum(map(len, self.fates)) > 2**16 or len(self.fates) > 100:
            yield from self.finish()

        parts = dict(zip(self.suffixes, map(slice, [0, *ends], ends), strict=False))
        if self.whole:
            parts[""] = slice(None)
            yield from _of_arrivals(self.profile, rows, position, self.view.wanted)
        chosen = slice(None) if scopes == 1 and ends[0] == size else admitted[: ends[-1]]
        where = position[chosen]
        for metric in rows.keys() & {"wait", "sojourn", "retry_delay"}:
            values = rows[metric][chosen]
            for suffix, part in parts.items():
                yield metric + suffix, Series(where[part], values[part])

    def finish(self) -> Named:
        """The probabilities so far. A piece gives a 1 and a 0, with how often each was seen."""
        fates = np.concatenate([np.empty(0, np.int64), *self.fates]).view(FATE)
        self.fates = []
        scope, where = fates["scope"].repeat(2), fates["position"].repeat(2)
        flags, outcomes = np.tile([1.0, 0.0], len(fates)), fates["outcomes"].T
        owns = {suffix: np.flatnonzero(scope == i) for i, suffix in enumerate(self.suffixes)}
        owns |= {"": np.arange(len(scope))} if self.whole else {}
        finished = outcomes[:UNFINISHED].sum(axis=0)
        for metric, ones, among in (
            ("delay_probability", fates["delayed"], outcomes[SERVED] + outcomes[RENEGED]),
            ("blocking_probability", fates["refusals"], fates["attempts"]),
            ("loss_probability", finished - outcomes[SERVED], finished),
            ("abandonment_probability", outcomes[RENEGED], finished),
            ("balking_probability", outcomes[BALKED], finished),
        ):
            times = np.empty(len(scope))
            times[::2], times[1::2] = ones, among - ones
            for suffix, own in owns.items():
                if metric + suffix in self.view.wanted:
                    yield metric + suffix, _weighted(where[own], flags[own], times[own], self.view)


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
