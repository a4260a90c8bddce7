"""Probability laws as maps from standard normal space, and the laws derived from another.

Every map works from the nearer tail, so that it keeps its digits where 1 - p rounds to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from femrel.errors import InputError, located
from femrel.expressions import Expression
from femrel.model import Array

# The trapezoidal rule in normal space: exact to rounding for smooth maps, good for kinked ones.
NODES = np.linspace(-12.0, 12.0, 2401)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_ROUNDING = {"xatol": 1e-16, "xrtol": 4e-16}


class Law:
    def from_normal(self, u: Array) -> Array:
        raise NotImplementedError

    def to_normal(self, x: Array) -> Array:
        return rising_root(lambda u: self.from_normal(u) - x, NODES[0], NODES[-1])

    def moments(self) -> tuple[Any, Any]:
        """The mean and the standard deviation; infinite where a tail is too heavy for them."""
        values = self.from_normal(NODES)
        mean = _expectation(values)
        return mean, np.sqrt(_expectation((values - mean) ** 2))

    def cumulative_hazard(self, x: Array) -> Array:
        return -log_ndtr(-self.to_normal(x))

    def from_hazard(self, hazard: Array) -> Array:
        return self.from_normal(-ndtri_exp(-hazard))


def _expectation(values: Array) -> Any:
    terms = WEIGHTS * np.abs(values)
    return WEIGHTS @ values if terms[[0, -1]].max() <= 1e-5 * terms.sum() else np.inf


def require(holds: Any, cause: str, values: Any = None) -> None:
    """Refuse parameters, single or in arrays, for which a condition does not hold."""
    if not np.all(holds):
        if values is not None:
            cause += f", got {np.broadcast_to(values, np.shape(holds))[~np.asarray(holds)][0]:g}"
        raise InputError(cause)


def rising_root(function: Callable[[Array], Array], low: float, high: float) -> Array:
    """Where each element of a rising function turns positive; infinite outside the bracket."""
    from scipy.optimize.elementwise import find_root

    first, last = function(np.array(low)), function(np.array(high))
    trial = np.full(np.shape(first), low)

    def unsettled(x: Array, places: np.ndarray) -> Array:
        # SciPy passes only the elements still in work. A zero may be the start of a flat stretch.
        trial.flat[places] = x
        values = np.ravel(function(trial))[places]
        return np.where(values == 0, -1e-300, np.clip(values, -1e300, 1e300))

    found = find_root(unsettled, (low, high), args=(np.arange(trial.size),), tolerances=_ROUNDING)
    return np.select([first > 0, last <= 0], [-np.inf, np.inf], found.x.reshape(trial.shape))


def normal_from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these probabilities below and above it."""
    nearer = ndtri(np.clip(np.minimum(below, above), 0, 1))
    return np.where(below < above, nearer, -nearer)


def _mass_between(a: Array, b: Array) -> Array:
    return np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))


@dataclass(frozen=True)
class Truncated(Law):
    parent: Law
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
        require(_mass_between(start, end) > 1e-200, "no probability lies between lower and upper")
        return cls(parent, lower, upper, start, end)

    def from_normal(self, u: Array) -> Array:
        p, q = ndtr(u), ndtr(-u)
        below = ndtr(self.start) * q + ndtr(self.end) * p
        above = ndtr(-self.start) * q + ndtr(-self.end) * p
        values = self.parent.from_normal(normal_from_tails(below, above))
        return np.clip(values, self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        z = np.clip(self.parent.to_normal(x), self.start, self.end)
        mass = _mass_between(self.start, self.end)
        below, above = _mass_between(self.start, z) / mass, _mass_between(z, self.end) / mass
        # On the bound itself, only an atom counts; the rest is rounding.
        outside = (x < self.lower) | ((x == self.lower) & (below < 1e-9))
        return np.where(outside, -np.inf, normal_from_tails(below, above))


@dataclass(frozen=True)
class Transformed(Law):
    parent: Law
    expression: Expression
    direction: float

    @classmethod
    def of(cls, parent: Law, expression: Expression) -> Transformed:
        nodes = NODES[np.abs(NODES) <= 8, np.newaxis]
        values = expression.evaluate({"x": parent.from_normal(nodes)}) + 0 * nodes
        steps, slack = np.diff(values, axis=0), 1e-12 * np.abs(values[1:])
        direction = 1.0 if np.sum(steps) > 0 else -1.0
        with located("transform"):
            monotone = np.all(direction * steps >= -slack) and np.any(steps != 0)
            require(monotone, "must be defined, and only rise or only fall, wherever x can lie")
        return cls(parent, expression, direction)

    def from_normal(self, u: Array) -> Array:
        return self.expression.evaluate({"x": self.parent.from_normal(self.direction * u)})
