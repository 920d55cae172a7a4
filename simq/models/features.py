"""Which kernel and which formula a config may use.

A feature is a key of the config that has an effect. Each kernel and formula lists the features that
it supports, and is used only if the config has no others. So a new key rules them all out, until
it is added to their lists: it can be neither ignored nor given a false exact value.
"""

import math
from collections.abc import Container
from functools import cache
from typing import Any

from simq.config.section import Problem, Section

Features = frozenset[str]


def _features(names: str) -> Features:
    return frozenset(names.split())


# The keys that say how to run a model, and those that every kernel and formula knows.
_EXPERIMENT = _features("model seed generator replications run time_unit")
_BASIC = _EXPERIMENT | _features("interarrival batch sources phase service")
_ONE_STATION = _BASIC | _features("servers initial utilization answer_within")
_ROOM = _features("capacity waiting_room")
_CLASSES = _features("discipline classes priority weight share")
_CLASS_ROOM = _features("classes.capacity")
_IMPATIENCE = _features("patience balking")
_ROUTES = _features("stations routing population")
_MEMORY = _features("retry red")  # what an empty system may still hold of the past
_STAFF = _features("servers.counts breakdowns")
_SIZES = _features("size speed")
# Those that need the event kernel's features of these names.
OPERATIONS = _STAFF | _features("answer_within share")
TASKS = _features("fork regions timeout")
POOLING = _features("pools pool service_batch")
EXTENDED = TASKS | POOLING | _SIZES | _features("count dispatch when_full becomes")
_QUEUES = _BASIC | _features("queues count switchover policy order slot")

# Kernels
RECURSION = _ONE_STATION | _ROOM
PLAIN_LOOP = _BASIC | _features("servers initial utilization stations routing")
PLAIN_LOOP |= _features("discipline classes priority")
EVENT_LIST = RECURSION | _CLASSES | _CLASS_ROOM | _IMPATIENCE | _ROUTES | _MEMORY | _STAFF
EVENT_LIST |= EXTENDED
POLLING = _QUEUES | _ROOM
RESTART = RECURSION - _features("initial answer_within")

# Formulas, in theory/
FIFO_FORMULAS = RECURSION | _SIZES
GAPS = FIFO_FORMULAS | _CLASSES | _CLASS_ROOM | _IMPATIENCE | _MEMORY | _STAFF  # of arrivals
PRIORITY_FORMULAS = FIFO_FORMULAS | _CLASSES
ERLANG_A = PRIORITY_FORMULAS | _IMPATIENCE
# A limit on room, and so a retry, is allowed where a fixed population can never reach it.
PRODUCT_FORM = PRIORITY_FORMULAS | _ROUTES | _CLASS_ROOM | _features("retry count becomes")
# What comes in goes out.
FLOW_BALANCE = _ONE_STATION | _CLASSES | _SIZES | POOLING | _features("stations routing count")
FLOW_BALANCE |= _features("becomes dispatch fork timeout")
BATCH_FORMULAS = _ONE_STATION | _features("service_batch")
TIMED_QUEUE = FIFO_FORMULAS | _features("stations timeout")
ONE_STAGE = _ONE_STATION | _features("stations discipline count dispatch fork")
POLLING_FORMULAS = _QUEUES
AVAILABILITY = RECURSION | _CLASSES | _CLASS_ROOM | _IMPATIENCE | _ROUTES | _MEMORY | _STAFF
AVAILABILITY |= TASKS | _SIZES | _features("count dispatch becomes pools pool")
# The load is the work that comes over the work that the servers can do.
LOAD = RECURSION | _CLASSES | _CLASS_ROOM | _IMPATIENCE | _ROUTES | _MEMORY | _STAFF
LOAD |= TASKS | POOLING | _SIZES | _features("count dispatch when_full becomes")
# An arrival to an empty system can be a fresh start. The tasks of a fork or a timeout may be left.
REGENERATION = RECURSION | _CLASSES | _CLASS_ROOM | _IMPATIENCE | _ROUTES | POOLING | _SIZES
REGENERATION |= _features("count dispatch when_full becomes regions")


def keys_of(section: Section, but: Container[str] = ()) -> set[str]:
    """Its keys that say anything other than their default. A limit of inf says nothing."""
    defaults, values = _defaults(type(section)), vars(section)
    return {
        name
        for name in section.model_fields_set
        if name not in but and _says(name, values[name], defaults[name])
    }


def _says(name: str, value: Any, default: Any) -> bool:
    if name in _ROOM and value == math.inf:
        return False
    return value is not None if default is None else value != default  # sections compare slowly


@cache
def _defaults(kind: type[Section]) -> dict[str, Any]:
    return {name: field.default for name, field in kind.model_fields.items()}


def refuse_unsupported(features: Features | set[str], supported: Features, what: str) -> None:
    for key in sorted(features - supported):
        raise Problem(f"{what} cannot have {key}; leave it out")
