"""The `simq` command: its subcommands, and the exit status of each way to end."""

import gc
import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import click

from simq.cli.mistakes import mistakes
from simq.cli.screen import say
from simq.cli.signals import Stopped, die_if_unread, die_of, stop_on_signals
from simq.core.errors import InputError, RunError, suggest
from simq.core.text import printable
from simq.core.version import __version__

# Each command is the function of that name in the module named here.
COMMANDS = {
    "new": "configs",
    "check": "configs",
    "run": "simulate",
    "replicate": "simulate",
    "analyze": "analyze",
    "events": "events",
    "fit": "fit",
    "rng": "rng",
    "schema": "configs",
    "completion": "completion",
}
GUESSED_COMMANDS = {
    "help": "write simq --help, or simq COMMAND --help",
    "simulate": "use simq run for one run, or simq replicate for several",
    "plot": "give --plot DIR to simq analyze or simq replicate",
}


class Commands(click.Group):
    """Imports a command's module only when the command is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"simq.cli.{COMMANDS[name]}"), name)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not (args[0] in COMMANDS or args[0].startswith("-") or ctx.resilient_parsing):
            fix = GUESSED_COMMANDS.get(args[0]) or suggest(args[0], COMMANDS)
            raise InputError(f'unknown command "{args[0]}"; {fix}')
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing and (notices := [*mistakes(command, rest)]):
            from simq.cli.terminal import print_warnings

            print_warnings(dict.fromkeys(notices))
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except OSError as error:
            die_if_unread(error)  # click would exit with 1, which says that the runs failed
            raise
        except click.UsageError as error:
            if "unexpected extra argument" not in error.message:  # click has no class for it
                raise
            fixes = (
                "Give a flag once for each value, as in --metric wait --metric sojourn.\n"
                "Put quotes around a value that has spaces."
            )
            raise click.UsageError(f"{error.message}\n{fixes}", error.ctx) from None


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="simq")
def simq() -> None:
    """Simulate queues, and give confidence intervals for the results.

    \b
    Example:
      simq new mg1
      simq replicate mg1.yaml
    """


def main() -> NoReturn:
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    _prepare_streams()
    stop_on_signals()
    try:
        status = simq.main(prog_name="simq", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except InputError as error:
        status = _fail(error, 2)
    except RunError as error:
        status = _fail(error, 1)
    except MemoryError:
        status = _fail("out of memory; use fewer --jobs or a smaller model", 1)
    except OSError as error:
        die_if_unread(error)
        status = _fail(f"{error.filename or 'cannot go on'}: {error.strerror or error}", 1)
        os._exit(status)  # a normal exit would try again to flush a full standard output
    except Stopped as stop:
        _fail("; ".join(["stopped", *getattr(stop, "__notes__", [])]), 1)
        die_of(stop.args[0])
    gc.freeze()  # so that the exit does not look for garbage among all those objects
    sys.exit(status)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed, as some daemons leave it
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            # Into a file or a pipe Windows writes its local code page, which lacks most letters.
            encoding = "utf-8" if sys.platform == "win32" else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _fail(message: object, status: int) -> int:
    with suppress(OSError):  # standard error may be closed
        for line in str(message).splitlines():
            say(f"simq: {printable(line)}", err=True)
    return status
