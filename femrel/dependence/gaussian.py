"""The Gaussian copula, with Nataf's correction from Pearson coefficients to its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial

from femrel.dependence.correlation import ROUNDING, Pair
from femrel.distributions import Distribution
from femrel.distributions.laws import NODES, WEIGHTS, rising_root
from femrel.errors import InputError
from femrel.model import Array

_TERMS = 60


@dataclass(frozen=True)
class GaussianCopula:
    names: tuple[str, ...]
    factor: Array

    @classmethod
    def of(
        cls, names: Sequence[str], pairs: Sequence[Pair], marginals: Mapping[str, Distribution]
    ) -> GaussianCopula:
        place = {name: index for index, name in enumerate(names)}
        matrix = np.eye(len(names))
        for pair, value in zip(pairs, _normal_coefficients(pairs, marginals), strict=True):
            i, j = place[pair.first], place[pair.second]
            matrix[i, j] = matrix[j, i] = value
        return cls(tuple(names), _factor(matrix, names))

    def correlate(self, independent: Array) -> Array:
        """Correlated standard normals from independent ones, a row for each variable."""
        return self.factor @ independent


def standardised(name: str, marginal: Distribution, u: Array) -> Array:
    if not 0 < marginal.std < np.inf:
        raise InputError(
            f"{name} has no Pearson coefficient, as its variance is zero or infinite; "
            'use space = "normal"'
        )
    return (marginal.from_normal(u) - marginal.mean) / marginal.std


def unattainable(pair: Pair, least: float, most: float) -> InputError:
    return InputError(
        f"the distributions of {pair} allow Pearson coefficients from {least:.6g} to {most:.6g}, "
        f'not {pair.value:g}; space = "normal" gives the copula\'s own coefficient, from -1 to 1'
    )


@cache
def _hermite_weights() -> Array:
    """Quadrature rows that project a function of u on the orthonormal Hermite polynomials."""
    return (hermevander(NODES, _TERMS) / np.sqrt(factorial(np.arange(_TERMS + 1)))).T[1:] * WEIGHTS


def _normal_coefficients(pairs: Sequence[Pair], marginals: Mapping[str, Distribution]) -> Array:
    """By Mehler's formula, Pearson's coefficient is a power series in the copula's.

    Its values at -1 and 1 are plain integrals. What the series lacks of them, which matters for
    a distribution with gaps, goes into one even and one odd term of high degree.
    """

    @cache
    def expansion(name: str) -> tuple[Array, Array]:
        """The Hermite terms, and the values at the nodes as a unit vector."""
        values = standardised(name, marginals[name], NODES)
        values -= WEIGHTS @ values
        values /= np.sqrt(WEIGHTS @ values**2)
        return _hermite_weights() @ values, values * np.sqrt(WEIGHTS)

    def key(pair: Pair) -> tuple[Distribution, Distribution, float]:
        return marginals[pair.first], marginals[pair.second], pair.value

    distinct = {key(pair): pair for pair in pairs if not pair.in_normal_space}
    series = np.zeros((_TERMS + 1, len(distinct)))
    least, most = np.zeros((2, len(distinct)))
    for column, pair in enumerate(distinct.values()):
        (a, first), (b, second) = expansion(pair.first), expansion(pair.second)
        series[1:, column], least[column], most[column] = (
            a * b,
            first @ second[::-1],
            first @ second,
        )
    even = (most + least) / 2 - series[::2].sum(axis=0)
    odd = (most - least) / 2 - series[1::2].sum(axis=0)

    def pearson(normal: Array) -> Array:
        rest = (even + odd * normal) * normal ** (4 * _TERMS)
        return np.polynomial.polynomial.polyval(normal, series, tensor=False) + rest

    targets = np.array([pair.value for pair in distinct.values()])
    for pair, low, high in zip(distinct.values(), least, most, strict=True):
        if not low - ROUNDING <= pair.value <= high + ROUNDING:
            raise unattainable(pair, low, high)
    roots = rising_root(lambda normal: pearson(normal) - targets, -1.0, 1.0)
    roots = np.select([targets > most - ROUNDING, targets < least + ROUNDING], [1, -1], roots)
    solved = dict(zip(distinct, roots, strict=True))
    return np.array([p.value if p.in_normal_space else solved[key(p)] for p in pairs])


def _factor(matrix: Array, names: Sequence[str]) -> Array:
    """Cholesky's factor, with a zero column for a variable that the earlier ones determine."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -ROUNDING:
        weights = np.abs(vectors[:, 0])
        involved = [name for name, w in zip(names, weights, strict=True) if w > weights.max() / 20]
        raise InputError(
            f"the coefficients of {', '.join(involved)} contradict each other: their matrix in "
            f"normal space is not positive semi-definite (eigenvalue {eigenvalues[0]:.3g}); "
            "a pair left out counts as 0"
        )
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > ROUNDING:
            factor[j:, j] = column / np.sqrt(column[0])
    if np.abs(factor @ factor.T - matrix).max() > 1e-6:
        # Rounding defeats an unpivoted Cholesky on a nearly singular matrix (a smooth field).
        return (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    return factor
