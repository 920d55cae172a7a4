"""A plugin's file: running it, reading what it declares, and saying where it failed."""

import hashlib
import inspect
import sys
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from simq.config.document import decode
from simq.core.errors import InputError, suggest
from simq.models import MODELS
from simq.models.base import Model

# The kinds of metric that a run in each unit can have.
KINDS = {
    "observations": ("samples", "probability"),
    "time": ("samples", "probability", "steps", "counts"),
}
_SIGNATURE = "def simulate(streams, time, ...), or with observations in place of time"


class Parameter(NamedTuple):
    name: str
    annotation: str
    required: bool


@dataclass(frozen=True)
class Script:
    """Plain data, so that it travels to a worker, and is unpickled without running any of it."""

    file: str
    source: str
    model: str
    unit: str
    metrics: tuple[tuple[str, str], ...]  # name and kind
    parameters: tuple[Parameter, ...]
    independent: bool


def digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()[:16]


@cache
def execute(file: str, source: str) -> ModuleType:
    """Run the source. An import would need the file on a worker, and could use stale bytecode."""
    module = ModuleType(f"simq_plugin_{digest(source)}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # where dataclasses look for it
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    return module


def failure(file: str, error: BaseException) -> str:
    """The innermost line of the plugin that led to the error, and what Python said."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    said = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, said = [error.lineno or 1], error.msg
    elif error.__cause__ and type(error.__cause__) is type(error):
        return failure(file, error.__cause__)  # SimPy raises a copy of a process's error
    place = f"{file}:{lines[-1]}" if lines else file
    return f"{place}: {type(error).__name__}{': ' + said if said else ''}"


def read_script(path: Path) -> Script:
    file = str(path)
    try:
        source = decode(path.read_bytes()).replace("\r\n", "\n")
    except OSError as error:
        fix = "give a Python file; `simq new circle` writes one"
        raise InputError(f"--plugin {file}: {error.strerror}; {fix}") from None
    try:
        declared = vars(execute(file, source))
    except (Exception, SystemExit) as error:
        raise InputError(failure(file, error)) from None
    unit, parameters = _signature(file, declared.get("simulate"))
    independent = declared.get("INDEPENDENT", False)
    if independent is not False and (independent is not True or unit == "time"):
        fix = "it can be True only if the run counts observations"
        raise InputError(f"{file}: INDEPENDENT is {independent!r:.60}; {fix}")
    model = _model(file, declared.get("MODEL"))
    metrics = _metrics(file, declared.get("METRICS"), unit)
    return Script(file, source, model, unit, metrics, parameters, independent)


def _model(file: str, name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f'{file}: the model has no name; add a line such as MODEL = "circle"')
    if name in MODELS:
        raise InputError(f'{file}: MODEL: simq has a model "{name}" already; choose another name')
    return name


def _metrics(file: str, metrics: Any, unit: str) -> tuple[tuple[str, str], ...]:
    if not isinstance(metrics, dict) or not metrics:
        fix = 'add a line such as METRICS = {"area": "samples"}'
        raise InputError(f"{file}: the model has no metrics; {fix}")
    for name, kind in metrics.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable() or "," in name:
            fix = "use printable text without commas"
            raise InputError(f"{file}: METRICS: {name!r} cannot be a name; {fix}")
        if kind not in KINDS["time"]:
            fix = suggest(kind, KINDS["time"])
            raise InputError(f'{file}: METRICS: {name}: unknown kind "{kind}"; {fix}')
        if kind not in KINDS[unit]:
            fix = "write def simulate(streams, time, ...)"
            raise InputError(f"{file}: METRICS: {name}: {kind} need a clock; {fix}")
    return tuple(metrics.items())


def _signature(file: str, simulate: Any) -> tuple[str, tuple[Parameter, ...]]:
    """The unit of a run, and the keys of the config."""
    if not inspect.isfunction(simulate):
        raise InputError(f"{file}: there is no function simulate; add {_SIGNATURE}")
    code = inspect.unwrap(simulate).__code__
    place = f"{code.co_filename}:{code.co_firstlineno}"
    given = list(inspect.signature(simulate).parameters.values())
    if len(given) < 2 or given[1].name not in KINDS:
        raise InputError(f"{place}: the second argument names the run's unit; write {_SIGNATURE}")
    taken = {*Model.model_fields, "sweep", "find", *dir(Model), "script", "plugin"}
    parameters = []
    for key in given[2:]:
        if key.kind not in (key.POSITIONAL_OR_KEYWORD, key.KEYWORD_ONLY):
            raise InputError(f"{place}: {key} cannot be a key of a config; name each parameter")
        if key.name in taken or key.name.startswith(("_", "model_")):
            raise InputError(f'{place}: simq uses the name "{key.name}"; rename the parameter')
        annotation = str(getattr(key.annotation, "__name__", key.annotation))
        parameters.append(Parameter(key.name, annotation, key.default is key.empty))
    return given[1].name, tuple(parameters)
