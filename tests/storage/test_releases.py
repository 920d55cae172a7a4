"""What earlier releases wrote and reported still holds. See fixtures/README.md."""

import csv
import io
import json
import shutil

import pytest
from campaigns import numbers
from support import ROOT, invoke

import simq
from simq.core.errors import InputError
from simq.storage.results.checksums import unsealed, write_sealed

FIXTURES = ROOT / "tests" / "fixtures"
MODELS = sorted(config.stem for config in (FIXTURES / "format-1").glob("*.yaml"))
EXAMPLES = sorted(config.stem for config in (ROOT / "configs").glob("*.yaml"))
AS_RECORDED = {"methods": ["t"], "statistics": ["mean", "median"]}
KEY_FIELDS = "parameters", "metric", "statistic", "period"


def frozen(model, tmp_path):
    return shutil.copytree(FIXTURES / "format-1" / model, tmp_path / "old")


def assert_reproduces(rows, recorded, fields):
    """A later release may add rows and exact values, but it takes none away."""

    def key(row):
        return repr([row[name] for name in row if name in KEY_FIELDS])

    found = {key(row): row for row in rows}
    assert recorded
    for then in recorded:
        now = found[key(then)]
        assert (now["n"], now["observations"]) == (then["n"], then["observations"])
        for field in fields + ["exact"] * (then["exact"] is not None):
            expected = None if then[field] is None else pytest.approx(then[field], 1e-9, 1e-11)
            assert now[field] == expected, (key(then), field)


def recorded_rows(model):
    return numbers(json.loads((FIXTURES / "format-1" / model / "report.json").read_text()))


def csv_rows(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    for row in rows:
        row["parameters"] = list(row.values())[: list(row).index("metric")]
        for field in ("estimate", "low", "high", "exact"):
            row[field] = float(row[field]) if row[field] else None
    return rows


def assert_traces_hold(folder, model):
    report = simq.analyze(folder, from_traces=True, metrics=["*"], **AS_RECORDED)
    recorded = (FIXTURES / "format-1" / f"{model}.from-traces.csv").read_text()
    assert not report.notices
    assert_reproduces(csv_rows(report.to_csv()), csv_rows(recorded), ["estimate"])


@pytest.mark.parametrize("model", MODELS)
def test_a_folder_of_format_1_gives_its_recorded_estimates(model, tmp_path):
    folder = frozen(model, tmp_path)
    for traces in folder.glob("points/*/traces"):
        shutil.rmtree(traces)
    report = simq.analyze(folder, **AS_RECORDED)
    assert not report.notices
    assert_reproduces(numbers(report), recorded_rows(model), ["estimate"])
    assert [answer["best"] for answer in report.answers] == [{"servers": 2}] * (model == "queue")


@pytest.mark.parametrize("other", ["parquet", "csv"])
@pytest.mark.parametrize("model", MODELS)
def test_and_so_do_its_traces_in_either_format(model, other, tmp_path):
    folder = frozen(model, tmp_path)
    for path in folder.glob(f"points/*/traces/*.{other}"):
        path.unlink()
    assert_traces_hold(folder, model)


@pytest.mark.parametrize("model", MODELS)
def test_the_config_of_such_a_folder_still_gives_the_same_estimates(model, tmp_path):
    config = FIXTURES / "format-1" / f"{model}.yaml"
    plugins = [config.with_suffix(".py")] * (model == "plugin")
    report = simq.replicate(config, out=tmp_path, plugins=plugins, trace="none", **AS_RECORDED)
    assert_reproduces(numbers(report), recorded_rows(model), ["estimate"])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("day", {"every": 10}),
        ("day", {"every": 10, "from_traces": True}),
        ("tasks", {}),
        ("tasks", {"from_traces": True}),
        ("controls", {"methods": ["controls"]}),
        ("rare", {}),
    ],
)
def test_what_was_added_to_format_1_gives_its_recorded_estimates(model, options, tmp_path):
    recorded = FIXTURES / "format-1-extended" / model
    report = simq.analyze(shutil.copytree(recorded, tmp_path / "old"), **options)
    assert not report.notices
    then = csv_rows(recorded.with_suffix(".csv").read_text())
    assert_reproduces(csv_rows(report.to_csv()), then, ["estimate"])


def with_labels(folder, change):
    """The folder as a simq with other codes for its outcomes and events would have written it."""
    path = next(folder.glob("points/*/point.json"))
    data = unsealed(json.loads(path.read_text()))
    for columns in data["profile"]["tables"].values():
        for name in columns.keys() & {"outcome", "event"}:
            columns[name] = change(columns[name])
    write_sealed(path, data)
    return folder


@pytest.mark.parametrize("model", ["event-queue", "network"])
def test_the_labels_of_a_trace_are_read_by_name_and_not_by_position(model, tmp_path):
    assert_traces_hold(with_labels(frozen(model, tmp_path), lambda labels: labels[::-1]), model)


def test_a_label_from_a_later_simq_is_refused(tmp_path):
    folder = with_labels(frozen("network", tmp_path), lambda labels: ["teleported", *labels])
    with pytest.raises(InputError, match=r'"teleported" is from a later simq'):
        simq.analyze(folder, from_traces=True)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_as_simq_new_writes_it_and_gives_its_recorded_report(
    name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    invoke("new", name)
    flags = ["-n", 2, "--trace", "none", "--method", "t", "--format", "csv"]
    flags += [word for path in tmp_path.glob("*.py") for word in ("--plugin", path)]
    result = invoke("replicate", f"{name}.yaml", *flags)
    assert result.exit_code == 0
    rows = csv_rows(result.stdout)
    assert rows
    if (recorded := FIXTURES / "example-reports" / f"{name}.csv").exists():
        assert_reproduces(rows, csv_rows(recorded.read_text()), ["estimate", "low", "high"])
