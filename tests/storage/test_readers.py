"""Text tables: ordinary files give the clean file's numbers, and no row is lost in silence."""

import bz2
import gzip
import lzma
import re
import subprocess
import sys
import weakref

import click
import numpy as np
import pytest
from click.testing import CliRunner
from support import sample

from simq.cli.reading import reading_options
from simq.core.errors import InputError
from simq.storage.readers import Reading, read_recordings, read_values, recording, source
from simq.variates.distributions import parse

CLEAN = "id,wait,note\n1,1.5,café\n2,1234.25,x y\n3,-0.125,z\n"
WAITS = [1.5, 1234.25, -0.125]


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    def read(content, **options):
        found = read_values(write(content), Reading(**options))
        return found.values.tolist(), [notice.message for notice in found.notices]

    return read


def values_of(one):
    return np.concatenate([values for _, values in one.blocks()])


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2 --fast": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " , "),
    "title": "Waits of 3 May\n\n" + CLEAN,
    "export details": "Exported,2024-01-31,\nRows,3,\n,,\n" + CLEAN,
    "comments": "# seed 1, 2, 3\n" + CLEAN + "# the end\n",
    "empty rows": CLEAN.replace("\n2", "\n\n,,\n  \n2") + ",,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "line break in a cell": CLEAN.replace("x y", '"x\n9,9"'),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "other case": CLEAN.replace("wait", "Wait "),
    "blanks": "id   wait\n 1    1.5\n 2\t1234.25\n 3 -0.125\n",
    "header in a comment": "# id wait\n1 1.5\n2 1234.25\n3 -0.125\n",
    "R": '"wait" "note"\n"1" 1.5 "a b"\n"2" 1234.25 "c"\n"3" -0.125 "d"\n',
    "one column of decimal commas": "wait\n1,5\n1234,25\n-0,125\n",
    "log": "at wait\n2024-01-01 08:00:00 1.5\n2024-01-01 08:00:01 1234.25\n"
    "2024-01-01 08:00:02 -0.125\n",
}


@pytest.mark.parametrize("way", SAME)
def test_a_file_as_people_save_it_gives_the_clean_values(read, way):
    assert read(SAME[way], column="wait") == (WAITS, [])


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n1234.25\n-0.125\n",
        "Waits\n\nwait (s)\n----\n1.5\n1234.25\n-0.125\n",
        "who,wait\na,1.5\nb,1234.25\nc,-0.125\n",
        ",0\n0,1.5\n1,1234.25\n2,-0.125\n",
    ],
)
def test_the_only_column_of_numbers_needs_no_name(read, text):
    assert read(text) == (WAITS, [])


@pytest.mark.parametrize(
    ("text", "first"),
    [("1 2.5\n2 3.5\n", [1, 2]), ("1.5 2\n2.5 3\n", [1.5, 2.5]), ("1.5, 2\n2.5, 3\n", [1.5, 2.5])],
)
def test_short_numbers_side_by_side_are_not_taken_for_a_date(read, text, first):
    assert read(text, column=1) == (first, [])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {}, "id, wait, note.*--column"),
        (CLEAN, {"column": "wiat"}, 'did you mean "wait"'),
        (CLEAN, {"column": 4}, "from 1 to 3"),
        ("a,a\n1.5,2\n", {"column": "a"}, "several columns"),
        ("", {}, "empty"),
        ("id,wait\n", {}, "no rows"),
        (b"PK\x03\x04...", {}, "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {"column": 2}, "cut short"),
        (bz2.compress(CLEAN.encode())[:20] + bytes(99), {"column": 2}, "damaged"),
        (b"BZh9 and no more of bzip2", {}, "damaged"),
        ("w\n1\n\n2\ninf\n", {}, ":5: .*finite"),
        ("w\n1\nNaN\n2\n", {}, ":3: .*--missing skip"),
        ('w\n1\n""\n2\n', {}, ":3: .*--missing skip"),
        ("a,w\nx,\ny,1\nz,2\n", {}, ":2: .*--missing skip"),
        ("w\n1..5\n2\n3\n", {}, ':2: .*"1..5"'),
        ("1..5\n2\n3\n", {}, ':1: "1..5"'),
        ("#N/A\n2\n3\n", {}, ":1: .*missing"),
        ("a,w\nx,oops\ny,1\nz,2\n", {}, ':2: .*"oops"'),
        ("size,1,2\n1.5,5,6\n2.5,7,8\n", {"column": 3}, ":1: .*--header"),
        ("1.5\n2.5,3\n4.5,5\n6.5,7\n", {"column": 1}, ":1: 1 cell where"),
        ("a,b\n1.5,2\n3,4,5\n6,7\n", {"column": 1}, ":3: 3 cells where"),
        ('a,b\n1,x\n2,"y\n3,z\n4,w\n', {}, ":3: .*quotes"),
        ("1,5\n2,25\n", {}, "--delimiter comma.*--decimal comma"),
        ("a,b\n1,2\n2,\n3,4\n", {"column": "b"}, ":3: .*--missing skip"),
        ("1 250\n2 125\n", {}, "--delimiter blank.*--delimiter none"),
        ("a;n\nx;1,5\ny;2.5\n", {}, ":3: .*--decimal"),
        ("2024-02-28\n2024-02-30\n", {}, ":2: .*not a date"),
        ("2024-02-28 08:00Z\n2024-02-28 09:00\n", {}, ":2: .*time zone"),
        ("t,n\n0,1\n5,2\n4,3\n", {"time_column": "t"}, ":4: time goes backwards.*--group"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_place_and_fix(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("1,5\n2,25\n", {"decimal": "comma"}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"delimiter": ",", "column": 1}, [1, 2]),
        ("a;n\nx;1,250\ny;3\n", {"decimal": "point"}, [1250, 3]),
        ("a;n\nx;1.250\ny;3\n", {"decimal": ","}, [1250, 3]),
        ("size,1,2\n1.5,5,6\n2.5,7,8\n", {"column": 3, "header": True}, [6, 8]),
        ("2024\n5\n6\n", {"header": True}, [5, 6]),
        ("2\n5\n6\n", {"skip": 1}, [5, 6]),
        ("01/02/2024 08:00\n02/02/2024 08:00\n", {"dates": "dmy"}, [0, 86400]),
        ("01/02/2024 08:00\n02/02/2024 08:00\n", {"dates": "mdy"}, [0, 31 * 86400]),
        ("время,n\n1.5,2\n".encode("cp1251"), {"encoding": "cp1251", "column": "время"}, [1.5]),
        ("lost\ntrue\nFALSE\n", {}, [1, 0]),
    ],
)
def test_an_option_settles_an_ambiguous_file(read, text, options, values):
    assert read(text, **options) == (values, [])


