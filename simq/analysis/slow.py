"""Whether runs are long enough for what the config says will change slowly.

The data cannot show a burst that never came, so this uses the config alone.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from simq.analysis import thresholds
from simq.core.errors import Notice
from simq.core.profile import Profile, SlowChange
from simq.core.series import Axis


class Shortfall(NamedTuple):
    factor: float  # by which the runs should be longer; or more, if they are terminating
    notice: Notice


def shortfall(profile: Profile, axis: Axis, runs: int) -> Shortfall | None:
    """The worst, if there is any."""
    found = (s for change in profile.slow_changes for s in _of(change, profile, axis, runs))
    return max(found, default=None)


def _of(change: SlowChange, profile: Profile, axis: Axis, runs: int) -> Iterator[Shortfall]:
    seen = (axis.length - axis.warmup) / change.every
    if change.random:
        wanted = max(thresholds.STAYS / runs, 0 if profile.terminating else thresholds.STAYS_A_RUN)
    elif profile.terminating or (axis.timed and axis.warmup and math.isclose(seen, round(seen))):
        return  # whole cycles weigh every part of the cycle rightly
    else:
        wanted = thresholds.CYCLES_A_RUN
    if not seen < wanted:
        return
    factor = wanted / max(seen, 1e-100)
    times = f"{math.ceil(factor):,}" if factor < 1e9 else f"{factor:.0e}"
    fix = f"make the runs {times} times as long, or use --precision"
    if profile.terminating:
        fix = f"make {times} times as many runs"
    elif not change.random:
        fix = f"make the runs {times} times as long, or set run.terminating to study one as it is"
    count = f"{seen:.2g}" if seen < 10 else f"{seen:.0f}"
    cause = f"a run is expected to see {count} {change.what}, which is too few"
    yield Shortfall(factor, Notice("short-run", f"{cause}; {fix}"))
