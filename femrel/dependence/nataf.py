"""Nataf's correction: a Gaussian copula's coefficients, from Pearson's or Spearman's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtr

from femrel.dependence.correlation import ROUNDING
from femrel.distributions import Distribution
from femrel.distributions.laws import NODES, WEIGHTS, rising_root
from femrel.errors import InputError
from femrel.model import Array

_TERMS = 60


def normal_coefficients(
    marginals: Mapping[str, Distribution], pairs: np.ndarray, values: Array, space: str
) -> Array:
    """The copula's coefficients that give `values`; `pairs` has two rows of variables' places."""
    if space == "normal":
        return values
    roots, by_series = 2 * np.sin(np.pi / 6 * values), np.full(len(values), True)
    if space == "rank":
        has_ties = [not one.names and one.is_discrete for one in marginals.values()]
        by_series = np.array(has_ties)[pairs].any(axis=0)
    if by_series.any():
        roots[by_series] = _by_series(marginals, pairs[:, by_series], values[by_series], space)
    return roots


def standardised(name: str, marginal: Distribution, u: Array, space: str) -> Array:
    """What a coefficient correlates, at normal scores: the value or, ties shared, its rank."""
    if space == "rank":
        if not marginal.is_discrete:
            return ndtr(u)
        values = marginal.from_normal(u)
        return (marginal.cdf(values) + marginal.cdf(np.nextafter(values, -np.inf))) / 2
    if not 0 < marginal.std < np.inf:
        raise InputError(
            f"{name} has no Pearson coefficient, as its variance is zero or infinite; "
            'use space = "normal" or "rank"'
        )
    values = (marginal.from_normal(u) - marginal.mean) / marginal.std
    return np.where(np.isnan(values), 0.0, values)


def unattainable(
    names: Sequence[str], value: float, space: str, least: float, most: float
) -> InputError:
    kind = "Spearman" if space == "rank" else "Pearson"
    return InputError(
        f"the distributions of {' and '.join(names)} allow {kind} coefficients from {least:.6g} to "
        f'{most:.6g}, not {value:g}; space = "normal" gives the copula\'s own coefficient, '
        "from -1 to 1"
    )


@cache
def _hermite_weights() -> Array:
    """Quadrature rows that project a function of u on the orthonormal Hermite polynomials."""
    return (hermevander(NODES, _TERMS) / np.sqrt(factorial(np.arange(_TERMS + 1)))).T[1:] * WEIGHTS


def _by_series(
    marginals: Mapping[str, Distribution], pairs: np.ndarray, values: Array, space: str
) -> Array:
    """By Mehler's formula, the declared coefficient is a power series in the copula's.

    Its values at -1 and 1 are plain integrals. What the series lacks of them, which matters for
    a distribution with gaps, goes into one even and one odd term of high degree.
    """
    names = list(marginals)
    # The members of a group share one distribution, and a regular field has few distances.
    kinds: dict[Distribution, int] = {}
    kind_of, shapes = np.zeros(len(names), int), []
    for place in np.unique(pairs):
        name = names[place]
        if marginals[name] not in kinds:
            kinds[marginals[name]] = len(kinds)
            shapes.append(_unit_shape(name, marginals[name], space))
        kind_of[place] = kinds[marginals[name]]
    cases = kind_of[pairs[0]] * len(kinds) + kind_of[pairs[1]] + 1j * values
    _, distinct, back = np.unique(cases, return_index=True, return_inverse=True)
    (a, b), targets = kind_of[pairs[:, distinct]], values[distinct]

    terms, unit = _hermite_weights() @ np.transpose(shapes), shapes * np.sqrt(WEIGHTS)
    least, most = (unit @ unit[:, ::-1].T)[a, b], (unit @ unit.T)[a, b]
    for i in np.flatnonzero((targets < least - ROUNDING) | (targets > most + ROUNDING)):
        pair = [names[place] for place in pairs[:, distinct[i]]]
        raise unattainable(pair, targets[i], space, least[i], most[i])
    even = (most + least) / 2 - (terms[1::2].T @ terms[1::2])[a, b]
    odd = (most - least) / 2 - (terms[::2].T @ terms[::2])[a, b]
    # The terms of a smooth law die out long before the last; the rest would only cost time.
    used = terms[: np.flatnonzero(np.abs(terms).max(axis=1) > 1e-10)[-1] + 1]

    def excess(normal: Array) -> Array:
        total = np.zeros(len(targets))
        for term in used[::-1]:
            total = (total + term[a] * term[b]) * normal
        return total + (even + odd * normal) * normal ** (4 * _TERMS) - targets

    roots = rising_root(excess, -1.0, 1.0)
    return np.select([targets > most - ROUNDING, targets < least + ROUNDING], [1, -1], roots)[back]


def _unit_shape(name: str, marginal: Distribution, space: str) -> Array:
    """The values at the nodes, with a mean of 0 and a variance of 1 on them."""
    values = standardised(name, marginal, NODES, space)
    values = values - WEIGHTS @ values
    if not values.any():
        raise InputError(f'{name} hardly ever varies, so it needs space = "normal"')
    return values / np.sqrt(WEIGHTS @ values**2)
