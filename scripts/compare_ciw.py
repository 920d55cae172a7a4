"""Compare simq with Ciw on five models that have no closed form. It needs the extra `peers`.

Each side makes independent runs, and Welch's t says whether their means differ. The exit status is
1 if one does by more than chance allows once in a thousand times, over all the comparisons.
"""

import math
import sys
import tempfile
from statistics import fmean, variance

import ciw
from scipy import special

import simq

RUNS, TIME, WARMUP = 20, 3000, 200


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def gamma(shape, scale):
    return {"dist": "gamma", "shape": shape, "scale": scale}


def two_classes(discipline):
    return {
        "model": "queue",
        "discipline": discipline,
        "servers": 2,
        "classes": {
            "a": {"interarrival": uniform(0, 3), "service": gamma(2, 0.5), "priority": 0},
            "b": {"interarrival": exponential(2), "service": uniform(0.5, 3), "priority": 1},
        },
    }


MODELS = {
    "priority, 2 servers": two_classes("priority"),
    "preemptive, 2 servers": two_classes("preemptive"),
    "G/G/3 with reneging": {
        "model": "queue",
        "interarrival": gamma(0.5, 1.2),
        "service": uniform(1, 3),
        "servers": 3,
        "patience": uniform(0, 4),
    },
    "G/G/1, sharing": {
        "model": "queue",
        "interarrival": uniform(0.5, 2),
        "service": gamma(0.5, 1.8),
        "discipline": "ps",
    },
    "network with feedback": {
        "model": "network",
        "stations": {
            "a": {"interarrival": uniform(0, 2), "service": gamma(2, 0.25), "routing": {"b": 0.8}},
            "b": {"service": uniform(0, 3), "servers": 2, "routing": {"a": 0.2, "c": 0.5}},
            "c": {"service": gamma(0.5, 2), "routing": {"b": 0.1}},
        },
    },
}


def in_ciw(distribution):
    if distribution is None:
        return None
    if distribution["dist"] == "exponential":
        return ciw.dists.Exponential(1 / distribution["mean"])
    return getattr(ciw.dists, distribution["dist"].title())(*list(distribution.values())[1:])


def ciw_network(model):
    stations = model.get("stations", {"only": model})
    classes = model.get("classes", {"all": {}})

    def by_class(key):
        return {
            name: [in_ciw(own.get(key, station.get(key))) for station in stations.values()]
            for name, own in classes.items()
        }

    priorities = {name: own.get("priority", 0) for name, own in classes.items()}
    routing = [
        [float(s.get("routing", {}).get(to, 0)) for to in stations] for s in stations.values()
    ]
    discipline, servers = model.get("discipline"), [s.get("servers", 1) for s in stations.values()]
    return ciw.create_network(
        arrival_distributions=by_class("interarrival"),
        service_distributions=by_class("service"),
        reneging_time_distributions=by_class("patience"),
        routing=dict.fromkeys(classes, routing),
        number_of_servers=[math.inf] if discipline == "ps" else servers,
        priority_classes=(priorities, ["resume"]) if discipline == "preemptive" else priorities,
    )


def ciw_run(model, seed):
    """The run's mean of each metric. It goes on past the end, so that the counted have left."""
    ciw.seed(seed)
    node = ciw.PSNode if model.get("discipline") == "ps" else ciw.Node
    simulation = ciw.Simulation(ciw_network(model), node_class=node)
    simulation.simulate_until_max_time(TIME + 300)
    samples = {}
    for customer in simulation.nodes[-1].all_individuals:
        first, last = customer.data_records[0], customer.data_records[-1]
        if WARMUP <= first.arrival_date < TIME:
            scope = f"[{customer.customer_class}]" if "classes" in model else ""
            samples.setdefault(f"sojourn{scope}", []).append(last.exit_date - first.arrival_date)
            if "patience" in model:
                samples.setdefault("loss_probability", []).append(last.record_type == "renege")
    return {metric: fmean(values) for metric, values in samples.items()}


def compare(name, model):
    """Print a line for each metric, and give their p-values."""
    runs = [ciw_run(model, seed) for seed in range(RUNS)]
    config, ours = model | {"run": {"time": TIME, "warmup": WARMUP}}, 10 * RUNS
    with tempfile.TemporaryDirectory() as out:
        report = simq.replicate(config, ours, out=out, trace="none", methods=["z"])
    for metric in sorted(runs[0]):
        theirs, row = [run[metric] for run in runs], report.row(metric)
        a, b = ((row.high - row.low) / 2 / special.ndtri(0.975)) ** 2, variance(theirs) / RUNS
        degrees = (a + b) ** 2 / (a**2 / (ours - 1) + b**2 / (RUNS - 1))
        t = (row.estimate - fmean(theirs)) / math.sqrt(a + b)
        print(
            f"{name:23}{metric:18}{row.estimate:8.4f}{fmean(theirs):8.4f}"
            f"{math.sqrt(a + b):8.4f}{t:7.2f}",
            flush=True,
        )
        yield 2 * special.stdtr(degrees, -abs(t))


def main():
    print(f"{'model':23}{'metric':18}{'simq':>8}{'Ciw':>8}{'error':>8}{'t':>7}")
    p_values = [p for name, model in MODELS.items() for p in compare(name, model)]
    agree = min(p_values) > 0.001 / len(p_values)
    print("They agree." if agree else "They differ.")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
