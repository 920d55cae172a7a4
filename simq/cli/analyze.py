"""`simq analyze`."""

from dataclasses import asdict
from typing import Any

import click

from simq.cli.help import GroupedHelp
from simq.cli.options import page_options, report_options
from simq.cli.reading import TIMESTAMPS, reading_options
from simq.storage.readers.options import Reading


@click.command(cls=GroupedHelp, moved={"replications": "Which observations"})
@click.argument(
    "paths", nargs=-1, required=True, metavar="PATH...", type=click.Path(readable=False)
)
@report_options
@click.option(
    "--versus",
    type=click.Path(readable=False),
    help="Add the differences from another results folder or data file.",
)
@click.option(
    "--warmup",
    metavar="RULE|N",
    help="How much to cut from the start of each run: a length, or none, auto, mcr or mser5. "
    " [default: the config's]",
)
@click.option(
    "--first",
    type=float,
    multiple=True,
    metavar="N",
    help="Use only the first N customers of each run, or N time units if the run is set by time. "
    "Can be repeated.",
)
@click.option(
    "-n",
    "--replications",
    metavar="N|LIST",
    help="Use the first N runs, or a list of runs such as 6-10,12.",
)
@click.option(
    "--above",
    type=float,
    metavar="X",
    help="Use only values above X. For the wait, 0 keeps only the customers who wait.",
)
@click.option("--from-traces", is_flag=True, help="Compute everything again from the traces.")
@click.option(
    "--needed", metavar="PERCENT", help="Add the n that is needed for this half-width, such as 7%."
)
@click.option("--test-mean", type=float, metavar="X", help="Add the t test that the mean is X.")
@click.option(
    "--experiments",
    type=int,
    metavar="N",
    help="Split the runs into N experiments, and count the intervals that contain the exact value.",
)
@click.option(
    "--batch-by",
    type=click.Choice(["count", "time"]),
    help="For batch-means: make batches equal in count, or in time.",
)
@click.option(
    "--acf",
    type=click.Choice(["standard", "unbiased"]),
    help="Divide an autocovariance by n, or by n - k.  [default: standard]",
)
@click.option(
    "--bins", type=int, metavar="N", help="Rows of a histogram, pmf or ecdf.  [default: 10]"
)
@click.option("--bin-width", type=float, metavar="X", help="The width of a histogram's bins.")
@page_options
@reading_options
@click.option(
    "--kind",
    type=click.Choice(["samples", "steps", "counts"]),
    help="For values at instants: average over rows, over time, or as a rate.  "
    "[default: steps with --time-column]",
)
@TIMESTAMPS
def analyze(
    paths: tuple[str, ...], form: str | None, quiet: bool, reading: Reading, **options: Any
) -> None:
    """Compute confidence intervals from results or your own data.

    PATH is a results folder, a data file, or - for standard input. One file is analyzed as one
    run, and several files as independent runs.

    \b
    Examples:
      simq analyze results/mg1 --metric wait --method all --plot figures
      simq analyze latencies.csv --column ms --statistic p99
    """
    import simq
    from simq.cli.progress import showing_progress
    from simq.cli.terminal import print_report
    from simq.cli.written import Written

    written = Written(options["plot"], options["html"])
    with showing_progress(quiet, bar=False):
        report = simq.analyze(*paths, **asdict(reading), **options)
    print_report(report, form, quiet, written.notes())
