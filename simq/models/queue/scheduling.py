"""Exact steady-state results of a queue with classes, a discipline, or impatient customers."""

import math

import numpy as np

from simq.arrays import Floats, Ints
from simq.distributions import Distribution, parse
from simq.laws import Exact
from simq.models.arrivals import Arrivals
from simq.models.queue.exact import Results, exact_results, table_of
from simq.models.queue.lanes import Lane, Lanes, served_alike
from simq.models.queue.system import System

# Disciplines that never preempt nor look at a service time. Where all are served alike, the
# number present has the same law under each.
BLIND = ("fifo", "lifo", "random", "priority", "wrr")
OCCUPANCY = ("in_system", "queue_length", "busy_servers", "utilization")
_LOSSES = ("blocking_probability", "loss_probability")


def queue_results(lanes: Lanes) -> Results:
    first, processes = lanes.lanes[0], lanes.processes
    poisson = all(process.poisson for process in processes)
    if not all(0 < process.rate < math.inf for process in processes):
        return {}
    arrivals = processes[0] if len(processes) == 1 else poisson_arrivals(lanes.rates.sum())
    fifo = exact_results(System(arrivals, first.service, first.station.servers, first.station.room))
    results = _only(fifo, "interarrival") if poisson or len(processes) == 1 else {}
    if not well_behaved(lanes) or lanes.overloaded or first.station.red:
        return results
    if any(lane.retries or lane.own.capacity for lane in lanes.lanes):
        return results
    if any(lane.reneges or lane.balks for lane in lanes.lanes):
        return results | (_impatient(first) if poisson and len(processes) == 1 else {})

    rule = first.station.discipline
    whole = {}
    if poisson and (rule == "ps" or not first.queues):
        whole = markovian(lanes, list(range(len(processes))), lanes.rates)
    elif (poisson or len(processes) == 1) and served_alike(lanes.lanes):
        whole = fifo if rule in BLIND or (rule == "preemptive" and first.service.memoryless) else {}
    if not first.lossless and not whole.keys() >= {*_LOSSES}:
        return results
    rates = lanes.rates * (1 if first.lossless else 1 - _mean(whole, "loss_probability"))
    waits = _class_waits(lanes, whole, rates) if poisson or len(processes) == 1 else None
    results |= by_little(lanes, rates, rates, waits)
    if "wait" in whole:
        results["wait"] = Exact.finite(whole["wait"].mean)
        results["sojourn"] = Exact.finite(whole["sojourn"].mean)
    results |= _only(whole, *OCCUPANCY, "in_system_seen", "queue_length_seen")
    shared = [*_LOSSES, *(["delay_probability"] if rule in BLIND or not first.queues else [])]
    return results | {n + s: x for n, x in _only(whole, *shared).items() for s in lanes.scopes}


def well_behaved(lanes: Lanes) -> bool:
    """Whether nothing is replayed or drifts, and means are finite and above 0."""
    inputs = [x for p in lanes.processes for x in (p.gaps, p.batch) if x]
    inputs += [lane.service for lane in lanes.lanes]
    return all(x.independent and 0 < x.expectation < math.inf for x in inputs)


def poisson_arrivals(rate: float) -> Arrivals:
    return Arrivals(_exponential(1.0), None, 1, False, "", 1 / float(rate))


def _exponential(mean: float) -> Distribution:
    return parse({"dist": "exponential", "mean": min(max(float(mean), 1e-100), 1e100)})


def markovian(lanes: Lanes, members: list[int], rates: Floats) -> Results:
    """The M/M/c/K queue with the same rates as the station of these lanes."""
    station, rate = lanes.lanes[members[0]].station, rates[members].sum()
    mean = sum(rates[i] * lanes.lanes[i].service.expectation for i in members) / rate
    system = System(poisson_arrivals(rate), _exponential(mean), station.servers, station.room)
    return exact_results(system)


def by_little(lanes: Lanes, rates: Floats, trips: Floats, waits: Floats | None) -> Results:
    """The means of every scope, from each lane's rate of visits, rate of new trips, and wait."""
    services = np.array([lane.service.expectation for lane in lanes.lanes])
    results: Results = {}
    for scope, at in lanes.scopes.items():
        rate = (trips if lanes.end_to_end(scope) else rates)[at].sum()
        busy = rates[at] @ services[at]
        means = {"throughput": rate, "busy_servers": busy}
        means["utilization"] = busy / lanes.lanes[at[0]].station.servers
        if all(lanes.lanes[i].lossless for i in at):
            means |= dict.fromkeys(_LOSSES, 0.0)
        if waits is not None and rate:
            queue = rates[at] @ waits[at]
            means |= {"queue_length": queue, "wait": queue / rate}
            means |= {"in_system": queue + busy, "sojourn": (queue + busy) / rate}
        results |= {name + scope: Exact.finite(float(mean)) for name, mean in means.items()}
    return results


