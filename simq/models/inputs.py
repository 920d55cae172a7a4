"""Drawing a model's variates, and what is said when replayed values run out."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from simq.config.section import Problem
from simq.core.arrays import Floats
from simq.core.errors import InputError
from simq.core.series import BLOCK, Axis
from simq.variates.distributions import Distribution, Sampler
from simq.variates.generators.inversion import inverting
from simq.variates.streams import Streams

_MORE = "give more, shorten the run, or draw from them with dist: resample"


def block_size(axis: Axis) -> int:
    """How many variates to draw at a time: a short run should not pay for a whole block."""
    return int(min(BLOCK, axis.observations * (1.1 if axis.timed else 1) + 16 * axis.timed))


def strict_sampler(distribution: Distribution, streams: Streams, name: str) -> Sampler:
    """A sampler on the stream of that name, for which a replay that runs out is an error."""
    draw = distribution.sampler(streams[name])
    if distribution.size is None:
        return draw

    def checked(n: int) -> Floats:
        if len(values := draw(n)) < n:
            raise ran_out(distribution, name)
        return values

    return checked


def blocks(
    distribution: Distribution | None, streams: Streams, name: str, size: int, may_end: bool = False
) -> Iterator[Floats]:
    """The variates of the stream of that name, or else its uniforms.

    With `may_end`, a replay that runs out goes on with infinite times. Otherwise that is an error.
    """
    draw = streams[name].random if distribution is None else distribution.sampler(streams[name])
    while len(values := draw(size)):
        yield values
    while may_end:
        yield np.full(size, np.inf)
    assert distribution is not None
    raise ran_out(distribution, name)


_DAYS: WeakKeyDictionary[Streams, list[float]] = WeakKeyDictionary()


def daily_factors(factor: Distribution, streams: Streams) -> Sampler:
    """All factors of a run come from the same uniforms, so a busy day is busy for everyone."""
    drawn, used = _DAYS.setdefault(streams, []), 0

    def uniforms(n: int) -> Floats:
        nonlocal used
        used += n
        drawn.extend(streams["factor"].random(max(used - len(drawn), 0)).tolist())
        return np.array(drawn[used - n : used])

    return factor.sampler(inverting(uniforms))


def check_enough(distribution: Distribution, needed: float | None, of: str, *keys: str) -> None:
    """Refuse a replay that is known to run out."""
    if distribution.size is not None and needed is not None and distribution.size < needed:
        raise Problem(f"{distribution.size:,} values for {needed:,.0f} {of}; {_MORE}", *keys)


def ended_early(missing: float) -> InputError:
    return InputError(
        f"run.customers: the arrivals ended {missing:,.0f} short of that number; "
        "ask for fewer, or give the length as run.time"
    )


def ran_out(distribution: Distribution, name: str) -> InputError:
    cause = f"its {distribution.size:,} replayed values ran out before the end of the run"
    return InputError(f"{name}: {cause}; {_MORE}")
