"""`simq fit` on each kind of input, and what it prints in a model."""

import json

import numpy as np
import pytest
import yaml
from scipy import stats
from support import invoke, sample

import simq
from simq.core.errors import InputError
from simq.fitting.plots import histogram

AZURE, ARRIVALS = "azure_llm_code_first5000.csv", "tylers_grill_arrivals.txt"


def report(*arguments, **options):
    return json.loads(invoke("fit", *arguments, "--format", "json", **options).stdout)


def codes(report):
    return {warning["code"] for warning in report["warnings"]}


def lines(values):
    return "".join(f"{value}\n" for value in values)


def estimates(fit):
    return {name: each["estimate"] for name, each in fit["parameters"].items()}


def mean_gap(tmp_path, n, **model):
    config = {"model": "queue", "service": 0.001, **model}
    return simq.replicate(config, n, out=tmp_path / str(n), trace="none").row("interarrival")


def test_the_cafeterias_service_has_the_known_gamma_fit():
    printed = invoke("fit", sample("tylers_grill_service.txt"), "--dist", "gamma").stdout
    assert "mean 59.709" in printed
    assert "{dist: gamma, shape: 3.98196, scale: 14.9949}" in printed


def test_the_cafeterias_arrivals_drift_and_get_a_schedule_that_a_config_takes(tmp_path):
    found = report(sample(ARRIVALS), "--timestamps", "--dist", "gamma")
    assert (found["data"]["mean"], found["data"]["zeros"]) == (pytest.approx(33.6420, abs=5e-5), 93)
    assert found["fits"][0]["mean"] == pytest.approx(33.6420, rel=0.01)
    assert "drift" in codes(found)
    run = {"time": found["schedule"]["until"][-1], "terminating": True}
    row = mean_gap(tmp_path, 10, interarrival=found["schedule"], run=run)
    assert abs(row.estimate - 33.642) < 4 * 33.642 / np.sqrt(10 * 1433)


def test_nothing_fits_the_azure_log_so_it_is_resampled_or_replayed(tmp_path):
    result = invoke("fit", sample(AZURE), "--column", 1, "--format", "yaml")
    assert "nothing fits" in result.stderr and "[correlated]" in result.stderr
    resampled = yaml.safe_load(result.stdout)
    row = mean_gap(tmp_path, 10, interarrival=resampled, run={"customers": 20_000})
    assert abs(row.estimate - 0.326241) < 4 * 13.68 * 0.326241 / np.sqrt(200_000)
    del resampled["dist"]
    assert mean_gap(tmp_path, 1, interarrival=resampled).estimate == pytest.approx(0.3262, abs=1e-4)
    data = report(sample(AZURE), "--column", 1, "--dist", "exponential")["data"]
    assert (round(data["mean"], 6), round(data["cv"], 2)) == (0.326241, 13.68)


def test_unsorted_and_tied_date_times_give_their_gaps():
    seconds = [0, 7, 3, 3, 20, 12, 31]
    text = lines(f"2024-05-01 08:00:{second:02}" for second in seconds)
    found = report("-", "--dist", "exponential", stdin=text)
    assert [found["data"][key] for key in ("n", "zeros", "max")] == [6, 1, 11]
    assert "unsorted" in codes(found)


def test_grouped_counts_are_fitted_by_the_probability_of_each_bin():
    text = "from,to,seen\n0,1,400\n1,2,200\n2,3,100\n3,,100\n"  # each bin halves what is left
    flags = ["--count-column", "seen", "--upper-column", "to", "--dist", "exponential"]
    [fit] = report("-", *flags, stdin=text)["fits"]
    assert estimates(fit) == {"mean": pytest.approx(1 / np.log(2))}
    assert (fit["pearson"]["statistic"], fit["pearson"]["degrees"]) == (pytest.approx(0), 2)