def _class_waits(lanes: Lanes, whole: Results, rates: Floats) -> Floats | None:
    first = lanes.lanes[0]
    rule, servers = first.station.discipline, first.station.servers
    means, variances = np.array([lane.service.moments() for lane in lanes.lanes]).T
    wait = _mean(whole, "wait")
    if rule == "ps":  # a sojourn is in proportion to the service
        return wait * means * rates.sum() / (rates @ means)
    if "wait" in whole and (len(rates) == 1 or not first.queues):
        return np.full(len(rates), wait)
    loads, residual = rates * means / servers, rates * (variances + means**2) / 2
    m_g_1 = servers == 1 and first.lossless and all(p.poisson for p in lanes.processes)
    if rule in ("fifo", "lifo", "random"):
        return np.full(len(rates), residual.sum() / (1 - loads.sum()) if m_g_1 else wait)
    if rule not in ("priority", "preemptive") or not first.lossless:
        return None
    priorities = np.array([lane.own.priority for lane in lanes.lanes], float)
    above, level = priorities < priorities[:, None], priorities <= priorities[:, None]
    room = (1 - above @ loads) * (1 - level @ loads)
    if rule == "preemptive":  # those below are as good as absent
        ahead = np.array([residual[row].sum() for row in level])
        return ahead / room + means * (above @ loads) / (1 - above @ loads) if m_g_1 else None
    # Cobham, 1954. The residual service is that of M/G/1, or of M/M/c.
    if m_g_1 or first.service.memoryless:
        return (residual.sum() if m_g_1 else wait * (1 - loads.sum())) / room
    return None


def _impatient(lane: Lane) -> Results:
    """Erlang A, with balking and a capacity too: a birth-and-death process."""
    patience, station = lane.get("patience") if lane.reneges else None, lane.station
    markov = lane.service.memoryless and (patience is None or patience.memoryless)
    if not markov or station.discipline not in BLIND:
        return {}
    assert lane.arrivals is not None
    rate, mu, c = lane.arrivals.rate, 1 / lane.service.expectation, station.servers
    theta, balking = (
        1 / patience.expectation if patience else 0,
        np.array(lane.get("balking") or [0]),
    )
    for places in (2**10, 2**15, 2**20):
        n = np.arange(int(c + min(places + len(balking), station.room)) + 1)
        queue = np.maximum(n - int(c), 0)
        full = queue >= station.room
        balk = np.where((n >= c) & ~full, balking[np.minimum(queue, len(balking) - 1)], 0)
        joins, deaths = 1 - balk - full, (n - queue) * mu + queue * theta
        with np.errstate(divide="ignore"):
            logs = np.cumsum([0, *np.log(rate * joins[:-1] / deaths[1:])])
        p = np.exp(logs - logs.max())
        if full[-1] or p[-1] < 1e-25:  # what lies beyond is below rounding
            break
    else:
        return {}
    p /= p.sum()
    admitted, waiting, blocked, balked = (float(p @ x) for x in (joins, queue, full, balk))
    reneged, busy = theta * waiting / rate, _law_of(n - queue, p)
    results = {
        "wait": Exact(waiting / rate / admitted),
        "sojourn": Exact(float(p @ n) / rate / admitted),
        "busy_servers": busy,
        "utilization": Exact(float(p @ (n - queue)) / c),
        "throughput": Exact(float(p @ (n - queue)) * mu),
        "delay_probability": Exact.indicator(float(p @ (joins * (n >= c))) / admitted),
        "blocking_probability": Exact.indicator(blocked),
        "balking_probability": Exact.indicator(balked),
        "abandonment_probability": Exact.indicator(reneged),
        "loss_probability": Exact.indicator(blocked + balked + reneged),
    }
    results["in_system"] = results["in_system_seen"] = _law_of(n, p)
    results["queue_length"] = results["queue_length_seen"] = _law_of(queue, p)
    return results | {f"{name}[{lane.group}]": x for name, x in results.items() if lane.group}


def _law_of(values: Ints, probabilities: Floats) -> Exact:
    return table_of(np.bincount(values, probabilities).astype(float), 0.0)


def _only(results: Results, *names: str) -> Results:
    return {name: results[name] for name in names if name in results}


def _mean(results: Results, name: str) -> float:
    """NaN if it is not known, which `Exact.finite` then leaves out of all that follows from it."""
    mean = results.get(name, Exact()).mean
    return math.nan if mean is None else mean
