"""The families by the names that study files use."""

from __future__ import annotations

from collections.abc import Mapping

from femrel.distributions.base import Distribution
from femrel.distributions.bounded import Beta, Triangular, Uniform
from femrel.distributions.discrete import Bernoulli, Constant, Discrete
from femrel.distributions.external import Histogram, Measured, Scipy
from femrel.distributions.extremes import Frechet, Gev, Gumbel, GumbelMin
from femrel.distributions.lifetimes import (
    Exponential,
    ExponentialPower,
    LogLogistic,
    Rayleigh,
    Weibull,
)
from femrel.distributions.unbounded import Gamma, Lognormal, Normal, Student
from femrel.errors import InputError, keyword, located, shown, split_keys, unknown

FAMILIES: dict[str, type[Distribution]] = {
    family.family: family
    for family in (
        *(Normal, Lognormal, Gumbel, Gamma, GumbelMin, Frechet, Gev, Student),
        *(Uniform, Triangular, Beta),
        *(Exponential, Weibull, LogLogistic, ExponentialPower, Rayleigh),
        *(Bernoulli, Discrete, Constant, Measured, Histogram),
    )
}
_ALIASES = {
    "gaussian": "normal",
    "gauss": "normal",
    "norm": "normal",
    "lognorm": "lognormal",
    "gumbel-max": "gumbel",
    "gumbel-r": "gumbel",
    "type-i-largest": "gumbel",
    "gumbel-l": "gumbel-min",
    "type-i-smallest": "gumbel-min",
    "fr\u00e9chet": "frechet",
    "type-ii-largest": "frechet",
    "generalised-extreme-value": "gev",
    "generalized-extreme-value": "gev",
    "student-t": "student",
    "t": "student",
    "deterministic": "constant",
    "weibull-min": "weibull",
    "rectangular": "uniform",
    "triangle": "triangular",
    "exp": "exponential",
    "expon": "exponential",
    "fisk": "log-logistic",
    "empirical": "measured",
    "sample": "measured",
}


def family_named(name: object) -> type[Distribution]:
    return FAMILIES[keyword(name, FAMILIES, "distribution", _ALIASES)]


def read_distribution(table: object) -> Distribution:
    """The distribution that a table such as `{distribution = "normal", mean = ...}` declares."""
    own, parameters = split_keys(table, ["distribution"])
    if "distribution" not in own:
        for key in parameters:
            if str(key).lower().startswith("dis"):
                raise unknown("key", key, ["distribution"])
        raise InputError("the key 'distribution' is missing")
    with located("distribution"):
        family = family_named(own["distribution"])
    return family(**parameters)


def as_distribution(value: object) -> Distribution:
    """One of ours as it is; SciPy's, wrapped; a study file's table, read."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, Mapping):
        return read_distribution(value)
    if not hasattr(value, "cdf"):
        raise InputError(f"expected a distribution, got {shown(value)}; constants are parameters")
    return Scipy(frozen=value)
