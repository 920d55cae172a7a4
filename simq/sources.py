"""Digests of simq's own source, which tell when compiled code or a stored result is stale."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest(*folders: Path) -> str:
    """A digest of the Python files in and below the folders."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
