"""A config file as the validated model of each of its points."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from simq.config.document import Document, Keys, parse_document, read_document
from simq.config.messages import dotted, explain
from simq.config.places import Places, touches
from simq.config.points import Scenarios, points_of
from simq.config.section import Problem
from simq.config.sweep import Find, split_keys, value_at, with_value, within
from simq.config.times import unit_of
from simq.core.derived import Derived
from simq.core.errors import InputError, Notice, suggest
from simq.core.speed import collector_paused
from simq.core.text import as_yaml, describe
from simq.models import MODELS, model_class
from simq.models.base import CustomerModel, Model
from simq.models.derived import derived_of
from simq.variates.distributions.logs import Logs, mixed_units

MOST_PLACES = 30  # that are tried for a key of --set that is unknown
MOST_DOUBTS = 20  # each takes a validation, and a list of values may hold thousands


@dataclass(frozen=True)
class Point:
    parameters: dict[str, Any]  # the swept keys
    model: Model
    derived: Derived = field(default_factory=Derived)


@dataclass(frozen=True)
class Config:
    name: str
    data: dict[str, Any]  # as written, with the overrides
    points: list[Point]
    find: dict[str, Any]  # the question that the sweep is to answer
    inputs: dict[str, str]  # the digest of the values taken from each file
    notices: list[Notice]
    remarks: list[Notice]  # for `simq check` alone
    accounts: list[dict[str, Any]]  # what was read from each file, and as what
    point_at: Callable[[dict[str, Any]], Point]  # any other point, as a search needs them


def load_config(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    plugins: Mapping[str, type[Model]] | None = None,
) -> Config:
    """Read and validate every point. An override of a swept key takes it out of the sweep."""
    if isinstance(source, Mapping):
        return _Loader(Document("config", dict(source)), Path(), plugins).load(overrides or {})
    path = Path(source)
    return _Loader(read_document(path), path.parent, plugins).load(overrides or {})


def parse_override(text: str) -> tuple[str, Document]:
    """The key of `key.path=value`, and the value as it was written."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {text}: there is no "="; write --set key.path=value')
    return key.strip(), parse_document(value, f"--set {key}")


def _mappings(data: Any) -> Iterator[Keys]:
    """The keys that lead to each mapping in a config, the outer ones first."""
    found: list[tuple[Keys, Any]] = [((), {"run": {}} | data)]
    for keys, mapping in found:  # it grows on the way
        yield keys
        found += [((*keys, k), v) for k, v in mapping.items() if isinstance(v, dict)]


