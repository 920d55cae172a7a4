"""What is tested: consecutive samples of a generator, or of a file of numbers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import InputError, Notice
from simq.storage.readers import Account, DataSource, Reading, read_values
from simq.variates.generators.base import Generator, Seed

SIZE = 100_000
REPETITIONS = 20
LEAST_SIZE = 1000  # by default, a file is not cut into smaller repetitions
ENOUGH_DISTINCT = 2000  # different numbers; with more, the tests hardly notice rounding


class Subject(NamedTuple):
    samples: Callable[[], Iterator[Floats]]  # each call starts from the beginning
    size: int
    repetitions: int
    notices: list[Notice]
    account: Account | None = None  # of a file


def of_generator(
    generator: Generator, seed: Seed, size: int | None = None, repetitions: int | None = None
) -> Subject:
    each, count = size or SIZE, repetitions or REPETITIONS

    def samples() -> Iterator[Floats]:
        draw = generator.integers(seed)
        return (generator.scaled(draw(each)) for _ in range(count))

    return Subject(samples, each, count, [])


def of_file(
    path: DataSource, reading: Reading, m: int | None, size: int | None, repetitions: int | None
) -> Subject:
    """Uniforms, or with `m` integers below it. By default all the numbers are used."""
    if reading.time_column and not reading.sort:
        raise InputError("--time-column only orders the rows here; add --sort, or leave it out")
    column = read_values(path, replace(reading, timestamps=False))
    uniforms, notices = _scaled(column.values, m, path), column.notices
    total = len(uniforms)
    count = repetitions or max(1, total // size if size else min(REPETITIONS, total // LEAST_SIZE))
    each = size or total // count
    if not 0 < each * count <= total:
        wanted = f"{count:,} repetitions of {max(each, 1):,}"
        raise InputError(f"{path}: {total:,} numbers do not make {wanted}; ask for fewer")
    if left := total - each * count:
        message = (
            f"the last {left:,} of {total:,} numbers do not fill a repetition and are not tested; "
            f"to test them all, {'give --repetitions 1' if count > 1 else 'leave out --size'}"
        )
        notices.append(Notice("numbers-unused", message))
    if (distinct := len(np.unique(uniforms))) < min(total / 2, ENOUGH_DISTINCT):
        message = (
            f"there are only {distinct:,} different numbers, and rounding can make the tests "
            "fail; if they are rounded, write them with more digits"
        )
        notices.append(Notice("coarse-numbers", message))
    samples = uniforms[: each * count].reshape(count, each)
    return Subject(lambda: iter(samples), each, count, notices, column.account)


def _scaled(values: Floats, m: int | None, path: DataSource) -> Floats:
    uniforms = values / float(m or 1)
    if len(outside := np.flatnonzero(~((uniforms >= 0) & (uniforms <= 1)))):
        place = f"{path}: value {outside[0] + 1:,} is {values[outside[0]]:.17g}"
        fix = "for integers from 0 to M - 1, give --m M"
        raise InputError(f"{place}, which is not from 0 to {m or 1}; {fix}")
    return np.minimum(uniforms, 1 - 2.0**-53)  # a number just below 1 may be written as 1
