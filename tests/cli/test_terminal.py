"""What a user sees on a terminal of 80 columns, and what a script gets from a pipe."""

import io
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from support import ROOT, invoke

import simq
from simq.cli import written
from simq.cli.app import COMMANDS
from simq.cli.app import simq as root
from simq.cli.help import OTHERS
from simq.core.text import size

SHORT = "mg1.yaml --set run.customers=400 --set run.warmup=0"
DRAWN = "--plot f --figure path --figure ecdf --html p.html"
SWEEP = f"{SHORT} -n 3 --set sweep.utilization=[0.5,1.1,1.2] --out sweep"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("terminal")
    for name in ("mg1", "network"):
        shutil.copy(ROOT / "configs" / f"{name}.yaml", path)
    simq.replicate(path / "mg1.yaml", 5, out=path / "short", set={"run": {"customers": 400}})
    simq.replicate(path / "mg1.yaml", 5, out=path / "timed", set={"run": {"time": 4000}})
    return path


@pytest.fixture(autouse=True)
def on_a_plain_terminal(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.delenv("NO_COLOR", raising=False)


def seen(line):
    """Both streams, in the order in which a terminal shows them."""
    screen = Terminal()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", screen)
        patch.setattr(sys, "stderr", screen)
        root.main(shlex.split(line), "simq", standalone_mode=False)
    return screen.getvalue()


def piped(line):
    return invoke(*shlex.split(line))


def helps():
    yield from (f"{name} --help" for name in COMMANDS)
    yield from (f"rng {name} --help" for name in root.get_command(None, "rng").commands)


@pytest.mark.parametrize(
    "line",
    [
        "analyze short --method all --needed 5%",
        f"replicate {SWEEP} --compare --statistic p95 --minimize wait",
        "analyze timed --every 1000 --metric wait --needed 5%",
        "new",
        "check network.yaml --set sweep.stations.cpu.servers=[1,2] --set sweep.seed=[1,2]",
        "events network.yaml",
        "fit short --metric queue_length_delayed --dist geometric",
        "rng test minstd --size 1000 --repetitions 2",
    ],
)
def test_a_terminal_gets_every_number_of_the_pipe_within_its_width(line):
    text = seen(line)
    assert max(map(len, text.splitlines())) <= 80
    numbers = re.compile(r"\d+\.\d+(?![\d%])")  # but the errors, which may be dropped
    assert set(numbers.findall(piped(line).stdout)) <= set(numbers.findall(text))


@pytest.mark.parametrize("line", list(helps()))
def test_help_fits_and_breaks_no_flag(line):
    text = seen(line)
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"\w-\n", text)


@pytest.mark.parametrize("name", ["run", "replicate", "analyze", "fit"])
def test_help_lists_each_flag_once_and_in_a_group(name):
    text = piped(f"{name} --help").stdout
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)
    options = [p for p in root.get_command(None, name).params if isinstance(p, click.Option)]
    assert sorted(listed) == sorted(["--help", *(option.opts[-1] for option in options)])
    assert re.findall(r"--[\w-]+", text.partition(f"{OTHERS}:")[2].split("\n\n")[0]) == ["--help"]


def test_a_pipe_and_a_named_format_keep_each_row_on_one_line():
    line = "analyze short --method all"
    table = piped(line).stdout
    assert max(map(len, table.splitlines())) > 80
    assert "short-run" in table.splitlines()[1]
    assert seen(f"{line} --format table -q") == table
    assert json.loads(seen(f"{line} --format json -q"))["rows"]


@pytest.mark.parametrize(
    ("term", "no_colour", "coloured"),
    [("xterm", "", True), ("xterm", "1", False), ("dumb", "", False)],
)
def test_colour_is_left_out_on_request(term, no_colour, coloured, monkeypatch):
    monkeypatch.setenv("TERM", term)
    monkeypatch.setenv("NO_COLOR", no_colour)
    assert ("\x1b[" in seen("analyze short")) == coloured


def test_one_command_makes_a_page_and_says_where_everything_went():
    done = piped(f"replicate {SHORT} -n 2 --metric wait --out a {DRAWN}")
    figures = [path.stat().st_size for path in Path("f").iterdir()]
    results = sum(path.stat().st_size for path in Path("a").rglob("*") if path.is_file())
    assert done.stderr.splitlines()[-3:] == [
        f"Results: a ({size(results)})",
        f"Figures: f (2 files, {size(sum(figures))})",
        f"Page: p.html ({size(Path('p.html').stat().st_size)})",
    ]
    assert "<img" in Path("p.html").read_text("utf-8")


def test_only_new_figures_are_counted_and_large_traces_are_pointed_out(tmp_path, monkeypatch):
    (tmp_path / "old.png").write_bytes(bytes(9000))
    files = written.Written(tmp_path)
    (tmp_path / "new.png").write_bytes(bytes(2000))
    monkeypatch.setattr(written, "LARGE_TRACES", 1000)
    results, figure = files.notes(Path("short"))
    traces = sum(path.stat().st_size for path in Path("short").glob("points/*/traces/*"))
    assert results.endswith(f"--trace none would save {size(traces)})")
    assert figure == f"Figure: {tmp_path / 'new.png'} (2 kB)"


