"""The commands as a user meets them: new, check, the forms of the report, help and exit status."""

import csv
import io
import json
import os
import pty
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import click
import pytest
from support import ROOT, command, invoke

import simq
from simq.cli.app import simq as root

EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
SHORT = ["mg1.yaml", "--set", "run={customers: 3000, warmup: 100}"]
COLUMNS = [
    "metric",
    "statistic",
    "method",
    "n",
    "observations",
    "estimate",
    "low",
    "high",
    "level",
    "exact",
    "warnings",
]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "configs" / "mg1.yaml", tmp_path)


def commands(group=root, path=()):
    yield path
    if isinstance(group, click.Group):
        context = click.Context(group)
        for name in group.list_commands(context):
            yield from commands(group.get_command(context, name), (*path, name))


@pytest.mark.parametrize("path", list(commands()), ids=" ".join)
def test_each_help_has_an_example(path):
    _, heading, examples = invoke(*path, "--help").stdout.partition("Example")
    assert heading
    assert " ".join(["simq", *path]) in examples


def test_the_list_of_commands_cuts_no_line_short():
    assert "...\n" not in invoke("--help").stdout.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("analyse results", 'did you mean "analyze"'),
        ("plot results", "give --plot DIR"),
        ("draw results", "choose from new, check"),
        ("replicate mg1", 'did you mean "mg1.yaml"'),
        ("run mg1.yaml -n 5", "use simq replicate"),
        ("replicate mg1.yaml --needed 5%", "--needed is a flag of simq analyze"),
        ("run mg1.yaml --warmup auto", "--set run.warmup=auto"),
        ("replicate mg1.yaml --max-runs 5", "--max-runs is the budget of --precision"),
        ("analyze mg1.yaml", "this is a config.*simq replicate"),
        ("fit mg1.yaml", "this is a config.*simq replicate"),
    ],
)
def test_a_slip_on_the_command_line_is_told_its_fix(line, fix):
    with pytest.raises(simq.InputError, match=fix):
        invoke(*line.split())


def test_the_report_stands_for_its_folder_and_the_folder_above_points_to_it():
    table = invoke("run", *SHORT).stdout
    assert invoke("analyze", "results/mg1/report.json").stdout == table
    with pytest.raises(simq.InputError, match=r"such as results/mg1$"):
        invoke("analyze", "results")


def test_new_lists_every_example_with_what_it_shows():
    listed = [line.split(maxsplit=1) for line in invoke("new").stdout.splitlines()]
    assert [name for name, _ in listed] == EXAMPLES
    for name, description in listed:
        assert (ROOT / "configs" / f"{name}.yaml").read_text("utf-8").startswith(f"# {description}")


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_new_writes_is_valid_with_the_flags_that_it_advises(name):
    arguments = shlex.split(invoke("new", name).stdout.partition("simq replicate")[2])
    assert json.loads(invoke("check", *arguments, "--format", "json").stdout)["runs"] >= 1


def test_new_overwrites_nothing():
    Path("mg1.yaml").write_text("mine")
    with pytest.raises(simq.InputError, match="exists already"):
        invoke("new", "mg1")
    assert Path("mg1.yaml").read_text() == "mine"
    assert 'replicate "my lab.yaml"' in invoke("new", "mg1", "--out", "my lab.yaml").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["mg2"], 'did you mean "mg1"'), (["../mg1"], "no example"), (["mm1", "--out=a/b"], "--out")],
)
def test_new_says_what_to_do_when_it_cannot(arguments, message):
    with pytest.raises(simq.InputError, match=message):
        invoke("new", *arguments)


def test_check_shows_the_plan_and_the_exact_results_and_writes_nothing():
    lines = [line.split() for line in invoke("check", "mg1.yaml", "-n", 7).stdout.splitlines()]
    assert (lines[0][0], lines[0][-1], lines[1][0], lines[1][-1]) == ("runs", "load", "7", "0.75")
    assert ["wait", "15"] in lines
    assert [path.name for path in Path().iterdir()] == ["mg1.yaml"]


def test_check_warns_of_overload_apart_from_its_result():
    done = invoke("check", "mg1.yaml", "--set", "utilization=1.2", "--format", "json")
    assert "wait" not in json.loads(done.stdout)["points"][0]["exact"]
    assert done.stderr.startswith("warning [unstable]: the load is 1.2")


