"""Options that several commands share. Their names are keywords of the Python API."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from simq.core.errors import InputError

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _overrides(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    if not texts or ctx.resilient_parsing:
        return {}
    from simq.models.load import parse_override

    overrides: dict[str, Any] = {}
    for key, value in map(parse_override, texts):
        overrides.pop(key, None)  # they apply in order, and the last of a key counts
        overrides[key] = value
    return overrides


model_options = together(
    click.argument("config", type=click.Path(readable=False)),
    click.option(
        "--seed", type=int, metavar="N", help="Use this seed instead of the one in the config."
    ),
    click.option(
        "--set",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_overrides,
        help="Change a key of the config, as in run.customers=1e6. "
        "With no value, KEY= clears the key. Can be repeated.",
    ),
)

config_options = together(
    model_options,
    click.option(
        "--plugin",
        "plugins",
        multiple=True,
        type=click.Path(readable=False),
        metavar="FILE",
        help="A Python file with a model of your own.",
    ),
    click.option(
        "--trace",
        type=click.Choice(["parquet", "csv", "none"]),
        help="The format of the trace, which is a file with every customer of a run.  "
        "[default: parquet; none for a staffing plan]",
    ),
)


def _plot_folder(ctx: click.Context, param: click.Parameter, folder: Path | None) -> Path | None:
    from simq.report.plots.places import check_places

    check_places(folder, "png", None)
    return folder


plot_place_options = together(
    click.option(
        "--plot",
        type=click.Path(readable=False, path_type=Path),
        metavar="DIR",
        callback=_plot_folder,
        help="Write figures into this folder.",
    ),
    click.option(
        "--plot-format",
        type=click.Choice(["png", "svg", "pdf"]),
        default="png",
        show_default=True,
        help="The format of the figures.",
    ),
)

plot_options = together(
    plot_place_options,
    click.option(
        "--figure",
        "figures",
        multiple=True,
        metavar="NAME",
        help="Draw this figure, or all. Can be repeated.  [default: the few that suit the data]",
    ),
)

page_options = together(
    plot_options,
    click.option(
        "--html",
        type=click.Path(readable=False),
        metavar="FILE",
        help="Write the report and its figures as one web page.",
    ),
)

table_or_json_option = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json"]),
    default="table",
    show_default=True,
    help="The format of the report.",
)

count_option = click.option(
    "-n",
    "--replications",
    "n",
    type=int,
    metavar="N",
    help="The number of independent runs of each point.  [default: the config's, or 10]",
)


class Digits(click.ParamType):
    """How many significant digits a table shows. A float has no more than 17."""

    name = "n"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not (str(value).isdecimal() and 1 <= int(value) <= 17):
            raise InputError(f"--digits: {value} is not allowed; give a number from 1 to 17")
        return int(value)


digits_option = click.option(
    "--digits",
    type=Digits(),
    help="Show N significant digits in the table.  [default: as many as are useful]",
)

report_options = together(
    click.option(
        "--format",
        "form",
        type=click.Choice(["table", "json", "csv"]),
        help="The format of the report.  [default: table]",
    ),
    digits_option,
    click.option(
        "-q",
        "--quiet",
        is_flag=True,
        help="Print nothing but errors, and the report if --format is given.",
    ),
    click.option("--level", type=float, metavar="P", help="The confidence level.  [default: 0.95]"),
    click.option(
        "--metric",
        "metrics",
        multiple=True,
        metavar="NAME",
        help="Report this metric, such as wait or 'wait[*]'. Can be repeated.",
    ),
    click.option(
        "--statistic",
        "statistics",
        multiple=True,
        metavar="NAME",
        help="mean (default), std, variance, median, p99, 'P(X>10)', 'P(X=3)', min, max, "
        "run-max, lag1, histogram, pmf or ecdf. Can be repeated.",
    ),
    click.option(
        "--every", metavar="WIDTH", help="Add a row for each period of this length, such as 30min."
    ),
    click.option(
        "--cycle",
        metavar="LENGTH",
        help="With --every: combine the same period of every cycle of this length, such as 1d. "
        " [default: the cycle of the config's schedules]",
    ),
    click.option(
        "--method",
        "methods",
        multiple=True,
        metavar="NAME",
        help="How to compute the interval: a name from the list below, or all. Can be repeated.  "
        "[default: the one that suits the data]",
    ),
    click.option(
        "--sigma", type=float, metavar="X", help="For z-known: the known standard deviation."
    ),
    click.option(
        "--beta",
        type=float,
        metavar="P",
        help="For z-chi2: the risk that its bound on the variance is too low. "
        " [default: 1 - level]",
    ),
    click.option(
        "--batches",
        type=int,
        metavar="N",
        help="For batch-means: the number of batches in each run.",
    ),
    click.option(
        "--compare",
        is_flag=True,
        help="Add the paired difference between each point of a sweep and the first point.",
    ),
    click.option("--maximize", metavar="METRIC", help="Find the point where this is highest."),
    click.option("--minimize", metavar="METRIC", help="Find the point where this is lowest."),
    click.option(
        "--smallest",
        metavar="KEY",
        help="Find the smallest value of KEY that meets --target. "
        "If KEY is not swept, simq searches for the value. "
        "With --every, find the servers for each period.",
    ),
    click.option(
        "--target",
        multiple=True,
        metavar="TEXT",
        help="A condition such as 'blocking_probability < 1%'. Can be repeated; "
        "all targets must be met.",
    ),
)
