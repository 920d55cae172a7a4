"""The keys that a schedule of rates and one of servers share: their values, and when each ends."""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, WithJsonSchema, computed_field

from simq.config.section import LARGEST, Problem
from simq.config.times import TIME, Time
from simq.core.arrays import Floats
from simq.core.errors import InputError
from simq.variates.distributions.base import check_rising
from simq.variates.distributions.data import FileKeys, LoadedValues

MAX_STEPS = 100_000
Instant = Annotated[
    float,
    Field(strict=True, gt=0),
    BeforeValidator(lambda value: math.inf if value == "inf" else value),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"const": "inf"}]}),
    TIME,
]


class Steps(FileKeys):
    """Each value, from a list or a `file`, holds `until` its instant or for the length `every`."""

    until: list[Instant] | None = None
    repeat: bool = False
    every: Time | None = None

    listed: ClassVar[str]  # the key of the list
    most: ClassVar[float] = LARGEST  # of a value in a file, as the list's type has it
    whole_numbers: ClassVar[bool] = False

    _data: LoadedValues | None = PrivateAttr(None)

    def model_post_init(self, context: Any) -> None:
        """The file is read here, since this comes before every validator."""
        self.check_source(self.listed)
        if self.file is not None:
            try:
                self._data = self.read({**(context or {}), "no_time": True}, timestamps=False)
            except InputError as error:
                raise Problem(str(error), "file") from None
            self._check_file(self._data)

    def _check_file(self, data: LoadedValues) -> None:
        values, source = data.values, data.source
        assert source
        if source.account.meaning != "number":
            cause = f'column "{source.account.column}" has times, not {self.listed}'
            raise Problem(f"{self.file}: {cause}; choose another column", "file")
        wrong = (values < 0) | (values > self.most) | (self.whole_numbers & (values % 1 != 0))
        if wrong.any():
            row = int(wrong.argmax())
            line = f" (line {source.lines[row]:.0f})" if len(source.lines) else ""
            wanted = f"whole numbers from 0 to {self.most:,}" if self.whole_numbers else "0 or more"
            cause = f"value {row + 1:,}{line} is {values[row]:g}"
            raise Problem(f"{self.file}: {cause}; {self.listed} must be {wanted}", "file")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def digest(self) -> str | None:
        """Part of the resolved config, so that an edited file never reuses a stale result."""
        return self._data.digest if self._data else None

    @cached_property
    def levels(self) -> list[Any]:
        """The value of each step."""
        if self._data is None:
            return list(getattr(self, self.listed))
        return list(self._data.values.astype(int if self.whole_numbers else float).tolist())

    @property
    def source_key(self) -> str:
        """The key that an error about the values names."""
        return self.listed if self.file is None else "file"

    def check_steps(self) -> None:
        key = self.listed
        if not 1 <= (count := len(self.levels)) <= MAX_STEPS:
            raise Problem(f"there are {count:,} {key}; give 1 to {MAX_STEPS:,}", self.source_key)
        if len(self.given("until", "every")) != 1:
            fix = "give either every, the length of a step, or until, the end of each"
            raise Problem(f"it is not clear when the {key} change; {fix}")
        if self.until is None:
            return
        if len(self.until) != count:
            sizes = f"{len(self.until)} instants for {count} {key}"
            raise Problem(f"{sizes}; give the instant at which each {key[:-1]} ends", "until")
        check_rising(self.until, "until")
        if self.repeat and self.until[-1] == math.inf:
            raise Problem("a schedule that never ends cannot repeat; give its end", "until")

    @cached_property
    def ends(self) -> Floats:
        if self.every:
            return self.every * np.arange(1.0, len(self.levels) + 1)
        return np.array(self.until, float)

    @property
    def length(self) -> float:
        """Of one cycle, or of the whole schedule."""
        return float(self.ends[-1])

    @property
    def closes(self) -> float:
        """The instant at which it ends; inf if it goes on."""
        return math.inf if self.repeat else self.length