def test_json_csv_and_the_table_report_the_same():
    arguments = ["replicate", *SHORT, "-n", 5, "--set", "sweep.servers=[1, 2]", "--metric", "wait"]
    report = json.loads(invoke(*arguments, "--format", "json").stdout)
    one, two = report["rows"]
    assert (report["format"], list(one)) == (1, ["parameters", *COLUMNS])
    assert (one["parameters"], one["observations"], one["level"]) == ({"servers": 1}, 15000, 0.95)
    assert (one["exact"], two["exact"]) == (pytest.approx(15), None)

    cells = list(csv.DictReader(io.StringIO(invoke(*arguments, "--format", "csv").stdout)))
    assert list(cells[0]) == ["servers", *COLUMNS]
    assert [float(row["low"]) for row in cells] == [one["low"], two["low"]]
    assert cells[1]["exact"] == ""

    table = invoke(*arguments).stdout
    header, first = (line.split() for line in table.splitlines()[:2])
    assert float(first[header.index("estimate")]) == pytest.approx(one["estimate"], abs=0.05)
    assert float(first[header.index("exact") + 1]) == 15  # an interval takes three words
    assert table == invoke("analyze", "results/mg1", "--metric", "wait").stdout


def test_what_is_undefined_is_null_and_infinity_is_spelt_as_in_a_config():
    keys = ["interarrival=20", "run={time: 5}", "sweep.servers=[inf]"]
    text = invoke("run", "mg1.yaml", *(f"--set={key}" for key in keys), "--format=json").stdout
    wait = json.loads(text, parse_constant=pytest.fail)["rows"][0]
    assert (wait["parameters"], wait["estimate"], wait["low"]) == ({"servers": "inf"}, None, None)


def test_the_seed_is_one_unless_it_is_given():
    default, one, two = (
        invoke("run", *SHORT, "--format=csv", *flags).stdout
        for flags in ([], ["--seed=1", "--out=one"], ["--seed=2"])
    )
    assert default == one != two


def test_bad_input_ends_with_status_two_one_line_and_no_folder():
    Path("mg1.yaml").write_text(Path("mg1.yaml").read_text().replace("mean: 7.5", "men: 7.5"))
    done = command("replicate", "mg1.yaml")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == 'simq: mg1.yaml:4: service: unknown key "men"; did you mean "mean"?\n'
    assert not Path("results").exists()


def test_a_queue_that_outgrows_the_limit_ends_with_status_one():
    keys = ["interarrival=1", "batch=1e7", "sources=3", "service=1e3", "run={customers: 1e9}"]
    done = command("run", "mg1.yaml", "--trace=none", *(f"--set={key}" for key in keys))
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("simq: ")
    assert "more than 10,000,000 customers" in done.stderr
    assert "\x1b" not in done.stderr


def test_a_terminal_gets_a_progress_bar_and_a_pipe_gets_the_report():
    screen, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "simq", "run", *SHORT, "--format=json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, stdout=-1, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # which is how Linux ends a terminal
            while part := os.read(screen, 4096):
                shown += part
        assert json.load(process.stdout)["rows"]
    os.close(screen)
    assert b"simulating" in shown


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
def test_bash_completes_commands_flags_choices_and_examples():
    script = """
        eval "$(simq completion bash)"
        for line in "simq rep" "simq run --se" "simq run --trace p" "simq new erl"; do
            COMP_WORDS=($line) COMPREPLY=()
            COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _simq_completion simq
            echo "${COMPREPLY[*]}"
        done
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    replicate, flags, choice, examples = (line.split() for line in done.stdout.splitlines())
    assert (replicate, flags, choice) == (["replicate"], ["--seed", "--set"], ["parquet"])
    assert "erlang-b" in examples


def test_an_interval_that_is_only_rounding_is_shown_without_its_noise():
    keys = ["--set=interarrival=10", "--set=service=8", "--set=phase=random", "-n", 3]
    table = invoke("replicate", *SHORT, *keys, "--metric", "utilization").stdout
    assert table.splitlines()[1].split()[:5] == ["utilization", "0.8", "0.8", "to", "0.8"]


def test_python_takes_the_long_name_of_n_and_a_lone_plugin():
    plugin = ROOT / "configs" / "circle.py"
    config = {"model": "circle", "run": {"observations": 100}}
    assert simq.replicate(config, replications=12, plugins=str(plugin)).row("area").n == 12
