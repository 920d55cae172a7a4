"""simq from Python: data in memory, reports in a notebook, and data frames."""

import csv
import io
import math
import re
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats
from support import ROOT, write_column

import simq
from simq.core.errors import Notice

VALUES = np.random.default_rng(1).exponential(5, 400)
RUNS = VALUES.reshape(8, 50)
MARKUP = "<img src=x onerror=y>&$a$"


@pytest.mark.parametrize(
    "make",
    [
        np.array,
        list,
        tuple,
        iter,
        pd.Series,
        pa.array,
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2)[::2, None],
        lambda x: pa.chunked_array([x[:7], x[7:]]),
        lambda x: pd.Series(x, np.arange(len(x))[::-1] * 3, dtype="Float64"),
        lambda x: pd.DataFrame({"value": x, "note": [1, "a"] * 200}).loc[:, ["value"]],
        lambda x: pd.DataFrame({"value": x, "note": ["b", "a", "c", 1] * 100}),
        lambda x: pa.table({"value": x}),
        lambda x: {"value": x},
        lambda x: [{"value": each, "who": "a"} for each in x],
        lambda x: np.rec.fromarrays([x], names="value"),
    ],
)
def test_data_in_memory_give_the_numbers_of_the_same_data_in_a_file(make, tmp_path):
    expected = simq.analyze(write_column(tmp_path / "values.txt", VALUES))
    assert expected.rows[0].estimate == pytest.approx(VALUES.mean())
    assert simq.analyze(make(VALUES)).rows == expected.rows


def test_several_arrays_and_the_groups_of_a_frame_are_replications():
    expected = stats.ttest_1samp(RUNS.mean(1), 0).confidence_interval()
    frame = pd.DataFrame({"run": np.repeat(list("abcdefgh"), 50), "wait": VALUES})
    for data, options in ((RUNS, {}), ([frame], {"column": "wait", "group": "run"})):
        [row] = simq.analyze(*data, methods="t", **options).rows
        assert (row.n, row.low, row.high) == pytest.approx((8, *expected))


def test_a_number_that_names_a_column_of_a_frame_is_its_name_and_not_its_place():
    report = simq.analyze(pd.DataFrame(RUNS.T), column=1)
    assert report.rows[0].estimate == pytest.approx(RUNS[1].mean())


def test_an_index_of_instants_weights_a_step_function():
    instants = pd.to_datetime(["2024-01-01 08:00", "2024-01-01 08:01", "2024-01-01 08:04"])
    series = pd.Series([2, 6, 0], instants.rename("at"), name="queue")
    assert simq.analyze(series, time_column="at").row("queue").estimate == pytest.approx(5)


def test_an_array_is_compared_with_another_and_named_on_the_page(tmp_path):
    report = simq.analyze(VALUES + 2, versus=VALUES, html=tmp_path / "page.html")
    assert report.row("value", versus="versus").estimate == pytest.approx(2)
    assert "<title>simq: data</title>" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    "holes", [[1, None, 3], [1, math.nan, 3], np.ma.masked_equal([1, 9, 3], 9)]
)
def test_a_missing_value_is_refused_with_its_row_or_skipped(holes):
    with pytest.raises(simq.InputError, match=r"data: row 2.*missing"):
        simq.analyze(holes)
    assert simq.analyze(holes, missing="skip").rows[0].estimate == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (3.5, "cannot read the type float; give a path, a list"),
        (np.float64(3.5), "cannot read the type float64"),
        (None, "cannot read the type NoneType"),
        ({1, 2, 3}, "cannot read the type set"),
        (io.StringIO("1\n2\n"), "cannot read the type StringIO; give a path"),
        (np.array(3.5), "0-d array"),
        ([], "it is empty"),
        (pd.DataFrame(), "it is empty"),
        (RUNS, r"two or more dimensions.*analyze\(\*runs\)"),
        ([[1, 2], [3]], "two or more dimensions"),
        (["a.csv", "b.csv"], r"analyze\(\*paths\)"),
        ([Path("a")], "these are paths"),
        ([1, "a"], "cannot read it as a table"),
        ([1j, 2j], "cannot read it as a table"),
        ([10**30], "cannot read it as a table"),
        ([1, math.inf], "row 2"),
        ({"a": [1, 2], "b": [1]}, "equal length"),
        ({"model": "queue"}, '"model": simq cannot read the type str'),
        (pd.DataFrame({"a": [1.5], "b": [2.5]}), "which column"),
        (simq.Report([]), "a report holds no data"),
    ],
)
def test_what_cannot_be_read_is_refused_with_a_fix(data, message):
    for function in (simq.analyze, simq.fit):
        with pytest.raises(simq.InputError, match=f"^data.*{message}"):
            function(data)


