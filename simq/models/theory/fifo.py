"""Exact steady-state results of first-come, first-served queues."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from simq.core.arrays import Floats
from simq.core.exact import Exact, GammaMixture, ProbabilityTable, table_moments
from simq.models.arrivals import drawn_once
from simq.models.theory.system import FifoSystem

Results = dict[str, Exact]

LONGEST_TABLE = 5000  # terms; of a longer distribution only the moments are kept
MOST_SERVERS = 1000  # of G/M/c, each of which costs a transform


def exact_results(system: FifoSystem) -> Results:
    arrivals, service = system.arrivals, system.service
    known = arrivals.gaps.independent and (arrivals.batch is None or arrivals.batch.independent)
    if not known or not 0 < arrivals.rate < math.inf:
        return {}
    results = {"interarrival": _interarrival(system)}
    if system.unstable or not service.independent or not 0 < system.erlangs < math.inf:
        return results
    if system.lossless:
        results |= _carried(system, blocking=0.0)
    if arrivals.poisson and (service.memoryless or system.room == 0 or system.servers == math.inf):
        return results | _birth_and_death(system)
    if system.servers == math.inf:
        return results | _from_wait(system, Exact(0.0, 0.0), 0.0)
    if system.lossless and system.servers == 1:
        if arrivals.gaps.memoryless:
            return results | _pollaczek_khinchine(system)
        if arrivals.renewal and arrivals.single and service.memoryless:
            return results | _g_m_1(system)
        if drawn_once([arrivals]) and arrivals.single and service.constant:
            return results | _periodic_flows(system)
    renewal = system.lossless and arrivals.renewal and arrivals.single
    if renewal and service.memoryless and system.servers <= MOST_SERVERS:
        return results | _g_m_c(system)
    if system.lossless and arrivals.poisson and service.constant:
        return results | _m_d_c(system)
    return results


def _interarrival(system: FifoSystem) -> Exact:
    arrivals = system.arrivals
    if arrivals.poisson:
        return Exact.of(GammaMixture([(1, 1, arrivals.rate)]))
    plain = arrivals.single and arrivals.sources == 1
    variance = arrivals.gaps.moments()[1] * arrivals.scale**2 if plain else None
    return Exact.finite(1 / arrivals.rate, variance)


def _carried(system: FifoSystem, blocking: float, admitted: float = 1.0) -> Results:
    """What follows from the share of customers that is admitted, by Little's law."""
    busy = system.erlangs * admitted
    return {
        "blocking_probability": Exact.indicator(blocking),
        "loss_probability": Exact.indicator(blocking),
        "throughput": Exact(system.arrivals.rate * admitted),
        "busy_servers": Exact(busy),
        "utilization": Exact(busy / system.servers),
    }


def _from_wait(system: FifoSystem, wait: Exact, delay: float | None) -> Results:
    """What follows from the wait where nobody is lost."""
    assert wait.mean is not None
    mean, variance = system.service.moments()
    queue = system.arrivals.rate * wait.mean
    results = {
        "wait": Exact.finite(wait.mean, wait.variance),
        "sojourn": Exact.finite(wait.mean + mean, _known(wait.variance) + variance),
        "queue_length": Exact.finite(queue),
        "in_system": Exact.finite(queue + system.erlangs),
    }
    if delay is not None:
        results["delay_probability"] = Exact.indicator(delay)
        results["wait_delayed"] = Exact.finite(wait.mean / delay if delay else None)
    if system.arrivals.poisson:
        # The distributional Little's law: those who wait are the arrivals during one wait.
        variance = queue + system.arrivals.rate**2 * _known(wait.variance)
        results["queue_length"] = results["queue_length_seen"] = Exact.finite(queue, variance)
        results["in_system_seen"] = results["in_system"]
    return results


def _pollaczek_khinchine(system: FifoSystem) -> Results:
    """M/G/1, in batches too: W = (rate E[S^2] + E[S] E[X(X-1)] / E[X]) / (2 (1 - load))."""
    rate, load = system.arrivals.rate, system.load
    mean, variance = system.service.moments()
    size, spread = system.arrivals.batch.moments() if system.arrivals.batch else (1, 0)
    ahead = (spread + size**2) / size - 1
    wait = (rate * (variance + mean**2) + mean * ahead) / (2 * (1 - load))
    if not system.arrivals.single:
        return _from_wait(system, Exact(wait), None)
    takacs = wait**2 + rate * system.service.third_moment() / (3 * (1 - load))
    return _from_wait(system, Exact(wait, takacs), load)


