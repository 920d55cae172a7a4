"""Where the numbers of a report came from, and the commands that give them again."""

import json
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from simq.analysis.datasets import Dataset
from simq.analysis.point import PointAnalysis
from simq.config.document import parse_document
from simq.core.errors import InputError
from simq.core.text import counted, plain
from simq.core.version import __version__
from simq.report.commands import command_line
from simq.report.plots.canvas import file_stem
from simq.storage.readers import InMemory
from simq.storage.results.folder import is_point
from simq.storage.results.manifest import MANIFEST, Manifest
from simq.storage.results.point import PointFolder

PAGE = "rerun.html"
MOST_SEEDS = 8


class Listing(NamedTuple):
    """A config, and the facts of its simulation."""

    file: str
    text: str
    facts: dict[str, str]


class Provenance(NamedTuple):
    listings: list[Listing]
    commands: list[str]
    remarks: list[str]  # what else a rerun needs, and why it may differ
    versions: str  # of the analysis


class Input(NamedTuple):
    """What an analysis was given: folders or files, and what it found in them."""

    paths: Sequence[Path | InMemory]
    analyses: Sequence[PointAnalysis]


def provenance_of(
    ours: Input, options: Mapping[str, Any], versus: Input | None = None, analyzed: bool = True
) -> Provenance:
    """`options` are those of the analysis. If not `analyzed`, the simulation wrote the page."""
    software = {"simq": __version__, "python": platform.python_version()}
    software |= {name: version(name) for name in ("numpy", "scipy")}
    provenance = Provenance([], [], [], _versions(software))
    page = {**options, "html": PAGE}
    places = _add(provenance, ours, "rerun", {} if analyzed else page)
    others = _add(provenance, versus, "rerun-versus", {}) if versus else []
    if not places or (versus and not others):
        provenance.commands.clear()
    elif analyzed:
        provenance.commands.append(command_line(["analyze", *places], {"versus": others} | page))
    provenance.remarks[:] = dict.fromkeys(provenance.remarks)
    return provenance


def _add(provenance: Provenance, given: Input, out: str, more: Mapping[str, Any]) -> list[str]:
    """Add the config and the command that made this input.

    Returns the paths that a rerun gives to `simq analyze`, or none if a rerun is not possible.
    """
    paths = [path for path in given.paths if isinstance(path, Path)]
    if len(paths) < len(given.paths):
        provenance.remarks.append("The data came from a Python program, and are not in this page.")
        return []
    if is_point(paths[0]):
        for path in map(Path.resolve, paths):
            point = PointFolder(path.parent.parent, path.name)
            provenance.listings.append(Listing(f"{path.name}.yaml", _as_yaml(point.config()), {}))
        provenance.remarks.append(
            "These are single points, with their settings as simq stored them. For a page with "
            "commands to rerun it, analyze the whole results folder."
        )
        return []
    if not (paths[0] / MANIFEST).is_file():
        provenance.remarks.append("The data files are not in this page; a rerun needs them.")
        names = map(str, paths)
        return [f"./{name}" if name.startswith("-") and name != "-" else name for name in names]
    manifests = map(Manifest.read, paths)  # of shards
    manifest = max(manifests, key=lambda one: sum(point.replications for point in one.points))
    file = f"{file_stem(manifest.name) or 'config'}{out.removeprefix('rerun')}.yaml"
    provenance.listings.append(Listing(file, _as_yaml(manifest.config), _facts(manifest)))
    options = _options(manifest, [analysis.dataset for analysis in given.analyses])
    verb = "run" if options.get("n") == ["1"] else "replicate"
    options = {key: value for key, value in options.items() if (verb, key) != ("run", "n")}
    provenance.commands.append(command_line([verb, file], options | {"out": out, **more}))
    provenance.remarks.extend(_remarks(manifest))
    return [out]


def _options(manifest: Manifest, datasets: Sequence[Dataset]) -> dict[str, Any]:
    """The options of the folder's latest command, plus runs or traces left by earlier ones."""
    options = dict(manifest.options or {})
    planned = max(point.replications for point in manifest.points)
    used = max((dataset.replications[-1] for dataset in datasets), default=0)
    if manifest.options is None:
        options = {"n": [str(planned)]}
        options |= {"trace": ["none"]} if manifest.trace == "none" else {}
    if used > planned and "precision" not in options:
        options["n"] = [str(used)]
    if manifest.trace == "none" and datasets and all(dataset.traced() for dataset in datasets):
        options["trace"] = ["parquet"]
    seeds = {point.seed for point in manifest.points}
    if len(seeds) == 1 and "seed" not in manifest.points[0].parameters:
        options["seed"] = [str(*seeds)]
    return options


def _facts(manifest: Manifest) -> dict[str, str]:
    seeds = list(dict.fromkeys(str(point.seed) for point in manifest.points))
    counts = [point.replications for point in manifest.points]
    runs = f"{min(counts):,}" + f" to {max(counts):,}" * (min(counts) < max(counts))
    return {
        "Seed": ", ".join(seeds[:MOST_SEEDS] + ["..."] * (len(seeds) > MOST_SEEDS)),
        "Runs": runs + f" for each of {counted(len(counts), 'point')}" * (len(counts) > 1),
        "Simulated with": _versions(manifest.versions),
    }


def _remarks(manifest: Manifest) -> list[str]:
    options, remarks = manifest.options or {}, []
    if manifest.options is None:
        remarks.append(
            "An earlier simq made these results, and did not store its command. The command here "
            "has as many runs. Add any --precision, --smallest or --plugin that was used."
        )
    if files := dict.fromkeys(account["file"] for account in manifest.accounts) or manifest.inputs:
        remarks.append(f"The config reads data that are not in this page: {', '.join(files)}.")
    if manifest.plugin:
        remarks.append(
            "The model is a plugin, which is not in this page. It is a Python program, so read it "
            "before you run it."
        )
    if "max_time" in options:
        remarks.append("--max-time may stop a rerun earlier or later, and so give other numbers.")
    return remarks


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())


def _as_yaml(config: dict[str, Any]) -> str:
    """The config as YAML; or as JSON, if simq would read PyYAML's text as another config."""
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    if text.startswith("{"):  # it has no nested keys
        text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    with suppress(InputError):
        if plain(parse_document(text, "").data) == config and text.replace("\n", "").isprintable():
            return text
    return json.dumps(config, indent=2) + "\n"
