"""Files that appear whole or not at all."""

import hashlib
import os
import platform
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

PARTIAL = ".partial"
ABANDONED_AFTER = 86_400  # seconds without a write; far more than clocks of two nodes differ by
RENAMED_WITHIN = 60  # seconds after its writer has closed a file
RETRIES = (0.01, 0.03, 0.1, 0.3, 1.0)  # pauses, in seconds, while Windows says a file is in use


def partial_path(path: Path) -> Path:
    """A name of its own, beside the file, under which to write it. It tells who is writing."""
    return path.with_name(f".{_machine()}-{os.getpid()}-{secrets.token_hex(6)}{PARTIAL}")


def remove_if_abandoned(partial: Path) -> None:
    """Delete a partial file if its writer ran here and has ended, or has long left it alone."""
    writer = re.match(rf"\.{_machine()}-(\d{{1,9}})-", partial.name)
    with suppress(OSError):  # it has been finished meanwhile, or is another user's
        idle = time.time() - partial.stat().st_mtime
        if idle > ABANDONED_AFTER or (writer and _ended(int(writer[1]), idle)):
            partial.unlink()


def _ended(process: int, idle: float) -> bool:
    if sys.platform == "win32":
        # There os.kill would stop the process. But a file that is still open cannot be deleted.
        return idle > RENAMED_WITHIN
    try:
        os.kill(process, 0)  # sends nothing
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


@cache
def _machine() -> str:
    """The same for processes that see each other. Hosts may share a name, containers a host."""
    marks = [platform.node()]
    with suppress(OSError):  # only Linux has these
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text("ascii"))
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]


def patiently(change: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """Rename or delete a file. Windows refuses while another program has it open.

    That is often a virus scanner or another shard, which lets go in a moment.
    """
    if sys.platform != "win32":
        change(*arguments, **options)
        return
    for pause in (0, *RETRIES):
        time.sleep(pause)
        try:
            change(*arguments, **options)
            return
        except PermissionError as error:
            refusal = error
    advice = f"{refusal.strerror}; if another program has the file open, close it and try again"
    raise PermissionError(refusal.errno, advice, refusal.filename2 or refusal.filename)


def check_writable(folder: Path) -> None:
    """Raise OSError if no file can be made in it. On Windows, `tempfile` would try for hours."""
    (probe := partial_path(folder / "probe")).touch()
    patiently(probe.unlink)


def write_atomically(path: Path, content: bytes | Iterable[bytes]) -> None:
    pieces = [content] if isinstance(content, bytes) else content
    if path.exists() and not path.is_file() and not path.is_dir():  # /dev/stdout, a pipe
        path.write_bytes(b"".join(pieces))
        return
    partial = partial_path(path)
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
        patiently(partial.replace, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        partial.unlink(missing_ok=True)
