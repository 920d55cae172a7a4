"""What a folder held before this command: which runs still hold, and why the others do not."""

import logging
from collections import Counter
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from simq.campaign.plan import Planned
from simq.campaign.revisions import digest_of
from simq.core.errors import InputError, Notice, RunError
from simq.core.text import counted, plain
from simq.storage.results.folder import REPORT
from simq.storage.results.inventory import differing_keys, inventory
from simq.storage.results.manifest import Entry, Manifest
from simq.storage.results.point import PointFolder
from simq.storage.results.upgrades import SCIPY, changes

log = logging.getLogger("simq")

_NO_EDITS = ("replications", "find", "derived")  # keys that change no run


class History:
    """Make it once the folder is claimed, and before its manifest is replaced."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.manifest = Manifest.read_if_sound(results)
        self.entries = inventory(results, self.manifest)

    def located(self, point: Planned) -> Planned:
        """Release 1.0 left SciPy out of the key. If it used this SciPy, its folder is reused."""
        digest = None
        if SCIPY in point.versions:
            without = {name: v for name, v in point.versions.items() if name != SCIPY}
            entry = self.entries.get(digest_of(point.config, without))
            if entry and entry.versions.get(SCIPY) == point.versions[SCIPY]:
                digest = entry.digest
        return point if digest == point.stored_as else replace(point, stored_as=digest)

    @cached_property
    def _by_config(self) -> dict[str, list[Entry]]:
        found: dict[str, list[Entry]] = {}
        for digest, entry in self.entries.items():
            found.setdefault(repr(PointFolder(self.results, digest).config()), []).append(entry)
        return found

    def reasons(self, missing: list[tuple[Planned, list[int]]]) -> Counter[str]:
        """How many of these runs other versions of the software have done, by what has changed."""
        reasons: Counter[str] = Counter()
        for point, runs in missing:
            left = set(runs)
            for entry in self._by_config.get(repr(plain(point.config)), []) if left else []:
                if entry.digest == point.digest:
                    continue
                if done := left & PointFolder(self.results, entry.digest).runs().keys():
                    reasons[changes(entry.versions, point.versions)] += len(done)
                    left -= done
        return reasons

    def note_edits(self, manifest: Manifest) -> None:
        """Say so if a changed config, input file or plugin has left finished runs behind."""
        if not (before := self.manifest):
            return
        kept = {entry.digest: entry for entry in manifest.superseded}
        gone = [kept[entry.digest] for entry in before.points if entry.digest in kept]
        if gone and (edits := self._edits(before, manifest)):
            names = ", ".join(edits[:3]) + (f" and {len(edits) - 3} more" * (len(edits) > 3))
            folders = (PointFolder(self.results, entry.digest) for entry in gone)
            runs = counted(sum(len(folder.runs()) for folder in folders), "earlier run")
            place = self.results / "points" / gone[0].digest
            others = f" and {counted(len(gone) - 1, 'other folder')}" * (len(gone) > 1)
            log.warning("%s changed; keeping %s in %s%s", names, runs, place, others)

    def _edits(self, before: Manifest, now: Manifest) -> list[str]:
        keys = differing_keys([before.config, plain(now.config)])
        edits = [key for key in keys if key.split(".")[0] not in _NO_EDITS]
        files = [name for name, d in now.inputs.items() if before.inputs.get(name, d) != d]
        edits += dict.fromkeys(name.rpartition(":")[0] for name in files)
        return edits + ["the plugin"] * (before.plugin not in (None, now.plugin))

    def check_shard(self, manifest: Manifest) -> None:
        """Refuse to take an unfinished campaign from shards that run other versions."""
        if not (self.results / REPORT).exists() and (said := self._clash(self.manifest, manifest)):
            raise InputError(said)

    def check_shard_again(self, manifest: Manifest) -> None:
        """Such a shard may have started together with this one, or later."""
        if said := self._clash(Manifest.read_if_sound(self.results), manifest):
            raise RunError(said)

    def _clash(self, theirs: Manifest | None, ours: Manifest) -> str | None:
        if not theirs or not (cause := theirs.other_versions(ours)):
            return None
        return (
            f"{self.results}: other shards of this campaign ran with other software ({cause}), "
            "so their runs and these cannot make one report; install the same versions "
            "everywhere, then start again with another --out, or finish here without --shard"
        )


def recomputed(reason: str, runs: int) -> Notice:
    message = f"computing {counted(runs, 'stored run')} again, as the software changed ({reason})"
    return Notice("recomputed", f"{message}; no earlier result is deleted without --prune")
