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


class _Bounded(Distribution):
    aliases: ClassVar[Mapping[str, str]] = _RANGE_ALIASES

    def _fixed_value(self, given: Mapping[str, Any]) -> Any:
        others = (given[key] for key in ("high", "mode", "mean") if key in given)
        is_point = "low" in given and all(np.all(x == given["low"]) for x in others)
        return given["low"] if is_point else None


class Uniform(_Bounded):
    """The uniform distribution.

    Parameters
    ----------
    low, high : float
        The ends of its range.
    mean, std, cov : float
        Or the mean, with the standard deviation or the coefficient of variation.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Uniform(low=2, high=6).mean
    4.0
    """

    family = "uniform"
    forms = (_RANGE, *MOMENTS)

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


class Triangular(_Bounded):
    """The triangular distribution, for a least, a likeliest and a greatest value.

    Parameters
    ----------
    low, mode, high : float
        Its corners. Without `mode` it is symmetric.
    mean, std, cov : float
        Or the mean and the scatter of a symmetric one.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.Triangular(low=0, mode=1, high=5).mean, 6)
    2.0
    """

    family = "triangular"
    forms = (("low", "mode", "high"), _RANGE, *MOMENTS)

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


class Beta(_Bounded):
    """The beta distribution, for a quantity between two bounds.

    On (0, 1), its density is proportional to ``x**(alpha - 1) * (1 - x)**(beta - 1)``.

    Parameters
    ----------
    alpha, beta : float
        Its shapes.
    mean, std, cov : float
        Or the mean, with the standard deviation or the coefficient of variation.
    low, high : float, optional
        The ends of its range, 0 and 1 by default.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Beta(alpha=2, beta=6, low=20, high=60).mean
    30.0
    """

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
