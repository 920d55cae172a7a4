"""A JSON Schema of configs, from which an editor completes keys and marks mistakes."""

from typing import Any

from pydantic.json_schema import models_json_schema

from simq.config.section import Section
from simq.config.sweep import Find, Range
from simq.config.times import text_schema
from simq.models import MODELS, model_class
from simq.models.derived import MAX_DERIVED
from simq.variates.distributions import FAMILIES, Replay

Schema = dict[str, Any]

# Keys of every config that are handled before its model is made
_OF_THE_LOADER: Schema = {
    "derived": {
        "description": "Metrics that are arithmetic on others: {cost: servers + 2 * queue_length}.",
        "type": "object",
        "maxProperties": MAX_DERIVED,
        "additionalProperties": {"type": ["string", "number"]},
    },
    "scenarios": {
        "description": "Named points, each with the keys that it changes.",
        "type": "object",
        "minProperties": 1,
        "additionalProperties": {"type": ["object", "null"]},
    },
    "scenario": {
        "description": "Which of the scenarios to run; by default all.",
        "type": ["string", "number", "array"],
    },
}


def json_schema() -> Schema:
    """Keys and kinds of value. How values must fit together is for `simq check` to say."""
    models = {name: model_class(name) for name in MODELS}
    sections: list[type[Section]] = [*models.values(), *FAMILIES.values(), Replay, Range, Find]
    found, whole = models_json_schema(
        [(section, "validation") for section in sections], ref_template="#/definitions/{model}"
    )
    refs = {section: ref for (section, _), ref in found.items()}
    definitions = {name: _tidied(schema) for name, schema in whole["$defs"].items()}

    for key in ("from", "to", "step"):
        ends = definitions["Range"]["properties"]
        ends[key] = {"anyOf": [ends[key], text_schema("time"), text_schema("rate")]}
    values = {"anyOf": [{"type": "array"}, refs[Range]]}
    for model in models.values():
        keys = definitions[refs[model]["$ref"].rpartition("/")[2]]["properties"]
        keys |= {"sweep": {"type": "object", "additionalProperties": values}, "find": refs[Find]}
        keys |= {key: {"$ref": f"#/definitions/{key}"} for key in _OF_THE_LOADER}
    definitions |= _OF_THE_LOADER
    definitions["Distribution"] = {
        "description": "A number, a time, {dist: NAME, ...}, {values: [...]} or {file: PATH}.",
        "type": ["number", "string", "object"],
        "pattern": text_schema("time")["pattern"],
        "minimum": 0,
        "if": {"type": "object", "not": {"required": ["dist"]}},
        "then": refs[Replay],
        "else": _chosen_by("dist", {name: refs[family] for name, family in FAMILIES.items()}),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",  # many editors know no later one
        "title": "simq config",
        "type": "object",
        "required": ["model"],
        **_chosen_by("model", {name: refs[model] for name, model in models.items()}),
        "definitions": definitions,
    }


def _chosen_by(key: str, choices: dict[str, Schema]) -> Schema:
    """With `if` and `then`, an editor reports the errors of the chosen schema, and not of all."""
    cases = [
        {
            "if": {"type": "object", "required": [key], "properties": {key: {"const": name}}},
            "then": schema,
        }
        for name, schema in choices.items()
    ]
    return {"properties": {key: {"enum": list(choices)}}, "allOf": cases}


def _tidied(schema: Any) -> Any:
    """Pydantic's schema without titles, and without `required`, since a sweep may give any key."""
    if isinstance(schema, list):
        return [_tidied(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("$comment") == "distribution":
        return {"$ref": "#/definitions/Distribution"}
    tidy = {}
    for key, value in schema.items():
        if key == "properties":
            tidy[key] = {name: _tidied(field) for name, field in value.items()}
        elif key not in ("title", "required") and (key, value) != ("default", None):
            tidy[key] = _tidied(value)
    if "le" in tidy:  # a bound that narrows another
        tidy["maximum"] = tidy.pop("le")
    return tidy
