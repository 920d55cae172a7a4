"""Distributions as configs give them. A field of the type `Variate` takes any of them."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from simq.config.section import LARGEST, Problem, refusal
from simq.config.times import TIME
from simq.core.errors import Notice, suggest
from simq.core.units import has_unit
from simq.variates.distributions import continuous, discrete, empirical, exponential, processes
from simq.variates.distributions.adjusted import adjusted, moved_mean
from simq.variates.distributions.base import Distribution, Sampler
from simq.variates.distributions.data import FromData
from simq.variates.distributions.replay import Replay
from simq.variates.distributions.schedule import Schedule
from simq.variates.distributions.scipy_stats import FromScipy, scipy_families

__all__ = ["FAMILIES", "Distribution", "Replay", "Sampler", "Schedule", "Variate", "parse"]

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
    "scipy": FromScipy,
    "schedule": Schedule,
    "mmpp": processes.MarkovModulated,
}
_OTHER_NAMES = {"deterministic": "constant", "fixed": "constant", "gaussian": "normal"}
_NOT_TIMES = ("batch", "size")  # keys whose variates are not times, and so take no unit
POISSON_GAPS = Notice(
    "poisson-gaps",
    "dist: poisson makes the gaps whole numbers, which is not a Poisson process; "
    "for Poisson arrivals write dist: exponential",
)
RISING_GAPS = Notice(
    "sorted",
    "the values of interarrival only increase, as instants do, but were read as gaps; "
    "add timestamps: true if they are instants, or else timestamps: false",
)


def parse(data: Any, context: dict[str, Any] | None = None) -> Distribution:
    """The distribution that a bare number or a mapping describes."""
    if isinstance(data, Distribution):
        return data
    data = TIME.convert(data, context)
    if type(data) in (int, float):
        if not 0 <= data <= LARGEST:
            raise Problem(f"{data} is not allowed; give a finite number, 0 or more")
        data = {"dist": "constant", "value": data}
    if not isinstance(data, dict):
        example = "a number such as 7.5, or a mapping such as {dist: exponential, mean: 7.5}"
        if has_unit(data):
            raise Problem(refusal(data, "a number"))
        raise Problem(f"{data!r:.60} is not a distribution; give {example}")
    if "dist" not in data:
        if "values" in data or "file" in data:
            return Replay.model_validate(data, context=context)
        if any(str(key).startswith(("dist:", "dist=", "file:")) for key in data):
            raise Problem("write a colon and a space between a key and its value")
        raise Problem("the kind of distribution is missing; add dist, values or file")
    if (name := str(data["dist"]).lower()) not in FAMILIES:
        fix = suggest(_OTHER_NAMES.get(name, name), FAMILIES)
        if name in scipy_families():
            fix = f"for SciPy's, write {{dist: scipy, name: {name}, parameters: {{...}}}}"
        raise Problem(f'unknown distribution "{name}"; {fix}', "dist")
    return adjusted(FAMILIES[name].model_validate({**data, "dist": name}, context=context))


def _validate(data: Any, info: ValidationInfo) -> Distribution:
    """The points of a sweep share the mappings that it leaves alone, so each is parsed once."""
    parsed, key = (info.context or {}).get("parsed", {}), (id(data), info.field_name)
    if key not in parsed:
        parsed[key] = _of_key(data, info), data  # the data are kept, so no others get their id
    distribution: Distribution = parsed[key][0]
    return distribution


def _of_key(data: Any, info: ValidationInfo) -> Distribution:
    gaps = info.field_name == "interarrival"
    context = {**(info.context or {}), "durations": True, "no_time": info.field_name in _NOT_TIMES}
    distribution = parse(data, info.context if gaps else context)
    if not distribution.stationary and not gaps:
        raise Problem("a schedule gives arrivals by the clock; use it for interarrival only")
    if gaps and info.context:
        info.context["notices"].update(_gap_warnings(distribution))
    if info.context and "remarks" in info.context:
        info.context["remarks"].update(moved_mean(distribution, str(info.field_name)))
    return distribution


def _gap_warnings(gaps: Distribution) -> Iterator[Notice]:
    """Warnings of gaps that are valid, but seldom what the user meant."""
    if isinstance(gaps, discrete.Poisson):
        yield POISSON_GAPS
    if isinstance(gaps, FromData) and gaps.may_be_instants:
        yield RISING_GAPS


Variate = Annotated[
    Distribution,
    PlainValidator(_validate),
    PlainSerializer(lambda distribution: distribution.model_dump(exclude_none=True)),
    WithJsonSchema({"$comment": "distribution"}),  # filled in by simq.models.schema
]
