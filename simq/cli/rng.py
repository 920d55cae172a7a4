"""`simq rng`: sample generators, and test them."""

from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from simq.cli.help import GroupedHelp
from simq.cli.options import plot_options, table_or_json_option, together
from simq.cli.reading import reading_options
from simq.cli.written import Written
from simq.core.text import printable
from simq.storage.readers.options import Reading

if TYPE_CHECKING:
    from simq.rng.reports import RngReport
    from simq.rng.source import NumberSource

Command = Callable[..., Any]
# In --help, these flags mean something else here than in the other commands.
_MOVED = {"seed": "The generator", "digits": "The generator", "level": "The tests"}


class WholeNumber(click.ParamType):
    """Whole numbers in a range, also written as 1e6 or 2^31-1; with `several`, a list of them."""

    name = "n"

    def __init__(self, least: int = 0, most: int = 2**256, several: bool = False) -> None:
        self.least, self.most, self.several = least, most, several

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        from simq.variates.generators.catalogue import whole

        try:
            numbers = tuple(map(whole, str(value).split(",") if self.several else [str(value)]))
        except ValueError as error:
            self.fail(printable(error), param, ctx)
        if min(numbers) < self.least:
            self.fail(f"give {self.least:,} or more", param, ctx)
        if max(numbers) > self.most:
            self.fail(f"give at most {self.most:,}", param, ctx)
        return numbers if self.several else numbers[0]


PARAMETERS = {
    "a": click.option("--a", type=WholeNumber(), help="The multiplier (lcg, quadratic)."),
    "c": click.option("--c", type=WholeNumber(), help="The increment (lcg, default 0; quadratic)."),
    "d": click.option("--d", type=WholeNumber(), help="The coefficient of the square (quadratic)."),
    "m": click.option("--m", type=WholeNumber(2), help="The modulus, such as 16 or 2^31-1."),
    "digits": click.option(
        "--digits", type=WholeNumber(), help="The number of digits (middle-square).  [default: 4]"
    ),
    "lags": click.option(
        "--lags",
        type=WholeNumber(several=True),
        metavar="J,K",
        help="The two lags (additive).  [default: 24,55]",
    ),
}
SEED = click.option(
    "--seed",
    type=WholeNumber(several=True),
    help="The first state, x0.  [default: 1; 7182 for middle-square]",
)
GENERATOR = click.argument("generator", default="default")
COUNT = click.option(
    "-n", "--count", type=WholeNumber(1), default=10, help="How many.  [default: 10]"
)
LEVEL = click.option(
    "--level",
    type=click.FloatRange(0.5, 0.999999),
    metavar="P",
    default=0.99,
    show_default=True,
    help="The chance that truly random numbers pass.",
)


def generator_options(command: Command) -> Command:
    """Add a generator's parameters to a command, which gets them and its name as `source`."""

    @together(*PARAMETERS.values(), SEED)
    @wraps(command)
    def with_source(generator: str, seed: tuple[int, ...] | None, **options: Any) -> Any:
        from simq.rng.source import NumberSource

        parameters = {key: options.pop(key) for key in PARAMETERS}
        return command(source=NumberSource(generator, parameters, seed), **options)

    decorated: Command = with_source
    return decorated


@click.group()
def rng() -> None:
    """Sample random number generators, and test them.

    \b
    A GENERATOR is one of:
      default (sfc64), mt19937
      minstd, minstd2, randu, ansi-c, drand48, mmix (all linear congruential)
      lcg --a A --c C --m M                x = (A x + C) mod M
      quadratic --d D --a A --c C --m M    x = (D x^2 + A x + C) mod M
      additive --lags J,K --m M            x[n] = (x[n-J] + x[n-K]) mod M
      middle-square --digits N

    \b
    Example:
      simq rng test randu
    """


rng.command_class = GroupedHelp


@rng.command()
@GENERATOR
@generator_options
@COUNT
@click.option("--skip", type=WholeNumber(), default=0, help="Skip this many numbers first.")
@click.option("--uniform", is_flag=True, help="Print x / m instead of x.")
def sequence(source: "NumberSource", count: int, skip: int, uniform: bool) -> None:
    """Print the numbers that follow the seed, one on each line.

    \b
    Example:
      simq rng sequence lcg --a 5 --c 1 --m 16 --seed 5 -n 16
    """
    from simq.rng import samples

    _print_numbers(samples.sequence(*source.generator_and_seed(), count, skip, uniform))


@rng.command()
@click.argument("distribution")
@click.option("--generator", metavar="NAME", default="default", help="The source of uniforms.")
@generator_options
@COUNT
def variates(distribution: str, source: "NumberSource", count: int) -> None:
    """Print variates of a distribution, written as in a config.

    Here they may be negative, as in {dist: normal, mean: 0, sd: 1}.

    \b
    Example:
      simq rng variates '{dist: exponential, mean: 10}' --generator minstd
    """
    from simq.cli.terminal import print_warnings
    from simq.rng import samples

    blocks, notices = samples.variates(distribution, *source.generator_and_seed(), count)
    print_warnings(notices)
    _print_numbers(blocks)


