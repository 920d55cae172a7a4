"""`simq new`, `simq check` and `simq schema`."""

from typing import Any

import click

from simq.cli.help import GroupedHelp
from simq.cli.options import (
    config_options,
    count_option,
    digits_option,
    plot_place_options,
    table_or_json_option,
)


def _examples(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    from simq.config.examples import descriptions

    return [name for name in descriptions() if name.startswith(start)]


@click.command()
@click.argument("name", required=False, shell_complete=_examples)
@click.option(
    "--out", type=click.Path(), metavar="FILE", help="The file to write.  [default: NAME.yaml]"
)
def new(name: str | None, out: str | None) -> None:
    """Write an example config; without NAME, list them.

    \b
    Example:
      simq new mg1
    """
    from simq.cli.screen import say, screen_width, wrapped
    from simq.config.examples import descriptions, write_example

    if name is None:
        indent = max(map(len, descriptions())) + 2
        for example, description in descriptions().items():
            lines = wrapped(f"{example:{indent}}{description}", screen_width(), " " * indent)
            click.echo("\n".join(lines))
        return
    from simq.report.commands import quoted

    config, *plugins = (quoted(str(path)) for path in write_example(name, out))
    flags = "".join(f" --plugin {plugin}" for plugin in plugins)
    say(f"Wrote {' and '.join([config, *plugins])}. Next: simq replicate {config}{flags}")


@click.command(cls=GroupedHelp)
@count_option
@config_options
@table_or_json_option
@digits_option
@plot_place_options
def check(form: str, digits: int | None, **options: Any) -> None:
    """Validate a config; show its plan, load and exact results.

    Nothing is simulated. --plot draws the stations and routes of a network.

    \b
    Example:
      simq check mg1.yaml --set utilization=0.95
    """
    import simq
    from simq.cli.screen import screen_width
    from simq.cli.terminal import SCREENFUL, print_accounts, print_grids, print_warnings
    from simq.cli.written import Written
    from simq.core.text import as_json
    from simq.report.outline import outline_grids, outline_warnings

    written = Written(options["plot"])
    outline = simq.check(**options)
    if form == "json":
        click.echo(as_json(outline), nl=False)
    else:
        tables = outline_grids(outline, digits)
        if screen_width() and sum(len(table.rows) for table in tables) > SCREENFUL:
            tables.reverse()  # a terminal shows the end, and the plan matters most
        print_grids(tables)
        print_accounts(outline.get("read", []))
    print_warnings(outline_warnings(outline))
    written.announce()


@click.command()
def schema() -> None:
    """Print the JSON Schema of configs, for an editor.

    \b
    Example:
      simq schema > simq.schema.json
    """
    from simq.core.text import as_json
    from simq.models.schema import json_schema

    click.echo(as_json(json_schema()), nl=False)
