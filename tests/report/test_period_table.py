"""The table by period."""

from simq.analysis.row import Row
from simq.core.errors import Notice
from simq.report.period_table import period_grids


def row(metric, *codes):
    notices = [Notice(code, "") for code in codes]
    return Row({}, metric, "mean", "t", 9, 90, 2, 1, 3, 0.95, None, notices, {"period": [0, 1]})


def test_it_says_when_a_warning_is_only_about_metrics_that_it_leaves_out():
    rows = [row("wait", "short-run"), row("overtime", "short-run", "few-events")]
    [featured], [whole] = (period_grids(rows, names, None) for names in (["wait"], []))
    assert featured.key.endswith("only metrics not shown here have the warning few-events")
    assert "not shown" not in whole.key
