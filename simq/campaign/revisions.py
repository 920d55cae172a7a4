"""What decides a point's numbers besides its config, and so belongs in the key of its results.

Raise a part's revision when a change gives other numbers or trace values for a config that could
be run before. Only the points that use that part are then computed again. A new key or metric
needs no new revision. tests/campaign/test_revisions.py fails if numbers change and this does not.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from pydantic import BaseModel

from simq.core.profile import Profile
from simq.models.base import Model
from simq.storage.results.upgrades import NUMPY, SCIPY, Versions, minor
from simq.variates.distributions import Distribution

# The names are stored with the results, so they never change.
REVISIONS = {
    "streams": 1,
    "summaries": 1,
    "arrivals": 1,
    # Each model's kernel, with its monitor.
    "FIFO recursion": 1,
    "event list": 1,
    "drain under shifts or breakdowns": 2,
    "polling model": 1,
    "aloha model": 1,
    "cellular model": 1,
    "plugin model": 1,
    "splitting model": 1,
    # Each `dist`, with all its methods.
    "bernoulli sampler": 1,
    "binomial sampler": 1,
    "constant sampler": 1,
    "density sampler": 1,
    "discrete sampler": 1,
    "empirical sampler": 1,
    "erlang sampler": 1,
    "exponential sampler": 1,
    "gamma sampler": 1,
    "geometric sampler": 1,
    "grouped sampler": 1,
    "hyperexponential sampler": 1,
    "lognormal sampler": 1,
    "mmpp sampler": 1,
    "normal sampler": 1,
    "pareto sampler": 1,
    "poisson sampler": 1,
    "rayleigh sampler": 1,
    "replay sampler": 1,
    "resample sampler": 1,
    "schedule sampler": 1,
    "scipy sampler": 1,
    "triangular sampler": 1,
    "uniform sampler": 1,
    "weibull sampler": 1,
    "shift and truncate": 1,
    "inversion": 1,
    # Each kind of `generator`, with the way its streams are laid out.
    "Additive generator": 1,
    "Linear generator": 1,
    "MiddleSquare generator": 1,
    "Quadratic generator": 1,
    "Twister generator": 1,
}

# Release 1.0 keyed every point on this digest of its source. Revisions that are still 1 add
# nothing to it, so that release's runs are found where it put them.
_FIRST = "4f64e4416109599a"
# By inversion, these come from SciPy's special functions and quantiles.
_INVERTED_BY_SCIPY = {"binomial", "erlang", "gamma", "geometric", "lognormal", "normal", "poisson"}


def digest_of(config: dict[str, Any], versions: Versions) -> str:
    """The name of a point's folder."""
    later = sorted(f", {name} {v}" for name, v in versions.items() if name != NUMPY and v != 1)
    code = f"{_FIRST} numpy {versions[NUMPY]}{''.join(later)}"
    return hashlib.sha256(json.dumps([code, config]).encode()).hexdigest()[:16]


def versions_of(model: Model, profile: Profile) -> Versions:
    """The revision of each part that the model uses, and the libraries that draw for it.

    A library may change its variates in a minor release, but not in a patch.
    """
    distributions = list(_distributions(model))
    generator = _generator(model)
    parts = ["streams", "summaries", _kernel(profile)]
    if profile.settings.get("drain") and profile.settings.get("varying"):
        parts += ["drain under shifts or breakdowns"]
    parts += ["arrivals"] * bool(distributions)
    parts += sorted({f"{_family(one)} sampler" for one in distributions})
    parts += ["shift and truncate"] * any(one.shift or one.truncate for one in distributions)
    parts += ["inversion"] * bool(generator or any(one.method for one in distributions))
    parts += [f"{generator} generator"] * bool(generator)
    versions: Versions = {part: REVISIONS[part] for part in parts}
    versions[NUMPY] = minor(np.__version__)
    if _scipy_draws(model, distributions, inverted=bool(generator)):
        versions[SCIPY] = minor(scipy.__version__)
    return versions


def _kernel(profile: Profile) -> str:
    if profile.model in ("queue", "network"):
        return "event list" if "events" in profile.tables else "FIFO recursion"
    return f"{profile.model} model"


def _generator(model: Model) -> str | None:
    """The kind of generator, unless it is the default, which `streams` stands for."""
    kind = type(model.generator.chosen).__name__ if model.generator else None
    return None if kind == "SmallFastChaotic" else kind


def _family(distribution: Distribution) -> str:
    return getattr(distribution, "dist", "replay")


def _distributions(value: Any) -> Iterator[Distribution]:
    """Those in a part of a config, however deep."""
    if isinstance(value, BaseModel):
        if isinstance(value, Distribution) and not hasattr(value, "base"):  # which has it all
            yield value
        value = [getattr(value, name) for name in type(value).model_fields]
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _distributions(item)


def _scipy_draws(model: Model, distributions: list[Distribution], inverted: bool) -> bool:
    """Whether SciPy makes variates. Constants that it computes can change only by rounding."""
    if script := getattr(model, "script", None):  # a plugin may draw anything
        return inverted or "scipy" in script.source
    if any(getattr(one, "factor", None) for one in distributions):  # drawn by inversion
        return True
    if inverted and hasattr(getattr(model, "fading", None), "lognormal_db"):
        return True
    return any(
        _family(one) == "scipy"
        or (
            _family(one) in _INVERTED_BY_SCIPY
            and (one.method in ("inversion", "exponential") or (inverted and not one.method))
        )
        for one in distributions
    )