def test_a_keyword_that_is_not_known_gets_the_nearest_one():
    with pytest.raises(simq.InputError, match='did you mean "statistics"'):
        simq.analyze(VALUES, statistic="mean")
    with pytest.raises(simq.InputError, match='did you mean "dists"'):
        simq.fit(VALUES, dist="gamma")


def test_a_fit_takes_an_array_and_shows_as_the_command_does():
    report = simq.fit(pd.Series(VALUES, name=MARKUP), dists="exponential", tails=10)
    assert report.distribution == pytest.approx({"dist": "exponential", "mean": VALUES.mean()})
    assert report.leading.tails[0].estimate == pytest.approx(math.exp(-10 / VALUES.mean()))
    shown = ElementTree.fromstring(report._repr_html_()).findtext("pre")
    assert MARKUP in shown
    assert str(report).startswith(shown)


@pytest.mark.parametrize("zone", ["Europe/Paris", "+01:00"])
def test_a_schedule_is_fitted_to_instants_by_their_own_clock(zone):
    days = ["2024-03-30 09:10", "2024-03-31 09:20", "2024-04-01 09:30"]  # summer time begins
    report = simq.fit(pd.Series(pd.to_datetime(days).tz_localize(zone)), every="1h", all_days=True)
    assert report.config["interarrival"]["rates"] == [0] * 9 + ["1/h"] + [0] * 14


@pytest.fixture(scope="module")
def report():
    """Rows as a sweep would give them, with values of every kind."""
    [row] = simq.analyze({MARKUP: VALUES}).rows
    points = [
        {"capacity": 3, "service": 2, "n": True},
        {"capacity": math.inf, "service": {"dist": MARKUP}, "n": False},
    ]
    rows = [replace(row, parameters=point) for point in points]
    return simq.Report(rows, [Notice("drift", MARKUP)], [{"message": MARKUP, "yaml": MARKUP}])


def test_a_notebook_shows_a_table_in_which_users_text_stays_text(report):
    shown = ElementTree.fromstring(report._repr_html_())
    cells = {
        header.text: cell.text
        for header, cell in zip(shown.iter("th"), shown.find(".//tbody/tr"), strict=True)
    }
    assert cells["metric"] == MARKUP
    assert float(cells["estimate"]) == pytest.approx(VALUES.mean(), abs=0.01)
    assert shown.find(".//img") is None
    assert f"warning [drift]: {MARKUP}" in [each.text for each in shown.iter("p")]
    assert cells["95% interval"] in str(report)


def test_a_notebook_says_when_it_leaves_rows_out(report):
    assert "200 of 300 rows" in simq.Report(report.rows * 150)._repr_html_()


def test_arrow_and_pandas_have_the_columns_of_the_csv_and_keep_numbers(report):
    table, frame = report.to_arrow(), report.to_pandas()
    assert table.column_names == list(frame) == next(csv.reader(io.StringIO(report.to_csv())))
    assert table["capacity"].to_pylist() == [3, math.inf]
    assert table["service"].to_pylist() == ["2", f"{{dist: {MARKUP}}}"]
    assert table["parameters.n"].to_pylist() == [True, False]
    assert (table["n"].type, table["exact"].type) == (pa.int64(), pa.float64())
    assert list(frame["low"]) == [row.low for row in report.rows]
    assert simq.Report([]).to_arrow().num_rows == 0


def test_without_pandas_the_error_says_what_to_do(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        report.to_pandas()


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), {})
    assert "95% interval" in capsys.readouterr().out
