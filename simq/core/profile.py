"""All that analysis needs to know of a model. It is stored with the results, as plain data."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from simq.core.errors import Notice
from simq.core.exact import Exact
from simq.core.series import CONTROLS, Axis, Kind
from simq.core.timetable import Roster
from simq.core.units import Dimension

# A table's columns and their types: float64, int64 or bool. A list stands for a column of names:
# in records it holds int64 indices into the list, and in a trace the names themselves.
Columns = dict[str, Literal["float64", "int64", "bool"] | list[str]]
Unbounded = Literal["none", "some", "all"]

SPLITTING = "splitting"  # the model of a queue under --rare, and the method of its rows


def metric_name(base: str, scope: str) -> str:
    return f"{base}[{scope}]" if scope else base


@dataclass(frozen=True)
class Metric:
    name: str  # `wait`, or `wait[voice]` for one class, queue, group or station
    kind: Kind
    integer: bool = False  # whole numbers only: quantiles of the summary are exact
    probability: bool = False  # its mean lies in [0, 1]
    shown: bool = True  # reported unless --metric chooses
    stored: bool = True  # in the summary; otherwise it is computed from the trace
    fixed: bool = False  # the model rules out any other value: no blocking without a capacity
    exact: Exact = field(default_factory=Exact)
    notices: list[Notice] = field(default_factory=list)  # what the parameters tell: heavy-tail, ...
    # Which observations are sure to grow without limit in a long run. With "some", as under lifo
    # or for all classes together under priority, the mean does and a quantile may not.
    unbounded: Unbounded = "none"
    ceiling: float | None = None  # what it is in a saturated system, and cannot pass
    base: str = ""  # `wait`; by default the name
    scope: str = ""  # `voice`; "" is the whole system
    dimension: Dimension | None = None  # whether its values are times or rates

    def __post_init__(self) -> None:
        object.__setattr__(self, "base", self.base or self.name)

    def with_exact(self, exact: Exact) -> Self:
        """As `dataclasses.replace`, in a tenth of the time: a sweep makes very many of these."""
        metric = object.__new__(type(self))
        vars(metric).update(vars(self), exact=exact)
        return metric


# No metrics of a profile, but summarised like them where they are asked for.
CONTROL_METRICS = [Metric(name, "counts", shown=False) for name in CONTROLS]


@dataclass(frozen=True)
class InputMoments:
    """The means and variances that control variates rest on."""

    gap: float
    gap_variance: float
    service: float
    service_variance: float


@dataclass(frozen=True)
class SlowChange:
    """Something in the config that a run must meet many times before it shows the steady state."""

    what: str  # in the plural: "stays in state 2 of interarrival", "cycles of interarrival"
    every: float  # how much of the run's axis there is for each, on average
    random: bool = True  # False for a schedule, which repeats exactly


@dataclass(frozen=True)
class Profile:
    model: str  # whose monitor turns the records into series
    axis: Axis
    metrics: list[Metric]  # the first is the one that a user most likely wants
    tables: dict[str, Columns]  # of the trace; the first has a row for each observation
    settings: dict[str, Any] = field(default_factory=dict)  # for the monitor; JSON, without inf
    facts: dict[str, float | str] = field(default_factory=dict)  # for `simq check`: load, ...
    notices: list[Notice] = field(default_factory=list)  # about every metric: unstable, ...
    slow_changes: list[SlowChange] = field(default_factory=list)
    cycle: float | None = None  # the time after which all the schedules repeat, if they do
    rosters: dict[str, Roster] = field(default_factory=dict)  # by scope
    terminating: bool = False  # no steady state is sought
    independent: bool = False  # the observations of a run are independent and alike
    ergodic: bool = True  # one long run gives the same as many
    replayed: bool = False  # nothing is random, so every replication is the same
    # Why the regenerative method does not apply. None: the monitor gives the REGENERATION series.
    no_regeneration: str | None = "the model has no regeneration points"
    input_moments: InputMoments | None = None  # if the monitor can give the CONTROLS
    no_controls: str | None = None  # why that of this queue cannot
    can_split: bool = False  # --rare would work
    # Rough costs of one observation, for `simq check` and the limits of a campaign.
    seconds: float = 3e-8
    trace_bytes: float = 40
    time_unit: str | None = None  # of every time and rate, if the config names one

    @property
    def from_file(self) -> bool:
        """Whether the data are a user's own, with no model behind them."""
        return not self.tables

    @property
    def signed(self) -> bool:
        """Whether values may be negative. Those that simq's own models measure never are."""
        return self.from_file or self.model == "plugin"

    @property
    def two_regimes(self) -> bool:
        """Whether a steady state is sought, and a run may settle in either of two."""
        return not self.terminating and any(notice.code == "retry-storm" for notice in self.notices)

    @property
    def scope_kinds(self) -> dict[str, str]:
        """What each name in a metric's brackets is: a station, a pool, a region or a class."""
        places = self.settings.get("stations", [])
        roles = dict(zip(places, self.settings.get("roles", []), strict=False))
        kinds = {name: "station" for name in places if roles.get(name, "service") == "service"}
        kinds |= {name: role for name, role in roles.items() if role in ("pool", "region")}
        return kinds | dict.fromkeys(self.settings.get("classes", []), "class")

    def metric(self, name: str) -> Metric:
        return next(metric for metric in self.metrics if metric.name == name)
