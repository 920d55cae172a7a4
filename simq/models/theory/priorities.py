"""Exact steady-state results of a queue with classes, a discipline, or impatient customers."""

import math
from functools import lru_cache

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.core.exact import Exact
from simq.core.profile import metric_name
from simq.models.arrivals import Arrivals
from simq.models.features import ERLANG_A, GAPS, PRIORITY_FORMULAS, Features
from simq.models.stations.station_class import StationClass, served_alike
from simq.models.stations.topology import Topology
from simq.models.theory.fifo import Results, exact_results, table_of
from simq.models.theory.service import started_within
from simq.models.theory.system import FifoSystem
from simq.variates.distributions import Distribution, parse

OCCUPANCY = ("in_system", "queue_length", "busy_servers", "utilization")
_LOSSES = ("blocking_probability", "loss_probability")


def queue_results(topology: Topology, features: Features, overloaded: bool) -> Results:
    first, processes = topology.station_classes[0], topology.processes
    poisson = all(process.poisson for process in processes)
    if not features <= GAPS or not all(0 < process.rate < math.inf for process in processes):
        return {}
    arrivals = processes[0] if len(processes) == 1 else poisson_arrivals(topology.rates.sum())
    fifo = exact_results(
        FifoSystem(arrivals, first.service, first.station.most_servers, first.station.room)
    )
    results = _only(fifo, "interarrival") if poisson or len(processes) == 1 else {}
    alone = len(topology.station_classes) == 1  # or else classes must be Poisson, shared or not
    if not topology.rates.all():
        return results
    if not well_behaved(topology) or overloaded or not features <= ERLANG_A:
        return results
    if not features <= PRIORITY_FORMULAS:
        return results | (_impatient(first) if poisson and alone else {})

    traits = first.station.traits
    whole = {}
    if poisson and (traits.shares or not first.queues):
        whole = markovian(topology, topology.scopes[""], topology.rates)
    elif (poisson or alone) and served_alike(topology.station_classes):
        # With no memory in a service, it does not matter which class is interrupted.
        as_fifo = traits.blind or (traits.class_key == "priority" and first.service.memoryless)
        whole = fifo if as_fifo else {}
    if not first.lossless and not whole.keys() >= {*_LOSSES}:
        return results
    rates = topology.rates * (1 if first.lossless else 1 - _mean(whole, "loss_probability"))
    waits = _class_waits(topology, whole, rates) if poisson or alone else None
    results |= by_little(topology, rates, rates, waits)
    if "wait" in whole:
        results["wait"] = Exact.finite(whole["wait"].mean)
        results["sojourn"] = Exact.finite(whole["sojourn"].mean)
    results |= _only(whole, *OCCUPANCY, "in_system_seen", "queue_length_seen")
    shared = [*_LOSSES, *(["delay_probability"] if traits.blind or not first.queues else [])]
    common = _only(whole, *shared).items()
    return results | {metric_name(n, scope): x for n, x in common for scope in topology.scopes}


def well_behaved(topology: Topology) -> bool:
    """Whether nothing is replayed or drifts, and means are finite and above 0."""
    inputs = [x for p in topology.processes for x in (p.gaps, p.batch) if x]
    inputs += [m.service for m in topology.station_classes if m.get("service") or m.by_size]
    return all(x.independent and 0 < x.expectation < math.inf for x in inputs)


def poisson_arrivals(rate: float) -> Arrivals:
    return Arrivals(_exponential(1.0), None, 1, False, "", 1 / float(rate))


@lru_cache(maxsize=256)  # the points of a sweep ask for the same ones, and validation is slow
def _exponential(mean: float) -> Distribution:
    return parse({"dist": "exponential", "mean": min(max(float(mean), 1e-100), 1e100)})


def markovian(topology: Topology, members: list[int], rates: Floats) -> Results:
    """The M/M/c/K queue with the same rates as one copy of the station of these station classes."""
    first, rate = topology.station_classes[members[0]], rates[members].sum()
    mean = sum(rates[i] * topology.station_classes[i].service.expectation for i in members) / rate
    system = FifoSystem(
        poisson_arrivals(rate / first.copies),
        _exponential(mean),
        first.station.most_servers,
        first.station.room,
    )
    return exact_results(system)


