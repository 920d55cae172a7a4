"""Workbooks, JSON Lines and folders of Parquet parts; and the limits on every kind of file."""

import gzip
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx
from support import ROOT

import simq
from simq.core.errors import InputError
from simq.storage.readers import Reading, parquet, parquet_size, read_values, source, workbook

FILES = ROOT / "tests" / "storage" / "files"
CALLS = [  # calls.xls and calls.ods have the same cells
    ["start", "talk", "cost"],
    [datetime(2024, 5, 3, 8), timedelta(seconds=90), 1.25],
    [datetime(2024, 5, 3, 8, 0, 30), timedelta(hours=26), 2.125],
    [datetime(2024, 5, 4, 8), timedelta(0), 3],
]


def values(path, **options):
    return read_values(path, Reading(**options)).values.tolist()


def said(path, **options):
    return " ".join(notice.message for notice in read_values(path, Reading(**options)).notices)


def saved(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook_has_its_own_dates_and_durations(tmp_path, kind):
    path = saved(tmp_path / "a.xlsx", Calls=CALLS) if kind == "xlsx" else FILES / f"calls.{kind}"
    assert values(path, column="start") == [0, 30, 86_400]
    assert values(path, column="talk") == approx([90, 26 * 3600, 0])
    assert values(path, column="cost") == [1.25, 2.125, 3]
    assert not any(said(path, column=name) for name in CALLS[0])


def test_the_sheet_is_the_one_named_or_the_first_with_the_column(tmp_path):
    sheets = {"Notes": [["Read me"]], "May": [["wait"], [1]], "June": [["wait", "n"], [2, 3]]}
    path = saved(tmp_path / "a.xlsx", **sheets)
    assert values(path, column="wait") == [1]
    assert 'not "June"; choose with --sheet' in said(path, column="wait")
    assert values(path, column="wait", sheet="june") == values(path, column=1, sheet=3) == [2]
    assert (values(path, column="n"), said(path, column="n")) == ([3], "")
    with pytest.raises(InputError, match='no sheet "Juny"; choose from Notes, May, June'):
        values(path, sheet="Juny")


def test_a_bad_cell_of_a_workbook_is_named_by_its_own_row(tmp_path):
    path = saved(tmp_path / "a.xlsx", May=[[], [], [None, "wait"], [None, 1], [None, "soon"]])
    with pytest.raises(InputError, match='sheet "May", row 5: column wait: "soon"'):
        values(path, column="wait")


def test_json_lines_have_inner_keys_and_may_have_lines_of_another_shape(tmp_path):
    lines = ['{"op": "get", "took": {"ms": 1.250}}', "", '{"op": "put"}', "restarted"]
    (path := tmp_path / "a.log").write_text("\n".join([*lines, '{"took": {"ms": 4}, "op": "get"}']))
    with pytest.raises(InputError, match=r":4: .*--bad-rows skip"):
        values(path, column="took.ms")
    with pytest.raises(InputError, match=r":3: .*--missing skip"):
        values(path, column="took.ms", bad_rows="skip")
    assert values(path, column="took.ms", bad_rows="skip", where="op=get") == [1.25, 4]


def test_a_folder_of_parquet_parts_is_one_table_in_the_order_of_their_numbers(tmp_path):
    for day, part, waits in [(1, 2, [1.0, 2.0]), (1, 10, [3.0]), (2, 0, [8.0])]:
        (folder := tmp_path / f"day={day}").mkdir(exist_ok=True)
        pq.write_table(pa.table({"wait": waits}), folder / f"part-{part}.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert values(tmp_path) == [1, 2, 3, 8]
    assert values(tmp_path, where="day=2") == [8]
    assert simq.analyze(tmp_path, group="day").rows[0].n == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1" * 7_000_000, "a line is over the limit of 4 MB"),
        (b"1," * 20_000 + b"1\n", "20,001 columns are over the limit of 20,000"),
        (gzip.compress(b"1\n" * 10**6) * 20, "expands to more than 1 MB and 200 times"),
    ],
    ids=["line", "columns", "expansion"],
)
def test_a_text_beyond_a_limit_is_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(source, "FREE_BYTES", 10**6)
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        values(path, column=1)


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(pa.repeat(0, rows), [text])


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (pa.repeat(1, 2 * 10**6), {}),
        (pa.array(["a" * 3 * 10**6]), {"use_dictionary": False}),
        (repeated("a" * 10**5, 2000), {"store_schema": False}),
        (repeated("a" * 10**5, 2000), {}),
    ],
    ids=["rows", "page", "dictionary", "categories"],
)
def test_a_parquet_file_that_expands_too_far_is_refused(tmp_path, monkeypatch, column, options):
    monkeypatch.setattr(source, "FREE_BYTES", 10**6)
    monkeypatch.setattr(parquet_size, "BATCH_BYTES", 10**6)
    batches, count = [0], parquet_size.Expansion.count
    monkeypatch.setattr(
        parquet_size.Expansion, "count", lambda *both: (batches.append(len(both[1])), count(*both))
    )
    table = pa.table({"x": pa.repeat(1, len(column)), "note": column})
    pq.write_table(
        table, path := tmp_path / "a", compression="zstd", row_group_size=10**7, **options
    )
    with pytest.raises(InputError, match=r"expands to more than 1 MB .* save the table as CSV"):
        values(path, column="x", where="note!=b")
    assert max(batches) <= 400  # no more than a sample was ever unpacked at once


def test_long_texts_in_a_parquet_file_make_batches_small_and_change_no_value(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_size, "BATCH_BYTES", 10**4)
    table = pa.table({"x": range(50), "note": ["ok"] * 40 + ["a" * 5000, "ok"] * 5})
    pq.write_table(table, path := tmp_path / "a", row_group_size=20)
    batches = parquet.Part(path, "a", {}).cells(["note"])
    assert {len(cells) for [cells] in batches} == {2}
    assert values(path, column="x", where="note=ok") == [*range(40), *range(41, 50, 2)]


def test_a_workbook_beyond_a_limit_is_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD4000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="spans 4,000 rows and 16,384 columns"):
        values(tmp_path / "a.xlsx")

    cell = '<table:table-cell office:value-type="float" table:number-columns-repeated="9000"/>'
    row = f'<table:table-row table:number-rows-repeated="8000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<table:table>{row}</table:table>")
    with pytest.raises(InputError, match="spans 8,000 rows and 9,000 columns"):
        values(tmp_path / "a.ods")

    monkeypatch.setattr(workbook, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match=r"unpacks to .* over the limit of 1 kB"):
        values(FILES / "calls.ods")


def test_comments_among_the_rows_are_counted_and_labels_with_a_hash_are_kept(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,wait\n#1,1\n\n# was 7\n#no!\n#N/A,2\nx,3\n")
    assert values(path, column="wait") == [1, 2, 3]
    assert "skipped 1 comment line" in said(path, column="wait")