def test_summaries_are_not_counted_as_traces(tmp_path, monkeypatch):
    monkeypatch.setattr(written, "LARGE_TRACES", 1000)
    for folder, length in [("summaries", 5000), ("traces", 2000)]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "1.parquet").write_bytes(bytes(length))
    [results] = written.Written(None).notes(tmp_path)
    assert results.endswith("(7 kB; --trace none would save 2 kB)")


def test_quiet_and_json_do_not_say_where_the_results_went():
    assert seen(f"run {SHORT} -q") == ""
    assert "Results:" not in piped(f"run {SHORT} --format json").stderr


def test_the_answer_is_printed_once_where_the_reader_looks_first():
    line = f"replicate {SWEEP} --minimize wait"
    short = piped(f"{line} --metric wait").stdout
    for text, place in [(seen(line), -1), (piped(line).stdout, 0), (short, -1)]:
        assert text.count("The lowest") == 1
        assert text.split("\n\n")[place].startswith("The lowest wait")
    assert seen("analyze short --experiments 5 --method t").count("mean wait by t") == 1


def test_two_files_are_named_and_not_called_paired():
    Path("old.csv").write_text("run,x\n1,4\n1,6\n2,5\n2,9\n3,1\n3,2\n")
    Path("new.csv").write_text("run,x\n1,3\n1,4\n2,5\n2,1\n3,1\n3,3\n")
    text = piped("analyze new.csv --versus old.csv --column x --group run").stdout
    assert "estimates minus those of old.csv; t interval of the differences" in text
    assert "paired" not in text
    assert re.findall("Read (.*?):", text) == ["new.csv, x", "old.csv, x"]
    assert "Read x:" in piped("analyze new.csv --column x").stdout


@pytest.mark.parametrize(
    ("example", "key"),
    [
        ("skills", "stations: sales, support; pools: specialists, generalists"),
        ("region", "stations: app, db; region: backend"),
        ("priority", "classes: voice, data"),
    ],
)
def test_a_table_says_what_the_names_in_its_brackets_are(example, key):
    config = shlex.quote(str(ROOT / "configs" / f"{example}.yaml"))
    lines = piped(f"run {config} --set run.customers=2000").stdout.splitlines()
    assert key in lines
    assert key.split("; ")[-1] in piped(f"check {config}").stdout
    assert key.split(":")[0] not in piped(f"analyze results/{example} --metric wait").stdout


def test_a_metric_that_a_station_lacks_is_not_taken_for_a_misspelling():
    fix = "door has no wait; choose from throughput[door]"
    with pytest.raises(simq.InputError, match=re.escape(fix)):
        simq.run(ROOT / "configs" / "load-balancer.yaml", metrics="wait[door]")


def test_two_values_after_one_flag_are_told_their_fix():
    done = piped("run mg1.yaml --metric wait sojourn")
    assert done.exit_code == 2
    assert "Give a flag once for each value" in done.stderr


def test_check_and_fit_take_digits_too():
    assert (
        "0.33333333"
        in piped("check mg1.yaml --set service=1 --set interarrival=3 --digits 8").stdout
    )
    Path("x.txt").write_text("1.5\n2.25\n4.125\n0.5\n3\n7\n1\n")
    line = "fit x.txt --dist exponential --digits 9"
    assert "with mean 2.76785714\n" in piped(line).stdout
    assert "--digits had no effect" in piped(f"{line} --format yaml").stderr
    assert not piped("rng period middle-square --digits 2 --seed 12 --format json").stderr


@pytest.mark.parametrize(
    ("flags", "fact"),
    [
        ("--method t", "n = 5 runs"),
        ("--method t -n 1", "n = 400 observations\n"),
        ("--method batch-means --batches 2", "n = 10 batches"),
        ("--method t --method z --method regenerative", "n counts runs (cycles for regenerative)"),
        ("--first 200", "the first 200 of 400 customers in each run"),
        ("--first 900 -n 1", "all 400 customers;"),
        ("--above 0", "only values above 0"),
        ("--versus short", "estimates minus those of short, paired run by run"),
        ("--versus short -n 1", "paired batch by batch"),
    ],
)
def test_the_caption_says_what_the_numbers_rest_on(flags, fact):
    assert fact in piped(f"analyze short --metric wait {flags}").stdout


@pytest.mark.parametrize("command", ["replicate", "check"])
def test_a_sweep_warns_once_of_overload_and_names_the_points(command):
    line = f"{command} {SWEEP}".removesuffix(" --out sweep" * (command == "check"))
    (warning,) = (text for text in piped(line).stderr.splitlines() if "the load is" in text)
    assert warning.endswith("(at utilization=1.1; similar at utilization=1.2)")
    listed = json.loads(piped(f"{line} --format json").stdout)["warnings"]
    assert sum("the load is" in warning["message"] for warning in listed) == 2


