"""A variable whose keys name other variables: a step of the Rosenblatt transformation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femrel.distributions import Distribution
from femrel.distributions.characteristic import characteristic_value
from femrel.distributions.laws import Law, ParameterError, normal_density, normal_from_tails
from femrel.errors import InputError
from femrel.model import Array

# Where its keys are invalid the variable is undefined. That is refused above the first
# probability, and goes unmentioned below the second.
_MOST_INVALID = 1e-3
_NOTABLY_INVALID = 1e-9
# The grid of the marginal's quantiles, which serve tables and plots but no estimate of pf.
_SCORES, _STEP = np.linspace(-8.0, 8.0, 161, retstep=True)
# The ends of a rule lie in the tails if they weigh less than this.
_FAR_WEIGHT = 1e-5
_GOLDEN = (np.sqrt(5) - 1) / 2


class Conditional(Distribution):
    """The `declared` distribution, given its parents. Its own functions are the marginal's.

    `parents` has the parents' values at points that integrate over them with these `weights`.
    """

    def __init__(
        self, declared: Distribution, parents: Mapping[str, Array], weights: Array
    ) -> None:
        vars(self).update(family=declared.family, _expression_lists=declared._expression_lists)
        self.declared, self.parameters, self._draw = declared, declared.parameters, None
        bound, is_valid, error = _bound(declared, parents)
        self._invalid = float(weights[~is_valid].sum())
        self._fault = f"{error}" if error else ""
        if bound is None or self._invalid > _MOST_INVALID:
            assert error is not None
            error.cause += f", with a probability of {self._invalid:.2g}; {self._remedy}"
            raise error
        self._components, self._weights = bound, weights[is_valid] / weights[is_valid].sum()
        self._law = _MarginalLaw(bound.law, self._weights)

    def given(self, values: Mapping[str, Array], u: Array) -> Array:
        """Its values at the normal scores `u`, in the samples whose parents have these values."""
        bound, is_valid, _ = _bound(self.declared, values)
        found = np.full(len(u), np.nan)
        if bound is not None:
            found[is_valid] = bound.from_normal(u[is_valid])
        return found

    @property
    def characteristic_value(self) -> float | None:
        """A declared value is averaged over the parents; a lone fractile is the marginal's."""
        keys = self._components.parameters
        assert self._components._draw is not None
        with np.errstate(all="ignore"):
            value = characteristic_value(keys, _MarginalLaw(self._components._draw, self._weights))
        return value if value is None else float(self._weights @ value if np.ndim(value) else value)

    @property
    def atom_edges(self) -> tuple[float, ...]:  # type: ignore[override]
        """None that are fixed, as they move with the parents."""
        return ()

    def __repr__(self) -> str:
        return repr(self.declared)

    @property
    def _remedy(self) -> str:
        return f"bound {' and '.join(self.names)} with lower or upper"

    def _warnings(self) -> Iterator[str]:
        yield from self.declared.warnings
        if self._invalid > _NOTABLY_INVALID:
            yield (
                f"is undefined with a probability of {self._invalid:.1g} ({self._fault}); "
                f"{self._remedy}"
            )


def _bound(
    declared: Distribution, values: Mapping[str, Array]
) -> tuple[Distribution | None, np.ndarray, InputError | None]:
    """The distribution in the samples where its keys are valid, which those are, and why not."""
    names, first_error = declared.names, None
    is_valid = np.full(len(values[names[0]]), True)
    while is_valid.any():
        try:
            bound = declared.bind({name: values[name][is_valid] for name in names})
            return bound, is_valid, first_error
        except ParameterError as error:
            is_valid[is_valid], first_error = error.holds, first_error or error
    return None, is_valid, first_error


@dataclass(frozen=True)
class _MarginalLaw(Law):
    """A mixture, of a law that has parameters for each weight."""

    components: Law
    weights: Array

    @property
    def is_discrete(self) -> bool:
        return self.components.is_discrete

    def from_normal(self, u: Array) -> Array:
        return np.interp(u, _SCORES, self._quantiles)

    def moments(self) -> tuple[Any, Any]:
        means, stds = self.components.moments()
        mean = self._average(means)
        return mean, np.sqrt(self._average(stds**2 + (means - mean) ** 2))

    def _average(self, values: Any) -> Any:
        """Infinite if it hangs on the parents' far tails."""
        terms = self.weights * values
        ends = np.abs(terms[[0, -1]])
        far = ends[self.weights[[0, -1]] < _FAR_WEIGHT].sum()
        return terms.sum() if far <= 1e-3 * np.abs(terms).sum() else np.inf

    @cached_property
    def _quantiles(self) -> Array:
        # Each component's grid has its own offset, so that together they leave no stairs.
        u = _SCORES[:, None] + _STEP * (np.arange(len(self.weights)) * _GOLDEN % 1 - 0.5)
        with np.errstate(all="ignore"):
            values = np.ravel(self.components.from_normal(u))
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        mass = np.ravel(_STEP * normal_density(u) * self.weights)[order]
        below, above = np.cumsum(mass) - mass / 2, np.cumsum(mass[::-1])[::-1] - mass / 2
        return np.interp(_SCORES, normal_from_tails(below, above), values[order])
