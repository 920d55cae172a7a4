import base64
import os
from xml.etree import ElementTree

import numpy as np
import pytest
from plot_support import MM1, Analysis, Page, labelled
from scipy import signal, stats
from support import command, invoke

import simq
from simq.core.errors import InputError
from simq.report.plots import canvas, choice, over_time
from simq.storage.readers.options import Reading


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mm1")
    simq.replicate(MM1, 8, out=folder)
    return folder


@pytest.fixture
def of_file(tmp_path):
    def analysis(values, reading=None, **options):
        np.savetxt(tmp_path / "data.csv", values, "%.17g", ",")
        return Analysis(tmp_path / "data.csv", reading or Reading(), **options)

    return analysis


def test_the_page_holds_the_report_its_warnings_and_the_same_figures_as_the_folder(
    results, tmp_path
):
    places = ["--plot", tmp_path / "new/figures", "--html", tmp_path / "also/new.html"]
    printed = invoke("analyze", results, "--metric", "wait", "--method", "z", *places).stdout
    files, page = list((tmp_path / "new/figures").iterdir()), Page(tmp_path / "also/new.html")
    assert {file.name for file in files} == {f"wait-{k}.png" for k in ("warmup", "histogram")}
    embedded = {base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in page.sources}
    assert embedded == {file.read_bytes() for file in files}
    assert all(content.startswith(b"\x89PNG") for content in embedded)
    assert printed.splitlines()[1].split()[1] in page.texts
    assert simq.analyze(results, metrics="wait", methods="z").warnings[-1].code in page.texts