def by_little(topology: Topology, rates: Floats, trips: Floats, waits: Floats | None) -> Results:
    """The means of every scope, from each station class's visits, new customers and wait."""
    members = topology.station_classes
    services = np.array([member.service.expectation for member in members])
    results: Results = {}
    for scope, at in topology.scopes.items():
        own, first = rates[at], members[at[0]]
        rate = (trips if topology.end_to_end(scope) else rates)[at].sum()
        if scope in topology.trips and "becomes" in topology.features:  # by the first class
            starts = trips * [member.class_name == scope for member in members]
            own, rate = topology.flows(starts)[at], starts.sum()
            if "size" in topology.features:  # the mean service is that of a mix of first classes
                continue
        busy = math.nan if any(members[i].station.service_batch for i in at) else own @ services[at]
        means = {"throughput": rate, "busy_servers": busy}
        means["utilization"] = busy / (first.station.most_servers * first.copies)
        if all(members[i].lossless for i in at) and "timeout" not in topology.features:
            means |= dict.fromkeys(_LOSSES, 0.0)
        if waits is not None and rate:
            queue = own @ waits[at]
            means |= {"queue_length": queue, "wait": queue / rate}
            means |= {"in_system": queue + busy, "sojourn": (queue + busy) / rate}
        results |= {metric_name(n, scope): Exact.finite(float(x)) for n, x in means.items()}
    return results


def _class_waits(topology: Topology, whole: Results, rates: Floats) -> Floats | None:
    first = topology.station_classes[0]
    traits, servers = first.station.traits, first.station.most_servers
    means, variances = np.array([member.service.moments() for member in topology.station_classes]).T
    wait = _mean(whole, "wait")
    if traits.shares:  # a sojourn is in proportion to the service
        return wait * means * rates.sum() / (rates @ means)
    if "wait" in whole and (len(rates) == 1 or not first.queues):
        return np.full(len(rates), wait)
    loads, residual = rates * means / servers, rates * (variances + means**2) / 2
    m_g_1 = servers == 1 and first.lossless and all(p.poisson for p in topology.processes)
    if traits.impartial:
        return np.full(len(rates), residual.sum() / (1 - loads.sum()) if m_g_1 else wait)
    if traits.class_key != "priority" or not first.lossless:
        return None
    priorities = np.array([member.own.priority for member in topology.station_classes], float)
    above, level = priorities < priorities[:, None], priorities <= priorities[:, None]
    room = (1 - above @ loads) * (1 - level @ loads)
    if traits.preempts:  # those below are as good as absent
        ahead = np.array([residual[row].sum() for row in level])
        return ahead / room + means * (above @ loads) / (1 - above @ loads) if m_g_1 else None
    # Cobham, 1954. The residual service is that of M/G/1, or of M/M/c.
    if m_g_1 or first.service.memoryless:
        return (residual.sum() if m_g_1 else wait * (1 - loads.sum())) / room
    return None


def _impatient(member: StationClass) -> Results:
    """Erlang A, with balking and a capacity too: a birth-and-death process."""
    patience, station = (member.get("patience") if member.reneges else None, member.station)
    markov = member.service.memoryless and (patience is None or patience.memoryless)
    if not markov or not station.traits.blind:
        return {}
    assert member.arrivals is not None
    rate, mu, c = (member.arrivals.rate, 1 / member.service.expectation, station.most_servers)
    theta, balking = (
        1 / patience.expectation if patience else 0,
        np.array(member.get("balking") or [0]),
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
    reneged, busy = theta * waiting / rate, _distribution_of(n - queue, p)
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
    if (limit := member.get("answer_within")) is not None and station.discipline == "fifo":
        in_time = np.where(n < c, 1, started_within(limit, 1.0 * queue, c * mu, theta))
        results["service_level"] = Exact.indicator(float(p @ (joins * in_time)))
    results["in_system"] = results["in_system_seen"] = _distribution_of(n, p)
    results["queue_length"] = results["queue_length_seen"] = _distribution_of(queue, p)
    return results | {
        f"{name}[{member.class_name}]": x for name, x in results.items() if member.class_name
    }


def _distribution_of(values: Ints, probabilities: Floats) -> Exact:
    return table_of(np.bincount(values, probabilities).astype(float), 0.0)


def _only(results: Results, *names: str) -> Results:
    return {name: results[name] for name in names if name in results}


def _mean(results: Results, name: str) -> float:
    """NaN if it is not known, which `Exact.finite` then leaves out of all that follows from it."""
    mean = results.get(name, Exact()).mean
    return math.nan if mean is None else mean
