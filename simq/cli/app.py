"""The `simq` command: its subcommands, and the exit status of each way to end."""

import io
import os
import signal
import sys
from importlib import import_module
from types import FrameType
from typing import NoReturn

import click

from simq.errors import InputError, RunError
from simq.text import printable
from simq.version import __version__

# Each command is the function of that name in the module beside it.
COMMANDS = {
    "new": "configs",
    "check": "configs",
    "run": "simulate",
    "replicate": "simulate",
    "analyze": "analyze",
    "fit": "fit",
    "rng": "rng",
    "schema": "configs",
    "completion": "completion",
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


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="simq")
def simq() -> None:
    """Simulate queues, and put honest confidence intervals on the results.

    \b
    Example:
      simq new mg1
      simq replicate mg1.yaml
    """


class Stopped(BaseException):
    """SIGINT or SIGTERM arrived."""


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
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
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)
    except OSError as error:
        status = _fail(f"{error.filename or 'cannot go on'}: {error.strerror or error}", 1)
    except Stopped as stop:
        # A normal exit would wait for worker threads, which may be compiling.
        os._exit(_fail("stopped; the same command picks up from here", 128 + stop.args[0]))
    sys.exit(status)


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    raise Stopped(number)


def _fail(message: object, status: int) -> int:
    for line in str(message).splitlines():
        click.echo(f"simq: {printable(line)}", err=True)
    return status
