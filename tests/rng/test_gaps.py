"""The gap test on a short sequence: by hand, and against every possible sequence."""

import json
from itertools import groupby, product

import numpy as np
import pytest
from scipy import stats
from support import invoke, write_column

from simq.core.errors import InputError
from simq.rng.gaps import count_p_value, runs_p_value

NUMBERS = [
    0.1,
    0.3,
    0.4,
    0.9,
    0.7,
    0.2,
    0.8,
    0.0,
    0.35,
    0.15,
]


def report(*arguments):
    return json.loads(invoke("rng", "gap", *arguments, "--format", "json").stdout)


def test_the_runs_and_their_mean_lengths_are_those_counted_by_hand(tmp_path):
    found = report(write_column(tmp_path / "numbers.txt", NUMBERS), "--threshold", 0.4)
    below, above = found["rows"]
    assert (below["lengths"], above["lengths"]) == ([2, 1, 3], [3, 1])
    assert (below["mean_length"], above["mean_length"]) == (2, 2)
    assert (below["expected"], above["expected"]) == pytest.approx((1 / 0.6, 1 / 0.4))
    assert found["passed"]
    assert [warning["code"] for warning in found["warnings"]] == ["few-numbers"]


@pytest.mark.parametrize("typed", ["0.1 0.2 0.7", "0.1, 0.2, 0.7", "0.1,0.2,0.7", "0,1; 0,2; 0,7"])
def test_a_sequence_can_be_typed_in_place_of_a_file(typed):
    assert [row["lengths"] for row in report(typed)["rows"]] == [[2], [1]]


def test_a_typed_sequence_may_be_longer_than_the_name_of_a_file():
    typed = " ".join(map(str, range(100, 200)))
    assert [row["lengths"] for row in report(typed, "--m", 300)["rows"]] == [[50], [50]]


@pytest.mark.parametrize("numbers", [[0.2, 0.8] * 10, [0.2] * 10 + [0.8] * 10, [0.2] * 20])
def test_too_many_runs_too_few_and_one_side_only_all_fail(numbers):
    assert invoke("rng", "gap", " ".join(map(str, numbers))).exit_code == 3


def test_the_p_values_are_those_of_all_the_sequences_of_ten():
    orders = np.array(list(product([0, 1], repeat=10)))
    below, runs = orders.sum(1), np.array([len(list(groupby(order))) for order in orders])
    for k, r in {*zip(below.tolist(), runs.tolist(), strict=True)}:
        alike = runs[below == k]
        tail = min(np.mean(alike <= r), np.mean(alike >= r))
        assert runs_p_value(r, k, 10 - k) == pytest.approx(min(1, 2 * tail))
        tail = min(stats.binom.cdf(k, 10, 0.3), stats.binom.sf(k - 1, 10, 0.3))
        assert count_p_value(k, 10, 0.3) == pytest.approx(min(1, 2 * tail))


def test_the_mean_lengths_of_a_sound_generator_are_the_expected_ones():
    for row in report("mt19937", "--threshold", 0.2)["rows"]:
        assert row["mean_length"] == pytest.approx(row["expected"], rel=0.03)


@pytest.mark.parametrize("threshold", ["0", "1", "nan"])
def test_a_threshold_must_leave_numbers_on_both_sides(threshold):
    with pytest.raises(InputError, match="between 0 and 1"):
        report("0.1 0.7", "--threshold", threshold)
