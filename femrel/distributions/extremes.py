"""The extreme-value families: Gumbel's two, Frechet's and the generalised one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from femrel.distributions.base import MOMENTS, Distribution
from femrel.distributions.laws import Law, require
from femrel.distributions.lifetimes import ShapeAndScale
from femrel.errors import located
from femrel.model import Array

# Closer to zero, the closed forms of the moments lose more digits than Gumbel's differ by.
_LEAST_SHAPE = 1e-5


@dataclass(frozen=True)
class _GumbelLaw(Law):
    location: Any
    scale: Any

    def from_normal(self, u: Array) -> Array:
        return self.location - self.scale * np.log(-special.log_ndtr(u))

    def to_normal(self, x: Array) -> Array:
        return special.ndtri_exp(-np.exp((self.location - x) / self.scale))

    def moments(self) -> tuple[Any, Any]:
        return self.location + np.euler_gamma * self.scale, self.scale * np.pi / np.sqrt(6)


class Gumbel(Distribution):
    """Gumbel's distribution of largest values (type I): the usual choice for an annual maximum.

    ``F(x) = exp(-exp(-(x - location) / scale))``.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    location, scale : float
        Or the mode and the scale.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.Gumbel(mean=1, cov=0.2, fractile=0.98).characteristic_value, 3)
    1.518
    """

    family = "gumbel"
    forms = (*MOMENTS, ("location", "scale"))

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            scale = given["std"] * np.sqrt(6) / np.pi
            return _GumbelLaw(given["mean"] - np.euler_gamma * scale, scale)
        return _GumbelLaw(**given)


@dataclass(frozen=True)
class _MirroredLaw(Law):
    parent: Law

    def from_normal(self, u: Array) -> Array:
        return -self.parent.from_normal(-u)

    def to_normal(self, x: Array) -> Array:
        return -self.parent.to_normal(-x)

    def moments(self) -> tuple[Any, Any]:
        mean, std = self.parent.moments()
        return -mean, std


class GumbelMin(Gumbel):
    """Gumbel's distribution of smallest values, with the long tail below: ``gumbel-min``.

    ``F(x) = 1 - exp(-exp((x - location) / scale))``.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    location, scale : float
        Or the mode and the scale.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.GumbelMin(mean=30, std=3).cdf(20)), 4)
    0.0078
    """

    family = "gumbel-min"

    def _parent(self, **given: Any) -> Law:
        centre = "mean" if "mean" in given else "location"
        return _MirroredLaw(super()._parent(**given | {centre: -given[centre]}))


@dataclass(frozen=True)
class _FrechetLaw(Law):
    shape: Any
    scale: Any

    def from_normal(self, u: Array) -> Array:
        return (0.0 - special.log_ndtr(u)) ** (-1 / self.shape) * self.scale

    def to_normal(self, x: Array) -> Array:
        return special.ndtri_exp(-((np.maximum(x, 0) / self.scale) ** -self.shape))

    def moments(self) -> tuple[Any, Any]:
        first, second = special.gammaln(1 - 1 / self.shape), special.gammaln(1 - 2 / self.shape)
        mean = np.where(self.shape > 1, self.scale * np.exp(first), np.inf)
        return mean, np.where(self.shape > 2, mean * np.sqrt(np.expm1(second - 2 * first)), np.inf)


class Frechet(ShapeAndScale):
    """Frechet's distribution of largest values (type II), whose upper tail is a power law.

    ``F(x) = exp(-(x / scale)**-shape)``. A `shift` gives the three-parameter form.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    shape, scale : float
        Or its own parameters. The variance is infinite for a shape up to 2.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.Frechet(shape=4, scale=10).sf(20)), 4)
    0.0606
    """

    family = "frechet"
    forms = (*MOMENTS, ("shape", "scale"))
    _law_type = _FrechetLaw


@dataclass(frozen=True)
class _GevLaw(Law):
    location: Any
    scale: Any
    shape: Any

    def from_normal(self, u: Array) -> Array:
        return self.location - self.scale * special.boxcox(0.0 - special.log_ndtr(u), -self.shape)

    def to_normal(self, x: Array) -> Array:
        z = (x - self.location) / self.scale
        u = special.ndtri_exp(-special.inv_boxcox(-z, -self.shape))
        return np.where(self.shape * z <= -1, np.copysign(np.inf, z), u)

    def moments(self) -> tuple[Any, Any]:
        xi = self.shape
        first, second = special.gamma(1 - xi), special.gamma(1 - 2 * xi)
        cases = [np.abs(xi) < _LEAST_SHAPE, xi < 0.5, xi < 1]
        mean = np.select(cases, [np.euler_gamma, (first - 1) / xi, (first - 1) / xi], np.inf)
        variance = np.select(cases[:2], [np.pi**2 / 6, (second - first**2) / xi**2], np.inf)
        return self.location + self.scale * mean, self.scale * np.sqrt(variance)


class Gev(Distribution):
    """The generalised extreme-value distribution of largest values.

    ``F(x) = exp(-(1 + shape * (x - location) / scale)**(-1 / shape))``.

    Parameters
    ----------
    shape : float
        Positive for a heavy upper tail, zero for Gumbel's, negative for an upper bound.
        SciPy's ``genextreme`` takes the opposite sign.
    location, scale : float
        Its own parameters.
    mean, std, cov : float
        Or, with a shape below 0.5, the mean and the scatter.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> float(fr.Gev(location=25, scale=3, shape=-0.1).sf(56))
    0.0
    """

    family = "gev"
    forms = tuple((*form, "shape") for form in (("location", "scale"), *MOMENTS))
    _positive = ("std", "cov", "scale")

    def _parent(self, **given: Any) -> Law:
        if "mean" not in given:
            return _GevLaw(**given)
        shape = given["shape"]
        with located("shape"):
            require(shape < 0.5, "must be below 0.5 for a std to exist", shape)
        mean, std = _GevLaw(0.0, 1.0, shape).moments()
        scale = given["std"] / std
        return _GevLaw(given["mean"] - scale * mean, scale, shape)
