"""Files that appear whole or not at all."""

import os
import secrets
import zlib
from pathlib import Path

PARTIAL = ".partial"


def partial_path(path: Path) -> Path:
    """A name of its own, beside the file, under which to write it."""
    return path.with_name(f".{secrets.token_hex(6)}{PARTIAL}")


def write_atomically(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file() and not path.is_dir():  # /dev/stdout, a pipe
        path.write_bytes(content)
        return
    partial = partial_path(path)
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def checksum(content: Path | bytes) -> str:
    """A CRC-32, which finds damage at several gigabytes a second."""
    if isinstance(content, bytes):
        return f"{zlib.crc32(content):08x}"
    crc = 0
    with content.open("rb", buffering=0) as file:
        while chunk := file.read(1 << 18):
            crc = zlib.crc32(chunk, crc)
    return f"{crc:08x}"
