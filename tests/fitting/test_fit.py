"""Estimates, tests and intervals of a fit, against SciPy, theory and counted error rates."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from simq.fitting import goodness, independence
from simq.fitting.families import FAMILIES
from simq.fitting.fit_all import fit_all
from simq.fitting.fitted import FittedDistribution
from simq.fitting.inputs import FitData
from simq.fitting.likelihood import Uncertainty, estimate
from simq.fitting.options import Fitting
from simq.fitting.sample import FitSample, resolution_of
from simq.variates.distributions import parse

ALPHA = 1e-4


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def fitted(values, *dists, **options):
    return fit_all(FitData("x", {"1": np.asarray(values, float)}), Fitting(dists=dists, **options))


def codes(report):
    return {notice.code for notice in report.warnings}


def near(estimate, truth):
    """Within four standard errors, which a 95% interval gives."""
    return abs(estimate.estimate - truth) < 4 * (estimate.high - estimate.low) / 3.92


def plausible(count, trials, rate):
    return stats.binomtest(int(count), trials, rate).pvalue > ALPHA


@pytest.mark.parametrize(
    ("name", "fitted", "fixed"),
    [
        ("exponential", stats.expon(0, 3), {"floc": 0}),
        ("gamma", stats.gamma(0.6, 0, 2), {"floc": 0}),
        ("lognormal", stats.lognorm(0.8, 0, 5), {"floc": 0}),
        ("weibull", stats.weibull_min(1.7, 0, 4e-6), {"floc": 0}),
        ("pareto", stats.pareto(2.5, 0, 3), {"floc": 0}),
        ("rayleigh", stats.rayleigh(0, 2), {"floc": 0}),
        ("normal", stats.norm(1e6, 0.5), {}),
        ("uniform", stats.uniform(2, 5), {}),
    ],
)
def test_the_estimates_are_scipys_maximum_likelihood(name, fitted, fixed, rng):
    values = fitted.rvs(300, rng)
    ours = estimate(FAMILIES[name], FitSample.of(values), 0)
    theirs = fitted.dist(*fitted.dist.fit(values, **fixed))
    assert ours.cdf(values) == pytest.approx(theirs.cdf(values), abs=1e-4)
    assert ours.log_likelihood(FitSample.of(values)) >= theirs.logpdf(values).sum() - 1e-6


TRUTHS = {
    "exponential": {"mean": 2},
    "gamma": {"shape": 0.5, "scale": 2},
    "erlang": {"k": 3, "mean": 6},
    "lognormal": {"mu": 1, "sigma": 0.7},
    "weibull": {"shape": 1.5, "scale": 2},
    "hyperexponential": {"probability": 0.8, "mean_1": 1, "mean_2": 12},
    "pareto": {"shape": 3, "scale": 2},
    "rayleigh": {"scale": 2},
    "normal": {"mean": 50, "sd": 4},
    "uniform": {"low": 1, "high": 3},
    "bernoulli": {"p": 0.3},
    "geometric": {"p": 0.25, "start": 0},
    "poisson": {"mean": 4},
    "binomial": {"n": 5, "p": 0.7},
    "negative-binomial": {"n": 3, "p": 0.4},
}


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_recovers_its_parameters_and_prints_a_config_of_the_same_law(name, rng):
    values = FittedDistribution(FAMILIES[name], tuple(TRUTHS[name].values())).draw(2000, rng)
    [fit] = fitted(values, name).fits
    for key, truth in TRUTHS[name].items():
        each = fit.parameters[key]
        assert each.estimate == truth if each.low is None else near(each, truth)
    drawn = parse(fit.config).sampler(rng)(5000)
    assert stats.ks_2samp(drawn, fit.fitted.draw(5000, rng), method="asymp").pvalue > ALPHA


@pytest.mark.parametrize(("name", "shape"), [("exponential", 1), ("gamma", 3)])
def test_true_samples_of_100_are_rejected_and_covered_at_the_stated_rate(
    name, shape, rng, monkeypatch
):
    monkeypatch.setattr(goodness, "MOST_RESAMPLES", 19)  # the p-value is exact for any number
    monkeypatch.setattr(goodness, "ENOUGH_WORSE", 1)
    outcomes, trials = [], 300
    for _ in range(trials):
        sample = FitSample.of(rng.gamma(shape, 1, 100))
        fitted = estimate(FAMILIES[name], sample, 0)
        low, high = Uncertainty(fitted, sample, 0.95).of_parameter(0)
        tests = goodness.pearson(fitted, sample), goodness.kolmogorov(fitted, sample)
        outcomes.append([*(test.p <= 0.05 for test in tests), not low <= shape <= high])
    assert all(plausible(count, trials, 0.05) for count in np.sum(outcomes, axis=0))


def test_pearsons_test_pools_cells_and_subtracts_the_fitted_parameter():
    counts = [109, 65, 22, 3, 1]  # von Bortkiewicz's deaths by horse kick
    [fit] = fitted(np.repeat(range(5), counts), "poisson").fits
    expected = 200 * np.append(stats.poisson.pmf([0, 1], 0.61), stats.poisson.sf(1, 0.61))
    statistic, p = stats.chisquare([109, 65, 26], expected, ddof=1)
    assert fit.pearson == pytest.approx((statistic, 3, 1, p))
    assert fit.aic == pytest.approx(2 - 2 * stats.poisson.logpmf(range(5), 0.61) @ counts)
    assert fit.bic - fit.aic == pytest.approx(math.log(200) - 2)


def test_a_tail_probability_comes_with_the_interval_of_its_parameter(rng):
    values = rng.exponential(2, 200)
    [fit] = fitted(values, "exponential", tails=[5]).fits
    assert fit.ks.statistic == pytest.approx(stats.kstest(values, "expon", (0, values.mean()))[0])
    assert fit.tails[0][1:4] == pytest.approx(np.exp(-5 / np.array(fit.parameters["mean"])))
    assert fit.tails[0].observed == np.mean(values > 5)


def test_the_true_family_ranks_first_among_many_values(rng):
    report = fitted(rng.gamma(2.5, 1, 100_000))
    assert report.fits[0].dist == "gamma"
    assert near(report.fits[0].parameters["shape"], 2.5)
    assert not any(fit.passes for fit in report.fits[1:])


def test_the_location_is_0_unless_asked(rng):
    values = 5 + rng.exponential(1, 500)
    assert "shift" not in fitted(values, "exponential").distribution
    assert near(fitted(values, "exponential", shift=5).fits[0].parameters["mean"], 1)
    # The least of 500 lies within 10 / 500 of the start, but for a chance of exp(-10).
    assert fitted(values, "exponential", shift="auto").distribution["shift"] == pytest.approx(
        5, abs=0.02
    )


@pytest.mark.parametrize("scale", [1, 40])
def test_values_rounded_to_0_do_not_bias_a_fit(scale, rng):
    values = rng.gamma(0.7, scale, 5000).round()
    [fit] = fitted(values, "gamma").fits
    assert (values == 0).sum() > 100
    assert near(fit.parameters["shape"], 0.7) and near(fit.parameters["scale"], scale)


def test_zeros_that_rounding_cannot_explain_are_set_apart_and_reported(rng):
    waits = rng.exponential(3, 1000) * (rng.random(1000) < 0.6)
    report = fitted(waits, "exponential")
    assert "zeros" in codes(report)
    assert report.fits[0].parameters["mean"].estimate == pytest.approx(waits[waits > 0].mean())


def test_the_step_of_rounding_is_found(rng):
    values = rng.exponential(30, 200)
    steps = [resolution_of(each) for each in (values, values.round(2), (values / 5).round() * 5)]
    assert steps == [0, 0.01, 5]


def test_independent_steady_data_raise_alarms_at_the_stated_rate(rng):
    ranks = [independence.ranks_of([rng.pareto(1, 200)]) for _ in range(1000)]
    assert plausible(sum(map(independence.correlated, ranks)), 1000, independence.ALARM)
    assert plausible(
        sum(independence.drifts(each, [200]) for each in ranks), 1000, independence.ALARM
    )


def test_correlation_is_reported_and_thinned_away(rng):
    values = np.repeat(rng.exponential(1, 4000), 5)
    assert "correlated" in codes(fitted(values, "exponential"))
    assert fitted(values, "exponential", thin="auto").data["thin"] == 5


def test_thinning_goes_further_if_many_values_show_the_little_correlation_that_is_left(rng):
    """An autoregression at 0.6 has the correlation 0.6^k, which is first under 0.05 at k = 6."""
    values = signal.lfilter([1], [1, -0.6], rng.normal(size=300_000))
    assert independence.correlated(independence.ranks_of([values[::6]]))
    assert independence.thinning([values]) == 12


def test_drift_is_reported(rng):
    assert "drift" in codes(fitted(rng.exponential(np.linspace(1, 4, 500)), "exponential"))
