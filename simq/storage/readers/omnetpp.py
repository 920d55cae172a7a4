"""OMNeT++ result files: vectors (.vec) and scalars (.sca), from release 3 on."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simq.core.arrays import Floats, Ints
from simq.core.errors import InputError, Notice
from simq.core.text import counted, describe
from simq.storage.readers import arrow
from simq.storage.readers.columns import missing_value
from simq.storage.readers.conditions import runs_that_meet
from simq.storage.readers.numbers import Convention, Numbers
from simq.storage.readers.options import Reading, option
from simq.storage.readers.parsing import AMBIGUOUS, BadCell
from simq.storage.readers.recording import Account, Contents, Recording
from simq.storage.readers.rows import scaled
from simq.storage.readers.runs import unused_options
from simq.storage.readers.spelling import SECONDS

DECLARATION = re.compile(r'(?m)^(?:vector\s+\d+\s+\S+\s+\S|scalar\s+"|version [23]\s+run \S)')
# The kinds of line that matter, and the least number of words in each
ENTRIES = {"run": 2, "vector": 4, "scalar": 4, "statistic": 3, "field": 3, "attr": 3, "itervar": 3}
ATTRIBUTES = re.compile(r"attr\s+(interpolationmode|enum|unit|configname|iterationvars)\s")
REPEATING = re.compile("repetition|.*seed.*", re.I)  # they tell runs apart, and not points
PLAIN_NUMBER = r"-?\d+\.?\d*(e[-+]?\d\d?)?"


def recognises(head: str) -> bool:
    return DECLARATION.search(head, 0, 100_000) is not None


def read(chunks: Iterator[str], file: str, reading: Reading) -> Contents:
    if reading.group is not None:
        raise InputError(f"{file}: an OMNeT++ file names its own runs; leave out the group")
    results = Results(file, reading, run=file)
    first_line = 1
    for chunk in chunks:
        results.take(arrow.lines_of(chunk), first_line)
        first_line += chunk.count("\n")
    return results.finish()


@dataclass
class Vector:
    """Where a vector's lines have their time and value."""

    recording: Recording
    width: int
    time: int
    value: int


