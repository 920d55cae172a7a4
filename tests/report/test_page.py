import base64
import re
import shlex
import shutil
import subprocess
from html import unescape
from pathlib import Path

import pytest
from plot_support import MM1, Page
from support import ROOT, invoke

import simq
from simq.cli.analyze import analyze
from simq.cli.simulate import replicate
from simq.report.commands import command_line, quoted
from simq.report.plots.page import page
from simq.report.report import Report


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch, tmp_path):
    monkeypatch.setattr("simq.report.plots.publish.plots", lambda *_: [])
    monkeypatch.chdir(tmp_path)


def tables(file):
    return re.findall("<table>.*?</table>", Path(file).read_text("utf-8"), re.S)


def rerun(file, monkeypatch):
    """As a teacher would: save the configs in an empty folder, and run the commands there."""
    text = Path(file).read_text("utf-8")
    Path("teacher").mkdir()
    monkeypatch.chdir("teacher")
    for name, content in re.findall('download="(.*?)" href="data:text/yaml;base64,(.*?)"', text):
        Path(name).write_bytes(base64.b64decode(content))
    commands = unescape(re.findall("<pre>(.*?)</pre>", text, re.S)[-1])
    for line in commands.splitlines():
        assert invoke(*shlex.split(line)[1:]).exit_code == 0
    return tables("rerun.html")


@pytest.mark.parametrize(
    ("simulation", "analysis"),
    [
        ({"n": 1, "seed": 7, "set": {"service.mean": 5}}, {"first": [500, 1000]}),
        ({"n": 3, "trace": "none"}, {"statistics": ["P(X>10)", "p90"], "level": 0.9}),
        ({"n": 4, "set": {"sweep.seed": [3, 4]}}, {"replications": "2-4", "compare": True}),
        ({"precision": "10%", "metrics": "wait"}, {}),
        ({"n": 2, "set": {"capacity": float("inf"), "derived.twice": "2 * wait"}}, {}),
        ({"n": 2, "set": {"scenarios": {"1e6": {}, "b": {}}, "scenario": "1e6"}}, {}),
    ],
)
def test_the_page_alone_is_enough_to_get_its_numbers_again(monkeypatch, simulation, analysis):
    simq.replicate(MM1, out="mine", **simulation)
    simq.analyze("mine", html="page.html", **analysis)
    assert tables("page.html") == rerun("page.html", monkeypatch) != []


def test_a_page_from_the_simulation_itself_has_one_command(monkeypatch):
    options = ["-n", 3, "--seed", 5, "--metric", "wait", "--method", "z", "--jobs", 1]
    invoke("new", "mm1")
    invoke("replicate", "mm1.yaml", "--set", "run.customers=3000", *options, "--html", "page.html")
    assert not re.search("simq analyze|--jobs", Path("page.html").read_text("utf-8"))
    assert tables("page.html") == rerun("page.html", monkeypatch)


def test_a_rerun_has_both_sides_of_a_comparison_and_the_runs_of_earlier_commands(monkeypatch):
    simq.replicate(MM1, 4, out="mine")
    simq.replicate(MM1, 2, out="mine", trace="none")
    simq.replicate(MM1, 4, out="other", set={"service.mean": 6})
    simq.analyze("mine", versus="other", replications=4, above=0, html="page.html")
    before = [table.replace("other", "rerun-versus") for table in tables("page.html")]
    assert before == rerun("page.html", monkeypatch)


def test_the_results_of_the_first_release_give_a_page_that_says_what_it_lacks(monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/format-1/queue", "old")
    simq.analyze("old", html="page.html")
    text = " ".join(Page(Path("page.html")).texts)
    assert "did not store its command" in text and "numba 0.68.1" in text
    assert tables("page.html") == rerun("page.html", monkeypatch)


def test_the_folder_of_a_point_gives_its_settings_and_no_command():
    simq.run(MM1, out="mine")
    simq.analyze(next(Path("mine/points").iterdir()), html="page.html")
    text = " ".join(Page(Path("page.html")).texts)
    assert "mean: 7.5" in text and "simq run" not in text and "simq analyze" not in text


def test_a_file_gets_its_command_and_data_in_memory_get_none():
    Path("-a b.csv").write_text("x,y\n1,2\n3,5\n", encoding="utf-8")
    for data, command in [
        ("-a b.csv", 'simq analyze "./-a b.csv" --column y'),
        ({"y": [2, 5]}, ""),
    ]:
        simq.analyze(data, column="y", html="page.html")
        text = "".join(Page(Path("page.html")).texts)
        assert command in text and ("simq analyze" in text) == bool(command)
        assert "not in this page" in text


def test_the_contents_lead_to_every_heading():
    simq.run(MM1, out="mine")
    simq.analyze("mine", html="page.html")
    text = Path("page.html").read_text("utf-8")
    headings = re.findall('<h2 id="(.*?)">(.*?)</h2>', text)
    assert re.findall('<a href="#(.*?)">(.*?)</a>', text) == headings
    assert len(headings) == text.count("<h2") >= 3


def test_users_text_stays_text_in_the_config_and_the_commands(monkeypatch):
    name = "<i>'$(x)\"é"
    simq.run(MM1 | {"scenarios": {name: {}}}, out="mine")
    simq.analyze("mine", metrics=["wait", "soj*"], html="page.html")
    assert "i" not in Page(Path("page.html")).tags
    assert tables("page.html") == rerun("page.html", monkeypatch)
    assert shlex.split(command_line(["analyze", name], {"metrics": name}))[2::2] == [name, name]


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_usual_commands_are_written_so_that_every_shell_reads_them(monkeypatch, platform):
    options = {"statistics": "P(X>10)", "target": "loss < 1%", "replications": "1-5,8"}
    options |= {"metrics": ["wait[*]"] * 5, "needed": "7%"}
    monkeypatch.setattr("sys.platform", platform)
    assert command_line(["analyze", "my data\\a.csv"], options) == (
        'simq analyze "my data\\a.csv" --statistic "P(X>10)" --target "loss < 1%" -n "1-5,8"'
        + ' --metric "wait[*]"' * 5
        + " --needed 7%"
    )
    assert quoted("it's $x") == {"linux": "'it'\"'\"'s $x'", "win32": "'it''s $x'"}[platform]


def test_a_shell_gives_back_each_quoted_word():
    words = [
        "",
        "a b",
        "$HOME",
        "`id`",
        "a\\",
        "a\\\\b",
        "a\\b",
        '"',
        "'",
        "a!b",
        "a!=",
        "*",
        "~",
        "é",
    ]
    script = f"printf '%s\\n' {' '.join(map(quoted, words))}"
    assert subprocess.check_output(["sh", "-c", script], text=True).splitlines() == words


def test_the_page_has_the_plan_of_a_staffing_answer():
    answer = {"message": "The plan.", "yaml": "servers:\n  counts: [1, 2]\n"}
    assert "<pre>servers:\n  counts: [1, 2]</pre>" in page("t", Report([], [], [answer]), [], [])


@pytest.mark.parametrize("command", [analyze, replicate])
def test_every_keyword_is_written_as_a_flag_of_its_command(command):
    unstored = {"form", "paths", "config", "help"}
    for option in (option for option in command.params if option.name not in unstored):
        value = True if option.is_flag else 1
        assert command_line([], {option.name: value}).split()[1] in option.opts
        if option.secondary_opts:
            assert command_line([], {option.name: False}).split()[1:] == option.secondary_opts
