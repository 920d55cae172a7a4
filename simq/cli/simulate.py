"""`simq run` and `simq replicate`."""

from typing import Any

import click

from simq.cli.analyze import analyze
from simq.cli.help import GroupedHelp
from simq.cli.options import config_options, count_option, page_options, report_options, together
from simq.cli.signals import Stopped
from simq.core.errors import InputError


class Simulation(GroupedHelp):
    """A command that simulates. It explains a flag that belongs to another command."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            flag = error.option_name
            if flag in ("-n", "--replications", "--precision", "--rare"):
                raise InputError(f"{flag}: simq run makes one run; use simq replicate") from None
            if not any(flag in option.opts for option in analyze.params):
                raise
            fix = "simulate without it, then give it to simq analyze with the results folder"
            if flag == "--warmup":
                fix += ", or change the config with --set run.warmup=auto"
            raise InputError(f"{flag} is a flag of simq analyze; {fix}") from None


folder_options = together(
    click.option(
        "--out",
        type=click.Path(readable=False),
        metavar="DIR",
        help="The results folder.  [default: results/<config's name>]",
    ),
    click.option(
        "--jobs",
        type=int,
        metavar="N",
        help="How many runs to do in parallel.  [default: the number of cores]",
    ),
    click.option(
        "--prune",
        is_flag=True,
        help="Afterwards, delete the older results in that folder that are no longer used.",
    ),
)


@click.command(cls=Simulation)
@config_options
@folder_options
@report_options
@page_options
def run(**options: Any) -> None:
    """Run each point once; intervals come from within the run.

    \b
    Example:
      simq run mg1.yaml --set run.customers=1e6 --metric wait
    """
    _simulate(n=1, **options)


@click.command(cls=Simulation)
@count_option
@click.option(
    "--precision",
    multiple=True,
    metavar="WIDTH",
    help="Run until the interval's half-width is at most this: 5% of the estimate, a number such "
    "as 0.01, or wait=5% for one metric. Can be repeated.",
)
@click.option(
    "--max-runs",
    type=int,
    metavar="N",
    help="For --precision: the most runs of each point.  [default: 10000]",
)
@click.option(
    "--max-time", metavar="TIME", help="For --precision: a time limit, such as 90s or 2h."
)
@click.option(
    "--rare",
    is_flag=True,
    help="Find a tiny blocking probability, or 'P(X>k)' of the number present, by splitting.",
)
@config_options
@folder_options
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--shard", metavar="I/N", help="Split the runs into N parts and do only part I, from 1 to N."
)
@report_options
@page_options
def replicate(**options: Any) -> None:
    """Run independent replications of each point.

    A point is one set of parameter values; a config without a sweep has one point. If you
    repeat the command, it simulates only the runs that are missing.

    \b
    Examples:
      simq replicate mg1.yaml -n 40
      simq replicate mg1.yaml --precision 2% --metric wait
      simq replicate mg1.yaml --html mg1.html
    """
    _simulate(**options)


def _simulate(form: str | None, quiet: bool, **options: Any) -> None:
    import simq
    from simq.cli.progress import showing_progress
    from simq.cli.terminal import print_report
    from simq.cli.written import Written

    written = Written(options["plot"], options["html"])
    try:
        with showing_progress(quiet) as progress:
            report = simq.replicate(progress=progress, **options)
    except Stopped as stop:
        stop.add_note("the same command continues from here")
        raise
    missed = any(notice.code == "precision-not-reached" for notice in report.notices)
    print_report(report, form, quiet and not missed, written.notes(progress.folder))
    if missed:
        click.get_current_context().exit(3)
