"""The end of a drained run in which some customers can never leave."""

from collections.abc import Iterable, Iterator
from typing import Any

from simq.core.errors import Notice
from simq.core.profile import Profile
from simq.core.series import Records
from simq.kernels.clock import TIE
from simq.kernels.events.rows import SHIFTS
from simq.models.stations.records import records_of, rows_of


def without_idle_end(
    items: Iterable[Records | Notice], profile: Profile
) -> Iterator[Records | Notice]:
    """Leave out the shifts and breakdowns after the run's end, once no customer moves any more.

    They go on until the run gives up. That time would count in the averages of a drained run.
    """
    end = profile.axis.length if profile.axis.timed else 0.0
    held: list[Any] = []
    for item in items:
        if isinstance(item, Notice) or item.table != "events":
            yield item
            continue
        rows = rows_of(item, profile)
        end = rows["time"][rows["event"] < SHIFTS].max(initial=end)
        if kept := rows["time"].searchsorted(end * TIE, "right"):
            yield from (records_of("events", part, profile) for part in [*held, rows[:kept]])
            held = []
        held += [rows[kept:]] if kept < len(rows) else []
