"""A plugin as a model like any other: the arguments of its function are the keys of a config."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, cast

from pydantic import AfterValidator, StrictBool, StrictStr, computed_field, create_model

from simq.config.section import Integer, Number, Positive, PositiveCount, Problem
from simq.core.errors import InputError, Notice
from simq.core.profile import Columns, Metric, Profile
from simq.core.series import Kind, Records, Series, View
from simq.models.base import Model, Run
from simq.models.plugin.recording import record
from simq.models.plugin.script import Script, digest, read_script
from simq.variates.streams import Streams

_TYPES = {"int": Integer, "float": Number, "bool": StrictBool, "str": StrictStr}
_ASSUMED_ROWS = 1e5  # of a run in time. The number is not known ahead, and this gives fine slices


def _not_empty(value: Any) -> Any:
    if value is None:
        raise Problem("an empty value is not allowed; give one")
    return value


_Anything = Annotated[Any, AfterValidator(_not_empty)]


class TimedRun(Run):
    time: Positive

    def extent(self) -> tuple[str, float]:
        return "time", self.time


class CountedRun(Run):
    observations: PositiveCount

    def extent(self) -> tuple[str, float]:
        return "observations", self.observations


class Plugin(Model):
    """`subclass` adds the script and its parameters. The monitor needs neither."""

    script: ClassVar[Script]
    run: TimedRun | CountedRun

    @computed_field  # type: ignore[prop-decorator]
    @property
    def plugin(self) -> str:
        """As part of the resolved config, this keeps an edited file from reusing old results."""
        return digest(self.script.source)

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, (self.script,), self.__getstate__()

    def profile(self) -> Profile:
        unit, length = self.run.extent()
        timed = unit == "time"
        metrics = [
            Metric(name, "samples", integer=True, probability=True)
            if kind == "probability"
            else Metric(name, cast(Kind, kind))
            for name, kind in self.script.metrics
        ]
        columns: Columns = {"metric": [metric.name for metric in metrics]}
        columns |= {"time": "float64"} if timed else {"observation": "int64"}
        return Profile(
            model="plugin",
            axis=self.run.axis(unit, length, _ASSUMED_ROWS / length if timed else 1),
            metrics=metrics,
            tables={"observations": columns | {"value": "float64"}},
            terminating=self.run.terminating,
            independent=self.script.independent,
            seconds=1e-6 if timed else 1e-7,
            trace_bytes=17 if timed else 9 * len(metrics),
        )

    def simulate(self, streams: Streams) -> Iterator[Records | Notice]:
        values = {key.name: getattr(self, key.name) for key in self.script.parameters}
        # A copy, since runs share the model and the plugin may change a list that it is given.
        given = deepcopy({name: value for name, value in values.items() if value is not None})
        return record(self.script, streams, self.run.extent()[1], given)

    @staticmethod
    def monitor(
        profile: Profile, records: Iterable[Records], view: View
    ) -> Iterator[tuple[str, Series]]:
        from simq.models.plugin.monitor import monitor

        return monitor(profile, records, view)


def load_plugins(paths: list[Path]) -> dict[str, type[Model]]:
    """Run the files, and give their models by name."""
    scripts: dict[str, Script] = {}
    for script in map(read_script, paths):
        if (other := scripts.setdefault(script.model, script)).source != script.source:
            cause = f'{script.file} and {other.file} both define the model "{script.model}"'
            raise InputError(f"--plugin: {cause}; leave one out, or change its MODEL")
    return {name: subclass(script) for name, script in scripts.items()}


@cache
def subclass(script: Script) -> type[Plugin]:
    fields: dict[str, Any] = {"run": (TimedRun if script.unit == "time" else CountedRun, ...)}
    for name, annotation, required in script.parameters:
        # A default stays with the function, since it need not be plain data.
        kind: Any = _TYPES.get(annotation, _Anything)
        fields[name] = (kind, ...) if required else (kind | None, None)
    model = create_model("Plugin", __base__=Plugin, **fields)
    model.script = script
    return model


def _blank(script: Script) -> Plugin:
    """For pickle, which cannot find a class that `subclass` made by its name."""
    return object.__new__(subclass(script))
