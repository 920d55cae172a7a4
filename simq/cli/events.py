"""`simq events`."""

from itertools import islice
from typing import Any

import click

from simq.cli.options import model_options


@click.command()
@model_options
@click.option(
    "--first",
    type=click.IntRange(1, 100_000),
    default=30,
    show_default=True,
    metavar="N",
    help="How many events to show.",
)
def events(config: str, seed: int | None, set: dict[str, Any], first: int) -> None:
    """Show a queue or a network at work, one event at a time.

    A line gives the instant, the event, its effect, the state after it and the pending events.
    The run is the first of `simq replicate`.

    \b
    Example:
      simq events mg1.yaml --first 10
    """
    from simq.cli.progress import showing_progress
    from simq.cli.terminal import print_grid
    from simq.core.errors import InputError
    from simq.core.text import describe
    from simq.core.units import UNIT_NAMES
    from simq.models.load import load_config
    from simq.models.stations.event_model import EventModel
    from simq.report.table import Grid

    point, *others = load_config(config, set | ({} if seed is None else {"seed": seed})).points
    model = point.model
    if not isinstance(model, EventModel):
        fix = "read its trace instead, from simq run --trace csv"
        raise InputError(f"{config}: only a queue or a network has an event list; {fix}")
    from simq.models.stations.deadlock import Deadlock
    from simq.models.stations.log import LogLine, lines

    shown, deadlock = list[LogLine](), None
    with showing_progress(quiet=False, bar=False):
        try:
            for line in islice(lines(model.driver(model.streams(1))), first + 2):
                shown.append(line)  # one by one, to keep those that lead to a deadlock
        except Deadlock as error:
            deadlock = error
    notes = ["A state such as 2+1 means that 2 wait and 1 is in service."]
    notes += [f"Times are in {UNIT_NAMES[model.time_unit]}."] if model.time_unit else []
    notes += [f"This is the sweep's first point, {describe(point.parameters)}."] if others else []
    if others and "scenario" in point.parameters:
        notes.append("--set scenario=NAME shows another.")
    notes += ["The run goes on; --first shows more."] if len(shown) > first + 1 else []
    rows = [list(line) for line in shown[: first + 1]]
    print_grid(Grid(list(shown[0]._fields), rows, [True, *[False] * 4], [], " ".join(notes)))
    if deadlock:
        raise deadlock
