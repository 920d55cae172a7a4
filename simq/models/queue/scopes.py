"""The metrics of the whole, of each station and of each class, and what parameters tell of them."""

import math
from dataclasses import replace

from simq.laws import Exact
from simq.models.queue.exact import Results
from simq.models.queue.lanes import Lane, Lanes, served_alike
from simq.models.queue.metrics import METRICS, heavy_tail
from simq.profile import Metric

_FURTHER = [
    Metric("abandonment_probability", "samples", integer=True, probability=True),
    Metric("balking_probability", "samples", integer=True, probability=True),
    Metric("retry_delay", "samples"),
]


def scoped_metrics(lanes: Lanes, exact: Results, drain: bool) -> list[Metric]:
    scopes = {}
    for scope, members in lanes.scopes.items():
        own = [lanes.lanes[i] for i in members]
        scopes[scope] = _absent(lanes, scope, own), _fixed(lanes, scope, own, drain)
    # A heavy tail anywhere reaches everyone who shares a server with it, or comes after it.
    gaps = min((process.gaps.tail_index for process in lanes.processes), default=math.inf)
    service = min(lane.service.tail_index for lane in lanes.lanes)
    service = min([service, *(x.get("retry").delay.tail_index for x in lanes.lanes if x.retries)])
    gaps = min(gaps, service) if lanes.closed else gaps
    unlimited = any(x.least_served and x.station.servers < math.inf for x in lanes.lanes)
    queues = unlimited and bool(lanes.processes)
    return [
        replace(
            metric,
            name=metric.name + scope,
            shown=metric.shown and not (scope and metric.name in fixed),
            fixed=metric.name in fixed,
            exact=exact.get(metric.name + scope, Exact()),
            notices=heavy_tail(metric.name, gaps, service, queues),
        )
        for metric in (*METRICS, *_FURTHER)
        for scope, (absent, fixed) in scopes.items()
        if metric.name not in absent
    ]


def _absent(lanes: Lanes, scope: str, own: list[Lane]) -> set[str]:
    absent = set()
    if scope or lanes.network:
        absent |= {"interarrival", *(metric.name for metric in METRICS if not metric.stored)}
    if lanes.end_to_end(scope) or own[0].station.servers == math.inf:
        absent.add("utilization")
    if scope and scope[1:-1] in lanes.classes and any(x.station.discipline == "ps" for x in own):
        absent |= {"queue_length", "busy_servers", "utilization"}  # nobody has a server to itself
    if not any(lane.reneges for lane in own):
        absent.add("abandonment_probability")
    if not any(lane.balks for lane in own):
        absent.add("balking_probability")
    if not any(lane.retries for lane in own):
        absent.add("retry_delay")
    return absent


def _fixed(lanes: Lanes, scope: str, own: list[Lane], drain: bool) -> set[str]:
    fixed = set()
    if not any(lane.refuses for lane in own):
        fixed.add("blocking_probability")
    if not any(lane.turns_away or lane.reneges or lane.balks for lane in own):
        fixed.add("loss_probability")
    if not any(lane.queues for lane in own):
        fixed |= {"wait", "queue_length", "queue_length_seen", "delay_probability"}
        alike = own[0].service.constant and served_alike(own)
        fixed |= {"sojourn"} if alike and not lanes.end_to_end(scope) else set()
    if len(lanes.processes) == 1:
        process = lanes.processes[0]
        if process.gaps.constant and process.single and process.sources == 1:
            fixed.add("interarrival")
    comes_and_goes = drain or any(x.arrivals or x.source.initial or x.retries for x in own)
    if lanes.end_to_end(scope) and not comes_and_goes:
        fixed.add("in_system")
    return fixed
