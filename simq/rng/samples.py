"""Sequences and variates, in blocks, so that any number of them can be printed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from simq.config.document import parse_document
from simq.config.messages import explain
from simq.config.section import Problem
from simq.core.errors import InputError, Notice
from simq.variates.generators.base import Generator, Seed
from simq.variates.generators.inversion import inverting
from simq.variates.generators.modern import SmallFastChaotic
from simq.variates.streams import Streams

_BLOCK = 2**14


def sequence(
    generator: Generator, seed: Seed, count: int, skip: int, uniform: bool
) -> Iterator[Any]:
    integers = generator.integers_after(seed, skip)
    return _blocks(lambda n: generator.scaled(integers(n)) if uniform else integers(n), count)


def variates(
    text: str, generator: Generator, seed: Seed, count: int
) -> tuple[Iterator[Any], list[Notice]]:
    """Variates of a distribution that is written as in a config.

    Unlike in a simulation, a generator under study starts at the seed itself.
    """
    from simq.rng.signed import parse_signed
    from simq.variates.distributions.adjusted import moved_mean

    data = parse_document(text, "the distribution").data
    context: dict[str, Any] = {"folder": Path(), "files": {}}
    try:
        distribution, shift = parse_signed(data, context)
    except (Problem, ValidationError) as error:
        raise InputError(explain(error, data)[1]) from None
    if distribution.size is not None and distribution.size < count:
        raise InputError(f"there are {distribution.size:,} values to replay; ask for no more")
    if isinstance(generator, SmallFastChaotic):
        rng = Streams(generator.state(seed), 1)["variates"]
    else:
        integers = generator.integers(seed)
        rng = inverting(lambda n: generator.scaled(integers(n)))
    notices = [notice for file in context["files"].values() for notice in file.notices]
    notices += moved_mean(distribution, "the distribution")
    return (block + shift for block in _blocks(distribution.sampler(rng), count)), notices


def _blocks(draw: Callable[[int], Any], count: int) -> Iterator[Any]:
    return (draw(min(_BLOCK, count - done)) for done in range(0, count, _BLOCK))
