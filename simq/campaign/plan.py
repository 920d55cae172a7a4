"""The points of a campaign, with what each will cost."""

import shutil
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from simq.analysis.periods import periods_of
from simq.analysis.slow import shortfall
from simq.campaign.revisions import digest_of, versions_of
from simq.core.derived import Derived
from simq.core.errors import InputError, Notice
from simq.core.profile import CONTROL_METRICS, Metric, Profile
from simq.core.speed import cached_property
from simq.core.text import duration, size
from simq.models.base import Model
from simq.storage.results.manifest import Entry
from simq.storage.results.upgrades import Versions
from simq.storage.summary.periods import Periods
from simq.storage.summary.slicing import Slicing

MAX_RUNS = 10**7
MAX_SECONDS = 366 * 86_400  # of one core

_slicing_of = lru_cache(maxsize=64)(Slicing.of)  # the points of a sweep often have the same axis


@dataclass(frozen=True, eq=False)
class Planned:
    parameters: dict[str, Any]
    model: Model
    profile: Profile
    replications: int
    discarded: int = 0
    sequential: bool = False
    stored_as: str | None = None  # the digest that an earlier simq gave these same runs
    derived: Derived = field(default_factory=Derived)
    every: tuple[str | float, str | float | None] | None = None  # --every and --cycle
    controls: bool = False  # its runs are to store control variates, which are no part of its key

    @cached_property
    def reported(self) -> Profile:
        """The profile as an analysis has it, with the derived metrics."""
        return self.derived.added_to(self.profile)

    @cached_property
    def config(self) -> dict[str, Any]:
        """The resolved config, less what changes no run's numbers."""
        return self.model.model_dump(exclude={"replications"}, exclude_none=True)

    @cached_property
    def versions(self) -> Versions:
        return versions_of(self.model, self.profile)

    @cached_property
    def digest(self) -> str:
        return self.stored_as or digest_of(self.config, self.versions)

    @cached_property
    def slicing(self) -> Slicing:
        return _slicing_of(self.profile.axis)

    @cached_property
    def periods(self) -> Periods | None:
        """By which its runs are summarised as well. They are no part of the point's key."""
        return self.every and periods_of(self.profile, self.profile.axis, *self.every)

    @cached_property
    def stored(self) -> list[Metric]:
        """What its runs' summaries hold."""
        return [m for m in self.profile.metrics if m.stored] + CONTROL_METRICS * self.controls

    @cached_property
    def slices(self) -> int:
        """Of one metric in one run, in both summaries."""
        return len(self.slicing) + (len(self.periods) * self.periods.batches if self.periods else 0)

    def entry(self) -> Entry:
        runs = self.replications, self.discarded, self.sequential
        derived = self.derived.texts, self.derived.constants
        return Entry(self.parameters, self.digest, self.model.seed, *runs, self.versions, *derived)

    def seconds(self, trace: str) -> float:
        """Roughly, for one run on one core."""
        writing = {"none": 0, "parquet": 1e-9, "csv": 1e-8}[trace] * self.profile.trace_bytes
        fixed = 5e-5 * len(self.profile.metrics) + (1e-3 if writing else 0)
        return fixed + self.profile.axis.observations * (self.profile.seconds + writing)

    def bytes(self, trace: str) -> float:
        """Roughly, for one run."""
        observations = self.profile.axis.observations
        stored = len(self.stored)
        summary = stored * (30 * self.slices + min(observations, 120_000) * (1 + bool(self.every)))
        traced = {"none": 0, "parquet": 1, "csv": 2.5}[trace]
        return summary + traced * (4096 + observations * self.profile.trace_bytes)


def check_limits(plan: list[Planned]) -> None:
    if (runs := sum(point.replications for point in plan)) > MAX_RUNS:
        fix = "ask for fewer replications or points"
        raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}; {fix}")
    seconds = sum(point.replications * point.seconds("none") for point in plan)
    if seconds > MAX_SECONDS:
        cost = f"this would take one core about {duration(seconds)}, and the limit is a year"
        raise InputError(f"{cost}; ask for shorter runs, or fewer")


class NoRoom(InputError):
    """What is asked for will not fit on the disk."""


def check_room(folder: Path, needed: float, trace: str) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        fix = "use --trace none, or another disk with --out"
        fix = "ask for fewer runs, or use another disk with --out" if trace == "none" else fix
        raise NoRoom(f"{folder}: about {size(needed)} are needed and {size(free)} are free; {fix}")


def outline(plan: list[Planned], trace: str, notices: list[Notice]) -> dict[str, Any]:
    """The plan as plain data, for `simq check`."""
    needed = sum(point.replications * point.bytes(trace) for point in plan)
    foreseen = [_foreseen(point) for point in plan]
    notices = [*notices, *chain.from_iterable(foreseen)]
    try:
        check_room(Path("results"), needed, trace)
    except NoRoom as error:  # no error yet: the campaign may be meant for another disk
        notices.append(Notice("no-room", str(error)))
    scopes = {name: kind for point in plan for name, kind in point.profile.scope_kinds.items()}
    return {
        "format": 1,
        "points": [*map(_point_outline, plan, foreseen)],
        **({"time_unit": unit} if (unit := plan[0].profile.time_unit) else {}),
        **({"scopes": scopes} if scopes else {}),
        "runs": sum(point.replications for point in plan),
        "seconds": sum(point.replications * point.seconds(trace) for point in plan),
        "bytes": round(needed),
        "warnings": [notice._asdict() for notice in dict.fromkeys(notices)],
    }


def _foreseen(point: Planned) -> list[Notice]:
    """The warnings that the config alone gives cause for."""
    notices = list(point.profile.notices)
    if slow := shortfall(point.profile, point.profile.axis, point.replications):
        notices.append(slow.notice)
    notices += [notice for metric in point.profile.metrics for notice in metric.notices]
    return list(dict.fromkeys(notices))


def _point_outline(point: Planned, notices: list[Notice]) -> dict[str, Any]:
    axis, shown = point.profile.axis, [m for m in point.reported.metrics if m.shown]
    return {
        "parameters": point.parameters,
        "replications": point.replications,
        "unit": axis.unit,
        "length": axis.length,
        "warmup": "auto" if axis.auto_warmup else axis.warmup,
        "facts": point.profile.facts,
        "exact": {m.name: m.exact.mean for m in shown if m.exact.mean is not None},
        "warnings": [notice._asdict() for notice in notices],
    }
