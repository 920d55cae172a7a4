"""The state of the event kernel. Records refer to each other by index.

A station is a waiting line in front of one or more pools of servers. A station class is one class
of customers at one station. Variates come from buffers, which Python refills.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simq.core.arrays import Floats
from simq.kernels.events.rows import INDEX, LONG_VISIT, VISIT, codes, record

NIL = np.uint32(0)  # none; entry 0 of each array is left unused
MAX_ON_EVENT_LIST = 10**6  # customers present at once; each takes about 300 bytes
UNLIMITED = 2**62
SPARE = 4  # the most rows that one step can add

# Events of one instant happen in this order. A shift and an interruption are owned by a pool, a
# repair and a failure by a server, an arrival by its source, a batch by its station, and the others
# by a customer.
KINDS = ["shift", "repair", "cancellation", "departure", "release", "interruption", "failure"]
KINDS += ["reneging", "transfer", "timeout", "retry", "arrival", "batch timeout", "batch"]
SHIFT, REPAIR, CANCELLATION, DEPARTURE, RELEASE, INTERRUPTION, FAILURE = codes(KINDS)[:7]
RENEGING, TRANSFER, TIMEOUT, RETRY, ARRIVAL, BATCH_TIMEOUT, BATCH = codes(KINDS)[7:]
OF_STAFF = 1 << SHIFT | 1 << REPAIR | 1 << INTERRUPTION | 1 << FAILURE  # a bit for each kind
# How the next station is chosen.
RULES = ["routing", "shortest", "round_robin", "first_free"]
ROUTING, SHORTEST, ROUND_ROBIN, FIRST_FREE = codes(RULES)
# Where a customer is. From `serving` on, it has a server.
STAGES = ["away", "waiting", "serving", "holding", "released"]
AWAY, WAITING, SERVING, HOLDING, RELEASED = codes(STAGES)
# What becomes of a service when its server goes off duty, or fails.
INTERRUPTS = ["finish", "resume", "restart"]
FINISH, RESUME, RESTART = codes(INTERRUPTS)
KIND_SHIFT = 56  # an event's order is its kind in the top bits, then a sequence number

_LINKS = {"child": INDEX, "sibling": INDEX, "before": INDEX}  # of a node in a heap
EVENT = record(
    key=float,  # its time
    order=int,
    owner=INDEX,  # or, while it is not in use, the next such event
    residue=float,  # what rounding left out of its time
)
PLACE = record(key=float, order=int, **_LINKS)  # a customer's, in a line or among those in service

RUN = record(
    now=float,
    residue=float,  # what rounding left out of `now`
    event_list=INDEX,  # its earliest event
    rounds=INDEX,  # of its tournament
    sequence=int,
    horizon=float,  # the run's end in time, or inf
    last=int,  # the number of the last customer before the run's end
    arrived=int,  # the number of the latest customer
    latest=float,  # its arrival
    present=int,
    awaited=int,  # those present who came before the run's end
    kind=int,  # of the latest event
    current=int,  # the number of the customer whose event this is
    drain=bool,
    network=bool,
    untraced=bool,  # then rows that the monitor has no use for are left out
    pause=bool,  # Python has to refill a buffer, or make room
    unsettled=INDEX,  # the station at which a service may be able to start
    moving=INDEX,  # the customer who has just left one station for another
    opened=bool,  # the first events have been scheduled
    classes=INDEX,  # how many there are
    move_rows=INDEX,  # how many rows each table holds
    visit_rows=INDEX,
    customer_rows=INDEX,
    customers_used=INDEX,  # records ever used, and the first of those to be used again
    free_customer=INDEX,
    events_used=INDEX,
    free_event=INDEX,
    spare=INDEX,  # the most customers or events that one step can add
    tasks=int,  # among those present
    last_task=INDEX,  # its number
    freed=INDEX,  # the shared pool that may have a server to give
    filling=INDEX,  # the latest member of the batch that is being started
)
# It takes its instants from the buffer of its own index. If closed, it replaces whoever leaves.
SOURCE = record(
    station_class=INDEX,
    closed=bool,
    shares=INDEX,  # uniforms that choose the station class instead, from `choices`
    first_share=INDEX,
)
POOL = record(
    index=INDEX,
    station=INDEX,  # that owns it; a shared pool has one for its rows alone
    first_station=INDEX,  # in `choices`: those that share it
    end_station=INDEX,
    exposes=bool,  # those in service are kept among the `victims`
    victims=INDEX,  # the root of the heap of those in service, the first to go on top
    servers=int,  # those on shift, less those of them that are down
    busy=int,
    on_shift=int,
    shift_counts=INDEX,  # buffers, if there are shifts
    shift_ends=INDEX,
    at_shift_end=int,  # of INTERRUPTS
    most=int,  # servers on any shift
    last_shift=float,  # when that begins
    closes=float,  # the end of the last shift, after which all work is overtime
    closed=bool,
    up=INDEX,  # buffers, if there are breakdowns
    repair=INDEX,
    at_failure=int,
    busy_clock=bool,
    first_server=INDEX,
    free=INDEX,  # the root of the heap of the servers that are idle and up
)
SERVER = record(
    key=float,
    order=int,
    **_LINKS,
    index=INDEX,
    pool=INDEX,
    customer=INDEX,
    event=INDEX,  # its failure
    down=bool,
    up=float,  # how long it will last once its clock starts
    fails=float,  # and when that is
)
RED = record(
    low=float,
    high=float,
    probability=float,
    weight=float,
    service=float,  # a typical service time, by which the average decays in an idle period
    chance=INDEX,
    average=float,
    spared=int,  # arrivals since the last drop
)
SERVICE_BATCH = record(
    least=int,
    most=int,  # 0 if there are no batches
    timeout=float,
    per_customer=float,
    overdue=int,  # those who have waited for the timeout
    mates=int,  # those in service, less one for each batch
    pending=bool,  # its event is on the list
)
STATION = record(
    rank=int,  # this and the next two are the traits of its discipline
    preempts=bool,
    rotates=bool,
    label=INDEX,  # in rows; its copies have the same
    pool=INDEX,  # its own, if it has one
    offsets=INDEX,  # in `choices`: how far each class's station class lies from `first`
    capacity=int,
    waiting_room=int,
    first=INDEX,  # its station classes are first to last
    last=INDEX,
    chance=INDEX,  # uniforms for the random discipline
    present=int,
    serving=int,
    changed=float,  # when an event last took place here
    turn=INDEX,  # the station class whose line is served next
    credit=float,  # what is left of that turn
    virtual=float,  # the clock of wfq and random; under ps, the time that sharing has cost
    tagged=float,  # when the clock of wfq was last set
    red=RED,
    # The rest is for the features `extended`, `tasks` and `pooling`.
    role=int,
    instant=bool,  # it only sends customers on: it has no servers, and to pass it is no attempt
    copy_id=INDEX,  # from 1, or 0 if it has none. They follow each other in the array
    copies=INDEX,
    first_copy=INDEX,
    spread=INDEX,  # uniforms that choose a copy
    noted=(int, 6),  # the counts of its last row; and in the first copy, their sums over all
    sums=(int, 6),
    holds=bool,
    coming=int,  # those on their way here at this instant
    region=INDEX,  # the station that guards the way in
    bit=int,  # of a region or a timeout, in a customer's `within`
    first_pool=INDEX,  # in `choices`: the shared ones
    end_pool=INDEX,
    batch=SERVICE_BATCH,
)
STATION_CLASS = record(
    station=INDEX,
    class_id=int,
    priority=float,
    weight=float,
    capacity=int,
    service=INDEX,  # a buffer, as are patience, balking, retry, retry_delay and routing
    patience=INDEX,
    balking=INDEX,
    first_balk=INDEX,  # in `choices`
    last_balk=INDEX,
    retry=INDEX,
    retry_delay=INDEX,
    retry_probability=float,
    max_attempts=int,
    retry_after=int,  # a bit for each outcome
    backoff=float,
    answer_within=float,  # or inf
    routing=INDEX,
    first_route=INDEX,  # in `choices`
    waits_in=INDEX,  # who holds its line: itself if classes take turns, else the station's first
    line=INDEX,  # the root of the heap of those who wait
    newest=INDEX,  # the last of its own to join the line, while it is there
    present=int,
    finish=float,  # the latest tag of wfq
    # The rest is for the features `extended` and `tasks`.
    sizes=INDEX,  # a buffer
    speed=float,  # if there is no buffer `service`
    becomes=INDEX,  # uniforms
    first_become=INDEX,  # in `choices`
    rule=int,
    end_route=INDEX,
    sample=INDEX,  # each draw has a buffer, from `routing` on; 0 is all
    may_close=bool,  # some station of its dispatch
    dispatcher=INDEX,  # the station class that keeps its `turn` under round robin
    turn=INDEX,
    coming=int,
    held=INDEX,  # the root of the heap of those who wait for room here
    timer=INDEX,  # the station class that keeps its timeout
    timeout=float,
    first_task=INDEX,  # in `choices`: the stations of a fork
    end_task=INDEX,
    quorum=int,
    cancels=bool,
)
# An entry of any list. Probabilities cumulate, up to 1; among a pool's stations they are ranks.
CHOICE = record(probability=float, target=INDEX)
_CUSTOMER = dict(  # noqa: C408 (as the fields of any record)
    station_class=INDEX,
    onward=INDEX,  # where it goes when it leaves that; or, while not in use, the next such record
    source=INDEX,
    event=INDEX,  # the end of its service, of its patience or of its way
    pool=INDEX,
    server=INDEX,
    present=bool,
    patience=float,
    waited=float,  # in the attempts of this visit that it gave up
    ticket=int,  # the order in which it joined
    remaining=float,  # of its service
    since=float,  # when it began to wait
)
CUSTOMER = record(**_CUSTOMER, visit=VISIT, total=VISIT)
LONG_CUSTOMER = record(
    **_CUSTOMER,
    visit=LONG_VISIT,
    total=LONG_VISIT,
    stage=int,
    bound=INDEX,  # the station class at which it is `coming`, or for which it is held
    batch_timer=INDEX,  # an event
    mate_before=INDEX,  # a batch is a ring
    mate_after=INDEX,
    within=int,  # a bit for each region and timeout that it has entered
    goal=INDEX,  # the station class for which it enters one
    # As a task:
    parent=INDEX,
    task_before=INDEX,
    task_after=INDEX,
    region=INDEX,  # it ends on leaving this
    forked=bool,  # it, its parent or a parent of that is one task of several
    # As a parent:
    tasks=INDEX,  # the first of those that it waits for
    needed=int,  # of them must succeed
    to_spare=int,  # and so many may fail
    decisive=LONG_VISIT,  # the record of the one that settled it
)

Feature = Literal[True] | None


class State(NamedTuple):
    run: Any
    sources: NDArray[Any]
    pools: NDArray[Any]
    servers: NDArray[Any]
    stations: NDArray[Any]
    station_classes: NDArray[Any]
    choices: NDArray[Any]
    cursors: NDArray[Any]
    variates: Floats
    events: NDArray[Any]
    matches: NDArray[Any]
    customers: NDArray[Any]
    places: NDArray[Any]
    move_rows: NDArray[Any]
    visit_rows: NDArray[Any]
    customer_rows: NDArray[Any]
    # What a model does not use is None, and its steps are not compiled.
    losses: Feature  # refusal, balking and reneging
    elaborate: Feature  # preemption, processor sharing and wfq
    operations: Feature  # shifts, breakdowns, service levels, shares and returning renegers
    extended: Feature  # copies, dispatch, holding, sizes and changes of class; and the next two
    tasks: Feature  # forks, regions and timeouts
    pooling: Feature  # shared pools and service in batches
