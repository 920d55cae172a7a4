"""The base of every part of a config, and the kinds of number that it may hold."""

import math
import re
from collections.abc import KeysView
from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from simq.core.errors import suggest
from simq.core.speed import cached_property
from simq.core.text import as_yaml
from simq.core.units import has_unit

LARGEST = 1e100  # so that sums of squares stay finite

# What textbooks and other tools call a key. These are suggested from, never accepted.
_OTHER_NAMES = {
    "rate": ("lambda", "mu"),
    "mean": ("average", "avg"),
    "low": ("min", "minimum", "a"),
    "high": ("max", "maximum", "b"),
    "time": ("duration", "horizon", "length", "until"),
    "servers": ("c", "n", "channels"),
    "capacity": ("k",),
    "waiting_room": ("buffer", "buffer_size", "queue_size", "queue_capacity"),
    "utilization": ("load", "rho"),
    "interarrival": ("arrivals", "arrival_rate", "lambda"),
    "replications": ("runs", "repetitions"),
    "time_unit": ("unit", "units"),
}


class Problem(ValueError):
    """What a validator raises: cause and fix, and the keys that lead from it to the place."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


class UnknownKey(Problem):
    """Its last key points to the line, but the message names it."""


class Section(BaseModel):
    """A mapping in a config. Validators find the config's folder in `info.context["folder"]`."""

    # Deferred, so that a command pays only for the sections that its config uses.
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, ignored_types=(cached_property,)
    )
    other_keys: ClassVar[tuple[str, ...]] = ()  # to suggest for a misspelt key, beside the fields
    misplaced: ClassVar[dict[str, str]] = {}  # keys of another section, and where they belong

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = _keys_of(cls)
        if not isinstance(data, dict | Section):
            raise Problem(refusal(data, f"{{key: value}}, with keys from {', '.join(known)}"))
        if isinstance(data, dict):
            for key in data:
                if key not in known:
                    fix = cls._fix(str(key), data[key], [*known, *cls.other_keys])
                    raise UnknownKey(f'unknown key "{key}"; {fix}', key)
        return data

    @classmethod
    def _fix(cls, key: str, value: Any, known: list[str]) -> str:
        if value is None and key.isdigit():  # YAML reads {mean: 7,5} as two keys
            return "write numbers without commas"
        if value is None and set(key) & set(":="):
            return "write a colon and a space between a key and its value"
        if key in cls.misplaced:
            return f"move it {cls.misplaced[key]}"
        meant = (name for name in known if key.lower() in _OTHER_NAMES.get(name, ()))
        return suggest(next(meant, key), known)

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


@cache  # every point of a sweep asks
def _keys_of(section: type[Section]) -> KeysView[str]:
    return {field.alias or name: None for name, field in section.model_fields.items()}.keys()


def refusal(value: Any, wanted: str) -> str:
    """The cause and the fix for a value that is not of the wanted kind."""
    shown = "an empty value" if value is None else as_yaml(value)
    if type(value) in (int, float):
        shown = f"{value:.15g}" if abs(value) < LARGEST else shown
    elif isinstance(value, str):
        shown = f'"{value}"'
        if "number" in wanted and has_unit(value):
            return f"{shown} has a unit of time, which this key does not take; give {wanted}"
        if "number" in wanted and re.match(r"[-+.\d]", value):
            wanted += ", in plain digits (or as in 1e6): no quotes, commas or colons"
    return f"{shown:.60} is not allowed; give {wanted}"


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_tiny(value: float) -> float:
    if value < 1 / LARGEST:
        raise Problem(f"{value:g} is too small to compute with; change the unit of time")
    return value


def _name(value: str) -> str:
    if not value.strip() or not value.isprintable() or set(value) & set("[].,"):
        raise Problem(f'"{value}" cannot be a name; use printable characters other than [ ] . ,')
    return value


def count_or_inf(least: int, most: int) -> Any:
    """Annotations for a float that is a whole number in a range, or `inf`."""

    def check(value: Any) -> float:
        if value in (math.inf, "inf") or (type(_whole(value)) is int and least <= value <= most):
            return float(value)
        raise Problem(refusal(value, f"inf or a whole number from {least} to {most:,}"))

    schema = {"anyOf": [{"type": "integer", "minimum": least, "maximum": most}, {"const": "inf"}]}
    return Annotated[float, PlainValidator(check), WithJsonSchema(schema)]


def _warmup(value: Any) -> Any:
    if value == "auto" or (type(value) in (int, float) and 0 <= value <= LARGEST):
        return value if value == "auto" else float(value)
    raise Problem(refusal(value, "auto or a number of 0 or more"))


Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[
    float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST), AfterValidator(_not_tiny)
]
Probability = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Integer = Annotated[int, Field(strict=True, ge=-(10**15), le=10**15), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(_whole)]
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(_whole)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**64), BeforeValidator(_whole)]
Name = Annotated[str, AfterValidator(_name)]  # of a class, queue, group or station
Warmup = Annotated[float | Literal["auto"], BeforeValidator(_warmup)]