def test_users_text_stays_text_with_no_home_or_display(tmp_path):
    name = r"../$\cost$ <script>-->é"
    (tmp_path / "<i>&.csv").write_text(f"{name},b\n1,1\n1,2\n", encoding="utf-8")
    bare = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "MPL", "DISPLAY"))}
    done = command(
        *("analyze", "<i>&.csv", "--column", 1, "--plot", "out", "--html", "out/page.html"),
        *("--plot-format", "pdf", "--quiet"),
        cwd=tmp_path,
        env=bare | {"HOME": os.devnull, "MPLBACKEND": "TkAgg"},
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert {path.name for path in tmp_path.iterdir()} == {"<i>&.csv", "out"}
    assert (tmp_path / "out/cost_script_--_é-path.pdf").read_bytes().startswith(b"%PDF")
    page = Page(tmp_path / "out/page.html")
    assert {name, "<i>&.csv"} <= set(page.texts) and not page.tags & {"script", "i"}
    assert ElementTree.fromstring(base64.b64decode(page.sources[0].split(",")[1])).tag[-3:] == "svg"


def test_names_that_differ_only_in_symbols_get_files_of_their_own(tmp_path):
    names = ["a/b", "a:b", "語" * 200, ".."]
    lines = ["version 2", "run r", *(f"scalar {name} . 1" for name in names)]
    (tmp_path / "r.sca").write_text("\n".join(lines) + "\n", encoding="utf-8")
    simq.analyze(tmp_path / "r.sca", plot=tmp_path / "out", plot_format="svg")
    assert len(list((tmp_path / "out").iterdir())) == len(names)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plot": "data.csv"}, "--plot data.csv: Not a directory"),
        ({"plot": "data.csv/figures"}, "Not a directory"),
        ({"plot": "x" * 300}, "too long"),
        ({"html": "."}, "it is a folder"),
        ({"html": "data.csv"}, "would be overwritten"),
        ({"html": "data.csv/page.html"}, "Not a directory"),
        ({"plot": "figures", "plot_format": "jpg"}, "png"),
    ],
)
def test_a_bad_place_is_refused_before_the_data_are_opened(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("1\n")
    with pytest.raises(InputError, match=message):
        simq.analyze("absent.csv", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1\n"]


def test_a_step_function_is_drawn_over_time_though_the_run_counts_customers(tmp_path):
    config = {"model": "queue", "interarrival": {"values": [1, 1, 8]}, "service": 3}
    simq.run(config | {"run": {"drain": True}}, out=tmp_path)
    steps = Analysis(tmp_path, metrics="in_system").axes("path")[0].patches[0].get_data()
    assert steps.edges.tolist() == [0, 1, 2, 4, 7, 10, 13]
    assert steps.values.tolist() == [0, 1, 2, 1, 0, 1]


@pytest.mark.parametrize("size", [5000, over_time.TRACED + 1])
def test_a_long_path_is_reduced_and_keeps_a_lone_peak(of_file, size):
    values = np.zeros(size)
    values[size // 3] = 7
    drawn = labelled(of_file(values).axes("path")[0], "range").get_data()
    assert len(drawn.values) <= 2 * over_time.POINTS
    assert drawn.values[drawn.edges.searchsorted(size // 3, "right") - 1] == drawn.values.sum() == 7


def test_welchs_window_narrows_at_the_start_and_stops_short_of_the_end():
    smooth = over_time.moving_average(np.array([1.0, 2, 6, 3, 8, 1]), np.ones(6), 2)
    np.testing.assert_allclose(smooth, [1, 3, 4, 4, np.nan, np.nan])


def test_the_marginal_curve_is_least_at_the_cut_of_the_report(results):
    analysis = Analysis(results, metrics="wait", warmup="mcr")
    x, errors = analysis.axes("warmup")[1].lines[0].get_data()
    assert x[np.argmin(errors)] == analysis.report.rows[0].extras["warmup"]


def test_the_histogram_has_the_exact_share_of_each_bin_and_tells_of_the_atom(results):
    axes = Analysis(results, metrics="wait").axes("histogram")[0]
    seen, exact = labelled(axes, "observed").get_data(), labelled(axes, "exact, and 25.0% at 0")
    np.testing.assert_allclose(exact.get_ydata(), -np.diff(0.75 * np.exp(-seen.edges / 30)))
    within = f"P(X<={seen.edges[-1]})"
    rows = simq.analyze(results, metrics="wait", statistics=["P(X=0)", within]).rows
    assert seen.values.sum() == pytest.approx(rows[1].estimate - rows[0].estimate, abs=1e-3)


def test_the_rounding_of_a_summary_leaves_no_ripple_in_the_histogram(tmp_path):
    service = {"dist": "uniform", "low": 9, "high": 10}  # a bin is less than a step of rounding
    config = MM1 | {"service": service, "servers": "inf", "run": {"customers": 100_000}}
    simq.run(config, out=tmp_path, trace="none")
    axes = Analysis(tmp_path, metrics="sojourn").axes("histogram")[0]
    inner = labelled(axes, "observed").get_data().values[2:-2]
    assert np.abs(inner - inner.mean()).max() < 4 * np.sqrt(inner.mean() / 100_000)


def test_whole_numbers_get_a_bar_each_weighted_by_time(of_file):
    analysis = of_file([[0, 2], [6, 3], [9, 5], [10, 5]], Reading(column="2", time_column="1"))
    bars = labelled(analysis.axes("histogram")[0], "observed").get_data()
    assert bars.edges.tolist() == [1.5, 2.5, 3.5, 4.5, 5.5]
    np.testing.assert_allclose(bars.values, [0.6, 0.3, 0, 0.1])


def test_the_ecdf_and_the_histogram_of_a_file_are_those_of_scipy_and_numpy(of_file):
    values = np.random.default_rng(1).normal(1e6, size=300)
    analysis = of_file(values)
    x, below = labelled(analysis.axes("ecdf")[0], "observed").get_data()
    np.testing.assert_allclose(below[1:], stats.ecdf(values).cdf.evaluate(x[1:]))
    bars = labelled(analysis.axes("histogram")[0], "observed").get_data()
    np.testing.assert_allclose(bars.values, np.histogram(values, bars.edges)[0] / 300, atol=1e-12)


def test_the_autocorrelation_is_that_of_the_observations(of_file):
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=2000))
    lags, drawn = of_file(values).axes("autocorrelation")[0].lines[0].get_data()
    products = np.correlate(*[values - values.mean()] * 2, "full")[1999:]
    np.testing.assert_allclose(drawn, products[lags] / products[0], atol=1e-12)


def test_each_point_against_the_cut_or_the_runs_is_what_analyze_reports_there(results):
    analysis = Analysis(results, metrics="wait")
    for kind, flag in (("cut", "warmup"), ("replications", "replications")):
        axes = analysis.axes(kind)[0]
        x, estimate = labelled(axes, "estimate").get_xydata()[2]
        row = simq.analyze(results, metrics="wait", **{flag: int(x)}).rows[0]
        outline = axes.collections[0].get_paths()[0].vertices
        ends = np.unique(outline[outline[:, 0] == x, 1])
        np.testing.assert_allclose([estimate, *ends], [row.estimate, row.low, row.high])


def test_experiments_stand_side_by_side_and_those_that_miss_are_marked(results):
    analysis = Analysis(results, metrics="wait", experiments=4, level=0.3)
    covering, missing = (c.get_segments() for c in analysis.axes("intervals")[0].collections)
    bars = sorted((low[0], low[1], high[1]) for low, high in covering + missing)
    assert bars == [(r.extras["experiment"], r.low, r.high) for r in analysis.report.rows]
    missed = len(missing)
    assert missed == 4 - analysis.report.answers[0]["covered"] > 0


def test_a_sweep_gets_curves_with_theory_and_details_of_two_points_only(tmp_path):
    loads = np.array([0.3, 0.5, 0.7])
    sweep = {"servers": [1, 2], "utilization": loads.tolist()}
    simq.replicate(MM1 | {"sweep": sweep}, 2, out=tmp_path, trace="none")
    analysis = Analysis(tmp_path)
    axes = analysis.axes("sweep")[0]
    assert labelled(axes, "servers=2").get_xdata().tolist() == loads.tolist()
    np.testing.assert_allclose(labelled(axes, "exact").get_ydata(), 7.5 * loads / (1 - loads))
    assert {plot.name for plot in analysis.plots if plot.kind != "sweep"} == {
        "wait servers=1, utilization=0.3",
        "wait servers=2, utilization=0.7",
    }
    assert analysis.axes("autocorrelation")[0].get_xlabel() == "lag (customers)"
    assert "--trace parquet" in analysis.notes[-1]


def test_a_sweep_has_the_line_of_a_target_in_the_figure_of_that_statistic_only(tmp_path):
    simq.replicate(MM1 | {"sweep": {"servers": [1, 2]}}, 2, out=tmp_path)
    asked = {"metrics": "wait", "statistics": ["mean", "p90"], "smallest": "servers"}
    mean, p90 = Analysis(tmp_path, figures=["sweep"], target="p90 wait < 12", **asked).plots
    assert list(labelled(p90.draw().axes[0], "target").get_ydata()) == [12, 12]
    assert "target" not in [line.get_label() for line in mean.draw().axes[0].lines]


def test_many_metrics_give_few_figures_and_a_note(results):
    analysis = Analysis(results, metrics="*")
    assert len({plot.name for plot in analysis.plots}) == choice.MOST_METRICS
    assert "choose with --metric" in analysis.notes[0]


@pytest.mark.parametrize(
    "values",
    [[1.5], [1, 2.5], [3] * 40, [0, 1] * 20, [0] * 999 + [0.5], np.arange(40) * 1e140],
    ids=["one", "two", "constant", "coin", "spike", "huge"],
)
def test_degenerate_data_get_the_figures_that_they_have(of_file, values):
    drawn = {plot.kind for plot in of_file(values).plots if plot.draw() is not None}
    assert "path" in drawn and ("histogram" in drawn) == (
        set(values) - {0, 1} != set() and len(set(values)) > 1
    )


@pytest.mark.parametrize(("limits", "text"), [((1e-6, 1), "10⁻³"), ((3, 30), "20")])
def test_logarithmic_axes_are_labelled_without_formulas(limits, text):
    drawn = canvas.figure(2, 4)
    axes = drawn.subplots()
    axes.set(yscale="log", ylim=limits)
    canvas.render(drawn, "svg")
    assert text in [label.get_text() for label in axes.get_yticklabels(which="both")]
