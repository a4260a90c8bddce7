"""From declared coefficients to one copula for each set of variables that they connect."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from femrel.dependence.correlation import Coefficients
from femrel.dependence.gaussian import GaussianCopula
from femrel.dependence.nataf import normal_coefficients
from femrel.dependence.uniform_mix import UniformMix
from femrel.distributions import Distribution
from femrel.errors import InputError, listed
from femrel.model import Array

Copula: TypeAlias = GaussianCopula | UniformMix


def copulas(
    marginals: Mapping[str, Distribution], declared: Sequence[Coefficients]
) -> Iterator[Copula]:
    if not declared:
        return
    names = list(marginals)
    pairs, values, sources = _pairs(names, declared)
    # A constant is independent of everything.
    varies = np.array([not one.is_constant for one in marginals.values()])
    acts = (values != 0) & varies[pairs].all(axis=0)
    pairs, values, sources = pairs[:, acts], values[acts], sources[acts]
    labels = connected(len(names), pairs)
    for label in dict.fromkeys(labels[pairs[0]].tolist()):
        places, own = np.flatnonzero(labels == label), labels[pairs[0]] == label
        members = {names[place]: marginals[names[place]] for place in places}
        local = np.searchsorted(places, pairs[:, own])
        yield _copula(members, local, values[own], sources[own], declared)


def connected(count: int, pairs: np.ndarray) -> np.ndarray:
    """A label for each of `count` variables, equal for those that a chain of pairs joins."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _pairs(
    names: Sequence[str], declared: Sequence[Coefficients]
) -> tuple[np.ndarray, Array, np.ndarray]:
    """Two rows of variables' places, each pair's coefficient, and which declaration it is in."""
    place = {name: index for index, name in enumerate(names)}
    triangles = [(one, np.triu_indices(len(one.names), 1)) for one in declared]
    blocks = [np.array([place[x] for x in one.names])[np.array(at)] for one, at in triangles]
    pairs = np.hstack(blocks)
    keys = np.sort(pairs.min(axis=0) * len(names) + pairs.max(axis=0))
    for key in keys[1:][np.diff(keys) == 0]:
        first, second = divmod(key, len(names))
        raise InputError(f"the coefficient of {names[first]} and {names[second]} is given twice")
    values = np.concatenate([one.matrix[at] for one, at in triangles])
    return pairs, values, np.repeat(np.arange(len(blocks)), [x.shape[1] for x in blocks])


def _copula(
    marginals: Mapping[str, Distribution],
    pairs: np.ndarray,
    values: Array,
    sources: np.ndarray,
    declared: Sequence[Coefficients],
) -> Copula:
    names, used = list(marginals), [declared[source] for source in np.unique(sources)]
    for one in used:
        for name in one.names:
            if name in marginals and marginals[name].names and one.space != "normal":
                raise InputError(
                    f"{name} is conditional on other variables, so its coefficients need "
                    'space = "normal"; they then hold given those variables'
                )
    if any(one.recipe != "gaussian" for one in used):
        if len(values) > 1:
            raise InputError(f"the uniform-mix recipe joins one pair only, not {listed(names)}")
        pair = names[pairs[0, 0]], names[pairs[1, 0]]
        return UniformMix.of(pair, float(values[0]), used[0].space, marginals)
    matrix, spaces = np.eye(len(names)), np.array([one.space for one in declared])[sources]
    for space in dict.fromkeys(one.space for one in used):
        i, j = own = pairs[:, spaces == space]
        solved = normal_coefficients(marginals, own, values[spaces == space], space)
        matrix[i, j] = matrix[j, i] = solved
    is_field = any(one.positions is not None for one in used)
    return GaussianCopula.of(names, matrix, is_field=is_field)
