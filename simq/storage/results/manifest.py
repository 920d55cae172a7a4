"""The manifest: what the latest command asked for, and where its points are."""

import json
import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from simq.core.errors import InputError, Notice
from simq.core.text import plain
from simq.storage.results.checksums import unsealed, write_sealed
from simq.storage.results.upgrades import Versions, changes, first_versions

# It is raised only by a change that an earlier simq would misread. Readers pass over fields that
# they do not know, so a field with a default can be added without it.
FORMAT = 1
MANIFEST = "manifest.json"
REPEAT = "repeat the command that made the folder, which computes only what is missing"


@dataclass(frozen=True)
class Entry:
    parameters: dict[str, Any]
    digest: str  # names the point's folder
    seed: int
    replications: int
    discarded: int = 0  # observations of the shorter runs that --precision gave up
    sequential: bool = False  # --precision chose the runs by their results
    versions: Versions = field(default_factory=dict)  # empty if they are not known
    derived: dict[str, str] = field(default_factory=dict)  # the expression of each
    constants: dict[str, float] = field(default_factory=dict)  # what those name, other than metrics


@dataclass(frozen=True)
class Manifest:
    name: str
    config: dict[str, Any]
    points: list[Entry]
    trace: str
    inputs: dict[str, str]
    versions: dict[str, str]
    find: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    plugin: str | None = None  # the digest of its source
    superseded: list[Entry] = field(default_factory=list)  # what earlier commands left there
    accounts: list[dict[str, Any]] = field(default_factory=list)  # of the files that were read
    # The flags of the command that bear on its results; None if an earlier simq wrote it.
    options: dict[str, list[str] | bool] | None = None

    def other_versions(self, other: "Manifest") -> str | None:
        """What differs, if the two are one campaign whose digests differ by the software alone."""
        if (self.config, self.inputs) != (plain(other.config), other.inputs):
            return None
        if len(self.points) != len(other.points) or len({self.plugin, other.plugin} - {None}) > 1:
            return None
        for ours, theirs in zip(self.points, other.points, strict=True):
            if ours.digest != theirs.digest and not (ours.sequential or theirs.sequential):
                return changes(ours.versions, theirs.versions)
        return None

    def write(self, folder: Path) -> None:
        data = vars(self) | {"warnings": [notice._asdict() for notice in self.warnings]}
        write_sealed(folder / MANIFEST, {"format": FORMAT, "program": "simq", **data})

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.is_file():
            fix = "name a folder that simq wrote, or the files in this one"
            if inner := min(folder.glob(f"*/{MANIFEST}"), default=None):
                fix = f"name one of the folders in it, such as {inner.parent}"
            raise InputError(
                f"{folder}: there is no {MANIFEST}, so this is not a results folder; {fix}"
            )
        try:
            data = json.loads(path.read_bytes())
            if data["program"] == "simq" and (found := data["format"]) > FORMAT:
                raise NewerFormat(f"{path}: format {found} is from a later simq; upgrade simq")
            data = _known(cls, unsealed(data))
            first = {"versions": first_versions(data["versions"])}
            for key in ("points", "superseded"):
                data[key] = [Entry(**_known(Entry, first | entry)) for entry in data.get(key, [])]
                if not data["points"] or not all(is_digest(entry.digest) for entry in data[key]):
                    raise ValueError
            data["warnings"] = [Notice(w["code"], w["message"]) for w in data["warnings"]]
            return cls(**data)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: damaged, or not written by simq; {REPEAT}") from None

    @classmethod
    def read_if_sound(cls, folder: Path) -> "Manifest | None":
        try:
            return cls.read(folder)
        except NewerFormat:
            raise
        except InputError:
            return None


class NewerFormat(InputError):
    """The folder must be neither read nor written by this version."""


def is_digest(name: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{16}", name))


def _known(record: type, data: dict[str, Any]) -> dict[str, Any]:
    return {f.name: data[f.name] for f in fields(record) if f.name in data}
