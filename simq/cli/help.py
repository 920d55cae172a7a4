"""`--help`, with the flags in groups by what they are for."""

from typing import Any

import click

from simq.analysis.method_table import METHODS
from simq.cli.screen import wrapped

OTHERS = "Other options"
# In the order in which they are shown. A flag is in the first group that names it.
GROUPS = {
    "The model": "seed set plugin",
    "How much to simulate": "replications precision max-runs max-time rare",
    "What to fit": "dist discrete resolution shift thin tail equal rank time-unit all-days",
    "The generator": "a c d m lags",
    "The tests": "size repetitions test each threshold",
    "What to report": "metric statistic every cycle bins bin-width",
    "Which observations": "warmup first above from-traces point",
    "Intervals": "level method sigma beta batches batch-by acf",
    "Questions": "compare versus maximize minimize smallest target needed test-mean experiments",
    "Output": "format digits quiet plot figure plot-format html",
    "Storing and running": "out trace prune jobs scheduler shard",
    "Reading your own file": "column time-column date-column group vector sheet where sort scale "
    "clock date-format delimiter decimal encoding header skip dates missing bad-rows kind "
    "timestamps count-column upper-column",
    OTHERS: "",
}
MOST_UNGROUPED = 14  # a command with no more flags than this lists them without groups
NAMES_WIDTH = 24  # of the column of flags; a longer flag has its help on the next line


class GroupedHelp(click.Command):
    """A command whose help has groups. `moved` puts flags into another group than the usual one."""

    def __init__(self, *args: Any, moved: dict[str, str] | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.moved = moved or {}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in GROUPS}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                flag = option.opts[-1].lstrip("-")
                named = (title for title, flags in GROUPS.items() if flag in flags.split())
                groups[self.moved.get(flag) or next(named, OTHERS)].append(record)
        if len(self.params) <= MOST_UNGROUPED:
            groups = {"Options": [record for records in groups.values() for record in records]}
        if any("--method" in option.opts for option in self.params):
            groups["Names for --method"] = [(m.name, m.help) for m in METHODS.values()]
        for title, records in groups.items():
            if records:
                formatter.write(f"\n{title}:\n" + "".join(_entry(r, formatter) for r in records))


def _entry(record: tuple[str, str], formatter: click.HelpFormatter) -> str:
    """One flag and its help. Click's own wrapping would break a line at the hyphen of a flag."""
    names, text = f"  {record[0]}  ", record[1]
    lines = [" " * NAMES_WIDTH + line for line in wrapped(text, formatter.width - NAMES_WIDTH, "")]
    if len(names) <= NAMES_WIDTH:
        names += lines.pop(0)[len(names) :]
    return "".join(line.rstrip() + "\n" for line in [names, *lines] if line.strip())
