"""Probability laws as maps from standard normal space.

Every map works from the nearer tail, so that it keeps its digits where 1 - p rounds to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, stdtr, stdtrit

from femrel.errors import InputError, as_list, as_number, located
from femrel.model import Array

# The trapezoidal rule in normal space: exact to rounding for smooth maps, good for kinked ones.
NODES = np.linspace(-12.0, 12.0, 2401)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
# Anything smaller is more likely a continuous law's rounding than an atom.
_NARROWEST_ATOM, _LIGHTEST_ATOM, _ATOMS_WITHIN = 1e-9, 1e-14, 8.3
_ROUNDING = {"xatol": 1e-16, "xrtol": 4e-16}


class Law:
    """A distribution whose parameters are numbers, or arrays with a value for each sample."""

    def from_normal(self, u: Array) -> Array:
        raise NotImplementedError

    def to_normal(self, x: Array) -> Array:
        return rising_root(lambda u: self.from_normal(u) - x, NODES[0], NODES[-1])

    @property
    def is_discrete(self) -> bool:
        return False

    def moments(self) -> tuple[Any, Any]:
        """The mean and the standard deviation; infinite where a tail is too heavy for them."""
        nodes, weights = NODES, WEIGHTS
        if np.ndim(self.from_normal(np.zeros(()))):
            # A law for each of many samples gets a tenth of the nodes: digits traded for time.
            nodes, weights = NODES[::10, None], 10 * WEIGHTS[::10]
        elif self.is_discrete:
            nodes, weights = piecewise_quadrature(np.union1d(NODES, atom_edges(self)))
        values = self.from_normal(nodes)
        is_defined = ~np.isnan(values)
        mean = _expectation(np.where(is_defined, values, 0.0), weights)
        return mean, np.sqrt(_expectation(np.where(is_defined, values - mean, 0.0) ** 2, weights))

    def cumulative_hazard(self, x: Array) -> Array:
        return -log_ndtr(-self.to_normal(x))

    def from_hazard(self, hazard: Array) -> Array:
        return self.from_normal(-ndtri_exp(-hazard))


def _expectation(values: Array, weights: Array) -> Any:
    terms = weights * np.abs(values.T)
    converges = terms[..., [0, -1]].max(axis=-1) <= 1e-5 * terms.sum(axis=-1)
    return np.where(converges, weights @ values, np.inf)


def piecewise_quadrature(cuts: Array) -> tuple[Array, Array]:
    """Nodes and weights in normal space for a function that may jump at the `cuts`."""
    points, shares = np.polynomial.legendre.leggauss(2)
    half = np.diff(cuts)[:, None] / 2
    nodes = cuts[:-1, None] + half * (1 + points)
    return nodes.ravel(), (half * shares * normal_density(nodes)).ravel()


@dataclass(frozen=True)
class ConstantLaw(Law):
    value: Any

    def from_normal(self, u: Array) -> Array:
        # With a stride of zero, a model sees that the value does not vary.
        return np.broadcast_to(np.float64(self.value), np.broadcast(self.value, u).shape)[()]

    def to_normal(self, x: Array) -> Array:
        return np.where(x < self.value, -np.inf, np.inf)

    def moments(self) -> tuple[Any, Any]:
        return self.value, 0.0


@dataclass(frozen=True)
class NormalLaw(Law):
    location: Any
    scale: Any

    def from_normal(self, u: Array) -> Array:
        return u * self.scale + self.location

    def to_normal(self, x: Array) -> Array:
        return (x - self.location) / self.scale

    def moments(self) -> tuple[Any, Any]:
        return self.location, self.scale


@dataclass(frozen=True)
class StudentLaw(Law):
    location: Any
    scale: Any
    dof: Any

    def from_normal(self, u: Array) -> Array:
        return np.copysign(stdtrit(self.dof, ndtr(-np.abs(u))), u) * self.scale + self.location

    def to_normal(self, x: Array) -> Array:
        t = (x - self.location) / self.scale
        return np.copysign(ndtri(stdtr(self.dof, -np.abs(t))), t)

    def moments(self) -> tuple[Any, Any]:
        std = np.where(self.dof > 2, self.scale * np.sqrt(self.dof / (self.dof - 2)), np.inf)
        return np.where(self.dof > 1, self.location, np.inf), std


class ParameterError(InputError):
    """A law's parameters are invalid wherever `holds` is false."""

    holds: Any = False


def require(holds: Any, cause: str, values: Any = None) -> None:
    """Refuse parameters, single or in arrays, for which a condition does not hold."""
    if not np.all(holds):
        if values is not None:
            cause += f", got {np.broadcast_to(values, np.shape(holds))[~np.asarray(holds)][0]:g}"
        error = ParameterError(cause)
        error.holds = holds
        raise error


def require_positive_mean(mean: Any) -> None:
    with located("mean"):
        require(mean > 0, "must be positive for this family", mean)


def as_numbers(values: object, key: str) -> Array:
    with located(key):
        return np.array([as_number(value) for value in as_list(values)])


def normal_density(u: Array) -> Array:
    return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)


def atom_edges(law: Law) -> tuple[float, ...]:
    """The normal scores at which an atom starts or ends."""
    scores, edges = NODES[np.abs(NODES) < _ATOMS_WITHIN], np.zeros(0)
    # An atom narrower than the grid shows up beside one that has been found.
    while len(scores):
        values = np.unique(law.from_normal(scores))
        start, end = law.to_normal(np.nextafter(values, -np.inf)), law.to_normal(values)
        is_atom = (end - start > _NARROWEST_ATOM) & (mass_between(start, end) > _LIGHTEST_ATOM)
        found = np.r_[start[is_atom], end[is_atom]]
        merged = np.sort(np.r_[edges, found[np.abs(found) < _ATOMS_WITHIN]])
        merged = merged[np.diff(merged, prepend=-np.inf) > _NARROWEST_ATOM]
        beside = np.add.outer(merged, [-_NARROWEST_ATOM, _NARROWEST_ATOM]).ravel()
        scores, edges = beside if len(edges) < len(merged) < len(NODES) else beside[:0], merged
    return tuple(edges.tolist())


def mass_between(a: Array, b: Array) -> Array:
    """The standard normal probability between two scores."""
    return np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))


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