@dataclass
class Results:
    """Gathers the wanted vector, or the scalars, in one pass over a file."""

    file: str
    reading: Reading
    run: str
    offered: dict[str, str] = field(default_factory=dict)  # full name: how to ask for it
    chosen: dict[str, list[Recording]] = field(default_factory=dict)
    vectors: dict[int, Vector | None] = field(default_factory=dict)  # of this run, by id
    parameters: dict[str, Any] = field(default_factory=dict)  # of this run
    latest: Recording | None = None  # what an attr line is about
    undeclared: set[Recording] = field(default_factory=set)  # vectors that may be step functions
    has_mode: bool = False  # `latest` has an interpolation mode
    statistic: list[str] = field(default_factory=list)  # what a field line is about
    has_vectors: bool = False
    skipped: int = 0
    blanks: int = 0  # undefined values that are kept, because they end a step

    @property
    def wanted(self) -> str | None:
        wanted = self.reading.column if self.reading.vector is None else self.reading.vector
        return None if wanted is None else str(wanted)

    def take(self, lines: pa.Array, first_line: int) -> None:
        """Python reads the few declarations, and Arrow the many lines of data, run by run."""
        is_data = arrow.matching(pc.utf8_slice_codeunits(lines, 0, 1), r"\d")
        data, start = np.flatnonzero(is_data), 0
        others = np.flatnonzero(~is_data & (np.diff(arrow.ends(lines)) > 0))
        for index, text in zip(others, arrow.take(lines, others).to_pylist(), strict=True):
            if text.startswith(("run ", "run\t")):
                stop = int(np.searchsorted(data, index))
                self._data(arrow.take(lines, data[start:stop]), data[start:stop] + first_line)
                start = stop
            self._entry(text, first_line + int(index))
        self._data(arrow.take(lines, data[start:]), data[start:] + first_line)

    def _entry(self, text: str, line: int) -> None:
        kind = text.split(maxsplit=1)[0] if text else ""
        if kind not in ENTRIES or (kind == "attr" and not ATTRIBUTES.match(text)):
            if self.vectors and kind and not re.fullmatch(r"#.*|[a-z]+|```", kind):
                raise self._malformed(line)
            return
        try:
            words = shlex.split(text) if '"' in text else text.split()
        except ValueError:
            raise self._malformed(line) from None
        if len(words) < ENTRIES[kind] or (kind == "vector" and not words[1].isdecimal()):
            raise self._malformed(line)
        if kind == "attr":
            self._attribute(words[1], words[2])
            return
        self.latest = None
        if kind == "run":
            self.run, self.vectors, self.parameters = f"{self.file}, run {words[1]}", {}, {}
        elif kind == "itervar":
            self._set_variable(words[1], words[2])
        elif kind == "vector":
            self._declare(int(words[1]), words[2], words[3], "".join(words[4:5]) or "TV")
        elif kind == "statistic":
            self.statistic = words[1:3]
        elif kind == "scalar":
            self._scalar(words[1], words[2], words[3], line)
        elif words[1] == "mean" and self.statistic:
            self._scalar(self.statistic[0], self.statistic[1], words[2], line)

    def _attribute(self, key: str, value: str) -> None:
        run = self.latest
        if key == "configname":
            self.parameters["config"] = value
        elif key == "iterationvars":  # as "$load=0.5, $servers=2"; all that format 2 has
            for name, text in re.findall(r"\$(\w+)=(.*?)(?=, \$|$)", value):
                self._set_variable(name, text)
        elif run and key == "unit":
            run.unit = value if value in SECONDS else None
        elif run and self.has_vectors and not self.has_mode:
            self.has_mode = key == "interpolationmode"
            holds = key == "enum" or value.endswith("sample-hold")
            run.steps = holds or self.reading.time_column is not None
            run.backward = value == "backward-sample-hold"
            if value != "linear":
                self.undeclared.discard(run)

    def _set_variable(self, name: str, text: str) -> None:
        if not REPEATING.fullmatch(name):
            self.parameters[name] = _variable_value(text)

    def _recording(self, name: str) -> Recording:
        instants = bool(self.reading.timestamps)
        self.latest = Recording(name, self.run, self.parameters, instants=instants)
        self.has_mode = False
        return self.latest

    def _is_wanted(self, module: str, name: str, number: int | None = None) -> bool:
        short = re.sub(":(vector|histogram|stats)$", "", name)
        full = f"{module}.{name}"
        self.offered.setdefault(full, full if number is None else f"{number} ({full})")
        return self.wanted in (None, str(number), name, short, full, f"{module}.{short}")

    def _declare(self, number: int, module: str, name: str, columns: str) -> None:
        self.has_vectors, self.vectors[number] = True, None
        if not self._is_wanted(module, name, number):
            return
        runs = self.chosen.setdefault(f"{module}.{name}", [])
        if len(self.chosen) > 1:  # `finish` will ask which one, so keep no more data
            return
        runs.append(run := self._recording(name))
        run.steps = self.reading.time_column is not None
        if not run.steps:
            self.undeclared.add(run)
        if columns.isdecimal():  # release 3 counts the values on a line
            second = self.reading.vector is not None and str(self.reading.column) == columns == "2"
            self.vectors[number] = Vector(run, 2 + int(columns), 1, 2 + second)
        else:
            time, value = (1 + columns.find(letter) for letter in "TV")
            self.vectors[number] = Vector(run, 1 + len(columns), time, value)

    def _scalar(self, module: str, name: str, text: str, line: int) -> None:
        if not self._is_wanted(module, name):
            return
        if not re.fullmatch(PLAIN_NUMBER, text):
            if self.wanted is None and text.lstrip("-") in ("nan", "inf"):
                self.skipped += 1
                return
            values = self._numbers(arrow.strings([text]), np.array([line]))
        else:
            values = np.array([float(text)])
        if np.isfinite(values[0]):
            recording = self._recording(f"{module}.{name}")
            recording.append(None, scaled(values, self.reading.scale, self.file))
            self.chosen.setdefault(recording.name, []).append(recording)

    def _data(self, texts: pa.Array, lines: Ints) -> None:
        if not len(lines):
            return
        words = pc.ascii_split_whitespace(texts)
        numbers = self._numbers(arrow.field(words, 0), lines)
        if not (declared := np.isin(numbers, list(self.vectors))).all():
            raise self._malformed(lines[declared.argmin()])
        for number, vector in self.vectors.items():
            if vector is None or not (own := numbers == number).any():
                continue
            rows, places = arrow.where(words, own), lines[own]
            ragged = arrow.to_numpy(pc.list_value_length(rows), np.int64) != vector.width
            if ragged.any():
                raise self._malformed(places[ragged.argmax()])
            times = self._numbers(arrow.field(rows, vector.time), places)
            values = self._numbers(arrow.field(rows, vector.value), places)
            self._extend(vector.recording, times, values, places)

    def _extend(self, run: Recording, times: Floats, values: Floats, lines: Ints) -> None:
        """In a step function, an undefined value is kept: the time to the next is not counted."""
        steps = self.reading.kind == "steps" if self.reading.kind else run.steps
        kept = ~np.isnan(times if steps else times + values)
        times, values, lines = times[kept], values[kept], lines[kept]
        if (back := np.diff(times, prepend=run.span[1] if run.span else -np.inf) < 0).any():
            place = f"{self.file}:{lines[back.argmax()]}"
            raise InputError(f"{place}: time goes backwards; fix or remove the line")
        self.blanks += int(np.isnan(values).sum())
        run.append(times, scaled(values, self.reading.scale, self.file))

    def _numbers(self, cells: pa.Array, lines: Ints) -> Floats:
        absent, values = arrow.missing(cells), np.full(len(cells), np.nan)
        try:
            if absent.any() and self.reading.missing != "skip":
                raise missing_value(absent)
            try:
                values[~absent] = Numbers(".", Convention())(arrow.where(cells, ~absent))
            except BadCell as bad:
                raise BadCell(np.flatnonzero(~absent)[bad.index], bad.reason) from None
            if np.isinf(values).any():
                raise BadCell(np.isinf(values).argmax(), "is not a finite number")
        except BadCell as bad:
            place = f"{self.file}:{lines[bad.index]}"
            fix = "" if ";" in bad.reason else "; fix or remove the line"
            raise InputError(f'{place}: "{cells[bad.index]}" {bad.reason}{fix}') from None
        self.skipped += int(absent.sum())
        return values

    def _malformed(self, line: int) -> InputError:
        return InputError(
            f"{self.file}:{line}: neither an OMNeT++ entry nor a full line of a declared vector; "
            "fix or remove it"
        )

    def finish(self) -> Contents:
        if not self.chosen or (self.has_vectors and len(self.chosen) > 1):
            names = [self.offered[name] for name in self.chosen or self.offered]
            cause = "several vectors" if self.chosen else f'no values for "{self.wanted or "any"}"'
            raise InputError(
                f"{self.file}: {cause}; choose with {option('vector', 'ID|NAME')} from "
                + (", ".join(names[:30]) or "a file with results")
                + (", ..." if len(names) > 30 else "")
            )
        recordings = [run for runs in self.chosen.values() for run in runs]
        for condition in self.reading.conditions:
            wanted = runs_that_meet(condition, [run.parameters for run in recordings], self.file)
            recordings = list(compress(recordings, wanted))
        kept = [recording for recording in recordings if recording.count]
        if not kept:
            raise InputError(f"{self.file}: {recordings[0].name} has no values; choose another")
        notices = [*unused_options(self.reading, {"encoding"}, self.file, ["sort"])]
        for count, what in (
            (self.skipped, "undefined value"),
            (len(recordings) - len(kept), "empty run"),
        ):
            if count:
                message = f"left out {counted(count, what)}; check that this causes no bias"
                notices.append(Notice("missing-values", f"{self.file}: {message}"))
        if self.undeclared and self.reading.kind is None and not kept[0].instants:
            message = (
                f"the file does not say that {kept[0].name} keeps each value until the next, so "
                "each value counts once; "
                "for an average over time, as of a queue length, give --kind steps, or else "
                "--kind samples"
            )
            notices.append(Notice(AMBIGUOUS, f"{self.file}: {message}"))
        return Contents(kept, self._account(kept), notices)

    def _account(self, runs: list[Recording]) -> Account:
        names = {run.name for run in runs}
        notes = [f"multiplied by {self.reading.scale:g}"] if self.reading.scale else []
        notes.append(f"from {counted(len({run.run for run in runs}), 'run')}")
        if (points := len({describe(run.parameters) for run in runs})) > 1:
            notes[-1] += f" at {points:,} points"
        name, unit = (runs[0].name, runs[0].unit) if len(names) == 1 else ("scalars", None)
        count = sum(run.count for run in runs) - self.blanks
        return Account(self.file, name, count, "number", "", unit, tuple(notes))


def _variable_value(text: str) -> Any:
    text = text.strip('"')
    if not re.fullmatch(PLAIN_NUMBER, text):
        return text
    return int(text) if text.lstrip("-").isdecimal() and len(text) < 19 else float(text)