def test_counted_values_are_fitted_as_the_values_themselves():
    found = report("-", "--count-column", 2, "--dist", "poisson", stdin="0 109\n1 65\n2 22\n3 4\n")
    assert found["distribution"] == {"dist": "poisson", "mean": 0.605}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    gaps, service = ({"dist": "exponential", "mean": mean} for mean in (10, 7.5))
    config = {"model": "queue", "interarrival": gaps, "service": service}
    out = tmp_path_factory.mktemp("fit") / "mm1"
    simq.replicate({**config, "run": {"customers": 20_000}}, 5, out=out)
    return out


QUEUE = ["--metric", "queue_length_delayed", "--dist", "geometric"]


def test_the_queue_found_by_those_who_wait_is_geometric_once_thinned(folder):
    assert "correlated" in codes(report(folder, *QUEUE, "-n", 1))
    found = report(folder, *QUEUE, "-n", 1, "--thin", "auto")
    [fit], longest = found["fits"], found["data"]["max"]
    assert fit["pearson"]["p"] > 1e-3
    assert fit["tails"][-1]["event"] == f"P(X={longest + 1:g})"
    assert fit["tails"][-1]["exact"] == pytest.approx(0.25 * 0.75 ** (longest + 1))


def test_each_run_is_fitted_and_a_t_interval_put_on_the_parameter(folder):
    over_runs = report(folder, *QUEUE)["replicated"]
    ps = [run["parameters"]["p"] for run in over_runs["runs"]]
    alone = report(folder, *QUEUE, "-n", "2-2")
    assert ps[1] == pytest.approx(1 / (1 + alone["data"]["mean"]))
    p = over_runs["parameters"]["p"]
    assert (p["low"], p["high"]) == pytest.approx(stats.ttest_1samp(ps, 0).confidence_interval())
    assert abs(p["estimate"] - 0.25) < stats.t.isf(1e-3, 4) * stats.sem(ps)


def test_the_legend_of_the_histogram_is_inside_the_figure_when_the_labels_are_long():
    fit = simq.fit([1.2, 3.4, 0.5, 2.2, 7, 4.1, 0.9, 1.7])
    drawn = histogram(fit, fit.fits[:3])
    drawn.draw_without_rendering()
    assert "(untested)" in drawn.legends[0].get_texts()[1].get_text()
    assert drawn.legends[0].get_window_extent().width < drawn.bbox.width


def test_the_plots_keep_a_columns_name_as_text(tmp_path):
    text = "$x^{$\n" + lines(np.random.default_rng(1).lognormal(0, 2, 200))
    invoke(
        "fit", "-", "--dist", "lognormal", "--plot", tmp_path, "--plot-format", "svg", stdin=text
    )
    assert {path.stem for path in tmp_path.iterdir()} == {
        "fit-histogram",
        "fit-qq",
        "fit-correlation",
    }
    assert "$x^{$" in (tmp_path / "fit-qq.svg").read_text()


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("1\n2\n", [], "needs 5 or more"),
        ("3\n" * 9, [], "write just 3"),
        ("1.5\n2\n3\n4\n5\n", ["--dist", "poisson"], "not all whole numbers"),
        ("-1\n2\n3\n4\n5\n", ["--dist", "gamma"], "cannot give values from -1 to 5"),
        ("1\n2\n3\n4\n5\n", ["--dist", "gama"], 'did you mean "gamma"'),
        ("1\n2\n3\n4\n5\n", ["--thin", "0"], "--thin"),
        ("1\n2\n3\n4\n5\n", ["--metric", "wait"], "for a results folder"),
        ("0 0.5\n1 0.5\n", ["--count-column", 2], "not shares"),
        ("0 2 5\n1 3 5\n", ["--count-column", 3, "--upper-column", 2], "overlap"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_fix(text, flags, message):
    with pytest.raises(InputError, match=message):
        invoke("fit", "-", *flags, stdin=text)


def test_a_results_folder_lists_the_metrics_that_can_be_fitted(folder):
    with pytest.raises(InputError, match="choose from wait, "):
        invoke("fit", folder)
