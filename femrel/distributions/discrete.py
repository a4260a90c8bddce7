"""The families with a finite number of values: constant, Bernoulli and discrete."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from femrel.distributions.base import Distribution
from femrel.distributions.derived import require_probability
from femrel.distributions.laws import ConstantLaw, Law, normal_from_tails, require
from femrel.errors import InputError, located
from femrel.model import Array

# Probabilities may be rounded to six decimals.
_SUM_TOLERANCE = 1e-5


@dataclass(frozen=True)
class _DiscreteLaw(Law):
    """The last axis runs over the rising values, and over the normal scores that bound them."""

    values: Array
    probabilities: Array
    thresholds: Array

    @classmethod
    def of(cls, values: Sequence[Any], probabilities: Sequence[Any]) -> Law:
        table = np.stack(np.broadcast_arrays(*values, *probabilities), axis=-1).astype(float)
        x, p = np.split(table, 2, axis=-1)
        order = np.argsort(x, axis=-1)
        x, p = np.take_along_axis(x, order, -1), np.take_along_axis(p, order, -1)
        p = p / p.sum(axis=-1, keepdims=True)
        if x.ndim == 1:
            x, p = x[p > 0], p[p > 0]
            if x[0] == x[-1]:
                return ConstantLaw(x[0])
        none = np.zeros_like(p[..., :1])
        below = np.concatenate([none, np.cumsum(p, axis=-1)], axis=-1)
        above = np.concatenate([np.cumsum(p[..., ::-1], axis=-1)[..., ::-1], none], axis=-1)
        return cls(x, p, normal_from_tails(below, above))

    @property
    def is_discrete(self) -> bool:
        return True

    def from_normal(self, u: Array) -> Array:
        return _look_up(self.thresholds[..., 1:-1], self.values, u, "left")

    def to_normal(self, x: Array) -> Array:
        return _look_up(self.values, self.thresholds, x, "right")

    def moments(self) -> tuple[Any, Any]:
        mean = np.sum(self.probabilities * self.values, axis=-1, keepdims=True)
        return mean[..., 0], np.sqrt(np.sum(self.probabilities * (self.values - mean) ** 2, -1))


def _look_up(edges: Array, entries: Array, at: Array, side: Any) -> Array:
    """The entry for the interval between `edges` that holds each of `at`."""
    if edges.ndim == 1:
        return entries[np.searchsorted(edges, at, side)]
    passed = (np.less if side == "left" else np.less_equal)(edges, np.asarray(at)[..., None])
    return entries[np.arange(len(entries)), passed.sum(axis=-1)]


class Constant(Distribution):
    """A variable without scatter, as any family with a `std` or `cov` of zero is.

    Parameters
    ----------
    value : float
        Its value, also called `mean`.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Constant(value=500, occurs=0.01).mean
    5.0
    """

    family = "constant"
    forms = (("value",), ("mean",))

    def _parent(self, **given: Any) -> Law:
        return ConstantLaw(*given.values())


class Bernoulli(Distribution):
    """A variable that is 1 with the probability `p`, and otherwise 0.

    Parameters
    ----------
    p : float
        The probability of 1.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> float(fr.Bernoulli(p=0.25).from_normal(1.0))
    1.0
    """

    family = "bernoulli"
    forms = (("p",),)
    aliases: ClassVar[Mapping[str, str]] = {"probability": "p"}

    def _parent(self, **given: Any) -> Law:
        with located("p"):
            require_probability(given["p"])
        return _DiscreteLaw.of([0.0, 1.0], [1 - given["p"], given["p"]])


class Discrete(Distribution):
    """A variable that takes one of a few values.

    Parameters
    ----------
    values : sequence of float
        The values, in any order.
    probabilities : sequence of float
        The probability of each. They add up to 1.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Discrete(values=[0, 10, 40], probabilities=[0.5, 0.25, 0.25]).mean
    12.5
    """

    family = "discrete"
    forms = (("values", "probabilities"),)
    data_keys = _expression_lists = ("values", "probabilities")

    def _parent(self, **given: Any) -> Law:
        values, probabilities = given["values"], given["probabilities"]
        if len(values) != len(probabilities):
            raise InputError(f"has {len(values)} values but {len(probabilities)} probabilities")
        with located("probabilities"):
            for probability in probabilities:
                require_probability(probability)
            total = sum(probabilities)
            require(np.abs(total - 1) <= _SUM_TOLERANCE, "must add up to 1", total)
        return _DiscreteLaw.of(values, probabilities)
