"""The families that lie between `low` and `high`: uniform, triangular and beta."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import betainc, betaincinv, ndtr

from femrel.distributions.base import MOMENTS, Distribution
from femrel.distributions.laws import Law, normal_from_tails, require
from femrel.model import Array

_RANGE = ("low", "high")
_RANGE_ALIASES = {"min": "low", "max": "high"}


@dataclass(frozen=True)
class _BoundedLaw(Law):
    """A law measured from its nearer end, in fractions of its width. As it stands: uniform."""

    low: Any
    high: Any

    def __post_init__(self) -> None:
        require(self.low < self.high, "low must be below high")

    def _distance(self, tail: Array, from_low: Any) -> Array:
        """How far from an end the probability `tail` is used up."""
        return tail

    def _tail(self, distance: Array, from_low: Any) -> Array:
        return distance

    def _unit_moments(self) -> tuple[Any, Any]:
        return 0.5, np.sqrt(1 / 12)

    def from_normal(self, u: Array) -> Array:
        distance = (self.high - self.low) * self._distance(ndtr(-np.abs(u)), u < 0)
        return np.where(u < 0, self.low + distance, self.high - distance)

    def to_normal(self, x: Array) -> Array:
        x, width = np.clip(x, self.low, self.high), self.high - self.low
        below = self._tail((x - self.low) / width, from_low=True)
        above = self._tail((self.high - x) / width, from_low=False)
        return normal_from_tails(below, above)

    def moments(self) -> tuple[Any, Any]:
        mean, std = self._unit_moments()
        return self.low + mean * (self.high - self.low), std * (self.high - self.low)


class Uniform(Distribution):
    """`low` and `high`, or `mean` with `std` or `cov`."""

    family = "uniform"
    forms = (_RANGE, *MOMENTS)
    aliases = _RANGE_ALIASES

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            half = np.sqrt(3) * given["std"]
            return _BoundedLaw(given["mean"] - half, given["mean"] + half)
        return _BoundedLaw(**given)


@dataclass(frozen=True)
class _TriangularLaw(_BoundedLaw):
    peak: Any

    def _distance(self, tail: Array, from_low: Any) -> Array:
        peak = np.where(from_low, self.peak, 1 - self.peak)
        past_peak = -np.expm1((np.log1p(-tail) + np.log1p(-peak)) / 2)
        return np.where(tail <= peak, np.sqrt(tail * peak), past_peak)

    def _tail(self, distance: Array, from_low: Any) -> Array:
        peak = np.where(from_low, self.peak, 1 - self.peak)
        past_peak = np.where(peak < 1, (distance * (2 - distance) - peak) / (1 - peak), 1.0)
        return np.where(distance < peak, distance**2 / peak, past_peak)

    def _unit_moments(self) -> tuple[Any, Any]:
        return (1 + self.peak) / 3, np.sqrt((1 - self.peak + self.peak**2) / 18)


class Triangular(Distribution):
    """`low`, `mode` and `high`; symmetric without `mode`, or by `mean` with `std` or `cov`."""

    family = "triangular"
    forms = (("low", "mode", "high"), _RANGE, *MOMENTS)
    aliases = _RANGE_ALIASES

    def _parent(self, **given: Any) -> Law:
        if "mean" in given:
            half = np.sqrt(6) * given["std"]
            return _TriangularLaw(given["mean"] - half, given["mean"] + half, 0.5)
        low, high = given["low"], given["high"]
        mode = given.get("mode", (low + high) / 2)
        law = _TriangularLaw(low, high, (mode - low) / (high - low))
        require((low <= mode) & (mode <= high), "mode must lie between low and high", mode)
        return law


@dataclass(frozen=True)
class _BetaLaw(_BoundedLaw):
    alpha: Any
    beta: Any

    def _shapes(self, from_low: Any) -> tuple[Array, Array]:
        return np.where(from_low, self.alpha, self.beta), np.where(from_low, self.beta, self.alpha)

    def _distance(self, tail: Array, from_low: Any) -> Array:
        return betaincinv(*self._shapes(from_low), tail)

    def _tail(self, distance: Array, from_low: Any) -> Array:
        return betainc(*self._shapes(from_low), distance)

    def _unit_moments(self) -> tuple[Any, Any]:
        mean = self.alpha / (self.alpha + self.beta)
        return mean, np.sqrt(mean * (1 - mean) / (self.alpha + self.beta + 1))


class Beta(Distribution):
    """`alpha` and `beta`, or `mean` with `std` or `cov`; on (0, 1) unless `low` and `high`."""

    family = "beta"
    forms = tuple(form + ends for form in (("alpha", "beta"), *MOMENTS) for ends in ((), _RANGE))
    aliases: ClassVar[Mapping[str, str]] = {**_RANGE_ALIASES, "a": "alpha", "b": "beta"}

    def _parent(self, **given: Any) -> Law:
        low, high = given.get("low", 0.0), given.get("high", 1.0)
        if "alpha" in given:
            return _BetaLaw(low, high, given["alpha"], given["beta"])
        require((low < given["mean"]) & (given["mean"] < high), "mean must lie in (low, high)")
        mean, std = (given["mean"] - low) / (high - low), given["std"] / (high - low)
        total = mean * (1 - mean) / std**2 - 1
        require(total > 0, "std is too large for a beta between low and high", given["std"])
        return _BetaLaw(low, high, mean * total, (1 - mean) * total)