@rng.command()
@GENERATOR
@generator_options
@table_or_json_option
def period(source: "NumberSource", form: str) -> None:
    """Find the period, and check the conditions for a full one.

    \b
    Example:
      simq rng period lcg --a 7 --c 7 --m 10 --seed 7
    """
    from simq.rng import reports

    _print_report(reports.period(*source.generator_and_seed()), source, form)


@rng.command()
@click.argument("generator")
@generator_options
@click.option(
    "-n", "--count", type=WholeNumber(1, 10**5), default=10, help="How many.  [default: 10]"
)
@table_or_json_option
def streams(source: "NumberSource", count: int, form: str) -> None:
    """Find the seeds that cut a cycle into separate streams.

    \b
    Example:
      simq rng streams minstd -n 5
    """
    from simq.rng import reports

    _print_report(reports.streams(*source.generator_and_seed(), count), source, form)


@rng.command(cls=GroupedHelp, moved=_MOVED)
@click.argument("generator", metavar="[GENERATOR|FILE]", default="default")
@generator_options
@click.option(
    "--size",
    type=WholeNumber(1, 10**7),
    help="How many numbers each repetition tests.  [default: 100000]",
)
@click.option(
    "--repetitions",
    type=WholeNumber(1, 10**5),
    help="How many times to repeat each test.  [default: 20]",
)
@click.option(
    "--test", "tests", metavar="NAME", multiple=True, help="Run only this test. Can be repeated."
)
@LEVEL
@click.option("--each", is_flag=True, help="List the result of every repetition.")
@table_or_json_option
@plot_options
@reading_options
def test(
    source: "NumberSource",
    size: int | None,
    repetitions: int | None,
    tests: tuple[str, ...],
    level: float,
    each: bool,
    form: str,
    plot: Path | None,
    plot_format: str,
    figures: tuple[str, ...],
    reading: Reading,
) -> None:
    """Test a generator or a file of numbers; exit 3 if it fails.

    The tests are chi-square, kolmogorov-smirnov, gap, serial-correlation, pairs and triples.
    A file ("-" is standard input) holds numbers from 0 to 1, or with --m integers below that.

    \b
    Example:
      simq rng test randu --plot plots
    """
    from simq.report.plots.places import check_figures
    from simq.rng import plots, reports
    from simq.rng.verdict import run_tests

    check_figures(figures, plots.OF_TESTS, bool(plot))
    subject = source.subject(reading, size, repetitions)
    verdict = run_tests(subject, tests, round(1 - level, 12))
    _print_report(reports.tests(verdict, each, subject.account), source, form)
    if plot:
        written = Written(plot)
        plots.save_tests(subject, source.title, plot, plot_format, figures)
        written.announce()
    if not verdict.passed:
        click.get_current_context().exit(3)


@rng.command(cls=GroupedHelp, moved=_MOVED)
@click.argument("generator", metavar="[GENERATOR|FILE|NUMBERS]", default="default")
@generator_options
@click.option(
    "--threshold",
    type=float,
    metavar="P",
    default=0.5,
    show_default=True,
    help="A run is a stretch of numbers on one side of P.",
)
@click.option(
    "--size",
    type=WholeNumber(2, 10**7),
    help="How many numbers.  [default: 100000, or the whole file]",
)
@LEVEL
@table_or_json_option
@reading_options
def gap(
    source: "NumberSource",
    threshold: float,
    size: int | None,
    level: float,
    form: str,
    reading: Reading,
) -> None:
    """Show and test the run lengths of one sequence; exit 3 if it fails.

    The sequence may be as short as one worked by hand.

    \b
    Examples:
      simq rng gap "0.23 0.71 0.88 0.05 0.34 0.62" --threshold 0.4
      simq rng gap minstd --size 30 --threshold 0.4
    """
    from simq.rng.gaps import gap_report

    report = gap_report(source.subject(reading, size, 1), threshold, round(1 - level, 12))
    _print_report(report, source, form)
    if not report.data["passed"]:
        click.get_current_context().exit(3)


@rng.command()
@GENERATOR
@generator_options
@click.option(
    "--dimensions",
    type=WholeNumber(2, 8),
    default=6,
    help="The highest dimension, up to 8.  [default: 6]",
)
@table_or_json_option
@plot_options
def spectral(
    source: "NumberSource",
    dimensions: int,
    form: str,
    plot: Path | None,
    plot_format: str,
    figures: tuple[str, ...],
) -> None:
    """Make the spectral test; plot pairs and triples.

    \b
    Example:
      simq rng spectral randu --plot plots
    """
    from simq.report.plots.places import check_figures
    from simq.rng import plots, reports

    check_figures(figures, plots.OF_SPECTRUM, bool(plot))
    generator, seed = source.generator_and_seed()
    _print_report(reports.spectral(generator, dimensions), source, form)
    if plot:
        written = Written(plot)
        plots.save_spectrum(generator, seed, source.title, plot, plot_format, figures)
        written.announce()


def _print_numbers(blocks: Iterable[Any]) -> None:
    for block in blocks:
        click.echo("\n".join(repr(value).removesuffix(".0") for value in block.tolist()))


def _print_report(report: "RngReport", source: "NumberSource", form: str) -> None:
    from simq.cli.terminal import print_text, print_warnings

    print_text(report.as_text(source.title, form), whole=form != "table")
    print_warnings(report.notices)
