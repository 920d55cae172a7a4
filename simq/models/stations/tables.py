"""What a profile says of the event kernel's rows: their columns, and how to measure them."""

from typing import Any

from simq.config.section import LARGEST
from simq.core.profile import Columns
from simq.core.series import Axis
from simq.kernels.events.rows import ANSWERS, MOVES, OUTCOMES
from simq.kernels.events.state import MAX_ON_EVENT_LIST
from simq.models.features import EXTENDED, TASKS
from simq.models.stations.topology import Topology


def tables_of(topology: Topology) -> dict[str, Columns]:
    """A column is there only if the model can give it more than one value."""
    features, classes = topology.features, list(topology.classes)
    who: Columns = {"customer": "int64"}
    if "" not in classes:
        who["class"] = classes
    if topology.network:
        who["station"] = list(topology.staff)
    where: Columns = {"copy": "int64"} if "count" in features else {}
    if any(member.role != "service" for member in topology.station_classes):
        where["task"] = "int64"
    served: Columns = {"pool": ["", *topology.pools]} if topology.pools else {}
    if "service_batch" in features:
        served |= {"batch_size": "int64", "batch_place": "int64"}
    visit = _of_visit(topology)
    tables: dict[str, Columns] = {"customers": {**who, "interarrival": "float64", **visit}}
    if topology.network:
        tables["visits"] = {**who, **where, "entry": "float64", **visit, **served}
    else:
        tables["customers"] |= served
    varies = any(staff.varies for staff in topology.staff.values())
    if (varies or topology.pools) and "class" in who:
        who |= {"class": (classes := [*classes, ""])}  # servers have none
    who |= where | ({"first_class": classes} if "becomes" in features else {})
    serverless = any(member.held and member.station.instant for member in topology.station_classes)
    state = ["waiting", "serving", *["busy"] * ("service_batch" in features or serverless)]
    state += ["planned", "down", *["on_duty"] * ("count" in features)] if varies else []
    counts: Columns = dict.fromkeys(state, "int64")
    return tables | {"events": {"time": "float64", **who, "event": MOVES, **counts}}


def _of_visit(topology: Topology) -> Columns:
    members, features = topology.station_classes, topology.features
    visit: Columns = {"arrival": "float64", "found": "int64"}
    visit |= {"attempts": "int64", "refusals": "int64"}
    if "timeout" in features:
        visit |= {"timed_attempts": "int64", "timeouts": "int64"}
    times = ["retry_delay"] * any(member.retries for member in members)
    times += ["size"] * ("size" in features) + ["service", "wait"]
    times += ["hold_time"] * any(member.held for member in members) + ["sojourn", "departure"]
    visit |= dict.fromkeys(times, "float64")
    visit["outcome"] = OUTCOMES
    if "answer_within" in features:
        visit["answered"] = ANSWERS
    return visit | {"counted": "bool"}


def settings_of(topology: Topology, axis: Axis, drain: bool) -> dict[str, Any]:
    """For the monitor: see `Scopes` there. To it, a shared pool is a station."""
    members, places, classes = topology.station_classes, [*topology.staff], [*topology.classes]
    paired = [members[i] for [i] in topology.pairs.values()]
    scopes = [places[0], *filter(None, places)]
    scopes += [members[at[0]].name for name, at in topology.classes.items() if name]
    scopes += [member.name for member in paired]
    servers = (topology.staff[name].most_servers * topology.copies(name) for name in scopes)
    staff = dict(enumerate(topology.staff.values()))
    end = axis.length * (1 + 1e-9) if axis.timed else LARGEST
    settings = {
        "stations": [name for name in places if name],
        "classes": [name for name in classes if name],
        "servers": [int(min(count, MAX_ON_EVENT_LIST)) for count in servers],
        "pairs": [(places.index(m.name), classes.index(m.class_name)) for m in paired],
        "varying": [i for i, each in staff.items() if each.varies],
        "closing": [i for i, each in staff.items() if each.shifts and each.shifts.goes_home <= end],
        "drain": drain,
        "first_gap": all(process.starts_with_gap for process in topology.processes),
    }
    if topology.features & EXTENDED:
        roles = [topology.first(name).role for name in topology.stations]
        settings |= {"roles": roles + ["pool"] * len(topology.pools), "single": topology.single}
    if not topology.features & TASKS and all(member.lossless for member in members):
        settings["lossless"] = True
    return settings