def fixed_point(image: Callable[[float], float]) -> float | None:
    """Of a convex function, the one below 1. Too near 1, rounding leaves too few digits of it."""
    low, high = 0.0, 1.0
    while low < (s := (low + high) / 2) < high:
        low, high = (s, high) if image(s) > s else (low, s)
    return s if 0 < s < 1 - 1e-4 else None


def _ratio_found(system: FifoSystem) -> float | None:
    """One who waits finds a geometric line, of ratio s = E[exp(-c mu (1 - s) gap)]."""
    drain = system.servers / system.service.expectation
    return fixed_point(
        lambda s: system.arrivals.gaps.laplace(drain * (1 - s) * system.arrivals.scale)
    )


def _g_m_c(system: FifoSystem) -> Results:
    """The chance of waiting is by Takacs, 1962. Its terms are all positive, and may be huge."""
    c, mean, s = system.servers, system.service.expectation, _ratio_found(system)

    def outlasts(j: float) -> float:
        """The chance that j services all go on for a whole gap."""
        return system.arrivals.gaps.laplace(j * system.arrivals.scale / mean)

    j = np.arange(1, c + 1)
    lasts = np.array([*map(outlasts, j)])
    if s is None or not ((lasts > 0) & (lasts < 1)).all():
        return {}
    root = c * (1 - s)
    slopes = (c * (1 - lasts) - j) / np.where(abs(root - j) < 1e-5, math.nan, root - j)
    # At the root that is 0 / 0, and is taken from both sides.
    slopes[np.isnan(slopes)] = 1 + c * (outlasts(root * 1.0001) - outlasts(root * 0.9999)) / (
        2e-4 * root
    )
    logs = np.cumsum(np.log((c - j + 1) / j) + np.log1p(-lasts) - np.log(lasts)) - np.log1p(-lasts)
    terms = special.logsumexp(logs, b=slopes)
    delay = float(special.expit(-terms - math.log(1 - s)))
    wait = Exact.of(GammaMixture([(delay, 1, root / mean)]))
    return _from_wait(system, wait, delay) | {"wait": wait}


def _g_m_1(system: FifoSystem) -> Results:
    mu, load = 1 / system.service.expectation, system.load
    if (s := _ratio_found(system)) is None:
        return {}
    decay = mu * (1 - s)
    return {
        "wait": Exact.of(GammaMixture([(s, 1, decay)])),
        "wait_delayed": Exact.of(GammaMixture([(1, 1, decay)])),
        "sojourn": Exact.of(GammaMixture([(1, 1, decay)])),
        "delay_probability": Exact.indicator(s),
        "in_system": Exact.of(ProbabilityTable(0, [1 - load, load * (1 - s)], s)),
        "queue_length": Exact.of(ProbabilityTable(0, [1 - load * s, load * s * (1 - s)], s)),
        "in_system_seen": Exact.of(ProbabilityTable(0, [1 - s], s)),
        "queue_length_seen": Exact.of(ProbabilityTable(0, [1 - s * s, s * s * (1 - s)], s)),
        "queue_length_delayed": Exact.of(ProbabilityTable(0, [1 - s], s)),
    }


def _periodic_flows(system: FifoSystem) -> Results:
    """mD/D/1 over all phases: W = S/2 * sum over k of (m-1)!/(m-1-k)! (S/period)^k."""
    others = np.arange(system.arrivals.sources - 1, 0, -1) * system.load / system.arrivals.sources
    wait = system.service.expectation / 2 * float(np.cumprod(others).sum())
    return _from_wait(system, Exact(wait), float(others[0]))


def _m_d_c(system: FifoSystem) -> Results:
    """With N(i) Poisson of mean i a, Pollaczek's series are Lq = sum E[(N(i) - i c)+] / i and
    -ln(1 - P(wait)) = sum P(N(i) >= i c) / i. Near load 1 they are slow, and Crommelin's roots of
    z^c = exp(a (z - 1)) serve instead; at low loads those would lose every digit.
    """
    a, c, load = system.erlangs, int(system.servers), system.load
    terms = 45 / (c * (load - 1 - math.log(load)) or 1e-300)
    if 0 < terms < 1e4:
        i = np.arange(1, terms + 2)
        reached, passed = special.pdtrc(i * c - 1, i * a), special.pdtrc(i * c, i * a)
        queue, delay = np.sum(a * reached - c * passed), -np.expm1(-np.sum(reached / i))
    else:
        turns = np.exp(2j * np.pi * np.arange(1, c) / c)
        roots = -special.lambertw(-load * math.exp(-load) * turns) / load
        queue = np.sum(1 / (1 - roots)).real + (a * a - c * (c - 1)) / (2 * (c - a))
        delay = 1 - (c - a) / np.exp(np.sum(np.log(1 - roots)).real)
    return _from_wait(system, Exact(float(queue) / system.arrivals.rate), float(delay))