@pytest.mark.parametrize(
    ("text", "options", "values", "message"),
    [
        ("a,w\nx,1\ny,\nz,NA\nq,2\n", {"missing": "skip"}, [1, 2], ":3: left out 2 rows"),
        ("a,w\nx,1\ny,2\nTotal,3\n\n", {}, [1, 2], ':4: left out "Total,3"'),
        ("1\n2\n3\n4\n10\n", {}, [1, 2, 3, 4, 10], ":5: this value is the sum"),
        ("a,w\n,(s)\nx,1\ny,2\n", {}, [1, 2], ":2: .*units"),
        ("w\noops\n1\n2\n", {}, [1, 2], ":1: .*title"),
        ("about 12\n1\n2\n", {}, [1, 2], ":1: .*header"),
        ("1\n# 2\n3\n", {}, [1, 3], "1 comment line"),
        ("0:04:30\n0:01:00\n0:02:10\n", {}, [270, 60, 130], "durations"),
        ("a;n\nx;1,250\ny;3\n", {}, [1.25, 3], "with decimals.*--decimal point"),
        ("a;n\nx;1.250\ny;3\n", {}, [1250, 3], "with thousands.*--decimal point"),
        ("01/02/2024 08:00\n02/02/2024 08:00\n", {}, [0, 86400], "day, month, year.*--dates mdy"),
        ("02/01/2024 08:00\n02/02/2024 08:00\n", {}, [0, 86400], "month, day, year.*--dates dmy"),
    ],
)
def test_a_row_left_out_or_in_doubt_is_named(read, text, options, values, message):
    found, [notice] = read(text, **options)
    assert found == values
    assert re.search(message, notice)


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2023-11-16 18:17:03.9799600", "2023-11-16T18:17:03.9799601", 1e-7),
        ("2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00", 3600),
        ("2024/03/31 01:30 -0100", "2024/03/31 02:30 UTC", 0),
        ("28.02.2024 23:00", "01.03.2024 0:00", 25 * 3600),
        ("1/31/24 11:30 PM", "2/1/24 12:15 AM", 45 * 60),
        ("01/02/2024 08:00", "01/02/2024 08:01", 60),
        ("31 Jan 2024", "1 Feb 2024", 86400),
        ("23:59:58.5", "00:00:01", 2.5),
    ],
)
def test_instants_become_seconds_since_the_first(write, first, second, seconds):
    found = read_values(write(f"{first}\n{second}\n"), Reading())
    assert found.instants
    assert found.values.tolist() == [0, seconds]


@pytest.mark.parametrize("origin", ["2024-05-01 08:00", "1 May 2024 08:00:00", "8:00"])
def test_an_origin_can_be_a_date_time_or_a_clock_time(write, origin):
    path = str(write("2024-05-01 08:01:30\n2024-05-01 09:00:00\n"))
    assert parse({"file": path, "origin": origin}).instants.tolist() == [90, 3600]


