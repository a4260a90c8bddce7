"""The families that a cumulative hazard defines: exponential, Weibull and their kin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri_exp

from femrel.distributions.base import MOMENTS, Distribution
from femrel.distributions.derived import Shifted
from femrel.distributions.laws import (
    NODES,
    WEIGHTS,
    Law,
    require,
    require_positive_mean,
    rising_root,
)
from femrel.model import Array


class _HazardLaw(Law):
    def from_normal(self, u: Array) -> Array:
        return self.from_hazard(-log_ndtr(-u))

    def to_normal(self, x: Array) -> Array:
        return -ndtri_exp(-self.cumulative_hazard(x))


@dataclass(frozen=True)
class _ExponentialLaw(_HazardLaw):
    location: Any
    scale: Any

    def cumulative_hazard(self, x: Array) -> Array:
        return np.maximum(x - self.location, 0) / self.scale

    def from_hazard(self, hazard: Array) -> Array:
        return hazard * self.scale + self.location

    def moments(self) -> tuple[Any, Any]:
        return self.location + self.scale, self.scale


class Exponential(Distribution):
    """The exponential distribution: the lifetime of a part that does not age.

    Its survival function is ``exp(-(x - location) / scale)``.

    Parameters
    ----------
    rate, scale, mean : float
        One of them: the scale, which is the mean, or its inverse.
    location : float, optional
        The least value, beside `rate` or `scale`.
    std, cov : float, optional
        Beside `mean`, they set the scale, and the location follows.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Exponential(rate=0.02).mean
    50.0
    """

    family = "exponential"
    forms = (
        ("rate",),
        ("scale",),
        ("mean",),
        *MOMENTS,
        ("location", "rate"),
        ("location", "scale"),
    )

    def _parent(self, **given: Any) -> Law:
        if "std" in given:
            return _ExponentialLaw(given["mean"] - given["std"], given["std"])
        if "mean" in given:
            require_positive_mean(given["mean"])
            return _ExponentialLaw(0.0, given["mean"])
        scale = given["scale"] if "scale" in given else 1 / given["rate"]
        return _ExponentialLaw(given.get("location", 0.0), scale)


@dataclass(frozen=True)
class _WeibullLaw(_HazardLaw):
    shape: Any
    scale: Any

    def cumulative_hazard(self, x: Array) -> Array:
        return (np.maximum(x, 0) / self.scale) ** self.shape

    def from_hazard(self, hazard: Array) -> Array:
        return hazard ** (1 / self.shape) * self.scale

    def moments(self) -> tuple[Any, Any]:
        first, second = gammaln(1 + 1 / self.shape), gammaln(1 + 2 / self.shape)
        mean = self.scale * np.exp(first)
        return mean, mean * np.sqrt(np.expm1(second - 2 * first))


class _LogLogisticLaw(_WeibullLaw):
    def cumulative_hazard(self, x: Array) -> Array:
        return np.log1p(super().cumulative_hazard(x))

    def from_hazard(self, hazard: Array) -> Array:
        return super().from_hazard(np.expm1(hazard))

    def moments(self) -> tuple[Any, Any]:
        angle = np.pi / self.shape
        mean = np.where(self.shape > 1, self.scale * angle / np.sin(angle), np.inf)
        return mean, np.where(self.shape > 2, mean * np.sqrt(np.tan(angle) / angle - 1), np.inf)


class _ExponentialPowerLaw(_WeibullLaw):
    def cumulative_hazard(self, x: Array) -> Array:
        return np.expm1(super().cumulative_hazard(x))

    def from_hazard(self, hazard: Array) -> Array:
        return super().from_hazard(np.log1p(hazard))

    def moments(self) -> tuple[Any, Any]:
        nodes, weights = NODES[::20], WEIGHTS[::20] * 20
        unit = np.log1p(-log_ndtr(-nodes)) ** (1 / np.asarray(self.shape)[..., np.newaxis])
        mean = unit @ weights
        std = np.sqrt((unit - mean[..., np.newaxis]) ** 2 @ weights)
        return self.scale * mean, self.scale * std


class ShapeAndScale(Distribution):
    """A family on the positive numbers, whose shape alone sets its coefficient of variation."""

    forms: ClassVar[tuple[tuple[str, ...], ...]] = (*MOMENTS, ("shape", "scale"), ("shape", "rate"))
    _law_type: ClassVar[Any]

    def _parent(self, **given: Any) -> Law:
        if "mean" not in given:
            scale = given["scale"] if "scale" in given else 1 / given["rate"]
            return self._law_type(given["shape"], scale)
        require_positive_mean(given["mean"])
        cov = given["std"] / given["mean"]
        shape = np.exp(rising_root(lambda x: self._mean_over_std(x) - 1 / cov, -3.0, 13.0))
        require((shape > 0) & (shape < np.inf), "this family cannot have such a cov", cov)
        return self._law_type(shape, given["mean"] / self._law_type(shape, 1.0).moments()[0])

    def _mean_over_std(self, log_shape: Array) -> Array:
        mean, std = self._law_type(np.exp(log_shape), 1.0).moments()
        return np.where(np.isfinite(std), mean / std, 0.0)


class Weibull(ShapeAndScale):
    """Weibull's distribution of smallest values (type III), for lifetimes and brittle strengths.

    Its survival function is ``exp(-(x / scale)**shape)``. A `shift` gives the three-parameter form.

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
    >>> round(fr.Weibull(shape=2, scale=5, shift=8).mean, 2)
    12.43
    """

    family = "weibull"
    _law_type = _WeibullLaw


class LogLogistic(ShapeAndScale):
    """The log-logistic distribution, a lifetime with a heavy upper tail.

    Its survival function is ``1 / (1 + (x / scale)**shape)``.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    shape, scale, rate : float
        Or the shape, with the scale or its inverse, the rate.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.LogLogistic(shape=3, scale=40).cdf(40)), 3)
    0.5
    """

    family = "log-logistic"
    _law_type = _LogLogisticLaw


class ExponentialPower(ShapeAndScale):
    """The exponential-power distribution, a lifetime whose hazard grows exponentially.

    Its survival function is ``exp(1 - exp((x / scale)**shape))``.

    Parameters
    ----------
    mean, std, cov : float
        The mean, with the standard deviation or the coefficient of variation.
    shape, scale, rate : float
        Or the shape, with the scale or its inverse, the rate.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(float(fr.ExponentialPower(shape=2, scale=100).sf(100)), 3)
    0.179
    """

    family = "exponential-power"
    _law_type = _ExponentialPowerLaw


class Rayleigh(Distribution):
    """Rayleigh's distribution, of wave heights and of the peaks of a narrow-band process.

    Its survival function is ``exp(-((x - location) / scale)**2 / 2)``.

    Parameters
    ----------
    scale, mean : float
        One of them. The scale is the mode.
    location : float, optional
        The least value, beside `scale`.
    std, cov : float, optional
        Beside `mean`, they set the scale, and the location follows.
    values : sequence of float
        Or test results to fit, which gives the predictive distribution of one more specimen.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.Rayleigh(scale=2).mean, 3)
    2.507
    """

    family = "rayleigh"
    forms = (("scale",), ("mean",), *MOMENTS, ("location", "scale"))

    def _parent(self, **given: Any) -> Law:
        mean, std = np.sqrt(np.pi / 2), np.sqrt(2 - np.pi / 2)
        if "std" in given:
            scale = given["std"] / std
            location = given["mean"] - mean * scale
        elif "mean" in given:
            require_positive_mean(given["mean"])
            location, scale = 0.0, given["mean"] / mean
        else:
            location, scale = given.get("location", 0.0), given["scale"]
        return Shifted(_WeibullLaw(2.0, np.sqrt(2) * scale), location)
