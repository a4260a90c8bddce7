"""The families that a cumulative hazard defines: exponential, Weibull and their kin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri_exp

from femrel.distributions.base import MOMENTS, Distribution
from femrel.distributions.laws import NODES, WEIGHTS, Law, require, rising_root
from femrel.distributions.unbounded import require_positive_mean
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
    """`rate`, `scale` or `mean`. A `location`, or a `std` other than the mean, shifts it."""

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


class _ShapeAndScale(Distribution):
    forms = (*MOMENTS, ("shape", "scale"), ("shape", "rate"))
    _law_type: ClassVar[type[_WeibullLaw]]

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


class Weibull(_ShapeAndScale):
    """Survival exp(-(x/scale)**shape): moments, or `shape` with `scale` or `rate`."""

    family = "weibull"
    _law_type = _WeibullLaw


class LogLogistic(_ShapeAndScale):
    """Survival 1/(1 + (x/scale)**shape): moments, or `shape` with `scale` or `rate`."""

    family = "log-logistic"
    _law_type = _LogLogisticLaw


class ExponentialPower(_ShapeAndScale):
    """Survival exp(1 - exp((x/scale)**shape)): moments, or `shape` with `scale` or `rate`."""

    family = "exponential-power"
    _law_type = _ExponentialPowerLaw
