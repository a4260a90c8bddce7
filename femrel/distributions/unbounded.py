"""The normal, lognormal, gamma and Student families."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from femrel.distributions.base import MOMENTS, Distribution
from femrel.distributions.laws import (
    Law,
    NormalLaw,
    StudentLaw,
    normal_from_tails,
    require,
    require_positive_mean,
)
from femrel.errors import located
from femrel.model import Array

_LOGARITHMS = (("location", "log_mean"), ("scale", "log_std"))
# Past these, a lognormal's cov is above 1, its median above 1e12, or its cov above 90.
_SUSPECT_SCALE, _SUSPECT_LOCATION, _SUSPECT_LOG_STD = 0.83, 27.6, 3.0


class Normal(Distribution):
    """The normal, or Gaussian, distribution.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    location, scale : float
        Or other names for the mean and the standard deviation.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
        A `cov` or `std` beside them is taken as known beforehand.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.Normal(mean=12, cov=0.1).sf(15)), 5)
    0.00621
    """

    family = "normal"
    forms = (*MOMENTS, ("location", "scale"))

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            return NormalLaw(given["mean"], given["std"])
        return NormalLaw(**given)


@dataclass(frozen=True)
class _LognormalLaw(Law):
    log_mean: Any
    log_std: Any

    def from_normal(self, u: Array) -> Array:
        logarithms = np.asarray(u * self.log_std + self.log_mean)
        return np.exp(logarithms, out=logarithms)[()]

    def to_normal(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_std

    def moments(self) -> tuple[Any, Any]:
        mean = np.exp(self.log_mean + self.log_std**2 / 2)
        return mean, mean * np.sqrt(np.expm1(self.log_std**2))


class Lognormal(Distribution):
    """The lognormal distribution, whose logarithm is normal: the usual choice for a strength.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    log_mean, log_std : float
        Or the moments of the logarithm, also called `location` and `scale`.
    shape, scale : float
        Or, as in SciPy, `log_std` and the median.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
        A `cov` or `std` beside them is taken as known beforehand.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.Lognormal(characteristic=355, fractile=0.05, cov=0.07).mean, 1)
    399.2
    """

    family = "lognormal"
    forms = (*MOMENTS, ("log_mean", "log_std"), ("location", "scale"), ("shape", "scale"))
    _overflow = "these parameters, which are the logarithm's, overflow; were mean and std meant?"

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            require_positive_mean(given["mean"])
            variance = np.log1p((given["std"] / given["mean"]) ** 2)
            return _LognormalLaw(np.log(given["mean"]) - variance / 2, np.sqrt(variance))
        if "location" in given:
            return _LognormalLaw(given["location"], given["scale"])
        if "shape" in given:
            return _LognormalLaw(np.log(given["scale"]), given["shape"])
        return _LognormalLaw(**given)

    def _fixed_value(self, given: Mapping[str, Any]) -> Any:
        if np.all(given.get("shape", 1) == 0):
            return given["scale"]
        if np.all(given.get("log_std", 1) == 0):
            return np.exp(given["log_mean"])
        location = super()._fixed_value(given)
        return None if location is None else np.exp(location)

    def _warnings(self) -> Iterator[str]:
        yield from super()._warnings()
        given = self.parameters
        location, scale = (given.get(a, given.get(b)) for a, b in _LOGARITHMS)
        if not (isinstance(location, float) and isinstance(scale, float)):
            return
        # A location of exactly 1 is a model factor's mean far more often than a logarithm's.
        is_odd = scale > _SUSPECT_SCALE or location > _SUSPECT_LOCATION or location == 1
        if is_odd if "location" in given else scale > _SUSPECT_LOG_STD:
            with np.errstate(all="ignore"):
                mean, std = _LognormalLaw(np.float64(location), np.float64(scale)).moments()
                moments = f"a mean of {mean:.3g} and a cov of {std / mean:.3g}"
            keys = "location and scale" if "location" in given else "log_mean and log_std"
            yield (
                f"has {moments}, because a lognormal's {keys} are those of its logarithm; "
                f"if its own moments were meant, write mean = {location:g}, std = {scale:g}"
            )


@dataclass(frozen=True)
class _GammaLaw(Law):
    shape: Any
    scale: Any

    def from_normal(self, u: Array) -> Array:
        shape, u = np.broadcast_arrays(self.shape, u)
        tail, lower, unit = special.ndtr(-np.abs(u)), u < 0, np.empty(u.shape)
        unit[lower] = special.gammaincinv(shape[lower], tail[lower])
        unit[~lower] = special.gammainccinv(shape[~lower], tail[~lower])
        return unit * self.scale

    def to_normal(self, x: Array) -> Array:
        unit = np.maximum(x, 0) / self.scale
        below, above = special.gammainc(self.shape, unit), special.gammaincc(self.shape, unit)
        return normal_from_tails(below, above)

    def moments(self) -> tuple[Any, Any]:
        return self.shape * self.scale, np.sqrt(self.shape) * self.scale


class Gamma(Distribution):
    """The gamma distribution, often used for a sustained live load.

    Its density is proportional to ``x**(shape - 1) * exp(-x / scale)``.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    shape, scale, rate : float
        Or the shape, with the scale or its inverse, the rate.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Gamma(shape=4, scale=0.5).std
    1.0
    """

    family = "gamma"
    forms = (*MOMENTS, ("shape", "scale"), ("shape", "rate"))

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            mean, std = given["mean"], given["std"]
            require_positive_mean(mean)
            return _GammaLaw((mean / std) ** 2, std**2 / mean)
        return _GammaLaw(given["shape"], given["scale"] if "scale" in given else 1 / given["rate"])


class Student(Distribution):
    """Student's t distribution, which has heavier tails than the normal.

    Parameters
    ----------
    dof : float
        The degrees of freedom.
    location, scale : float
        The variable is ``location + scale * t``.
    mean, std, cov : float
        Or, with `dof` above 2, the mean and the scatter.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.Student(location=0, scale=1, dof=4).sf(2.132)), 3)
    0.05
    """

    family = "student"
    forms = tuple((*form, "dof") for form in (("location", "scale"), *MOMENTS))
    aliases: ClassVar[Mapping[str, str]] = dict.fromkeys(("df", "nu", "degrees_of_freedom"), "dof")

    def _parent(self, **given: Any) -> Law:
        if "mean" not in given:
            return StudentLaw(**given)
        dof = given["dof"]
        with located("dof"):
            require(dof > 2, "must be above 2 for a std to exist; give location and scale", dof)
        return StudentLaw(given["mean"], given["std"] * np.sqrt(1 - 2 / dof), dof)
