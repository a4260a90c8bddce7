"""The laws that the keys of any family derive from it: shifts, bounds, extremes and so on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from femrel.distributions.laws import (
    NODES,
    ConstantLaw,
    Law,
    mass_between,
    normal_density,
    normal_from_tails,
    require,
    rising_root,
)
from femrel.errors import InputError, located
from femrel.expressions import Expression
from femrel.model import Array

# The probabilities with which a transform may turn back, as the square of a normal wind speed
# does below zero, or be undefined. Samples follow the formula there; quantiles and `cdf` do not.
_MOST_TURNED = 0.01
_MOST_UNDEFINED = 1e-6


def one_draw(law: Law, keys: Mapping[str, Any]) -> Law:
    """The law shifted, truncated and transformed, in that order."""
    if "shift" in keys:
        fixed = isinstance(law, ConstantLaw)
        law = (
            ConstantLaw(law.moments()[0] + keys["shift"]) if fixed else Shifted(law, keys["shift"])
        )
    if "lower" in keys or "upper" in keys:
        truncated = Truncated.of(law, keys.get("lower"), keys.get("upper"))
        law = law if isinstance(law, ConstantLaw) else truncated
    if "transform" in keys:
        with located("transform"):
            law = Transformed.of(law, keys["transform"])
    return law


def over_draws(law: Law, keys: Mapping[str, Any]) -> Law:
    """The law of a draw that may not occur, and then of the extreme of many."""
    if "occurs" in keys:
        with located("occurs"):
            require_probability(keys["occurs"])
        if np.all(keys["occurs"] == 0):
            return ConstantLaw(0.0)
        law = law if np.all(keys["occurs"] == 1) else Occasional(law, keys["occurs"])
    if "maximum_of" in keys and "minimum_of" in keys:
        raise InputError("give either maximum_of or minimum_of")
    for key, sign in (("maximum_of", 1.0), ("minimum_of", -1.0)):
        if key in keys:
            with located(key):
                require(keys[key] > 0, "must be positive", keys[key])
            law = law if isinstance(law, ConstantLaw) else Extreme(law, keys[key], sign)
    return law


def require_probability(p: Any) -> None:
    require((p >= 0) & (p <= 1), "must be a probability, from 0 to 1", p)


@dataclass(frozen=True)
class _Derived(Law):
    parent: Law

    @property
    def is_discrete(self) -> bool:
        return self.parent.is_discrete


@dataclass(frozen=True)
class PartlyConstant(_Derived):
    """The `value` in the samples whose scatter is zero, and the parent in the others."""

    value: Any
    is_fixed: Any

    def from_normal(self, u: Array) -> Array:
        return np.where(self.is_fixed, self.value, self.parent.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        fixed = ConstantLaw(self.value).to_normal(x)
        return np.where(self.is_fixed, fixed, self.parent.to_normal(x))

    def moments(self) -> tuple[Any, Any]:
        mean, std = self.parent.moments()
        return np.where(self.is_fixed, self.value, mean), np.where(self.is_fixed, 0.0, std)


@dataclass(frozen=True)
class Shifted(_Derived):
    shift: Any

    def from_normal(self, u: Array) -> Array:
        return self.parent.from_normal(u) + self.shift

    def to_normal(self, x: Array) -> Array:
        if self.is_discrete:
            # Taking the shift off again could round an atom to just below itself.
            return super().to_normal(x)
        return self.parent.to_normal(x - self.shift)

    def moments(self) -> tuple[Any, Any]:
        mean, std = self.parent.moments()
        return mean + self.shift, std


@dataclass(frozen=True)
class Truncated(_Derived):
    lower: Any
    upper: Any
    # The bounds in the parent's normal space.
    start: Array
    end: Array

    @classmethod
    def of(cls, parent: Law, lower: Any, upper: Any) -> Truncated:
        lower = np.asarray(-np.inf if lower is None else lower, float)
        upper = np.asarray(np.inf if upper is None else upper, float)
        require(lower < upper, "lower must be below upper")
        # An atom on the lower bound is kept.
        start = parent.to_normal(np.nextafter(lower, -np.inf))
        end = parent.to_normal(upper)
        require(mass_between(start, end) > 1e-200, "no probability lies between lower and upper")
        return cls(parent, lower, upper, start, end)

    def from_normal(self, u: Array) -> Array:
        p, q = ndtr(u), ndtr(-u)
        below = ndtr(self.start) * q + ndtr(self.end) * p
        above = ndtr(-self.start) * q + ndtr(-self.end) * p
        values = self.parent.from_normal(normal_from_tails(below, above))
        return np.clip(values, self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        z = np.clip(self.parent.to_normal(x), self.start, self.end)
        mass = mass_between(self.start, self.end)
        below, above = mass_between(self.start, z) / mass, mass_between(z, self.end) / mass
        # On the bound itself, only an atom counts; the rest is rounding.
        outside = (x < self.lower) | ((x == self.lower) & (below < 1e-9))
        return np.where(outside, -np.inf, normal_from_tails(below, above))


@dataclass(frozen=True)
class Transformed(_Derived):
    expression: Expression
    direction: Any
    # The normal scores between which the values rise, and the probability outside them.
    rising: tuple[float, float]
    turned: float
    has_steps: bool

    @classmethod
    def of(cls, parent: Law, expression: Expression) -> Law:
        median = expression.evaluate({"x": parent.from_normal(np.zeros(()))})
        require(np.isfinite(median), "must be defined wherever x can lie")
        u = NODES[np.abs(NODES) <= 8][:: 20 if np.ndim(median) else 1, np.newaxis]
        x = parent.from_normal(u)
        values = expression.evaluate({"x": x}) + 0 * u
        if np.all(values == median):
            return ConstantLaw(median)
        weights = normal_density(u) / normal_density(u).sum()
        undefined = np.isnan(values)
        require(
            (weights * undefined).sum(axis=0) < _MOST_UNDEFINED,
            "must be defined wherever x can lie; bound x with lower or upper",
        )
        unless_rising, unless_falling = _out_of_order(values), _out_of_order(-values)[::-1]
        rises = (weights * unless_rising).sum(axis=0) <= (weights * unless_falling).sum(axis=0)
        faults = np.where(rises, unless_rising | undefined, unless_falling | undefined[::-1])
        turned = (weights * faults).sum(axis=0)
        require(
            turned < _MOST_TURNED,
            "must only rise or only fall wherever x is likely to lie; "
            "bound x with lower or upper, or write the formula under [outputs]",
        )
        at, step = u[faults.any(axis=1), 0], u[1, 0] - u[0, 0]
        rising = (
            np.max(at[at < 0] + step, initial=NODES[0]),
            np.min(at[at > 0] - step, initial=NODES[-1]),
        )
        moves = np.abs(np.diff(x, axis=0)) > 1e-6 * np.abs(x[1:])
        is_flat = moves & (np.diff(values, axis=0) == 0) & (np.abs(u[1:]) < 5)
        has_steps = "x" in expression.step_names or bool(is_flat.any())
        direction = np.where(rises, 1.0, -1.0).reshape(np.shape(median))
        return cls(parent, expression, direction, rising, float(turned.max()), has_steps)

    @property
    def is_discrete(self) -> bool:
        return self.has_steps or self.parent.is_discrete

    def from_normal(self, u: Array) -> Array:
        return self.expression.evaluate({"x": self.parent.from_normal(self.direction * u)})

    def to_normal(self, x: Array) -> Array:
        return rising_root(lambda u: self.from_normal(u) - x, *self.rising)


def _out_of_order(values: Array) -> np.ndarray:
    """Where, going outwards from the middle row, values fail to keep rising with the rows."""
    middle, slack = len(values) // 2, 1e-12 * np.abs(values)
    least = np.fmin.accumulate(values[middle::-1], axis=0)[:0:-1]
    most = np.fmax.accumulate(values[middle:], axis=0)
    return np.concatenate([(values - slack)[:middle] > least, (values + slack)[middle:] < most])


@dataclass(frozen=True)
class Occasional(_Derived):
    """The parent with the given probability, and otherwise zero."""

    probability: Any

    @property
    def is_discrete(self) -> bool:
        return True

    def from_normal(self, u: Array) -> Array:
        # Either tail is the parent's, times the probability, until it meets the atom at zero.
        log_p = np.log(self.probability)
        below, above = log_ndtr(u) - log_p, log_ndtr(-u) - log_p
        is_negative = below < log_ndtr(self.parent.to_normal(np.nextafter(0.0, -1)))
        is_positive = above < log_ndtr(-self.parent.to_normal(np.zeros(())))
        tail = ndtri_exp(np.select([is_negative, is_positive], [below, above], -1.0))
        values = self.parent.from_normal(np.where(is_negative, tail, -tail))
        return np.where(is_negative | is_positive, values, 0.0)

    def to_normal(self, x: Array) -> Array:
        z, log_p = self.parent.to_normal(x), np.log(self.probability)
        return np.where(x < 0, ndtri_exp(log_p + log_ndtr(z)), -ndtri_exp(log_p + log_ndtr(-z)))

    def moments(self) -> tuple[Any, Any]:
        p, (mean, std) = self.probability, self.parent.moments()
        return p * mean, np.sqrt(p * std**2 + p * (1 - p) * mean**2)


@dataclass(frozen=True)
class Extreme(_Derived):
    """The largest of `draws` independent values or, with a `sign` of -1, the smallest.

    F becomes F**draws. In logarithms, that keeps its digits in both tails.
    """

    draws: Any
    sign: float

    def from_normal(self, u: Array) -> Array:
        return self.parent.from_normal(self.sign * ndtri_exp(log_ndtr(self.sign * u) / self.draws))

    def to_normal(self, x: Array) -> Array:
        return self.sign * ndtri_exp(self.draws * log_ndtr(self.sign * self.parent.to_normal(x)))
