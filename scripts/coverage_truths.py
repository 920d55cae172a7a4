"""For the coverage study: true values that simq does not know, and series with a known mean."""

import math
from functools import cache

import numpy as np
from scipy import integrate, optimize, signal, special, stats


def first_waits(rate, servers, customers):
    """The mean wait of the first customers of an empty M/M/c, from the chain of those present."""
    found, total = np.eye(customers + 1)[0], 0.0
    leaving = np.minimum(np.arange(customers + 1), servers)
    for _ in range(customers):
        total += found @ np.maximum(np.arange(customers + 1) - servers + 1, 0) / servers
        present, found = np.roll(found, 1), np.zeros(customers + 1)
        for k in range(customers, -1, -1):  # either the next customer comes, or one leaves
            found[k] = present[k] * rate / (rate + leaving[k])
            present[k - 1] += (present[k] - found[k]) * (k > 0)
    return total / customers


@cache
def period_of_day(rates, width, servers, within, shape=None):
    """The mean wait and the service level in each period of an M(t)/M/c queue that starts empty.

    Services have mean 1. It solves the forward equations, and averages over a daily factor that is
    gamma with that shape and mean 1.
    """
    present = np.arange(250)
    ahead, leaving = np.maximum(present - servers + 1, 0), np.minimum(present, servers)
    wait, in_time = ahead / servers, stats.poisson.sf(ahead - 1, servers * within)

    def change(time, state, rate):
        up, down = rate * state[:-2] * (present < present[-1]), leaving * state[:-2]
        flow = np.roll(up, 1) + np.roll(down, -1) - up - down
        return [*flow, state[:-2] @ wait / width, state[:-2] @ in_time / width]

    # A day's weight is its customers. A gamma density times x is a gamma density of shape + 1.
    nodes, weights = special.roots_genlaguerre(8, shape) if shape else ([1], np.ones(1))
    means = np.zeros((len(rates), 2))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        state = np.eye(len(present) + 2)[0]
        for i, rate in enumerate(rates):
            arrivals = rate * node / (shape or 1)
            solved = integrate.solve_ivp(
                change, (0, width), state, args=(arrivals,), rtol=1e-6, atol=1e-9
            )
            means[i] += weight * solved.y[-2:, -1]
            state = np.append(solved.y[:-2, -1], [0, 0])
    return {"wait": means[:, 0], "service_level": means[:, 1]}


def modulated_sojourn(arrivals, services, durations):
    """Of one server whose rates follow a chain of two states, which last so long on average.

    It is the matrix-geometric solution, and Little's formula.
    """
    (a, b), come, go = 1 / np.array(durations), np.diag(arrivals), np.diag(services)
    local = np.array([[-a, a], [b, -b]]) - come - go
    up, down = np.linalg.solve(-local, come), np.linalg.solve(-local, go)
    first_passage, climbed = down, up
    for _ in range(40):  # logarithmic reduction, after Latouche and Ramaswami
        stay = np.linalg.inv(np.eye(2) - up @ down - down @ up)
        up, down = stay @ up @ up, stay @ down @ down
        first_passage, climbed = first_passage + climbed @ down, climbed @ up
    r, shares = come @ np.linalg.inv(-local - come @ first_passage), np.array([b, a]) / (a + b)
    return float((shares @ r @ np.linalg.inv(np.eye(2) - r)).sum() / (shares @ arrivals))


def autoregression(random, shape, phi):
    shocks = random.standard_normal(shape)
    shocks[:, 0] /= math.sqrt(1 - phi**2)  # each run starts in the steady state
    return 100 + signal.lfilter([1], [1, -phi], shocks)


def gaussian(random, shape, covariance):
    """A stationary series with that autocovariance, by circulant embedding."""
    lags = covariance(np.arange(shape[1] + 1.0))
    spectrum = np.fft.fft(np.concatenate([lags, lags[-2:0:-1]])).real
    size = shape[0], len(spectrum)
    noise = random.standard_normal(size) + 1j * random.standard_normal(size)
    return np.fft.fft(np.sqrt(np.maximum(spectrum, 0) / len(spectrum)) * noise).real[:, : shape[1]]


def fractional_noise(random, shape, hurst):
    def covariance(k):
        return ((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2

    return 100 + gaussian(random, shape, covariance)


def slow_latencies(random, shape):
    """Lognormal values, whose logarithms have a correlation that falls as a power of the lag."""
    return np.exp(0.5 * gaussian(random, shape, lambda k: (1 + k) ** -0.5))


def erlang_2_wait(gap, service):
    """E2/G/1, from the one positive root of (1 - s / rate)^2 = E[exp(-s S)].

    `service` is a frozen distribution of scipy.stats.
    """
    rate = 2 / gap

    def excess(s):
        return (1 - s / rate) ** 2 - service.expect(lambda x: math.exp(-s * x))

    root = optimize.brentq(excess, rate, 2 * rate, xtol=1e-13)
    return 1 / root + (service.moment(2) / 2 - rate**-2) / (gap - service.mean())


def blocking_of_one_server(load, capacity, arrivals):
    """M/G/1/K, from the chain at departures. `arrivals(k)` is P(more than k during a service)."""
    size = capacity + 500  # of the chain without a limit, whose tail gives that with one
    more, p = arrivals(np.arange(size)), np.ones(size)
    for n in range(1, size):  # as many cross from below n to above it as come back
        p[n] = (p[0] * more[n - 1] + p[1:n] @ more[1:n][::-1]) / (1 - more[0])
    tail = p[capacity:].sum() / p.sum()
    return float((1 - load) * tail / (1 - load * tail))


def blocking_of_erlang_2_gaps(load, capacity):
    """E2/M/1/K, by the state reduction of Grassmann, Taksar and Heyman, which never subtracts."""
    size = 2 * capacity + 2  # twice the number present, and the phase of the gap
    rates = np.eye(size, k=1) * 2 * load + np.eye(size, k=-2)
    rates[-1, -2] = 2 * load  # a blocked arrival
    for n in range(size - 1, 0, -1):
        rates[:n, n] /= rates[n, :n].sum()
        rates[:n, :n] += np.outer(rates[:n, n], rates[n, :n])
    p = np.ones(size)
    for n in range(1, size):
        p[n] = p[:n] @ rates[:n, n]
    return float(p[-1] / p[1::2].sum())
