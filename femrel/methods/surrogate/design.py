"""Where the model is evaluated while the metamodel learns."""

from __future__ import annotations

import math

import numpy as np

from femrel.methods.surrogate.metamodel import Metamodel
from femrel.methods.surrogate.population import Population, drawn
from femrel.model import Array

# Above this, points cannot fill the space, and a slope along each axis says more.
FEW_VARIABLES = 12
# In standard deviations: a longer step takes curvature for slope, a shorter one noise.
_STEP = 0.3
_CANDIDATES = 300


def initial_design(dimension: int, count: int, random: np.random.Generator) -> Array:
    """The medians, and a step along each axis or else `count` points well out."""
    origin = np.zeros((1, dimension))
    if dimension > FEW_VARIABLES:
        return np.vstack([origin, np.diag(random.choice([-_STEP, _STEP], dimension))])
    return np.vstack([origin, space_filling(origin, count, 4.0, random)])


def space_filling(known: Array, count: int, radius: float, random: np.random.Generator) -> Array:
    """Points of the ball, each the farthest of many from all before it."""
    candidates = random.standard_normal((max(_CANDIDATES, 4 * count), known.shape[1]))
    radii = radius * random.uniform(0.1, 1, len(candidates)) ** (1 / known.shape[1])
    candidates *= (radii / np.linalg.norm(candidates, axis=1))[:, None]
    gaps = radii**2 + np.min((known**2).sum(axis=1) - 2 * candidates @ known.T, axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, ((candidates - candidates[chosen[-1]]) ** 2).sum(axis=1))
    return candidates[chosen]


def screening_design(dimension: int, most: int, radius: float) -> Array:
    """Each variable at both its extremes; several in one point, if `most` is too few for all."""
    groups = min(max(most // 2, 1), dimension)
    ends = radius * (np.arange(dimension) % groups == np.arange(groups)[:, None])
    # Neighbours in a group take opposite ends, so that like variables do not add up.
    ends *= (-1.0) ** (np.arange(dimension) // groups)
    return np.vstack([ends, -ends])


def enrichment(
    metamodel: Metamodel,
    population: Population,
    count: int,
    scale: float,
    random: np.random.Generator,
) -> Array:
    """Up to `count` points, each of which most reduces the doubt that those before it leave.

    The candidates are drawn in proportion to their chance of being misclassified. Each pick
    lowers their covariance as its evaluation will, whatever the value, so a batch spreads out.
    """
    failure = population.failure_if_solved(scale)
    doubt = np.minimum(failure, 1 - failure) * (1 - population.prediction.unsolved) ** 2
    rows = drawn(population.weights * doubt, max(_CANDIDATES, 3 * count), random)
    points = population.points[rows]
    covariance = metamodel.covariance(points, population.prediction.take(rows).deciding)
    stds = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    covariance /= np.outer(stds, stds)
    masses = population.weights[rows] * doubt[rows]
    masses = np.maximum(masses, population.weights @ doubt / _CANDIDATES)
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        variances = np.maximum(covariance.diagonal(), 1e-6)
        gains = masses @ covariance**2 / variances
        gains[chosen] = -math.inf
        chosen.append(best := int(np.argmax(gains)))
        covariance -= np.outer(covariance[best], covariance[best] / variances[best])
    return points[chosen]