@pytest.mark.parametrize(
    ("content", "origin", "fix"),
    [
        ("2024-05-01 08:01\n", 0, "such as 2024-05-01 08:01"),
        ("2024-05-01 08:01\n", "2024-05-02", "an earlier one"),
        ("2024-05-01 08:01\n", "noon", "write it as the file does"),
        ("5\n", "8:00", "such as 5"),
    ],
)
def test_an_origin_that_does_not_suit_the_instants_is_refused(write, content, origin, fix):
    with pytest.raises(ValueError, match=fix):
        parse({"file": str(write(content)), "timestamps": True, "origin": origin})


def test_a_file_moved_by_a_day_is_not_taken_for_the_same(write):
    days = (parse({"file": str(write(f"2024-05-0{day} 08:01\n"))}) for day in (1, 2))
    assert len({day.digest for day in days}) == 2


def test_interleaved_runs_survive_chunks_and_the_move_to_disk(write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 3000)
    monkeypatch.setattr(recording, "IN_MEMORY", 1000)
    monkeypatch.setattr(recording.Spool, "_in_use", weakref.WeakSet())
    monkeypatch.setattr("simq.storage.readers.runs.GATHERED", 500)
    random = np.random.default_rng(1)
    runs, values = random.integers(0, 40, 3000), random.normal(size=3000)
    rows = [f"r{run},{t},{x}" for t, (run, x) in enumerate(zip(runs, values, strict=True))]
    text = "run,t,x\n" + "".join(row + "\n" * random.choice([1, 2], p=[0.99, 0.01]) for row in rows)
    reading = Reading(time_column="t", group="run")
    found = read_recordings(write(text), reading).recordings
    for one, run in zip(found, dict.fromkeys(runs), strict=True):
        times = np.flatnonzero(runs == run)
        assert one.run.endswith(f"run r{run}")
        assert (one.steps, one.count, one.span) == (True, len(times), (times[0], times[-1]))
        assert values_of(one).tolist() == values_of(one).tolist() == values[times].tolist()
    last_line = text.count("\n") + 1
    with pytest.raises(InputError, match=f":{last_line}: time goes backwards"):
        read_recordings(write(text + "r0,0,1\n"), reading)


def test_the_flags_arrive_as_one_reading_and_a_dash_is_standard_input():
    @click.command()
    @reading_options
    def show(reading):
        click.echo(read_values("-", reading)[0].tolist())

    result = CliRunner().invoke(show, ["--column", "2"], gzip.compress(CLEAN.encode(), mtime=0))
    assert result.output == f"{WAITS}\n"


def test_arrow_is_imported_only_to_read_and_pandas_never(write):
    code = (
        "import sys, simq.storage.readers as r; assert 'pyarrow' not in sys.modules; "
        "r.read_recordings(sys.argv[1], r.Reading(column='wait', group='note')); "
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, write(CLEAN)], check=True)


@pytest.mark.parametrize("name", ["Lew", "Michelso", "NumAcc1", "NumAcc3"])
def test_a_nist_file_gives_the_count_and_mean_that_its_prose_certifies(name):
    path = sample(f"nist/{name}.dat")
    values, *_, notices = read_values(path, Reading())
    assert len(values) == int(re.search(r"Number of Observations:\s+(\d+)", path.read_text())[1])
    assert values.mean() == pytest.approx(
        float(re.search(r"Sample Mean.*:\s+(\S+)", path.read_text())[1])
    )
    assert not notices


def test_the_public_samples_give_their_known_means():
    grill, *_ = read_values(sample("tylers_grill_service.txt"), Reading())
    assert grill.mean() == pytest.approx(59.7091, abs=5e-5)
    azure, *_ = read_values(sample("azure_llm_code_first5000.csv"), Reading(column="TIMESTAMP"))
    assert np.diff(azure).mean() == pytest.approx(0.326241, abs=5e-7)
    reading = Reading(column="q_time_nurse", group="run")
    runs, *_ = read_recordings(sample("simpy_output_patient.csv"), reading)
    assert np.mean([values_of(run).mean() for run in runs]) == pytest.approx(2.114432, abs=5e-7)


def test_an_empty_date_is_the_one_above_and_gets_a_warning(read):
    values, [warning] = read("date,start\n2024-05-03,08:00:00\n,09:00:00\n", column="start")
    assert values == [0, 3600]
    assert ":3: took the date above" in warning


def test_a_long_night_without_dates_gets_a_warning(read):
    values, [warning] = read("start\n21:00:00\n22:00:00\n07:00:00\n", timestamps=True)
    assert values == [0, 3600, 36_000]
    assert ":4: the clock time goes back" in warning
