"""`simq fit`: from measured data to a distribution."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import click

from simq.cli.help import GroupedHelp
from simq.cli.options import digits_option, plot_options
from simq.cli.reading import TIMESTAMPS, reading_options
from simq.core.text import as_json
from simq.storage.readers.options import Reading

MOVED = {"replications": "Which observations", "metric": "Which observations"}
MOVED |= {"every": "What to fit", "cycle": "What to fit", "bin-width": "Reading your own file"}


def _number_or_word(ctx: click.Context, parameter: click.Parameter, text: str) -> float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


@click.command(cls=GroupedHelp, moved=MOVED)
@click.argument("path", type=click.Path(readable=False))
@click.option(
    "--dist",
    "dists",
    metavar="NAME",
    multiple=True,
    help="Fit only this family; repeat for several.",
)
@TIMESTAMPS
@click.option(
    "--every",
    metavar="WIDTH",
    help="Fit a schedule to a log of arrivals: a rate for each period, such as 30min.",
)
@click.option(
    "--cycle", metavar="LENGTH", help="Schedule: when it repeats, such as 7d.  [default: 1d]"
)
@click.option(
    "--time-unit",
    metavar="UNIT",
    help="Schedule: ms, s, min, h or d, for the config and for instants that are plain numbers.",
)
@click.option("--all-days", is_flag=True, help="Schedule: count closed and partial days too.")
@click.option(
    "--discrete/--continuous",
    default=None,
    help="Whether whole numbers are counts or rounded measurements.  [default: detect]",
)
@click.option(
    "--resolution",
    type=float,
    metavar="STEP",
    help="The step that the data were rounded to; 0 if exact.  [default: detect]",
)
@click.option(
    "--shift",
    default="0",
    metavar="X|auto",
    callback=_number_or_word,
    help="Shift the distributions so that they start at X.  [default: 0]",
)
@click.option(
    "--thin",
    default="1",
    metavar="N|auto",
    callback=_number_or_word,
    help="Use only every Nth value, to remove correlation.",
)
@click.option(
    "--tail",
    "tails",
    type=float,
    metavar="X",
    multiple=True,
    help="Report the probability of a value above X; repeat for several.",
)
@click.option(
    "--equal",
    "equals",
    type=int,
    metavar="K",
    multiple=True,
    help="Counts: report the probability of exactly K; repeat for several.",
)
@click.option(
    "--rank",
    type=click.Choice(["aic", "bic"]),
    default="bic",
    show_default=True,
    help="The criterion that ranks the distributions.",
)
@click.option(
    "--level",
    type=float,
    metavar="P",
    default=0.95,
    show_default=True,
    help="The confidence level. The tests use a significance level of 1 - P.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "yaml"]),
    help="yaml prints only the distribution or schedule, for a config.  [default: table]",
)
@digits_option
@plot_options
@click.option(
    "--count-column",
    metavar="NAME|NUMBER",
    help="Grouped data: how often each row's value, bin or instant was seen.",
)
@click.option(
    "--upper-column",
    metavar="NAME|NUMBER",
    help="Grouped data: the bins' upper edges; --column has the lower ones.",
)
@click.option(
    "--bin-width",
    type=float,
    metavar="X",
    help="Grouped data: the width of every bin, in place of --upper-column.",
)
@click.option("--metric", metavar="NAME", help="Results folder: the metric to fit.")
@click.option(
    "-n",
    "--replications",
    metavar="N|LIST",
    help="Results folder: use the first N runs, or a list such as 6-10,12.",
)
@click.option(
    "--point",
    type=click.IntRange(min=1),
    metavar="N",
    help="Results folder: which point of a sweep.",
)
@click.option(
    "--warmup",
    metavar="RULE|N",
    help="Results folder: none, auto, mcr, mser5, or a length to cut.  [default: the config's]",
)
@reading_options
def fit(path: str, reading: Reading, form: str | None, digits: int | None, **options: Any) -> None:
    """Fit distributions to data, and print one for a config.

    PATH is a data file, - for standard input, or a results folder.

    \b
    Examples:
      simq fit service.txt
      simq fit calls.csv --column start --timestamps --format yaml
      simq fit calls.csv --column start --every 30min
      simq fit results/mm1 --metric wait_delayed --dist exponential --thin auto
    """
    import simq
    from simq.cli.screen import screen_width
    from simq.cli.terminal import print_text, print_warnings
    from simq.cli.written import Written

    written = Written(options["plot"])
    report = simq.fit(path, **asdict(reading), **options)
    if form in (None, "table"):
        whole = form == "table"
        print_text(report.to_table(digits, None if whole else screen_width()), whole)
    else:
        print_text(as_json(report.to_dict()) if form == "json" else report.to_yaml(), whole=True)
    print_warnings(report.warnings)
    written.announce()
