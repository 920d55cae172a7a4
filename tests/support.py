"""What tests share: the installed command, and the public sample files."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = Path(os.environ.get("SIMQ_SAMPLES", ROOT.parent / "shared" / "data"))


def sample(name):
    """A public sample file that is not part of the project; the test is skipped without it."""
    if not (SAMPLES / name).exists():
        pytest.skip(f"the sample file {name} is absent; set SIMQ_SAMPLES to its folder")
    return SAMPLES / name


def command(*arguments, **options):
    """Run simq in a process of its own. That costs a second: most tests want `invoke`."""
    return subprocess.run(
        [sys.executable, "-m", "simq", *map(str, arguments)],
        capture_output=True,
        text=True,
        **options,
    )


def invoke(*arguments, stdin=None):
    """Run a command in this process. InputError and RunError come out as exceptions."""
    from click.testing import CliRunner

    from simq.cli.app import simq

    return CliRunner().invoke(simq, list(map(str, arguments)), stdin, catch_exceptions=False)


def write_column(path, values):
    """A file with one value a line, to every digit."""
    path.write_text("".join(f"{float(value)!r}\n" for value in values))
    return path
