"""Values that are drawn in blocks, ahead of their use."""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import InputError, RunError

_MOST_IDLE = 100  # rounds in a row that give no value


class VariateBuffer:
    """Gives values in any amounts, from a source that gives more or fewer than it is asked for.

    The source gives None at its end. A replay raises an InputError there instead. That is kept as
    `ran_out`, since it matters only if the run comes to need a further value.
    """

    def __init__(self, source: Callable[[int], Floats | None]) -> None:
        self._source = source
        self.held: Floats = np.empty(0)
        self.ended = False
        self.ran_out: InputError | None = None

    @classmethod
    def of_blocks(cls, blocks: Iterator[Floats]) -> Self:
        return cls(lambda n: next(filter(len, blocks), None))

    def fill(self, n: int) -> None:
        """Hold at least n values, or all that there are."""
        parts, held, rounds, idle = [self.held] * bool(len(self.held)), len(self.held), 0, 0
        while held < n and not self.ended:
            try:  # asking for more each round keeps the rounds few when most values are rejected
                block = self._source(min((n - held) << min(rounds, 20), max(n, 2**18)))
            except InputError as error:
                block, self.ran_out = None, error
            if block is None:
                self.ended = True
                break
            parts.append(block)
            held, rounds, idle = held + len(block), rounds + 1, 0 if len(block) else idle + 1
            if idle > _MOST_IDLE:
                raise RunError(
                    "millions of random numbers in a row gave no variate, as when a generator "
                    "has fallen into a short cycle; choose another generator or method"
                )
        if parts:
            self.held = np.concatenate(parts) if len(parts) > 1 else parts[0]

    def take(self, n: int) -> Floats:
        """The first n of the values that are held, or all of them."""
        values, self.held = self.held[:n], self.held[n:]
        return values

    def __call__(self, n: int) -> Floats:
        """As a sampler: exactly n values."""
        self.fill(n)
        if self.ran_out and len(self.held) < n:
            raise self.ran_out
        return self.take(n)


class BufferTable:
    """Several buffers as a kernel reads them: up to `width` values of each, in one array."""

    def __init__(self, buffers: list[VariateBuffer], width: int) -> None:
        from simq.kernels.buffers import CURSOR

        self.buffers, self.width = buffers, width
        self.variates = np.empty(len(buffers) * width)
        self.cursors = np.zeros(len(buffers), CURSOR)
        self._next, self._stop = self.cursors["next"], self.cursors["stop"]

    def low(self, left: int = 0) -> list[int]:
        """The buffers in which the kernel has at most so many values left."""
        return (self._stop - self._next <= left).nonzero()[0].tolist()

    def refill(self, index: int) -> bool:
        """False if its source has ended."""
        buffer = self.buffers[index]
        buffer.fill(1)
        start, stop = self.cursors[index].tolist()
        self.append(index, fresh := buffer.take(self.width - (stop - start)))
        return len(fresh) > 0

    def append(self, index: int, values: Floats) -> None:
        start, stop = self.cursors[index].tolist()
        first = index * self.width
        end = first + stop - start
        self.variates[first:end] = self.variates[start:stop]
        self.variates[end : end + len(values)] = values
        self.cursors[index] = first, end + len(values)
