"""The streams of a run on a generator under study, and an account of what each has drawn.

A linear congruential cycle is cut by jump-ahead. Each replication has three equal stretches: one
for `interarrival`, one for `service`, and one in which any other source starts at a place fixed by
its name. After the run the places drawn from are compared, so an overlap is never missed.
The other generators cannot jump, and start each stream from a scrambled seed.
"""

from hashlib import blake2b
from itertools import count, pairwise

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import Notice, RunError
from simq.variates.generators.base import Generator
from simq.variates.generators.inversion import inverting
from simq.variates.generators.linear import Linear
from simq.variates.generators.modern import Twister
from simq.variates.generators.primes import is_prime
from simq.variates.streams import Streams

_RESERVED = ("interarrival", "service")
_STUCK = 10**6  # draws of one same number, after which a run is given up
_SPARE = 1.1  # a margin, since a run that gets other numbers may draw a few more


class _CountedStream:
    """Gives a generator's uniforms from a seed on, and counts them."""

    def __init__(self, generator: Generator, seed: int) -> None:
        self.generator, self.seed = generator, seed
        self.drawn = 0
        self._integers = generator.integers(seed)
        self._repeats = 0

    def __call__(self, n: int) -> Floats:
        integers = self._integers(n)
        self.drawn += n
        self._repeats = self._repeats + n if n > 1 and np.all(integers == integers[0]) else 0
        if self._repeats > _STUCK:  # gaps of 0 would keep a run from ever reaching its end
            raise RunError(
                f"the generator is stuck at {integers[0]} and gives nothing else; "
                "choose another generator"
            )
        return self.generator.scaled(integers)

    @property
    def repeated(self) -> bool:
        # Brent's search needs up to three times the steps of tail and period.
        cycle = self.generator.cycle(self.seed, min(3 * self.drawn, 10**6))
        return cycle is not None and self.drawn > cycle.tail + cycle.period


class ScatteredStreams(Streams):
    """Streams from unrelated seeds. Nothing guarantees that they do not overlap."""

    def __init__(self, seed: int, replication: int, generator: Generator) -> None:
        super().__init__(seed, replication)
        self.generator = generator
        self._counted: dict[str, _CountedStream] = {}

    def __getitem__(self, name: str) -> np.random.Generator:
        if name not in self._counted:
            self._counted[name] = _CountedStream(self.generator, self.start(name))
        return inverting(self._counted[name])

    def start(self, name: str) -> int:
        return self.generator.seed_from(_digest(f"{self.seed} {self.replication} {name}"))

    def notices(self) -> list[Notice]:
        if any(stream.repeated for stream in self._counted.values()):
            message = (
                "a run drew more numbers than the generator's period holds, so its input repeats "
                "and the intervals are too narrow; choose a generator with a longer period"
            )
            return [Notice("period-exceeded", message)]
        return self._overlaps()

    def _overlaps(self) -> list[Notice]:
        if isinstance(self.generator, Twister):
            return []  # on a cycle of 2^19937, seeds of 128 bits are as safe as the default's
        message = (
            "this generator's streams start from scrambled seeds and may overlap; "
            "to be sure that they do not, use the default or a linear congruential generator"
        )
        return [Notice("streams-unproven", message)]


class JumpedStreams(ScatteredStreams):
    """Streams at known places on one cycle, which is cut for so many replications."""

    generator: Linear

    def __init__(
        self, seed: int, replication: int, generator: Linear, replications: int | None
    ) -> None:
        super().__init__(seed, replication, generator)
        # Seeds are scrambled: under x -> a x, seed 2 would give just twice what seed 1 gives.
        first = generator.seed_from(_digest(str(seed)))
        tail, self.period = generator.cycle(first)
        self.origin = generator.jump(first, tail)
        self.room = replications or (100 if self.period < 2**40 else 100_000)
        self.stretch = self._stretch(self.room)

    def _stretch(self, room: int) -> int:
        # A prime number of stretches: numbers half or a quarter of a cycle apart are correlated.
        return max(1, self.period // next(filter(is_prime, count(3 * room))))

    def start(self, name: str) -> int:
        before = (self.replication - 1) * 3 * self.stretch
        return self.generator.jump(self.origin, before + _place(name, self.stretch))

    def _overlaps(self) -> list[Notice]:
        if self.replication > self.room:
            message = (
                f"the generator's cycle is divided for {self.room:,} replications, and later ones "
                "reuse their numbers; raise generator.replications"
            )
            return [Notice("streams-overlap", message)]
        if overlap := self._overlap(self.stretch):
            return [Notice("streams-overlap", f"{overlap}; {self._fix()}")]
        return []

    def _overlap(self, stretch: int, spare: float = 1) -> str | None:
        """Which stream would run into which, with stretches of that length."""
        used = [
            (_place(name, stretch), stream.drawn, f'"{name}"')
            for name, stream in self._counted.items()
        ]
        used = [*sorted(span for span in used if span[1]), (3 * stretch, 0, "the next run")]
        for (place, drawn, name), (next_place, _, neighbour) in pairwise(used):
            if drawn * spare > (size := next_place - place):
                return (
                    f"{name} used more than its stream of {size:,} numbers, and ran into the "
                    f"stream of {neighbour}"
                )
        return None

    def _fix(self) -> str:
        """What to do: divide the cycle for fewer replications, if these runs would then fit."""
        others, room = "shorten the run, or choose a generator with a longer period", self.room
        while room := room * 9 // 10:
            if not self._overlap(self._stretch(room), _SPARE):
                cut = f"set generator.replications to {room:,}"
                return f"{cut} and make at most that many runs; or else {others}"
        return others


def _place(name: str, stretch: int) -> int:
    """Where a source starts, counted from the start of its replication."""
    if name in _RESERVED:
        return _RESERVED.index(name) * stretch
    return 2 * stretch + _digest(name) % max(1, stretch * 3 // 4)


def _digest(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=16).digest())
