"""The manifest: what the latest command asked for, and where its points are."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from simq.errors import InputError, Notice
from simq.files import write_atomically
from simq.text import as_json

FORMAT = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Entry:
    parameters: dict[str, Any]
    digest: str  # names the point's folder
    seed: int
    replications: int
    discarded: int = 0  # observations of the shorter runs that --precision gave up


@dataclass(frozen=True)
class Manifest:
    name: str
    config: dict[str, Any]
    points: list[Entry]
    trace: str
    inputs: dict[str, str]
    versions: dict[str, str]
    find: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def write(self, folder: Path) -> None:
        content = as_json({"format": FORMAT, "program": "simq", **asdict(self)}).encode()
        path = folder / MANIFEST
        if not path.is_file() or path.read_bytes() != content:
            write_atomically(path, content)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.is_file():
            mend = "name a folder that simq wrote, or the files in this one"
            raise InputError(f"{folder}: there is no {MANIFEST}, so these are no results; {mend}")
        try:
            data = json.loads(path.read_bytes())
            if data.pop("program") != "simq":
                raise ValueError
            if (found := data.pop("format")) > FORMAT:
                raise NewerFormat(f"{path}: format {found} is from a later simq; upgrade simq")
            points = [Entry(**entry) for entry in data["points"]]
            if not points or not all(re.fullmatch("[0-9a-f]+", point.digest) for point in points):
                raise ValueError
            return cls(
                **data | {"points": points, "notices": [Notice(*n) for n in data["notices"]]}
            )
        except (ValueError, KeyError, TypeError, AttributeError):
            mend = "repeat the command that made the folder; it keeps the finished runs"
            raise InputError(f"{path}: damaged, or not simq's; {mend}") from None


class NewerFormat(InputError):
    """The folder must be neither read nor written by this version."""