def _birth_and_death(system: FifoSystem) -> Results:
    """M/M/c/K. Without a queue, in M/G/c/c and M/G/inf, any service gives the same occupancy."""
    a, c = system.erlangs, system.servers
    endless = system.lossless and c < math.inf  # from c on, the distribution is geometric
    top = c if endless else c + system.room
    if c == math.inf:
        top = a + 40 * math.sqrt(a) + 200  # the rest is below the smallest double
    elif system.load < 1:
        top = min(top, c - 750 / math.log(system.load))
    if top > 3e6:
        return {}
    n = np.arange(int(top) + 1.0)
    busy = np.minimum(n, c)
    # In logarithms: a^n / n! overflows beyond a few hundred servers.
    logs = special.xlogy(busy, a) - special.gammaln(busy + 1) + special.xlogy(n - busy, a / c)
    p = np.exp(logs - logs.max())
    ratio = system.load if endless else 0.0
    p /= p.sum() + float(p[-1]) * ratio / (1 - ratio)
    last = float(p[-1])

    full = not system.lossless and int(top) == c + system.room
    blocking, admitted = (last, float(p[:-1].sum())) if full else (0.0, 1.0)
    results = _carried(system, blocking, admitted)
    all_busy = int(min(c, len(p)))
    idle, queued = p[:all_busy], p[all_busy:]
    serving = np.concatenate([idle, [queued.sum() + last * ratio / (1 - ratio)]])
    queue = np.concatenate([[p[: all_busy + 1].sum()], queued[1:], [last * ratio] * endless])
    results["in_system"] = results["in_system_seen"] = table_of(p, ratio)
    results["queue_length"] = results["queue_length_seen"] = table_of(queue, ratio)
    results["busy_servers"] = table_of(serving, 0.0)
    results["utilization"] = Exact(
        a * admitted / c, _known(results["busy_servers"].variance) / c**2
    )
    return results | _waits(system, (queued[:-1] if full else queued) / admitted, ratio)


def _waits(system: FifoSystem, found: Floats, ratio: float) -> Results:
    """`found[k]` is the share of the admitted who find all servers busy and k customers waiting."""
    mean, variance = system.service.moments()
    mu, delay = 1 / mean, float(found.sum()) / (1 - ratio)
    drain = system.servers * mu * (1 - ratio)
    stages = np.arange(1.0, len(found) + 1)
    first, second = float(found.dot(stages)), float(found.dot(stages * (stages + 1)))
    first, second = first / drain / (1 - ratio), second / drain**2 / (1 - ratio)
    terms = [
        (w / (1 - ratio), k + 1.0, drain) for k, w in enumerate(found[:LONGEST_TABLE].tolist())
    ]
    whole = len(found) <= LONGEST_TABLE

    sojourn = None
    if system.service.memoryless and whole:
        if system.servers == 1 and not ratio:
            sojourn = [(1 - delay, 1.0, mu), *((w, k + 1, mu) for w, k, _ in terms)]
        elif not delay or (ratio and abs(drain - mu) < 1e-9 * mu):
            sojourn = [(1 - delay, 1.0, mu), (delay, 2.0, mu)]
        elif ratio:
            slow = delay * mu / (mu - drain)
            sojourn = [(1 - slow, 1.0, mu), (slow, 1.0, drain)]
    spread = second - first**2
    results = {
        "delay_probability": Exact.indicator(delay),
        "wait": Exact(first, spread, GammaMixture(terms) if whole else None),
        "sojourn": Exact.finite(first + mean, spread + variance),
    }
    if sojourn:
        results["sojourn"] = Exact(first + mean, spread + variance, GammaMixture(sojourn))
    if delay:
        given = GammaMixture([(w / delay, k, rate) for w, k, rate in terms]) if whole else None
        results["wait_delayed"] = Exact(first / delay, second / delay - (first / delay) ** 2, given)
        results["queue_length_delayed"] = table_of(found / delay, ratio)
    return results


def table_of(p: Floats, ratio: float) -> Exact:
    """The distribution on 0, 1, ..., stored without the ends that no simulation could reach."""
    reached = (p > 1e-30).nonzero()[0]
    first, last = int(reached[0]), int(reached[-1])
    if last - first >= LONGEST_TABLE:
        return Exact(*table_moments(p, ratio))
    kept = ProbabilityTable(first, p[first : last + 1].tolist(), ratio * (last == len(p) - 1))
    return Exact(*table_moments(p, ratio), kept)


def _known(value: float | None) -> float:
    return math.nan if value is None else value
