"""`simq rng`, as a user runs it."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from support import invoke

from simq.core.errors import InputError
from simq.rng.plots import _along

SMALL = ["lcg", "--a", 5, "--c", 1, "--m", 16, "--seed", 5]


def printed(*arguments):
    return [float(word) for word in invoke("rng", *arguments).stdout.split()]


def report(*arguments, **options):
    return json.loads(invoke("rng", *arguments, "--format", "json", **options).stdout)


def test_a_sequence_is_printed_as_integers_or_as_uniforms():
    assert invoke("rng", "sequence", *SMALL, "-n", 3).stdout == "10\n3\n0\n"
    assert printed("sequence", *SMALL, "-n", 2, "--skip", "2^100+1", "--uniform") == [3 / 16, 0]


def test_integers_of_64_bits_are_printed_in_full():
    assert invoke("rng", "sequence", "mmix", "--seed", 0, "-n", 1).stdout == "1442695040888963407\n"


@pytest.mark.parametrize(
    ("text", "distribution"),
    [
        ("{dist: normal, mean: 0, sd: 1}", stats.norm()),
        ("{dist: normal, mean: 0, sd: 1, method: polar}", stats.norm()),
        ("{dist: normal, mean: -3, sd: 2, method: box-muller}", stats.norm(-3, 2)),
        ("{dist: uniform, low: -1, high: 1}", stats.uniform(-1, 2)),
        ("{dist: uniform, mean: 0, sd: 1}", stats.uniform(-(3**0.5), 12**0.5)),
        ("{dist: triangular, low: -1, mode: 0, high: 1}", stats.triang(0.5, -1, 2)),
        ("{dist: exponential, mean: 1, shift: -1}", stats.expon(-1)),
        ("{dist: scipy, name: laplace}", stats.laplace()),
        ("{dist: normal, mean: 0, sd: 1, truncate: {low: 0}}", stats.halfnorm()),
    ],
)
def test_variates_may_be_negative_unless_they_are_truncated(text, distribution):
    assert stats.kstest(printed("variates", text, "-n", 2000), distribution.cdf).pvalue > 1e-4


def test_variates_come_from_the_generators_own_uniforms():
    values = printed("variates", "{dist: exponential, mean: 2}", "--generator", *SMALL, "-n", 3)
    assert values == pytest.approx([-2 * math.log(1 - x / 16) for x in (10, 3, 0)])


def test_the_period_comes_with_the_condition_that_fails():
    found = report("period", "lcg", "--a", 7, "--c", 7, "--m", 10, "--seed", 7)
    assert (found["tail"], found["period"], found["longest_period"]) == (0, 4, 10)
    assert [condition["holds"] for condition in found["conditions"]] == [True, False, True]


def test_a_period_too_long_to_write_is_given_as_a_power():
    assert "2^19937 - 1" in invoke("rng", "period", "mt19937").stdout
    assert report("period", "mt19937")["period_log2"] == 19937


def test_streams_cut_the_cycle_evenly():
    found = report("streams", *SMALL, "-n", 4)
    assert (found["length"], [row["seed"] for row in found["rows"]]) == (4, [5, 1, 13, 9])


@pytest.mark.parametrize(
    ("name", "status"), [("default", 0), ("mt19937", 0), ("randu", 3), ("middle-square", 3)]
)
def test_with_default_options_poor_generators_fail_and_sound_ones_pass(name, status):
    result = invoke("rng", "test", name)
    assert result.exit_code == status
    assert ("FAIL" in result.stdout) == bool(status)
    assert "at most 1% of trials" in result.stdout


@pytest.mark.parametrize(("printing", "reading"), [(["--uniform"], []), ([], ["--m", "2^31"])])
def test_a_file_gets_the_verdict_of_the_generator_that_wrote_it(tmp_path, printing, reading):
    path = tmp_path / "numbers.txt"
    path.write_text(invoke("rng", "sequence", "randu", "-n", 20_000, *printing).stdout)
    assert report("test", path, *reading)["rows"] == report("test", "randu", "--size", 1000)["rows"]


def test_numbers_left_over_and_rounded_numbers_are_reported(tmp_path):
    np.savetxt(tmp_path / "u.txt", np.random.default_rng(1).random(2001), "%.2f")
    codes = [warning["code"] for warning in report("test", tmp_path / "u.txt")["warnings"]]
    assert codes == ["numbers-unused", "coarse-numbers"]


def test_a_file_of_integers_is_refused_with_the_fix(tmp_path):
    (tmp_path / "x.txt").write_text("0\n17\n")
    with pytest.raises(InputError, match=r"value 2 is 17.*--m"):
        invoke("rng", "test", tmp_path / "x.txt")


def test_the_spectral_figures_and_plots_are_made(tmp_path):
    found = report("spectral", "randu", "--plot", tmp_path, "--plot-format", "svg")
    assert [row["nu_squared"] for row in found["rows"]] == [2147221514, 118, 116, 116, 116]
    assert {path.name for path in tmp_path.iterdir()} == {"spectral-2d.svg", "spectral-3d.svg"}


def test_a_trial_is_plotted_even_when_it_fails(tmp_path):
    assert invoke("rng", "test", *SMALL, "--size", 1000, "--plot", tmp_path).exit_code == 3
    assert {path.name for path in tmp_path.iterdir()} == {"qq.png", "pairs.png", "triples.png"}


@pytest.mark.parametrize("normal", [(9, -6, 1), (1, 0, 40), (0, 0, 1), (2, 1, -7), (1, 1, 0)])
def test_the_view_of_the_triples_is_along_their_planes(normal):
    up, round_ = np.radians(_along(*normal))
    sight = np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)
    assert np.dot(sight, normal) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sequence", "lcg", "--a", 5, "--m", 16, "--seed", 16], "from 0 to 15"),
        (["sequence", "additive", "--seed", "1,2"], "first 55 values"),
        (["sequence", "additive", "--skip", "1e12"], "can jump"),
        (["streams", "mt19937"], "can jump"),
        (["streams", *SMALL, "-n", 17], "ask for fewer"),
        (["test", "randoo"], 'did you mean "randu"'),
        (["test", "--test", "gaps"], 'did you mean "gap"'),
        (["test", "randu", "--column", 2], "not a file"),
        (["test", "numbers.txt", "--seed", 2], "is not a generator"),
        (["variates", "{dist: exponential, men: 2}"], 'did you mean "mean"'),
        (["variates", "{values: [1, 2]}"], "2 values to replay"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        invoke("rng", *arguments)
