"""Random streams, each fixed by (seed, replication, name of the source).

The generator is SFC64. Its state is three words and a counter, and its step is a bijection that
adds 1 to the counter. Every stream starts with the same counter, so two streams could share a
state only after equally many steps, and then, stepping back, they would share their start.
Distinct starts therefore give streams that are disjoint for 2^64 draws. The start is a bijective
scramble of seed, replication and a digest of the name, and names that share a digest are refused.
"""

from hashlib import blake2b
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from simq.core.errors import InputError, Notice


class Streams:
    """The streams of one run. Replications count from 1."""

    def __init__(self, seed: int, replication: int) -> None:
        self.seed = seed
        self.replication = replication
        self._opened: dict[str, np.random.Generator] = {}
        self._owners: dict[int, bytes] = {}  # of each digest

    def __getitem__(self, name: str) -> np.random.Generator:
        if name not in self._opened:
            start = _Start(self.seed, self.replication, name.encode(), self._owners)
            self._opened[name] = np.random.Generator(np.random.SFC64(start))  # type: ignore[arg-type]
        return self._opened[name]

    def notices(self) -> list[Notice]:
        """What must be said of these streams once the run is over."""
        return []


class _Start(ISpawnableSeedSequence):
    """Hands SFC64 its three words as they are. SeedSequence would hash them, which can collide."""

    def __init__(self, seed: int, replication: int, name: bytes, owners: dict[int, bytes]) -> None:
        self.run, self.name, self.owners, self.spawned = (seed, replication), name, owners, 0
        self.digest = _word(name)
        if (owner := owners.setdefault(self.digest, name)) != name:
            ours, theirs = (text.decode(errors="replace") for text in (name, owner))
            raise InputError(f'"{ours}" and "{theirs}" would share a stream; rename one of them')

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        words = _scramble(*self.run, self.digest)
        if (n_words, np.dtype(dtype)) == (3, np.uint64):
            return np.array(words, np.uint64)
        return np.random.SeedSequence(words).generate_state(n_words, dtype)  # for other generators

    def spawn(self, n_children: int) -> list[Self]:
        """A child is a stream with a name of its own, which no text can have: 0xFF is not UTF-8."""
        numbers = range(self.spawned, self.spawned + n_children)
        self.spawned += len(numbers)
        return [type(self)(*self.run, self.name + b"\xff%d" % i, self.owners) for i in numbers]


def _scramble(a: int, b: int, c: int) -> tuple[int, int, int]:
    """A Feistel network: each round can be undone, yet neighbouring keys end up unrelated."""
    for _ in range(4):
        a, b, c = b, c, a ^ _word(b.to_bytes(8) + c.to_bytes(8))
    return a, b, c


def _word(data: bytes) -> int:
    return int.from_bytes(blake2b(data, digest_size=8).digest())
