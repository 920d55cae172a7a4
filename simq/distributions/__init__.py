"""Distributions as configs give them. A field of the type `Variate` takes any of them."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from simq.config.section import LARGEST, Problem
from simq.distributions import continuous, discrete, empirical, exponential, processes
from simq.distributions.adjusted import adjusted
from simq.distributions.base import Distribution, Sampler
from simq.distributions.borrowed import Borrowed, scipy_families
from simq.distributions.replay import Replay
from simq.errors import suggest

__all__ = ["FAMILIES", "Distribution", "Replay", "Sampler", "Variate", "parse"]

FAMILIES: dict[str, type[Distribution]] = {
    "constant": discrete.Constant,
    "exponential": exponential.Exponential,
    "uniform": continuous.Uniform,
    "erlang": exponential.Erlang,
    "gamma": exponential.Gamma,
    "lognormal": continuous.Lognormal,
    "weibull": continuous.Weibull,
    "pareto": continuous.Pareto,
    "hyperexponential": exponential.Hyperexponential,
    "triangular": continuous.Triangular,
    "normal": continuous.Normal,
    "rayleigh": continuous.Rayleigh,
    "bernoulli": discrete.Bernoulli,
    "binomial": discrete.Binomial,
    "geometric": discrete.Geometric,
    "poisson": discrete.Poisson,
    "discrete": discrete.Discrete,
    "empirical": empirical.Empirical,
    "resample": empirical.Resample,
    "grouped": empirical.Grouped,
    "density": empirical.Density,
    "scipy": Borrowed,
    "schedule": processes.Schedule,
    "mmpp": processes.Modulated,
}


def parse(data: Any, context: dict[str, Any] | None = None) -> Distribution:
    """The distribution that a bare number or a mapping describes."""
    if isinstance(data, Distribution):
        return data
    if type(data) in (int, float):
        if not 0 <= data <= LARGEST:
            raise Problem(f"{data} is not allowed; give a finite number, 0 or more")
        data = {"dist": "constant", "value": data}
    if not isinstance(data, dict):
        example = "a number such as 7.5, or a mapping such as {dist: exponential, mean: 7.5}"
        raise Problem(f"{data!r:.60} is not a distribution; give {example}")
    if "dist" not in data:
        if "values" in data or "file" in data:
            return Replay.model_validate(data, context=context)
        raise Problem("the kind of distribution is missing; add dist, values or file")
    if (name := str(data["dist"]).lower()) not in FAMILIES:
        mend = suggest(name, FAMILIES)
        if name in scipy_families():
            mend = f"for SciPy's, write {{dist: scipy, name: {name}, parameters: {{...}}}}"
        raise Problem(f'unknown distribution "{name}"; {mend}', "dist")
    return adjusted(FAMILIES[name].model_validate({**data, "dist": name}, context=context))


def _validate(data: Any, info: ValidationInfo) -> Distribution:
    distribution = parse(data, info.context)
    if not distribution.stationary and not str(info.field_name).endswith("interarrival"):
        raise Problem("a schedule gives arrivals by the clock; use it for interarrival only")
    return distribution


Variate = Annotated[
    Distribution,
    PlainValidator(_validate),
    PlainSerializer(lambda distribution: distribution.model_dump(exclude_none=True)),
    WithJsonSchema({"$comment": "distribution"}),  # filled in by simq.config.schema
]
