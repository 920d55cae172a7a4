"""The disciplines, as one table of traits. Config, theory and the kernel all go by these."""

from typing import NamedTuple

import numpy as np

# What puts a waiting line in order: see `rank` in line.py.
EARLIEST, LATEST, CHANCE, LEAST_WORK, PRIORITY, SHARED_FINISH, FLUID_FINISH = np.arange(7)


class Discipline(NamedTuple):
    rank: np.int64
    preempts: bool = False  # a better rank interrupts a service
    rotates: bool = False  # each class has a line, and is served `weight` times in its turn

    @property
    def shares(self) -> bool:
        """Whether all who are present are served at once."""
        return bool(self.rank == SHARED_FINISH)

    @property
    def class_key(self) -> str | None:
        """The key by which it tells classes apart."""
        weighted = self.rotates or self.rank == FLUID_FINISH
        return "priority" if self.rank == PRIORITY else "weight" if weighted else None

    @property
    def blind(self) -> bool:
        """Whether it never preempts nor looks at a service time.

        Where all are served alike, the number present is the same under each such discipline.
        """
        return self.rank in (EARLIEST, LATEST, CHANCE, PRIORITY) and not self.preempts

    @property
    def in_order(self) -> bool:
        """Whether those of one priority are served in order of arrival, and to the end."""
        return self.rank in (EARLIEST, PRIORITY) and not (self.preempts or self.rotates)

    @property
    def impartial(self) -> bool:
        """Whether it is blind to classes too, so that all have the same mean wait."""
        return self.blind and not self.class_key

    @property
    def serves_all(self) -> bool:
        """Whether it assumes that every admitted customer is served, so that nobody may renege."""
        return self.rank in (SHARED_FINISH, FLUID_FINISH)

    @property
    def overtakes(self) -> bool:
        """Whether some of a class are served soon, however long its line has grown."""
        return self.rank in (LATEST, LEAST_WORK)

    @property
    def elaborate(self) -> bool:
        """Whether it needs the steps of the kernel's feature of that name."""
        return self.preempts or self.serves_all


DISCIPLINES = {
    "fifo": Discipline(EARLIEST),
    "lifo": Discipline(LATEST),
    "random": Discipline(CHANCE),
    "sjf": Discipline(LEAST_WORK),
    "srpt": Discipline(LEAST_WORK, preempts=True),
    "ps": Discipline(SHARED_FINISH),
    "priority": Discipline(PRIORITY),
    "preemptive": Discipline(PRIORITY, preempts=True),
    "wrr": Discipline(EARLIEST, rotates=True),
    "wfq": Discipline(FLUID_FINISH),
}
