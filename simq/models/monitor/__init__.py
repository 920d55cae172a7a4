"""The one monitor of queues, networks and polling systems.

    records -> blocks of columns, each of one scope -> the catalogue's formulas -> series

Kernels record customers in two ways, and each has a reader that makes blocks of them.
"""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from simq.core.profile import Profile
from simq.core.series import REGENERATION, Records, Series, View
from simq.models.monitor.blocks import Wanted

HELD = 1 << 18  # observations held back, to put them in order of arrival

Named = Iterator[tuple[str, Series]]


def monitor(profile: Profile, records: Iterable[Records], view: View) -> Named:
    wanted = Wanted(profile, view)
    if "events" in profile.tables:
        from simq.models.monitor.by_departure import blocks
    else:
        from simq.models.monitor.by_arrival import blocks
    series = (named for block in blocks(profile, records, wanted) for named in wanted.series(block))
    if view.edges is not None or "events" not in profile.tables:
        return series
    samples = {metric.name for metric in profile.metrics if metric.kind == "samples"}
    return _in_order(series, {*samples, REGENERATION} & {*view.wanted})


def _in_order(series: Named, names: Collection[str]) -> Named:
    """Put rows in order of arrival. Only a customer overtaken by over HELD others is misplaced."""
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
