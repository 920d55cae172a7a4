"""The catalogue of metrics of queues, networks and polling systems. A new one is one entry.

A formula's parameters name the columns that it needs. For samples, those are of a customer or a
visit: `customer`, `wait`, `sojourn`, `retry_delay`, `interarrival`, `admitted`, `outcome`,
`attempts`, `refusals`, `answered`, `found`, `found_empty`, and the fields of a `LONG_VISIT`.
Over time they are `waiting`, `serving`, `departures`, those of them that are `timely`, and the
servers `busy`, `on_duty`, `planned` and `down`. Any formula may also take the most `servers` that
there are, and `first_gap`. Where all rows of a column have one value, it may come as one number.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from simq.core.errors import Notice
from simq.core.exact import Exact
from simq.core.profile import Metric, Unbounded, metric_name
from simq.core.series import REGENERATION, Kind
from simq.core.units import Dimension
from simq.kernels.events.rows import (
    BALKED,
    CANCELLED,
    IN_TIME,
    NO_LIMIT,
    RENEGED,
    SERVED,
    UNFINISHED,
)


class Scope(NamedTuple):
    """What a metric is about, and what the config tells of it: the whole, a station or a class."""

    name: str = ""
    label: str = ""  # in the names of its metrics, if that is not its name
    only: tuple[str, ...] | None = None  # its metrics, if most mean nothing for it
    servers: float = math.inf  # inf if they are unlimited, or those of several stations
    single: bool = False  # the whole of a model with one station
    hidden: bool = False  # reported only if asked for, as is a class at one station
    polled: bool = False
    shares: bool = False  # a class whose customers have no server to themselves
    mixes: bool = False  # a class whose customers share batches with others
    walks: bool = False  # the server never stays to wait for a customer
    cycles: bool = False
    queues: bool = True
    refuses: bool = False
    loses: bool = False
    reneges: bool = False
    balks: bool = False
    retries: bool = False
    answers: bool = False  # a time is set within which service should start
    holds: bool = False  # some are held after their service
    batches: bool = False
    joins: bool = False
    times_out: bool = False
    shifts: bool = False  # this and the next are of a station as a whole
    breakdowns: bool = False
    constant_gaps: bool = False
    constant_sojourn: bool = False
    constant_number: bool = False
    unbounded_wait: Unbounded = "none"
    unbounded_number: bool = False
    # Moments of these orders and above are infinite, in whatever can reach the scope.
    gap_tail: float = math.inf
    service_tail: float = math.inf
    unlimited: bool = False  # some line can grow without limit


Formula = Callable[..., Any]
Rule = Callable[[Scope], bool]


def _never(scope: Scope) -> bool:
    return False


def _always(scope: Scope) -> bool:
    return True


@dataclass(frozen=True)
class Definition:
    """A probability among samples is a count over a count: its `value` over its `among`."""

    name: str
    kind: Kind
    value: Formula
    among: Formula | None = None  # which rows have a value; over time, how much each counts
    probability: bool = False
    stored: bool = True
    table: str | None = None  # unless it is the usual one of its kind
    whole_numbers: Rule = _never
    absent: Rule = _never
    fixed: Rule = _never
    ceiling: Callable[[Scope], float] = lambda scope: math.inf  # its value under saturation
    # What it rises and falls with. That decides which heavy tail reaches it, and whether it is
    # unbounded under overload.
    follows: Literal["gaps", "service", "wait", "number", "refusals"] = "service"


def _admitted(admitted: Any) -> Any:
    return admitted


def _delayed(wait: Any) -> Any:
    return wait > 0


def _finished(outcome: Any) -> Any:
    return outcome != int(UNFINISHED)  # a plain int leaves the outcomes in single bytes


def _queue_found(found: Any, servers: int) -> Any:
    return np.maximum(found.astype(float) - servers, 0)


def _no_line(scope: Scope) -> bool:
    return not scope.queues


def _share(name: str, ones: Formula, among: Formula, **rules: Any) -> Definition:
    return Definition(name, "samples", ones, among, True, whole_numbers=_always, **rules)


def _on_request(name: str, value: Formula, among: Formula | None, **rules: Any) -> Definition:
    """Few runs want these, so they are computed from the trace and cost the others nothing."""
    return Definition(
        name, "samples", value, among, stored=False, absent=lambda s: not s.single, **rules
    )


_COUNT: dict[str, Any] = {"whole_numbers": _always, "follows": "number"}

CATALOGUE = [
    Definition("wait", "samples", lambda wait: wait, _admitted, fixed=_no_line, follows="wait"),
    Definition(
        "sojourn",
        "samples",
        lambda sojourn: sojourn,
        _admitted,
        fixed=lambda s: s.constant_sojourn,
        follows="wait",
    ),
    Definition(
        "interarrival",
        "samples",
        lambda interarrival: interarrival,
        lambda customer, first_gap: first_gap or customer > 1,
        absent=lambda s: not s.single,
        fixed=lambda s: s.constant_gaps,
        follows="gaps",
    ),
    Definition(
        "queue_length",
        "steps",
        lambda waiting: waiting,
        absent=lambda s: s.shares,
        fixed=_no_line,
        **_COUNT,
    ),
    Definition(
        "in_system",
        "steps",
        lambda waiting, serving: waiting + serving,
        fixed=lambda s: s.constant_number,
        **_COUNT,
    ),
    Definition(
        "busy_servers",
        "steps",
        lambda busy: busy,
        whole_numbers=_always,
        absent=lambda s: s.shares or s.mixes or s.polled,
        ceiling=lambda s: s.servers,
    ),
    Definition(
        "utilization",
        "steps",
        lambda busy, on_duty: busy / np.maximum(on_duty, 1),
        lambda on_duty, servers: on_duty / servers,
        probability=True,
        whole_numbers=lambda s: s.polled,
        absent=lambda s: s.shares or s.mixes or s.servers == math.inf,
        ceiling=lambda s: 1,
    ),
    _share(
        "delay_probability",
        _delayed,
        _admitted,
        absent=lambda s: s.walks,
        fixed=_no_line,
        ceiling=lambda s: 1,
    ),
    _share(
        "blocking_probability",
        lambda refusals: refusals,
        lambda attempts: attempts,
        absent=lambda s: s.polled and bool(s.name) and not s.refuses,
        fixed=lambda s: not s.refuses,
    ),
    _share(
        "loss_probability",
        lambda outcome: (outcome != int(SERVED)) & (outcome < int(CANCELLED)),  # nor unfinished
        _finished,
        absent=lambda s: s.polled,
        fixed=lambda s: not s.loses,
    ),
    Definition("throughput", "counts", lambda departures: departures, follows="gaps"),
    _on_request("in_system_seen", lambda found: found, None, **_COUNT),
    _on_request("queue_length_seen", _queue_found, None, fixed=_no_line, **_COUNT),
    _on_request("wait_delayed", lambda wait: wait, _delayed, follows="wait"),
    _on_request("sojourn_delayed", lambda sojourn: sojourn, _delayed, follows="wait"),
    _on_request("queue_length_delayed", _queue_found, _delayed, **_COUNT),
    _share(
        "abandonment_probability",
        lambda outcome: outcome == int(RENEGED),
        _finished,
        absent=lambda s: not s.reneges,
    ),
    _share(
        "balking_probability",
        lambda outcome: outcome == int(BALKED),
        _finished,
        absent=lambda s: not s.balks,
    ),
    Definition(
        "retry_delay",
        "samples",
        lambda retry_delay: retry_delay,
        _admitted,
        absent=lambda s: not s.retries,
        follows="refusals",
    ),
    _share(
        "service_level",
        lambda answered: answered == int(IN_TIME),
        lambda answered: answered != int(NO_LIMIT),
        absent=lambda s: not s.answers,
        fixed=lambda s: not (s.queues or s.refuses),
    ),
    Definition(
        "availability",
        "steps",
        lambda planned, down: 1 - down / np.maximum(planned, 1),
        lambda planned, servers: planned / servers,
        probability=True,
        absent=lambda s: not s.breakdowns,
    ),
    Definition(
        "overtime",
        "counts",
        lambda on_duty, planned, span: (on_duty - planned) * span,
        table="shifts",
        absent=lambda s: not s.shifts,
    ),
    Definition(
        "hold_time", "samples", lambda hold_time: hold_time, _admitted, absent=lambda s: not s.holds
    ),
    Definition(
        "batch_size",
        "samples",
        lambda batch_size: batch_size,
        lambda batch_place: batch_place == 1,
        whole_numbers=_always,
        absent=lambda s: not s.batches,
    ),
    Definition(
        "join_time",
        "samples",
        lambda service: service,
        absent=lambda s: not s.joins,
        follows="wait",
    ),
    Definition(
        "goodput", "counts", lambda timely: timely, absent=lambda s: not s.times_out, follows="gaps"
    ),
    _share(
        "timeout_probability",
        lambda timeouts: timeouts,
        lambda timed_attempts: timed_attempts,
        absent=lambda s: not s.times_out,
    ),
    Definition(
        "cycle_time",
        "samples",
        lambda cycle_time: cycle_time,
        table="cycles",
        absent=lambda s: not s.cycles,
    ),
]
# No metric, but a series like theirs: where the model starts afresh.
FRESH_STARTS = Definition(
    REGENERATION, "samples", lambda found_empty: ~found_empty, lambda found_empty: found_empty
)
DEFINITIONS = {definition.name: definition for definition in CATALOGUE}


def metrics_of(scopes: list[Scope], exact: Mapping[str, Exact]) -> list[Metric]:
    return [m.with_exact(exact[m.name]) if m.name in exact else m for m in _metrics(tuple(scopes))]


@lru_cache(maxsize=64)  # the points of a sweep mostly differ in their exact results alone
def _metrics(scopes: tuple[Scope, ...]) -> list[Metric]:
    return [
        _metric(definition, scope)
        for definition in CATALOGUE
        for scope in scopes
        if not definition.absent(scope) and (scope.only is None or definition.name in scope.only)
    ]


def _metric(definition: Definition, scope: Scope) -> Metric:
    name, fixed = metric_name(definition.name, scope.label or scope.name), definition.fixed(scope)
    growth: dict[str, Unbounded] = {"wait": scope.unbounded_wait}
    growth["number"] = "all" if scope.unbounded_number else "none"
    return Metric(
        name,
        definition.kind,
        integer=definition.whole_numbers(scope),
        probability=definition.probability,
        shown=definition.stored and not (scope.hidden or (scope.name and fixed)),
        stored=definition.stored,
        fixed=fixed,
        notices=_heavy_tail(definition, scope),
        unbounded=growth.get(definition.follows, "none"),
        ceiling=float(ceiling) if (ceiling := definition.ceiling(scope)) < math.inf else None,
        base=definition.name,
        scope=scope.name,
        dimension=_dimension(definition, scope),
    )


def _dimension(definition: Definition, scope: Scope) -> Dimension | None:
    if definition.kind == "counts":  # of customers; those of the servers' time are plain numbers
        return None if definition.table == "shifts" else "rate"
    return "time" if definition.kind == "samples" and not definition.whole_numbers(scope) else None


def _heavy_tail(definition: Definition, scope: Scope) -> list[Notice]:
    """A mean obeys the central limit theorem only if enough moments are finite.

    Where a line is unlimited, a mean wait needs the service's fourth moment (Whitt, 1989).
    """
    index = scope.gap_tail if definition.follows == "gaps" else scope.service_tail
    of_line = scope.unlimited and definition.follows not in ("gaps", "service")
    if index > (4 if of_line else 2):
        return []
    fix = "report a quantile instead, such as --statistic p95"
    message = f"moments of order {index:g} and above are infinite in the input"
    return [
        Notice("heavy-tail", f"{message}, so the mean converges too slowly to be trusted; {fix}")
    ]
