"""Estimates from independent runs: of unequal size, terminating, or with one value each."""

import numpy as np
import pytest
from campaigns import MM1
from pytest import approx
from scipy import stats
from support import ROOT, write_column

import simq
from simq.analysis.runs import RunEstimate, carried_by_few
from simq.analysis.summaries import BatchSums

CASES = ROOT / "tests" / "analysis" / "cases"
SURE = 0.9999


@pytest.fixture
def ask(tmp_path):
    def replicate(case, n=None, **options):
        config = CASES / f"{case}.yaml" if isinstance(case, str) else case
        return simq.replicate(config, n, out=tmp_path / "out", trace="none", **options)

    return replicate


def files(folder, runs):
    return [write_column(folder / f"{i}.txt", np.atleast_1d(run)) for i, run in enumerate(runs)]


def test_runs_of_unequal_size_get_the_pooled_mean_with_the_jackknifes_error(tmp_path):
    random = np.random.default_rng(1)
    runs = [random.normal(size / 100, 1, size) for size in (50, 400, 90, 700, 200, 30)]
    left_out = [np.concatenate(runs[:i] + runs[i + 1 :]).mean() for i in range(6)]
    error = np.sqrt(5 * np.var(left_out))
    [row] = simq.analyze(*files(tmp_path, runs)).rows
    assert (row.method, row.n) == ("ratio", 6)
    assert row.estimate == approx(np.concatenate(runs).mean())
    assert row.half_width == approx(stats.t.ppf(0.975, 5) * error)
    [row] = simq.analyze(*files(tmp_path, runs), methods="t").rows
    assert row.estimate == approx(np.mean([run.mean() for run in runs]))
    assert "unequal-runs" in row.warnings


def test_of_equal_runs_the_ratio_is_students_interval(ask):
    plain, pooled = ask(MM1, metrics="wait", methods=["t", "ratio"]).rows
    assert (pooled.estimate, pooled.low, pooled.high) == approx(
        (plain.estimate, plain.low, plain.high)
    )
    assert "unequal-runs" not in plain.warnings


def test_the_wait_of_a_day_is_that_of_its_customers_and_t_says_that_it_is_not(ask):
    row = ask("day", 1500, metrics="wait", level=SURE).rows[0]
    assert row.covers(0.366162)
    assert not row.warnings
    by_days = ask("day", 1500, metrics="wait", methods="t").rows[0]
    assert by_days.high < 0.366162
    assert by_days.warnings == ["unequal-runs"]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_long_side_is_willinks_and_the_short_side_is_students(sign):
    values = sign * np.array([1.0, 2, 2, 3, 3, 4, 5, 7, 12, 31])
    t, a = stats.t.ppf(0.975, 9), stats.skew(values, bias=False) / (6 * 10**0.5)
    willink = [(np.cbrt(1 + 6 * a * (r - a)) - 1) / (2 * a) for r in (t, -t)]
    expected = values.mean() - np.array([max(willink[0], t), min(willink[1], -t)]) * stats.sem(
        values
    )
    assert RunEstimate.of(BatchSums.of_values(values)).ends(0.95, skewed=True) == approx(expected)


def test_a_few_terminating_runs_of_a_skewed_wait_are_warned_of_and_many_are_not(ask):
    for runs in (5, 10, 30):
        assert ask("hundred-customers", runs).row("wait").warnings == ["few-events"]
    report = ask("hundred-customers", 400, level=SURE)
    assert report.row("wait").covers(0.101460)
    assert not report.warnings


def test_a_precision_goes_on_until_terminating_runs_can_be_trusted(ask):
    row = ask("hundred-customers", precision="30%").row("wait")
    assert row.n > 80  # the runs' coefficient of variation is 1.3, and 50 events are wanted
    assert not row.warnings


@pytest.mark.parametrize(
    ("values", "warnings"),
    [
        (stats.norm.ppf(np.arange(0.5, 10) / 10, 0), []),
        (stats.norm.ppf(np.arange(0.5, 10) / 10, 20), []),
        (stats.norm.ppf(np.arange(0.5, 3) / 3, 20), ["short-run"]),
        (stats.expon.ppf(np.arange(0.5, 10) / 10), ["few-events"]),
        (-stats.expon.ppf(np.arange(0.5, 10) / 10), ["few-events"]),
        (stats.expon.ppf(np.arange(0.5, 100) / 100), []),
        ([100] * 57 + [130, 160, 190], ["few-events"]),
    ],
)
def test_one_value_a_run_has_a_diagnosis_of_its_own(tmp_path, values, warnings):
    [row] = simq.analyze(*files(tmp_path, values)).rows
    assert (row.method, row.warnings) == ("skewed-t", warnings)


def test_a_plugin_that_gives_one_value_a_run_is_diagnosed_likewise(ask, tmp_path):
    plugin = tmp_path / "cost.py"
    plugin.write_text(
        'MODEL = "cost"\nMETRICS = {"cost": "samples"}\n'
        "def simulate(streams, observations):\n"
        '    yield "cost", streams["x"].lognormal(0, 1, 1)\n'
    )
    config = {"model": "cost", "run": {"observations": 1}}
    assert ask(config, 10, plugins=plugin).rows[0].warnings == ["few-events"]
    [row] = ask(config, 400, plugins=plugin, level=SURE).rows
    assert (row.covers(np.exp(0.5)), row.warnings) == (True, [])


def test_a_difference_that_is_a_rare_event_is_warned_of(ask):
    row = ask("capacities", compare=True, metrics="wait").rows[-1]
    assert row.exact == approx(0.00267693, rel=1e-5)
    assert row.warnings == ["few-events"]


def test_points_that_never_differed_have_no_interval_unless_theory_says_that_they_cannot(ask):
    report = ask(MM1 | {"sweep": {"capacity": [20, 25]}}, compare=True)
    wait, gaps = (report.row(m, statistic="mean-difference") for m in ("wait", "interarrival"))
    assert (wait.estimate, wait.low, "few-events" in wait.warnings) == (0, None, True)
    assert (gaps.low, gaps.high, gaps.warnings) == (0, 0, [])


def test_a_sum_is_carried_by_few_if_most_terms_are_nothing():
    assert carried_by_few(np.array([1.0] * 10 + [0] * 300))
    assert not carried_by_few(np.array([1.0] * 30 + [0] * 300))
    assert not carried_by_few(np.ones(10))


def test_an_interval_is_cut_where_the_metric_cannot_be_and_nowhere_else(ask):
    config = MM1 | {"run": {"customers": 30}, "derived": {"twice": "2 * wait"}}
    report = ask(config, 2, level=SURE)
    wait, twice, busy = map(report.row, ["wait", "twice", "busy_servers"])
    assert (wait.low, busy.low, busy.high) == (0, 0, 1)
    assert twice.high == approx(2 * wait.high)
    assert twice.low == approx(2 * twice.estimate - twice.high)
    assert ask(config, 2, methods=["t"], level=SURE).row("wait").low == approx(twice.low / 2)
    of_file = simq.analyze([1.0], [5.0]).rows[0]
    assert of_file.low == approx(3 - 2 * stats.t.ppf(0.975, 1))