class _Loader:
    def __init__(
        self, document: Document, folder: Path, plugins: Mapping[str, type[Model]] | None
    ) -> None:
        self.document = document
        self.plugins = plugins or {}
        self.context: dict[str, Any] = {"folder": folder, "files": {}}
        self.context |= {"notices": set(), "remarks": set()}
        self.places = Places(document)
        self.plugin_keys: set[str] = set()  # which are its own, even if simq has such a key
        self.overrides: dict[str, Any] = {}  # of the model's keys
        self.scenarios: Scenarios = {}
        self.parsed: dict[str | None, dict[Any, Any]] = {}  # the distributions, by unit of time

    @property
    def whole(self) -> set[str]:
        """The keys that are about all the points."""
        return {"sweep", "find", "scenarios", "scenario"} - self.plugin_keys

    def load(self, overrides: Mapping[str, Any]) -> Config:
        data = self.document.data
        if not isinstance(data, dict):
            fix = (
                "write one `key: value` on each line, starting with `model: queue`; see `simq new`"
            )
            raise InputError(f"{self.document.place(())}: this is not a config; {fix}")
        doubts = self.doubts(overrides)
        overrides = {k: v.data if isinstance(v, Document) else v for k, v in overrides.items()}
        for key, value in overrides.items():
            self.places.elsewhere[key] = f"--set {key}"
            data = self.override(data, key, value)
        if data.get("model") not in [*MODELS]:
            self.plugin_keys = {key for one in self.plugins.values() for key in one.model_fields}
        self.overrides = {k: v for k, v in overrides.items() if k.split(".")[0] not in self.whole}
        base = {key: value for key, value in data.items() if key not in self.whole}
        whole = {key: data.get(key) for key in self.whole}
        grid, self.scenarios = points_of(whole, base, self.places)
        with collector_paused():
            points = [self.point(base, parameters) for parameters in grid]
        self.check_one_unit(points)
        files = self.context["files"]
        inputs = {
            " ".join([f"{path.name}:{how.column or 1}", *(how.where or ())]): file.digest
            for (path, how, _), file in files.items()
        }
        accounts = [*dict.fromkeys(file.source.account for file in files.values())]
        notices = [notice for file in files.values() for notice in file.notices]
        notices += [
            *sorted(self.context["notices"]),
            *mixed_units(file.source for file in files.values()),
        ]
        remarks = sorted(self.context["remarks"])
        notices += self.misread(doubts, base, points[0].parameters)
        find = self.find(data.get("find") or {})

        def point_at(parameters: dict[str, Any]) -> Point:
            for key in parameters:
                self.places.elsewhere.setdefault(key, "smallest")
            return self.point(base, parameters)

        name, read = Path(self.document.name).stem, [each.to_dict(named=True) for each in accounts]
        return Config(name, data, points, find, inputs, notices, remarks, read, point_at)

    def doubts(self, overrides: Mapping[str, Any]) -> dict[str, str]:
        """Of numbers as they are written, in the config or by --set, under their dotted keys."""
        doubts = {dotted(keys): doubt for keys, doubt in self.document.doubts.items()}
        for key, value in overrides.items():
            doubts = {other: doubt for other, doubt in doubts.items() if not within(other, key)}
            if isinstance(value, Document):
                doubts |= {dotted((key, *keys)): doubt for keys, doubt in value.doubts.items()}
        return doubts

    def misread(
        self, doubts: dict[str, str], base: dict[str, Any], swept: dict[str, Any]
    ) -> Iterator[Notice]:
        """As a mean, 20.000 is twenty. As a count or a run's length it is probably a slip."""

        def takes(key: str, value: float) -> bool:
            with suppress(InputError):
                return bool(self.point(base, swept | {key: value}))
            return False

        for place in sorted(doubts, key=lambda place: place.count("."))[:MOST_DOUBTS]:
            key = next((k for k in swept if within(place, f"sweep.{k}")), place)
            key = key.split(".", 2)[-1] if key.startswith("scenarios.") else key
            meant = round(1000 * float(doubts[place].partition(" ")[0]))
            if key.startswith("run.") or (takes(key, meant) and not takes(key, meant + 0.5)):
                yield Notice("doubtful-number", f"{key}: {doubts[place]}")

    def find(self, given: Any) -> dict[str, Any]:
        try:
            return Find.model_validate(given).model_dump(exclude_none=True) if given else {}
        except ValidationError as error:
            keys, message = explain(error, given)
            raise InputError(f"{self.places.of(('find', *keys))}: find: {message}") from None

    def override(self, data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
        sweep = data.get("sweep") or {}
        if not isinstance(sweep, dict):
            return data  # which `sweep` refuses
        if key.startswith("sweep."):  # the rest is one key, dots and all
            return {**data, "sweep": {**sweep, key.removeprefix("sweep."): value}}
        for entry in sweep:
            if any(within(swept, key) for swept in split_keys(entry)):
                if len(split_keys(entry)) > 1:
                    fix = f'set them all, with --set "sweep.{entry}=[[...]]"'
                    raise InputError(f"--set {key}: it is swept together with other keys; {fix}")
                data = {**data, "sweep": {k: v for k, v in data["sweep"].items() if k != entry}}
        return self.placed(data, key, value)

    def placed(self, data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
        try:
            return dict(with_value(data, key, value))
        except Problem as problem:
            raise InputError(f"{self.places.elsewhere[key]}: {key}: {problem}") from None

    def point(self, data: dict[str, Any], parameters: dict[str, Any]) -> Point:
        """The scenario changes the config, --set has the last word, and the sweep adds its keys."""
        swept = dict(parameters)
        self.places.changes = self.scenarios[str(swept.pop("scenario"))] if self.scenarios else []
        data = self.in_scenario(data)
        for key in sorted(swept, key=lambda key: key.count(".")):  # wholes before parts
            data = self.placed(data, key, swept[key])
        derived = data.get("derived") if "derived" not in self.plugin_keys else None
        data = self.of_the_model(data)
        try:
            model = self.validated(data)
            return Point(
                parameters, model, Derived() if derived is None else derived_of(derived, model)
            )
        except (Problem, ValidationError) as error:
            keys, message = explain(error, data)
        place = self.places.of(keys)
        if place == f"--set {dotted(keys)}":
            message = message.removeprefix(f"{dotted(keys)}: ")
        if place.startswith("--set ") and (meant := self.meant(data, keys, message)):
            message = f'unknown key "{keys[-1]}"; write {" or ".join(meant)}'
        elif keys[:1] != ("derived",):
            message += self.rival(data, keys)
        at = f" (at {describe(parameters)})" if parameters else ""
        raise InputError(f"{place}: {message}{at}")

    def meant(self, data: dict[str, Any], wrong: Keys, message: str) -> list[str]:
        """For a key of --set that is unknown where it is: the flags that put it where it fits."""
        key, leaf = dotted(wrong), wrong[-1]
        if (value := self.overrides.get(key)) is None or f'unknown key "{leaf}"' not in message:
            return []
        outer, fitting = dotted(wrong[:-1]), []
        kept = {k: v for k, v in (value_at(data, outer) if outer else data).items() if k != leaf}
        rest = with_value(data, outer, kept) if outer else kept
        for other in (dotted((*keys, leaf)) for keys in islice(_mappings(rest), MOST_PLACES)):
            try:
                self.validated(dict(with_value(rest, other, value)))
            except (Problem, ValidationError) as error:  # run.time clashes with run.customers
                if other != f"run.{leaf}" or "unknown key" in explain(error, rest)[1]:
                    continue
            fitting += [f"--set {shlex.quote(f'{other}={as_yaml(value)}')}"] * (other != key)
        return fitting[:3]

    def of_the_model(self, data: dict[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in data.items() if k != "derived" or k in self.plugin_keys}

    def in_scenario(self, data: dict[str, Any]) -> dict[str, Any]:
        for change in self.places.changes:
            try:
                data = change.applied(data)
            except Problem as problem:
                raise self.places.error(change.written, problem) from None
        for key, value in self.overrides.items() if self.places.changes else ():
            data = self.placed(data, key, value)
        return data

    def check_one_unit(self, points: list[Point]) -> None:
        models = (point.model for point in points)
        if len({model.time_unit for model in models if isinstance(model, CustomerModel)}) > 1:
            cause = "the points have different time units, so their results could not be compared"
            raise self.places.error(("time_unit",), f"{cause}; use the same unit for all")

    def validated(self, data: dict[str, Any]) -> Model:
        kind = self.model_class(data)
        unit = unit_of(data) if issubclass(kind, CustomerModel) else None
        context = self.context | {"time_unit": unit}
        logs = Logs.of(data, context)
        # Replayed arrivals share a clock and an order of rows, so a change to one may change all.
        parsed = {} if logs.arrivals else self.parsed.setdefault(unit, {})
        return kind.model_validate(data, context=context | {"logs": logs, "parsed": parsed})

    def rival(self, data: dict[str, Any], wrong: Keys) -> str:
        """How to clear the config's key without which all would be well, as mean beside rate."""
        changed = [key for key in self.overrides if self.places.of(wrong) == f"--set {key}"]
        in_scenario = [change.key for change in self.places.changes if touches(wrong, change.key)]
        if not (others := changed or in_scenario):
            return ""
        taken = {*self.places.elsewhere, *(change.key for change in self.places.changes)}
        for keys in self.document.lines:
            if keys and list(keys[:-1]) == others[0].split(".")[:-1] and dotted(keys) not in taken:
                with suppress(Problem, ValidationError):
                    self.validated(with_value(data, dotted(keys), None))
                    how = f"--set {dotted(keys)}=" if changed else f"{keys[-1]}: null"
                    return f" ({how} clears the config's)"
        return ""

    def model_class(self, data: dict[str, Any]) -> type[Model]:
        names = [*MODELS, *self.plugins]
        if data.get("model") is None:
            raise Problem(f'"model" is missing; add `model: NAME`, one of {", ".join(names)}')
        if (name := data["model"]) not in names:
            fix = f"{suggest(name, names)} (a model of your own needs --plugin FILE)"
            raise Problem(f'unknown model "{name}"; {fix}', "model")
        return self.plugins.get(name) or model_class(name)
