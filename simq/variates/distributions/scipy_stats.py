"""Any distribution of scipy.stats, by name. The name is looked up in a table and never executed."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import ValidationInfo, field_validator

from simq.config.section import Number, Problem, refusal
from simq.config.times import TIME
from simq.core.errors import suggest
from simq.variates.buffer import VariateBuffer
from simq.variates.distributions.base import Family, Sampler
from simq.variates.distributions.integration import lattice, quadrature
from simq.variates.distributions.measures import Atoms
from simq.variates.generators.inversion import Inversion, above_zero

_CHUNK = 1024


@cache
def scipy_families() -> dict[str, Any]:
    from scipy import stats

    kinds = stats.rv_continuous, stats.rv_discrete
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


class FromScipy(Family):
    """`parameters` holds SciPy's own: the shapes, and `loc` and `scale`."""

    name: str
    parameters: dict[str, Annotated[Number, TIME]] = {}  # noqa: RUF012 (pydantic copies it)
    forms = ("name",)
    signed = True

    @field_validator("parameters", mode="before")
    @classmethod
    def _shapes_are_not_times(cls, given: Any, info: ValidationInfo) -> Any:
        discrete = hasattr(scipy_families().get(info.data.get("name", "")), "pmf")
        for key, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, str) and (discrete or key not in ("loc", "scale")):
                raise Problem(refusal(value, "a number"), key)
        return given

    def check(self) -> None:
        families = scipy_families()
        if self.name not in families:
            raise Problem(
                f'scipy.stats has no "{self.name}"; {suggest(self.name, families)}', "name"
            )
        shapes = (families[self.name].shapes or "").replace(",", " ").split()
        known = [*shapes, "loc"] if self.integer else [*shapes, "loc", "scale"]
        for key in self.parameters:
            if key not in known:
                message = f'{self.name} has no parameter "{key}"; {suggest(key, known)}'
                raise Problem(message, "parameters", key)
        if missing := [shape for shape in shapes if shape not in self.parameters]:
            example = ", ".join(f"{shape}: ..." for shape in missing)
            raise Problem(f"{self.name} lacks a shape; add parameters: {{{example}}}")
        if self.integer and self.parameters.get("loc", 0) % 1:
            raise Problem("give a whole number here, or use shift", "parameters", "loc")
        with self._asking_scipy():
            valid = not np.isnan(self.scipy().support()).any()
        if not valid:
            raise self._refused()

    def _refused(self) -> Problem:
        fix = f"see the manual of scipy.stats.{self.name} for their ranges"
        return Problem(f"SciPy cannot compute with these; {fix}", "parameters")

    @contextmanager
    def _asking_scipy(self) -> Iterator[None]:
        """Far in a tail SciPy gives many warnings. They are hidden, and its results are checked."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (ArithmeticError, IndexError, RuntimeError, TypeError, ValueError):
            raise self._refused() from None

    @property
    def integer(self) -> bool:
        return hasattr(scipy_families()[self.name], "pmf")

    @cached_property
    def _frozen(self) -> Any:
        # SciPy's discrete distributions want their whole parameters as integers.
        whole = {k: int(v) for k, v in self.parameters.items() if self.integer and v % 1 == 0}
        return scipy_families()[self.name](**self.parameters | whole)

    def scipy(self) -> Any:
        return self._frozen

    def between(self, low: float, high: float) -> Atoms:
        with self._asking_scipy():
            return (lattice if self.integer else quadrature)(self._frozen, low, high)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        # SciPy has formulas for discrete distributions. For continuous ones it may approximate.
        if self.integer:
            with self._asking_scipy():
                mean, variance = map(float, self._frozen.stats("mv"))
        else:
            mean, variance = self.whole.moments()
        index = self.tail_index
        return mean if index > 1 else math.inf, variance if index > 2 else math.inf

    def moments(self) -> tuple[float, float]:
        return self._moments

    @cached_property
    def tail_index(self) -> float:  # type: ignore[override]
        """The first whole order, up to 4, at which both simq and SciPy find no finite moment."""
        upper = self.between(0, math.inf)
        if upper.orders < 4 and self._frozen.support()[1] == math.inf:
            for order in range(max(upper.orders, 0) + 1, 5):
                with self._asking_scipy():
                    if not np.isfinite(self._frozen.stats("mvsk"[order - 1])):
                        return order
        return math.inf

    def sampler(self, rng: Generator) -> Sampler:
        if self.method or isinstance(rng, Inversion):
            return lambda n: np.asarray(self._frozen.ppf(above_zero(rng.random(n))), float)
        # Some of SciPy's samplers give other values for other sizes, so the size is fixed.
        return VariateBuffer(
            lambda n: np.asarray(self._frozen.rvs(_CHUNK, random_state=rng), float)
        )
