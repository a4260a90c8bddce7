"""The distributions of single variables, and their declaration in a study file."""

from __future__ import annotations

from femrel.distributions.base import Distribution
from femrel.distributions.bounded import Beta, Triangular, Uniform
from femrel.distributions.discrete import Bernoulli, Constant, Discrete
from femrel.distributions.external import Histogram, Measured, Scipy
from femrel.distributions.extremes import Frechet, Gev, Gumbel, GumbelMin
from femrel.distributions.families import FAMILIES, as_distribution, family_named, read_distribution
from femrel.distributions.lifetimes import (
    Exponential,
    ExponentialPower,
    LogLogistic,
    Rayleigh,
    Weibull,
)
from femrel.distributions.many import Many
from femrel.distributions.unbounded import Gamma, Lognormal, Normal, Student

__all__ = [
    "FAMILIES",
    "Bernoulli",
    "Beta",
    "Constant",
    "Discrete",
    "Distribution",
    "Exponential",
    "ExponentialPower",
    "Frechet",
    "Gamma",
    "Gev",
    "Gumbel",
    "GumbelMin",
    "Histogram",
    "LogLogistic",
    "Lognormal",
    "Many",
    "Measured",
    "Normal",
    "Rayleigh",
    "Scipy",
    "Student",
    "Triangular",
    "Uniform",
    "Weibull",
    "as_distribution",
    "family_named",
    "read_distribution",
]
