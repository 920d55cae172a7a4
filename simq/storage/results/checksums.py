"""Finding accidental damage to a file."""

import io
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from simq.core.files import write_atomically
from simq.core.text import as_json, plain

_SQUARE = (128, 256)  # of 64-bit words: 256 KiB, which stay in the cache
_BYTES = 8 * _SQUARE[0] * _SQUARE[1]


def checksum(content: Path | bytes) -> str:
    """A CRC-32, in which each full 256 KiB stands for the sums of its rows and of its columns.

    A CRC of every byte of a trace would cost half as much as simulating it.
    """
    crc, chunk = 0, bytearray(_BYTES)
    words = np.frombuffer(chunk, "<u8").reshape(_SQUARE)
    with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
        while (size := file.readinto(chunk)) == _BYTES:
            sums = np.concatenate([words.sum(axis=1), words.sum(axis=0)], dtype="<u8")
            crc = zlib.crc32(sums.data, crc)
    return f"{zlib.crc32(chunk[:size], crc):08x}"


def write_sealed(path: Path, data: dict[str, Any], compact: bool = False) -> None:
    """Write JSON with a checksum of its values, unless the file holds just that already."""
    data = plain(data)
    content = (_by_lines(data) if compact else as_json(data | {"checksum": _seal(data)})).encode()
    if not path.is_file() or path.read_bytes() != content:
        write_atomically(path, content)


def _by_lines(data: dict[str, Any]) -> str:
    """Sealed, with a line for each key. Indenting it all would take several times as long."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items()]
    seal = _crc("{" + ", ".join(lines) + "}")  # which is the text that `_seal` would make again
    return "{\n " + ",\n ".join([*lines, f'"checksum": "{seal}"']) + "\n}\n"


def unsealed(data: dict[str, Any]) -> dict[str, Any]:
    """What `write_sealed` was given, from the parsed file. A ValueError if it has changed."""
    rest = {key: value for key, value in data.items() if key != "checksum"}
    if data.get("checksum") != _seal(rest):
        raise ValueError("the checksum differs")
    return rest


def _seal(data: dict[str, Any]) -> str:
    return _crc(json.dumps(data))


def _crc(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
