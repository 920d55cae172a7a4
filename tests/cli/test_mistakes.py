"""No flag or key is dropped in silence. What is valid, but seldom meant, gets a warning."""

import re
import shlex

import pytest
from support import invoke

import simq

CONFIG = """model: queue
interarrival: {dist: exponential, mean: 2.000}
service: {dist: exponential, mean: 1}
run: {customers: 400}
replications: 3
"""
OF_SLIPS = ("given-twice", "doubtful-number", "not-applicable", "unused-key", "truncated")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slips")
    (folder / "a.yaml").write_text(CONFIG)
    (folder / "b.yaml").write_text(CONFIG.replace("400", "20.000"))
    (folder / "c.yaml").write_text(CONFIG + "sweep: {capacity: [500, 1.000]}")
    (folder / "d.yaml").write_text(CONFIG + "scenarios: {base: {}, small: {capacity: 2.000}}")
    simq.replicate(folder / "a.yaml", out=folder / "r", set={"sweep.servers": [1, 2]})
    return folder


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("check a.yaml", None),
        ("check a.yaml -n 3 --replications 4", "--replications is given 2 times.*last, 4"),
        ("check a.yaml --set servers=2 --set servers=3", "--set servers is replaced"),
        ("check a.yaml --set service.mean=2 --set service=1", "--set service.mean is replaced"),
        ("check a.yaml --set service={dist:\\ exponential} --set service.mean=1", None),
        ("check a.yaml --set seed=2 --seed 3", "--seed replaces --set seed"),
        ("rng sequence --seed 1 --seed 2", "--seed is given 2 times"),
        ("check a.yaml --set 'retry={delay: 1}'", "retry has no effect, as nobody can be refused"),
        ("check a.yaml --set 'retry={delay: 1}' --set capacity=5", None),
        ("check b.yaml", "run.customers: 20.000 is read as 20; for thousands, write 20000"),
        ("run b.yaml --out b", "run.customers: 20.000 is read as 20"),
        ("check b.yaml --set run.customers=20", None),
        ("check d.yaml --set servers=2", "capacity: 2.000 is read as 2"),
        ("check c.yaml", "capacity: 1.000 is read as 1"),
        ("check a.yaml --set replications=1.000", "replications: 1.000 is read as 1"),
        ("check a.yaml --set 'run={time: 1.500}'", "run.time: 1.500 is read as 1.5"),
        ("check a.yaml --set balking=1.000", None),
        ("analyze r --first 2.000", "--first 2.000 is read as 2"),
        ("analyze r --needed 7", "half-width of 700%; for percent, write 7%"),
        ("analyze r --needed 7%", None),
        ("analyze r --test-mean 1", "--test-mean 1 is tested on each of 11 metrics"),
        ("analyze r --test-mean 1 --metric wait", None),
        ("analyze r --test-mean 1 --statistic p95", "--test-mean had no effect"),
        ("analyze r --bins 5", "--bins had no effect"),
        ("analyze r --bin-width 5", "--bin-width had no effect"),
        ("analyze r --bin-width 5 --metric wait --plot drawn", None),
        ("analyze r --bins 3 --bin-width 5 --statistic histogram --metric wait", None),
        ("analyze r --acf unbiased", "--acf had no effect"),
        ("analyze r --plot-format svg", "--plot-format had no effect"),
        ("analyze r --method t --method chi2 --statistic mean", "--method chi2 had no effect"),
        ("analyze r --metric throughput --statistic mean --statistic p95", "p95 had no effect"),
        ("analyze r --smallest servers --target 'P(X<=1) wait > 80'", "for percent, write 80%"),
        ("analyze r --smallest servers --target 'delay_probability < 1'", "write 1%"),
        ("analyze r --smallest servers --target 'wait < 1'", None),
        ("replicate a.yaml --out p --precision 40% --precision 50%", "--precision is given twice"),
        ("replicate a.yaml --out p --precision utilization=5", "for percent, write 5%"),
        # The mean of a normal that is cut at one sd below it is 1 + phi(1) / Phi(1).
        ("check a.yaml --set 'service={dist: normal, mean: 1, sd: 1}'", "from 1 to 1.288"),
        ("check a.yaml --set 'service={dist: normal, mean: 1, sd: 0.4}'", None),
        ("check a.yaml --set 'service.truncate={high: 2}'", "from 1 to 0.687"),
    ],
)
def test_a_slip_is_named_and_the_command_goes_on(folder, monkeypatch, command, said):
    monkeypatch.chdir(folder)
    done = invoke(*shlex.split(command))
    lines = [line for line in done.stderr.splitlines() if any(f"[{c}]" in line for c in OF_SLIPS)]
    assert (done.exit_code, len(lines)) == (0, said is not None)
    assert not said or re.search(said, lines[0])