def test_digits_sets_the_significant_digits_of_every_table():
    report = simq.analyze("timed", metrics="wait", every=1000)
    table = piped("analyze timed --metric wait --every 1000 --digits 7").stdout
    for row in report.rows[:2]:
        assert all(f"{value:#.7g}" in table for value in (row.estimate, row.low, row.high))
    assert "--digits had no effect" in piped("analyze short --digits 7 --format csv").stderr


def test_precision_shows_the_stage_and_the_width_on_a_terminal():
    text = seen(f"replicate {SHORT} --set utilization=0.3 --precision 20% --metric wait --out p")
    stages = re.findall(r"stage (\d+): \d+ runs of [\d,]+ customers; wait \+/-([\d.]+)%", text)
    assert [int(number) for number, _ in stages] == list(range(1, len(stages) + 1))
    row = simq.analyze("p", metrics="wait").rows[0]
    assert float(stages[-1][1]) == pytest.approx(100 * row.half_width / row.estimate, rel=0.01)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("check mg1.yaml --set customers=200", "write --set run.customers=200"),
        ("check mg1.yaml --set time=200", "write --set run.time=200"),
        ("check mg1.yaml --set run.seed=2", "write --set seed=2"),
        ("check mg1.yaml --set mean=2", "--set service.mean=2"),
        ("check network.yaml --set servers=3", "write --set stations.cpu.servers=3 or --set st"),
        ("check mg1.yaml --set srevers=2", 'did you mean "servers"'),
        ("analyze short --metric wait,sojourn", ": --metric wait --metric sojourn"),
        ("analyze short --metric 'wait[a,b], Lq'", "--metric 'wait[a,b]' --metric queue_length"),
        ("analyze short --metric Wq", 'did you mean "wait"'),
        ("analyze short --metric L_q", 'did you mean "queue_length"'),
        ("analyze short --metric W", 'did you mean "sojourn"'),
        ("analyze short --metric L", 'did you mean "in_system"'),
        ("replicate mg1.yaml --metric response_time", 'did you mean "sojourn"'),
        ("replicate network.yaml --metric Wq[cpu]", 'did you mean "wait[cpu]"'),
        ("analyze short --minimize latency", 'did you mean "sojourn"'),
        ("analyze short --statistic pdf", 'did you mean "histogram"'),
        ("analyze short --statistic cdf", 'did you mean "ecdf"'),
        ("analyze short --statistic 99%", 'did you mean "p99"'),
        ("analyze short --statistic mean,sd", "--statistic mean --statistic std"),
        ("analyze short --method t,z", "--method t --method z"),
        ("analyze short --plot wait.png", "write --plot wait"),
        ("replicate mg1.yaml --plot wait.pdf", "write --plot wait --plot-format pdf"),
        ("analyze short --plot wait.html", "write --html wait.html"),
        ("replicate mg1.yaml --shard 1/2 --html p.html", "give it to simq analyze"),
        ("analyze short --digits 0", "from 1 to 17"),
        ("check mg1.yaml --digits 18", "from 1 to 17"),
        ("help run", "simq COMMAND --help"),
    ],
)
def test_a_usual_slip_is_told_its_fix(line, fix):
    with pytest.raises(simq.InputError, match=re.escape(fix)):
        piped(line)


def test_the_long_table_of_a_network_says_how_to_see_a_part_of_it():
    key = piped("run network.yaml --set run.customers=2000 --out net").stdout.splitlines()[-1]
    assert "without [...] is for the whole system" in key
    waits, of_cpu = (simq.analyze("net", metrics=name) for name in re.findall("'(.*?)'", key))
    assert [row.metric for row in waits.rows] == ["wait[cpu]", "wait[disk]"]
    assert {row.metric.partition("[")[2] for row in of_cpu.rows} == {"cpu]"}


def test_a_wide_table_of_a_fit_loses_columns_and_keeps_each_row_on_one_line():
    values = np.random.default_rng(1).lognormal(9, 2, 6000)
    Path("wide.csv").write_text("day,x\n" + "".join(f"{i % 2},{x}\n" for i, x in enumerate(values)))
    line = "fit wide.csv --column x --group day --dist hyperexponential --dist uniform --digits 6"
    whole, narrow = (text.split("\n\n") for text in (piped(line).stdout, seen(line)))
    for table in (1, 3):  # the ranking, and the runs
        assert max(map(len, whole[table].splitlines())) > 80
        assert max(map(len, narrow[table].splitlines())) <= 80
        ends = [[row.split()[-1] for row in text[table].splitlines()] for text in (whole, narrow)]
        assert ends[0] == ends[1]
    assert "BIC" in narrow[1].splitlines()[1]
    assert whole[1] in seen(f"{line} --format table")


def test_the_plan_of_a_long_check_is_where_the_reader_looks_first():
    line = "check mg1.yaml --set sweep.servers=[1,2] --set sweep.seed=[1,2]"
    assert "4 points" in seen(line).split("\n\n")[-1]
    assert "4 points" in piped(line).stdout.split("\n\n")[0]
    assert "1 point" in seen("check mg1.yaml").split("\n\n")[0]
