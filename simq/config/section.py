"""The base of every part of a config, and the kinds of number that it may hold."""

import math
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

from simq.errors import suggest

LARGEST = 1e100  # so that sums of squares stay finite


class Problem(ValueError):
    """What a validator raises: cause and mend, and the keys that lead from it to the place."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


class UnknownKey(Problem):
    """Its last key points to the line, but the message names it."""


class Section(BaseModel):
    """A mapping in a config. Validators find the config's folder in `info.context["folder"]`."""

    # Deferred, so that a command pays only for the sections that its config uses.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    other_keys: ClassVar[tuple[str, ...]] = ()  # to suggest for a misspelt key, beside the fields

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    comma = str(key).isdigit() and data[key] is None  # YAML reads {mean: 7,5} so
                    mend = suggest(key, [*known, *cls.other_keys])
                    mend = "write numbers without commas" if comma else mend
                    raise UnknownKey(f'unknown key "{key}"; {mend}', key)
        return data

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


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
        value = _whole(value)
        if value == math.inf or (type(value) is int and least <= value <= most):
            return float(value)
        raise Problem(f"{value!r} is not allowed; give a whole number, {least} to {most:,}, or inf")

    schema = {"anyOf": [{"type": "integer", "minimum": least, "maximum": most}, {"const": "inf"}]}
    return Annotated[float, PlainValidator(check), WithJsonSchema(schema)]


def _warmup(value: Any) -> Any:
    if value == "auto" or (type(value) in (int, float) and 0 <= value <= LARGEST):
        return value if value == "auto" else float(value)
    raise Problem(f"{value!r} is not allowed; give a length of 0 or more, or auto")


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
