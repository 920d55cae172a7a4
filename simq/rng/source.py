"""A generator or a file of numbers, as the command line names it."""

import os
import re
from typing import Any, NamedTuple

from simq.core.errors import InputError
from simq.core.text import printable
from simq.rng.subjects import Subject, of_file, of_generator
from simq.storage.readers import Reading, as_source
from simq.variates.generators.base import Generator, Seed
from simq.variates.generators.catalogue import NAMES, choose


class NumberSource(NamedTuple):
    name: str
    parameters: dict[str, Any]
    seeds: tuple[int, ...] | None

    def generator_and_seed(self) -> tuple[Generator, Seed]:
        generator = choose(self.name, **self.parameters)
        seeds = self.seeds or (generator.default_seed,)
        return generator, seeds[0] if len(seeds) == 1 else seeds

    @property
    def typed(self) -> list[float]:
        """The numbers, if the name is itself a short sequence such as "0.41 0.68 0.89"."""
        words = re.split(
            r"\s*[;,]?\s+|;" if " " in self.name.strip() else "[;,]", self.name.strip()
        )
        try:
            return [float(word.replace(",", ".")) for word in words] if len(words) > 1 else []
        except ValueError:
            return []

    @property
    def is_file(self) -> bool:
        """A generator's name is never a file; another word is one if it looks like a path."""
        # Path.exists would raise an error for a name that is too long for a file.
        exists = os.path.exists(self.name)  # noqa: PTH110
        like_a_path = self.name == "-" or {*self.name} & {*"./\\"} or exists
        return self.name.lower() not in NAMES and bool(like_a_path)

    @property
    def title(self) -> str:
        if self.typed:
            return "the given sequence"
        if self.is_file:
            return "standard input" if self.name == "-" else printable(self.name)
        generator, seed = self.generator_and_seed()
        return f"{self.name}: {generator.formula}, seed {seed}"

    def subject(self, reading: Reading, size: int | None, repetitions: int | None) -> Subject:
        if not (self.is_file or self.typed):
            if reading != Reading():
                raise InputError(f"{self.name} is not a file; leave out the options for one")
            return of_generator(*self.generator_and_seed(), size, repetitions)
        others = [value for key, value in self.parameters.items() if key != "m"]
        if self.seeds or any(value is not None for value in others):
            fix = "leave out --seed and a generator's parameters"
            raise InputError(f"{self.title} is not a generator; {fix}")
        numbers = as_source(self.typed, self.title) if self.typed else self.name
        return of_file(numbers, reading, self.parameters["m"], size, repetitions)
